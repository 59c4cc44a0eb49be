"""The results of the commands, as plain data."""

from __future__ import annotations

import dataclasses
import functools
import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hamsim_compiler.analysis.counts import Counts

REPORT_FORMAT = 1

# The kind of each figure of a partitioning.
KINDS = {
    **dict.fromkeys(("epsilon", "alpha_e"), "measured"),
    **dict.fromkeys(("epsilon_2", "epsilon_app", "poulin_18", "poulin_18_error"), "estimated"),
    **dict.fromkeys(("alpha", "leftover", "commutator_1", "commutator_2"), "bound"),
    **{f"poulin_{name}": "bound" for name in (15, 21, 25)},
    **{f"berry_{name}": "bound" for name in ("order", "lemma_steps", "4_24_steps", "exponentials")},
    **{
        f"hadfield_{name}": "bound"
        for name in ("order", "steps", "exponentials", "16_exponentials")
    },
}


@dataclass(frozen=True)
class _Record:
    def to_dict(self) -> dict[str, Any]:
        """The fields as nested dictionaries, ready for JSON."""
        return {"format": REPORT_FORMAT, **dataclasses.asdict(self)}

    def to_json(self) -> str:
        """The text that ``--json`` prints."""
        return json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n"

    def __str__(self) -> str:
        from hamsim_compiler.report.display import as_text

        return as_text(self).rstrip()

    def _repr_html_(self) -> str:
        from hamsim_compiler.report.display import as_html

        return as_html(self)


@dataclass(frozen=True)
class ErrorFigure:
    """``kind`` is ``measured``, ``estimated`` or ``bound``; None, as is the value, if not asked."""

    metric: str
    value: float | None
    kind: str | None
    target: float


@dataclass(frozen=True)
class Weighed:
    """A candidate of the search, at its fewest passing steps or else the most that could have won.

    One that was ruled out before synthesis has no ``two_qubit``. In the ``operator`` metric, the
    error of one that lost is that in the worst sectors seen so far.
    """

    recipe: dict[str, Any]
    two_qubit: int | None
    rotations: int
    dropped: int
    error: float | None
    kind: str
    chosen: bool


@dataclass(frozen=True)
class OnDevice:
    """Where each qubit starts and ends, the seconds and the odds of no fault, if calibrated."""

    name: str
    placement: list[int]
    final_placement: list[int]
    duration: float | None
    success_probability: float | None
    kind: str = "estimated"


@dataclass(frozen=True)
class Budget:
    """The parts of the error: the formula's with its kind, and two bounds."""

    formula: float | None
    kind: str | None
    synthesis: float
    resolution: float


@dataclass(frozen=True)
class Combining:
    """A multi-product formula. ``kind`` is the success probability's, which is also bounded."""

    coefficients: list[str]
    one_norm: float
    kappa: float
    success_probability: float
    kind: str
    success_bound: float
    expected_two_qubit: float | None
    shot_overhead: float | None


@dataclass(frozen=True)
class Estimate(_Record):
    """The cost of phase estimation. ``kind`` is that of the Trotter error in the ``budget``.

    ``qubits`` includes the control, and ``recipe`` compiles one step.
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


@dataclass(frozen=True)
class Stage:
    """The cost after a stage. Before synthesis, each rotation counts as a ladder of CNOTs."""

    name: str
    rotations: int
    two_qubit: int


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
    candidates: list[Weighed]
    ancillas: int = 0
    device: OnDevice | None = None
    budget: Budget | None = None
    combination: Combining | None = None
    parameter: str | None = None
    stages: list[Stage] = field(default_factory=list)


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
    one_norm: float | None
    reference: str | None
    initial_state: str | None
    reference_energy: float | None
    ground_energy: float | None
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Expectation:
    """A mean over shots with its standard error, and the value under exact evolution, if known."""

    value: float | None
    standard_error: float | None
    exact: float | None
    kind: str = "measured"


@dataclass(frozen=True)
class Point:
    """One time. ``counts`` are by occupations, mode 0 last, of the share of shots ``kept``."""

    time: float
    counts: dict[str, int]
    kept: float
    observables: dict[str, Expectation]
    two_qubit: int
    error: ErrorFigure


@dataclass(frozen=True)
class Run(_Record):
    """What a backend returned. ``counts``, ``kept`` and ``observables`` are the last point's."""

    source: str
    backend: str
    jobs: list[str]
    qubits: int
    shots: int
    counts: dict[str, int]
    kept: float
    observables: dict[str, Expectation]
    points: list[Point]
    notes: list[str]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write JSON, a CSV table or a plot (PNG, SVG or PDF), as the name's ending says."""
        from hamsim_compiler.report.runs import save_run

        save_run(self, Path(path))


@dataclass(frozen=True)
class Scan(_Record):
    """A row for each job, named by the columns ``labels``. ``x`` and ``y`` are the plot's."""

    version: str
    source: str
    labels: list[str]
    x: str | None
    y: list[str]
    rows: list[dict[str, Any]]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write JSON, a CSV table or a plot (PNG, SVG or PDF), as the name's ending says."""
        from hamsim_compiler.report.scans import draw_scan
        from hamsim_compiler.report.tables import save_table

        save_table(Path(path), self.to_json(), self.rows, functools.partial(draw_scan, self))


@dataclass(frozen=True)
class Partitioning:
    """One row of ``errors``. A figure that is None was not asked for, or ``omitted`` says why."""

    grouping: str
    fragments: int
    alpha: float | None
    alpha_e: float | None
    epsilon: float | None
    epsilon_2: float | None
    epsilon_app: float | None
    leftover: float
    bounds: dict[str, float | None]
    omitted: dict[str, str]


@dataclass(frozen=True)
class Comparison(_Record):
    """Partitionings, best first. ``kinds`` says of each figure how it was found."""

    source: str
    qubits: int
    time: float
    error: float
    trial: str | None
    ranked_by: str | None
    rows: list[Partitioning]
    notes: list[str]
    kinds: dict[str, str] = field(default_factory=KINDS.copy)
