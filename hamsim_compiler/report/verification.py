"""The result of ``verify``."""

from __future__ import annotations

from dataclasses import dataclass

from hamsim_compiler.report.record import ErrorFigure, Record, describe_error
from hamsim_compiler.report.text import Rows, shortened


@dataclass(frozen=True)
class Truncation:
    """Of the circuit's matrix-product state: its largest bond, and the most weight it discarded.

    The ``reference_error`` is in the error's metric. The ``uncertainty`` is what both do to the
    figure. These two are estimates, from the change since a coarser run.
    """

    largest_bond: int
    discarded_weight: float
    reference_error: float
    uncertainty: float

    def __str__(self) -> str:
        return (
            f"From matrix-product states, with bond dimension up to {self.largest_bond} and a "
            f"discarded weight of at most {self.discarded_weight:.1e}. The reference is off by "
            f"about {self.reference_error:.1e}, and the figure by about {self.uncertainty:.1e}."
        )


@dataclass(frozen=True)
class Verification(Record):
    """A circuit's error on Aer. ``kind`` is ``measured``, or ``estimated`` from below.

    With the metric ``synthesis``, it is a ``bound`` on the distance from the schedule instead.
    There is a ``truncation`` if the error comes from matrix-product states.
    """

    source: str
    qubits: int
    time: float
    initial_state: str | None
    metric: str
    error: float
    kind: str
    target: float
    passed: bool
    notes: list[str]
    truncation: Truncation | None = None

    def _rows(self) -> Rows:
        passed, failed = "passed", "FAILED"
        if self.metric == "synthesis":
            passed = "gates match the formula; Trotter error not checked"
            failed = "FAILED: gates differ from the formula; Trotter error not checked"
        return [
            ("source", self.source),
            ("qubits", str(self.qubits)),
            ("initial state", shortened(self.initial_state)),
            ("time", f"{self.time:g}"),
            (
                "distance" if self.metric == "synthesis" else "error",
                describe_error(ErrorFigure(self.metric, self.error, self.kind, self.target)),
            ),
            *(("note", note) for note in self.notes),
            ("verdict", passed if self.passed else failed),
        ]
