"""The result of ``inspect``."""

from __future__ import annotations

from dataclasses import dataclass, field

from hamsim_compiler.report.record import Record
from hamsim_compiler.report.text import Rows


@dataclass(frozen=True)
class Inspection(Record):
    """What was read. ``spin`` counts electrons up minus down; None marks what is not known."""

    source: str
    modes: int
    electrons: int | None
    spin: int | None
    mapping: str | None
    qubits: int
    terms: int
    one_norm: float | None
    reference: str | None
    initial_state: str | None
    reference_energy: float | None
    ground_energy: float | None
    notes: list[str] = field(default_factory=list)

    def _rows(self) -> Rows:
        def energy(value: float | None) -> str | None:
            return None if value is None else f"{value:.8f}"

        electrons = (
            None
            if self.electrons is None
            else f"{self.electrons} (spin up minus down: {self.spin})"
        )
        return [
            ("source", self.source),
            ("fermion modes", str(self.modes) if self.mapping else None),
            ("electrons", electrons),
            ("occupations", self.reference),
            ("mapping", self.mapping),
            ("qubits", str(self.qubits)),
            ("terms", f"{self.terms:,}"),
            (
                "1-norm",
                None
                if self.one_norm is None
                else f"{self.one_norm:.6g} (of the Pauli coefficients)",
            ),
            ("initial state", self.initial_state),
            ("reference energy", energy(self.reference_energy)),
            ("ground energy", energy(self.ground_energy)),
            *(("note", note) for note in self.notes),
        ]
