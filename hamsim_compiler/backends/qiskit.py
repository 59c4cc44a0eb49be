"""Qiskit circuits and operators."""

import functools
from collections.abc import Callable, Iterable

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import PauliList, SparsePauliOp

from hamsim_compiler.backends.limits import check_size
from hamsim_compiler.backends.statements import Call, Measurement, Statement, registers, statements
from hamsim_compiler.ir.bits import unpack
from hamsim_compiler.ir.pauli import PauliTerms
from hamsim_compiler.ir.program import (
    AND,
    CX,
    ERASE,
    GATE_NAMES,
    READ,
    REGISTERS,
    REPAIR,
    RY,
    SCRATCH,
    TOFFOLI,
    UNAND,
    GateProgram,
    are_rotations,
)
from hamsim_compiler.ir.schedule import Sweep, walk
from hamsim_compiler.limits import MOST_BUILT_GATES


def to_circuit(
    program: GateProgram, writer: Callable[[QuantumCircuit, Call], None] | None = None
) -> QuantumCircuit:
    """The program with its repeats expanded, or with each call as a ``writer`` appends it."""
    if writer is None:
        check_size(program, "a Qiskit circuit", MOST_BUILT_GATES)
    program = program.expanded()
    register, standard = QuantumRegister(program.num_qubits, "q"), get_standard_gate_name_mapping()
    classes, qubits = [standard[name].base_class for name in GATE_NAMES], list(register)

    @functools.cache
    def plain(kind: int, a: int, b: int) -> CircuitInstruction:
        return CircuitInstruction(classes[kind](), (qubits[a], qubits[b])[: 1 + (kind == CX)])

    @functools.lru_cache(maxsize=64)
    def piece(sweep: Sweep, time: float) -> QuantumCircuit:
        block, scratch = program.blocks[sweep], [bits[SCRATCH]] if SCRATCH in bits else []
        result, thirds = QuantumCircuit(register, *scratch), block.third_operands.tolist()
        append = result._append  # Qiskit's documented fast path for valid instructions.
        angles = block.angles(time).tolist()
        if program.parameter is not None:
            for k in np.flatnonzero(are_rotations(block.gates) & ~block.fixed).tolist():
                angles[k] *= program.parameter
        for kind, a, b, c, angle in zip(*block.gates.T.tolist(), thirds, angles, strict=True):
            if kind >= TOFFOLI:
                _append_with_third(result, kind, a, b, c)
            elif CX < kind <= RY:
                append(CircuitInstruction(classes[kind](angle), (qubits[a],)))
            else:
                append(plain(kind, a, b))
        return result

    def write(circuit: QuantumCircuit, body: Iterable[Statement]) -> QuantumCircuit:
        for each in body:
            if isinstance(each, Call) and writer is not None:
                writer(circuit, each)
            elif isinstance(each, Call):
                # Copying makes the gates of one piece independent in each place where it is used.
                for sweep, _, time in walk(*each):
                    own = piece(sweep, time)
                    circuit.compose(own, clbits=own.clbits, inplace=True)
            elif isinstance(each, Measurement):
                circuit.measure(each.qubit, bits[each.register][each.bit])
            else:
                inner = write(QuantumCircuit(register, *bits.values()), each.body)
                circuit.if_test((bits[REGISTERS[READ]][each.bit], 1), inner, qubits, circuit.clbits)
        return circuit

    bits = {name: ClassicalRegister(size, name) for name, size in registers(program).items()}
    circuit = QuantumCircuit(register, *bits.values(), name="hamsim")
    for qubit in program.prepared:
        circuit.x(qubit)
    write(circuit, statements(program)).global_phase = program.global_phase
    if program.parameter is not None and program.constant:
        circuit.global_phase = program.phase - program.constant * program.parameter
    return circuit


def _append_with_third(circuit: QuantumCircuit, kind: int, a: int, b: int, third: int) -> None:
    if kind in (TOFFOLI, AND):
        circuit.ccx(a, b, third)
        return
    qubit, bit = (third, circuit.clbits[0]) if kind == UNAND else (a, circuit.clbits[third])
    if kind != REPAIR:
        circuit.h(qubit)
        circuit.measure(qubit, bit)
    with circuit.if_test((bit, 1)):
        if kind != ERASE:
            circuit.z(a) if a == b else circuit.cz(a, b)
        if kind != REPAIR:
            circuit.x(qubit)


def to_operator(terms: PauliTerms) -> SparsePauliOp:
    """The terms in their order. No terms at all give the zero operator."""
    if not len(terms.coefficients):
        return SparsePauliOp("I" * terms.num_qubits, 0)
    z, x = (unpack(words, terms.num_qubits) for words in (terms.z, terms.x))
    return SparsePauliOp(PauliList.from_symplectic(z, x), terms.coefficients)
