"""Qiskit's implementation of Ross and Selinger (2016)."""

from __future__ import annotations

from qiskit.synthesis import gridsynth_rz

from hamsim_compiler.ir.program import GATE_NAMES


def gridsynth(angle: float, tolerance: float) -> list[int]:
    """Clifford and T gates that are within the tolerance of Rz(angle), up to a phase."""
    return [GATE_NAMES.index(gate.name) for gate in gridsynth_rz(angle, 2 * tolerance).data]
