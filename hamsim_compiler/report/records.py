"""The results of ``compile``, ``verify`` and ``inspect``, as plain data."""

from __future__ import annotations

import dataclasses
import json
from dataclasses import dataclass
from typing import Any

from hamsim_compiler.analysis.counts import Counts

REPORT_FORMAT = 1


@dataclass(frozen=True)
class _Record:
    def to_dict(self) -> dict[str, Any]:
        """The fields as nested dictionaries, ready for JSON."""
        return {"format": REPORT_FORMAT, **dataclasses.asdict(self)}

    def to_json(self) -> str:
        """The text that ``--json`` prints."""
        return json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n"


@dataclass(frozen=True)
class ErrorFigure:
    """``kind`` is ``measured`` or ``bound``. With guarantee ``none``, it and the value are None."""

    metric: str
    value: float | None
    kind: str | None
    target: float


@dataclass(frozen=True)
class Report(_Record):
    """What was compiled, how, at what cost and with what error."""

    version: str
    source: str
    qubits: int
    terms: int
    initial_state: str | None
    recipe: dict[str, Any]
    error: ErrorFigure
    counts: Counts
    notes: list[str]


@dataclass(frozen=True)
class Verification(_Record):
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


@dataclass(frozen=True)
class Inspection(_Record):
    """What was read. ``spin`` counts electrons up minus down; None marks what is not known."""

    source: str
    modes: int
    electrons: int | None
    spin: int | None
    mapping: str | None
    qubits: int
    terms: int
    one_norm: float
    reference: str | None
    initial_state: str | None
    reference_energy: float | None
    ground_energy: float | None
