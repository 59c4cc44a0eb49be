"""Qiskit circuits and operators."""

from __future__ import annotations

import functools

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import PauliList, SparsePauliOp

from hamsim_compiler.backends.limits import check_size
from hamsim_compiler.ir.bits import unpack
from hamsim_compiler.ir.pauli import PauliTerms
from hamsim_compiler.ir.program import CX, GATE_NAMES, GateProgram
from hamsim_compiler.ir.schedule import Sweep, expand
from hamsim_compiler.limits import MOST_BUILT_GATES


def to_circuit(program: GateProgram) -> QuantumCircuit:
    """The program with its repeats expanded."""
    check_size(program, "a Qiskit circuit", MOST_BUILT_GATES)
    circuit = QuantumCircuit(program.num_qubits, name="hamsim")
    standard = get_standard_gate_name_mapping()
    classes = [standard[name].base_class for name in GATE_NAMES]
    qubits = circuit.qubits

    @functools.cache
    def clifford(kind: int, a: int, b: int) -> CircuitInstruction:
        operands = (qubits[a], qubits[b]) if kind == CX else (qubits[a],)
        return CircuitInstruction(classes[kind](), operands)

    @functools.lru_cache(maxsize=64)
    def piece(sweep: Sweep, time: float) -> QuantumCircuit:
        block, result = program.blocks[sweep], QuantumCircuit(*circuit.qregs)
        append = result._append  # Qiskit's documented fast path for valid instructions.
        for kind, a, b, angle in zip(
            *block.gates.T.tolist(), block.angles(time).tolist(), strict=True
        ):
            if kind > CX:
                append(CircuitInstruction(classes[kind](angle), (qubits[a],)))
            else:
                append(clifford(kind, a, b))
        return result

    for qubit in program.prepared:
        circuit.x(qubit)
    # Copying makes the gates of one piece independent in each place where it is used.
    for sweep, time in expand(program.root, program.time):
        circuit.compose(piece(sweep, time), inplace=True)
    circuit.global_phase = program.global_phase
    return circuit


def to_operator(terms: PauliTerms) -> SparsePauliOp:
    """The terms in their order. No terms at all give the zero operator."""
    if not len(terms.coefficients):
        return SparsePauliOp("I" * terms.num_qubits, 0)
    z, x = (unpack(words, terms.num_qubits) for words in (terms.z, terms.x))
    return SparsePauliOp(PauliList.from_symplectic(z, x), terms.coefficients)
