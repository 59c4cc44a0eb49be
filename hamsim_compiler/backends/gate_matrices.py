"""A Qiskit circuit as plain matrices, for simulators that know no Qiskit."""

from __future__ import annotations

from qiskit import QuantumCircuit
from qiskit.transpiler.passes import ConsolidateBlocks

from hamsim_compiler.backends.aer import unrolled
from hamsim_compiler.ir.bits import Amplitudes, Indices


def gates_of(circuit: QuantumCircuit, sites: Indices) -> list[tuple[Amplitudes, tuple[int, ...]]]:
    """A unitary circuit with qubit q at ``sites[q]``. Each run of gates on a pair becomes one."""
    merged = ConsolidateBlocks(force_consolidate=True)(unrolled(circuit))
    places = dict(zip(merged.qubits, sites.tolist(), strict=True))
    return [
        (gate.operation.to_matrix(), tuple(places[qubit] for qubit in gate.qubits))
        for gate in merged.data
        if gate.name != "barrier"
    ]
