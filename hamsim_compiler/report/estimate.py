"""The result of ``estimate``."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from hamsim_compiler.ir.program import T_PER_TOFFOLI
from hamsim_compiler.report.record import Record
from hamsim_compiler.report.text import Rows


@dataclass(frozen=True)
class Counted:
    """The gates in the whole program of phase estimation, as it would be written out.

    Its ``rotations`` are not yet words of Clifford and T gates, and ``t`` leaves them out.
    """

    qubits: int
    steps: int
    toffolis: int
    t: int
    rotations: int
    measurements: int


@dataclass(frozen=True)
class Walk:
    """Its eigenvalues are exp(±iθ), for the energies ``centre`` + λ·cos θ.

    ``slope`` is the most that the ground energy can change with θ, which sets the steps.
    """

    encoding: str
    centre: float
    slope: float
    toffolis_per_step: int
    parameters: dict[str, int]


@dataclass(frozen=True)
class Estimate(Record):
    """The cost of phase estimation. ``kind`` is that of the Trotter error in the ``budget``.

    ``qubits`` includes the control, and ``recipe`` compiles one step. ``t_count`` leaves out the
    Toffolis.
    """

    source: str
    error: float
    t_count: int
    t_model: str
    qubits: int
    time_step: float
    rotations_per_step: int
    steps: int
    t_per_rotation: float
    budget: dict[str, float]
    kind: str
    recipe: dict[str, Any]
    notes: list[str]
    method: str = "trotter"
    toffoli_count: int = 0
    one_norm: float | None = None
    evidence: dict[str, str] = field(default_factory=dict)
    walk: Walk | None = None
    counted: Counted | None = None

    @property
    def t_equivalent(self) -> int:
        """The T gates, with four for each Toffoli."""
        return self.t_count + T_PER_TOFFOLI * self.toffoli_count

    def _rows(self) -> Rows:
        budget = self.budget
        return [
            ("source", self.source),
            ("T gates", f"{self.t_count:.2e} (estimated, repeat-until-success model)"),
            ("logical qubits", str(self.qubits)),
            ("time step", f"{self.time_step:.4g}"),
            ("steps", f"{self.steps:,}"),
            (
                "rotations a step",
                f"{self.rotations_per_step:,}, of {self.t_per_rotation:.1f} T each",
            ),
            ("error", f"{self.error:g}"),
            ("  Trotter", f"{budget['trotter']:.2e} ({self.kind})"),
            ("  phase estimation", f"{budget['phase_estimation']:.2e}"),
            ("  synthesis", f"{budget['synthesis']:.2e}"),
            *(("note", note) for note in self.notes),
        ]
