"""What the experiments share that read levels off a signal ⟨ψ|exp(-iHt)|ψ⟩."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.report.tables import Tabular
from hamsim_compiler.report.text import Rows

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

ELECTRON_VOLTS = 27.211386245981


@dataclass(frozen=True)
class Lines:
    """The levels that a state is expected to have, by a classical ``method``. They set the times.

    Each may be off by ``blur`` times its distance from the first, which is the lowest.
    """

    energies: list[float]
    weights: list[float]
    blur: float
    method: str


@dataclass(frozen=True)
class Signal:
    """The settings at which one state's signal is sampled, and what was seen.

    Setting j has two circuits, with ``steps[j]`` steps and with the angles θ = ``angles[j]`` and
    θ + π. The odds that the first reads all zeros, less the second's, are the sum over the levels
    of weight · cos(θ - (energy - ``offset``) · steps · ``step_time``).

    Attributes:
        reference: ``vacuum`` or ``control``: what the state's phase is compared with.
        window: The energies that the steps tell apart.
        expected: The levels that the settings were chosen for.
        decay: On a noisy device, about how much a step lowers the signal's logarithm.
        hits: For each circuit, the shots that read all zeros; empty until it has been run.
        dispersion: How many times the shots' own variance the hits have, through their twirls.
    """

    reference: str
    step_time: float
    offset: float
    window: tuple[float, float]
    expected: Lines
    steps: list[int]
    angles: list[float]
    decay: float = 0.0
    hits: list[int] = field(default_factory=list)
    dispersion: float = 1.0

    @property
    def settings(self) -> list[tuple[int, float]]:
        """The steps and the angle of each circuit."""
        pairs = zip(self.steps, self.angles, strict=True)
        return [(steps, angle + turn) for steps, angle in pairs for turn in (0.0, math.pi)]


@dataclass(frozen=True)
class FromSignals(Tabular):
    """A plan of circuits that all take ``shots_each``; once they are run, with its answer too."""

    source: str
    backend: str | None
    qubits: int
    shots: int
    shots_each: int
    deepest_two_qubit: int
    total_two_qubit: int
    signals: list[Signal]
    notes: list[str]
    _: KW_ONLY
    jobs: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    def __getstate__(self) -> dict[str, Any]:
        return {name: own for name, own in vars(self).items() if "circuits" not in name}

    @functools.cached_property
    def circuits(self) -> list[QuantumCircuit]:
        """The Qiskit circuits, in the order in which ``analyse`` takes their counts.

        One that needs more shots than the others is listed several times.
        """
        if (make := vars(self).get("_circuits")) is None:
            raise InputError("a stored result has no circuits; plan it again with the same options")
        return list(make())

    def _cost_rows(self) -> Rows:
        count = self.shots // self.shots_each
        yield "qubits", str(self.qubits)
        yield "circuits", f"{count:,}, of {self.shots_each:,} shots each"
        yield "shots", f"{self.shots:,} in all"
        yield "deepest circuit", f"{self.deepest_two_qubit:,} two-qubit gates"
        yield "gates times shots", f"{self.total_two_qubit:.2e}"
        yield "backend", self.backend or "none; the circuits were not run"
        yield "jobs", ", ".join(self.jobs) or None


_Planned = TypeVar("_Planned", bound=FromSignals)


def with_circuits(record: _Planned, make: Callable[[], Iterable[QuantumCircuit]]) -> _Planned:
    """The result, which now builds its circuits when it is asked for them."""
    vars(record)["_circuits"] = make  # It is no field, so it stays out of the JSON.
    return record
