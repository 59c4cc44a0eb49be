"""Qiskit's implementation of Ross and Selinger (2016)."""

from qiskit import QuantumCircuit
from qiskit.synthesis import gridsynth_rz
from qiskit.transpiler.passes import SynthesizeRZRotations

from hamsim_compiler.ir.program import GATE_NAMES


def clear_caches() -> None:
    """Make the words that follow those of a new process, so that a recipe gives the same ones.

    Qiskit's words depend on caches that earlier calls fill. Only this pass clears them.
    """
    circuit = QuantumCircuit(1)
    circuit.rz(0.0, 0)
    SynthesizeRZRotations()(circuit)


def gridsynth(angle: float, tolerance: float) -> list[int]:
    """Clifford and T gates that are within the tolerance of Rz(angle), up to a phase."""
    return [GATE_NAMES.index(gate.name) for gate in gridsynth_rz(angle, 2 * tolerance).data]
