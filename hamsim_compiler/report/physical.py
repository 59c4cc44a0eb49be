"""What an algorithm takes on a machine with error correction."""

from __future__ import annotations

from dataclasses import dataclass

from hamsim_compiler.report.text import Rows

_UNITS = (
    ("years", 365.25 * 86400),
    ("days", 86400.0),
    ("hours", 3600.0),
    ("minutes", 60.0),
    ("seconds", 1.0),
    ("ms", 1e-3),
)


@dataclass(frozen=True)
class PhysicalCost:
    """Estimates for one run. ``factory_share`` of the ``qubits`` distil T states."""

    error_rate: float
    qubits: int
    seconds: float
    code_distance: int
    factories: int
    factory_share: float
    assumptions: str

    def rows(self) -> Rows:
        """For the table of the estimate that it belongs to."""
        yield "physical qubits", f"{self.qubits:,} (estimated)"
        yield "  code distance", str(self.code_distance)
        yield "  T factories", f"{self.factories:,}, with {self.factory_share:.1%} of the qubits"
        yield "run time", f"{self.run_time} (estimated)"
        yield "assuming", self.assumptions

    @property
    def run_time(self) -> str:
        """In the largest unit of which it takes two or more."""
        unit, length = next((each for each in _UNITS if self.seconds >= 2 * each[1]), _UNITS[-1])
        return f"{float(f'{self.seconds / length:.3g}'):,g} {unit}"
