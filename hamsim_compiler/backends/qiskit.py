"""Qiskit circuits and operators."""

from __future__ import annotations

import functools

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import PauliList, SparsePauliOp

from hamsim_compiler.backends.limits import check_size
from hamsim_compiler.ir.bits import unpack
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.program import CX, GATE_NAMES, GateProgram
from hamsim_compiler.ir.schedule import Sweep, expand

_MOST_GATES = 50_000_000  # about 4 GB


def to_circuit(program: GateProgram) -> QuantumCircuit:
    """The program with its repeats expanded."""
    check_size(program, "a Qiskit circuit", _MOST_GATES)
    circuit = QuantumCircuit(program.num_qubits, name="hamsim")
    classes = [get_standard_gate_name_mapping()[name].base_class for name in GATE_NAMES]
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
            *block.gates.T.tolist(), (block.rates * time).tolist(), strict=True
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


def to_operator(hamiltonian: PauliSum) -> SparsePauliOp:
    """The Pauli sum, with its identity term first."""
    size = hamiltonian.num_qubits
    first = 0 if hamiltonian.constant or not len(hamiltonian) else 1
    z, x = (
        np.vstack([np.zeros(size, bool), unpack(w, size)]) for w in (hamiltonian.z, hamiltonian.x)
    )
    coefficients = np.append(hamiltonian.constant, hamiltonian.coefficients)
    return SparsePauliOp(PauliList.from_symplectic(z[first:], x[first:]), coefficients[first:])
