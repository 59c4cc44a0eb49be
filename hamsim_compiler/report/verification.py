"""The result of ``verify``."""

from __future__ import annotations

from dataclasses import dataclass

from hamsim_compiler.report.record import ErrorFigure, Record, describe_error
from hamsim_compiler.report.text import Rows, shortened


@dataclass(frozen=True)
class Verification(Record):
    """A circuit's error on Aer. ``kind`` is ``measured``, or ``estimated`` from below."""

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

    def _rows(self) -> Rows:
        return [
            ("source", self.source),
            ("qubits", str(self.qubits)),
            ("initial state", shortened(self.initial_state)),
            ("time", f"{self.time:g}"),
            (
                "off the schedule" if self.metric == "synthesis" else "error on Aer",
                describe_error(ErrorFigure(self.metric, self.error, self.kind, self.target)),
            ),
            *(("note", note) for note in self.notes),
            ("verdict", "passed" if self.passed else "FAILED"),
        ]
