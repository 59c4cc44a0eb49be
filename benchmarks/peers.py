"""The other compilers, each asked for one first-order sweep of a SparsePauliOp."""

from __future__ import annotations

import warnings
from collections.abc import Callable

import numpy as np
import phoenix
from pytket import Circuit
from pytket.circuit import PauliExpBox
from pytket.extensions.qiskit import tk_to_qiskit
from pytket.passes import GreedyPauliSimp
from pytket.pauli import Pauli
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter, synth_pauli_network_mcts, synth_pauli_network_rustiq

Compiler = Callable[[SparsePauliOp, bool], QuantumCircuit]


def rotations(operator: SparsePauliOp) -> list[tuple[str, list[int], float]]:
    """The terms in Qiskit's sparse form, with their rotation angles for time 1."""
    return [
        (letters, qubits, 2 * c.real) for letters, qubits, c in operator.to_sparse_list() if letters
    ]


def qiskit_default(operator: SparsePauliOp, keep_order: bool) -> QuantumCircuit:
    """What ``transpile`` makes of the gate; with a free order, the best of three orders."""

    def evolution(terms: SparsePauliOp, preserve_order: bool) -> QuantumCircuit:
        circuit, formula = (
            QuantumCircuit(terms.num_qubits),
            LieTrotter(preserve_order=preserve_order),
        )
        circuit.append(PauliEvolutionGate(terms, 1.0, synthesis=formula), circuit.qubits)
        return polish(circuit)

    circuits = [evolution(operator, True)]
    if not keep_order:
        by_label = operator[np.argsort(operator.paulis.to_labels())]
        circuits += [evolution(operator, False), evolution(by_label, True)]
    return min(circuits, key=QuantumCircuit.num_nonlocal_gates)


def rustiq(operator: SparsePauliOp, keep_order: bool) -> QuantumCircuit:
    """Qiskit's Rustiq synthesis."""
    return synth_pauli_network_rustiq(
        operator.num_qubits,
        rotations(operator),
        preserve_order=keep_order,
        upto_phase=True,
        resynth_clifford_method=1,
    )


def mcts(operator: SparsePauliOp, keep_order: bool) -> QuantumCircuit:
    """Qiskit's Monte Carlo tree search."""
    return synth_pauli_network_mcts(
        operator.num_qubits, rotations(operator), preserve_order=keep_order, upto_phase=True
    )


def tket(operator: SparsePauliOp, keep_order: bool) -> QuantumCircuit:
    """GreedyPauliSimp, which always keeps the order. Its final qubit permutation is left free."""
    circuit = Circuit(operator.num_qubits)
    for letters, qubits, angle in rotations(operator):
        circuit.add_gate(PauliExpBox([getattr(Pauli, p) for p in letters], angle / np.pi), qubits)
    GreedyPauliSimp(thread_timeout=3600).apply(circuit)
    with warnings.catch_warnings(action="ignore"):
        return tk_to_qiskit(circuit, replace_implicit_swaps=False)


def symphony(operator: SparsePauliOp, keep_order: bool) -> QuantumCircuit:
    """PHOENIX with its defaults, which always reorders."""
    terms = operator[(operator.paulis.x | operator.paulis.z).any(axis=1)]
    return phoenix.compile_hamiltonian_simulation(phoenix.Hamiltonian(terms.paulis, terms.coeffs))


def polish(circuit: QuantumCircuit) -> QuantumCircuit:
    """Qiskit's strongest optimisation, which every peer's circuit gets and ours does not."""
    return transpile(circuit, basis_gates=["cx", "u"], optimization_level=3, seed_transpiler=0)


PEERS: dict[str, Compiler] = {
    "Qiskit": qiskit_default,
    "Rustiq": rustiq,
    "MCTS": mcts,
    "TKET": tket,
    "PHOENIX": symphony,
}
