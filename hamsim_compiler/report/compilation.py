"""The report of a compilation, as a table and as the comments at the top of an OpenQASM file."""

import json
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, ClassVar

from hamsim_compiler.ir.states import Overlap
from hamsim_compiler.options import RECIPE_FORMAT
from hamsim_compiler.passes.counts import Counts
from hamsim_compiler.report.record import ErrorFigure, Record, describe_error
from hamsim_compiler.report.start import PreparationCost, start_rows
from hamsim_compiler.report.text import Rows, stated
from hamsim_compiler.report.wording import describe_fragments, describe_ordering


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
    """The parts of the error: the formula's with its kind, and three bounds.

    If it ``is_channel``, the synthesis part and the sum hold for the mean over seeds.
    """

    formula: float | None
    kind: str | None
    synthesis: float
    resolution: float
    is_channel: bool = False
    preparation: float = 0.0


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
class Stage:
    """The cost after a stage. Before synthesis, each rotation counts as a ladder of CNOTs."""

    name: str
    rotations: int
    two_qubit: int


@dataclass(frozen=True)
class Report(Record):
    """What was compiled, how, at what cost and with what error.

    Printing it gives the table that the command shows.

    Attributes:
        version: The version of hamsim that made it.
        source: The name of the input.
        qubits: The qubits that the Hamiltonian acts on, after any tapering.
        terms: The Hamiltonian's Pauli terms, or a matrix's non-zero entries.
        initial_state: The value of each qubit at the start, qubit 0 last; a few words on any other
            state; or None.
        recipe: The options that rebuild this circuit without a search, as keywords of ``compile``.
        error: The error's ``value``, its ``target``, the ``metric`` that it is in, and its
            ``kind``: ``measured``, ``estimated`` or ``bound``. The value and the kind are None if
            the error was not evaluated.
        counts: The gates: ``two_qubit``, ``two_qubit_depth``, ``rotations``, ``toffoli``,
            ``total``, ``t`` and ``t_depth``. While rotations are left, ``t`` is an estimate by
            ``t_model``. ``t_equivalent`` adds four T gates for each Toffoli.
        notes: Sentences on how to read the figures.
        candidates: The circuits that the search compared. Each has its ``recipe``, its
            ``two_qubit`` gates, ``rotations`` and ``dropped`` terms, its ``error`` with its
            ``kind``, and whether it was ``chosen``.
        ancillas: The circuit's qubits beyond the Hamiltonian's.
        device: For a device: its ``name``, each qubit's ``placement`` and ``final_placement``, and
            estimates of the ``duration`` in seconds and of the ``success_probability``, the chance
            of a run without a fault.
        budget: Where the error has parts: the ``formula``'s with its ``kind``, and bounds on those
            from Clifford+T ``synthesis``, phase estimation's ``resolution`` and an approximate
            ``preparation``. If it ``is_channel``, they hold for the mean over seeds.
        combination: For a multi-product formula: its ``coefficients``, their ``one_norm``, and the
            ``success_probability`` or the ``shot_overhead``.
        parameter: The name of the time, if that is a Qiskit ``Parameter``.
        stages: The ``rotations`` and ``two_qubit`` gates after the mapping, the grouping, the
            formula and synthesis, and as delivered. Only a product formula has the first four. A
            ``preparation`` has a stage with its own gates alone.
        formula: The formula in words, which may change between versions.
        window: With phase estimation, the lowest and the highest energy that its readout gives
            rightly. The outcome 0 stands for the middle.
        neighbours: For a molecule whose state is not pinned, the largest error on the determinants
            beside the reference, relative phase included, where that is known. Its ``target`` is
            ten times the error's.
        preparation: If the circuit prepares more than a basis state: the ``method``, its
            ``two_qubit`` gates, ``toffoli`` gates, ``rotations`` and ``ancillas``, and a bound on
            its ``distance`` from the state. The ``counts`` include it.
        overlap: For a state from a classical solver: the ``value`` of its squared overlap with the
            ``other`` state that it stands for, and the ``kind`` of that figure.
    """

    _HEADER: ClassVar[dict[str, Any]] = {"format": RECIPE_FORMAT, "document": "report"}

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
    formula: str = ""
    window: tuple[float, float] | None = None
    neighbours: ErrorFigure | None = None
    preparation: PreparationCost | None = None
    overlap: Overlap | None = None

    def _rows(self) -> Rows:
        recipe, counts = self.recipe, self.counts
        how = (
            "estimated, if compiled to Clifford+T"
            if counts.rotations
            else f"counted, T depth {counts.t_depth:,}"
        )
        toffolis = f"{counts.toffoli:,} (at 4 T gates each, {counts.t_equivalent:,} T gates in all)"
        is_channel = self.budget is not None and self.budget.is_channel
        tried = len(self.candidates)
        return [
            ("source", self.source),
            ("qubits", str(self.qubits)),
            ("ancillas", str(self.ancillas) if self.ancillas else None),
            ("terms", f"{self.terms:,}"),
            ("mapping", recipe["mapping"] if recipe["mapping"] != "jordan-wigner" else None),
            *start_rows(self.initial_state, self.overlap, self.preparation),
            ("time", self.parameter or f"{recipe['time']:g}"),
            ("start", stated("{:g}", recipe.get("start") or None)),
            ("formula", self.formula or recipe["formula"]),
            ("fragments", describe_fragments(recipe)),
            ("term order", describe_ordering(recipe)),
            ("search", f"best of {tried} candidate circuits" if tried > 1 else None),
            ("two-qubit gates", f"{counts.two_qubit:,} (depth {counts.two_qubit_depth:,})"),
            ("rotations", f"{counts.rotations:,}"),
            ("all gates", f"{counts.total:,}"),
            ("T gates", f"{counts.t:,} ({how})"),
            ("Toffolis", toffolis if counts.toffoli else None),
            ("channel error" if is_channel else "error", describe_error(self.error)),
            *(() if self.budget is None else _budget(self.budget)),
            ("neighbours' error", _on_neighbours(self.neighbours) if self.neighbours else None),
            ("energy window", describe_window(self.window)),
            *(() if self.combination is None else _combining(self.combination)),
            *(() if self.device is None else _device(self.device)),
            *(("note", note) for note in self.notes),
        ]


def stored_recipe(recipe: dict[str, Any]) -> dict[str, Any]:
    """The recipe as a circuit file carries it."""
    return {"format": RECIPE_FORMAT, "document": "circuit", **recipe}


def qasm_comments(report: Report, *, omitted_phase: float | None) -> list[str]:
    """One line each. ``verify`` reads back the recipe, the layout, and version 2's phase."""
    # JSON keeps a name with line breaks or other scripts on one line of ASCII.
    lines = [
        f"exp(-iHt) for {json.dumps(report.source)}, compiled by hamsim {report.version}",
        f"hamsim recipe: {json.dumps(stored_recipe(report.recipe))}",
        f"initial state: {report.initial_state or 'none'}",
        f"error: {describe_error(report.error)}",
        *report.notes,
    ]
    if report.initial_state:
        lines[2] += f" (qubit 0 last; {'' if report.recipe['prepare'] else 'not '}prepared here)"
    if report.device is not None:
        layout = [report.device.placement, report.device.final_placement]
        lines.append(f"hamsim layout: {json.dumps(layout)}")
    if omitted_phase is not None:
        lines.append(f"hamsim global phase: {omitted_phase!r}")
    return lines


def describe_window(window: tuple[float, float] | None) -> str | None:
    """The energies that a readout spans."""
    return window and f"{window[0]:.7g} to {window[1]:.7g}"


def _on_neighbours(error: ErrorFigure) -> str:
    return f"{error.value:.2e} with an electron lost, gained or excited ({error.kind})"


def _budget(budget: Budget) -> Rows:
    yield "  formula", None if budget.formula is None else f"{budget.formula:.2e} ({budget.kind})"
    kind = "bound on the channel, the mean over seeds" if budget.is_channel else "bound"
    yield "  Clifford+T", f"{budget.synthesis:.2e} ({kind})" if budget.synthesis else None
    yield "  preparation", stated("{:.2e} (bound)", budget.preparation or None)
    yield "  resolution", stated("{:.2e} (of phase estimation)", budget.resolution or None)


def _combining(own: Combining) -> Rows:
    weights = ", ".join(f"{float(Fraction(each)):.4g}" for each in own.coefficients)
    yield "coefficients", f"{weights} (1-norm {own.one_norm:.4g}, kappa {own.kappa:.4g})"
    if own.shot_overhead is None:
        odds = (
            f"{own.success_probability:.4g} ({own.kind}), at least {own.success_bound:.4g} (bound)"
        )
        yield "success", f"with probability {odds}"
    else:
        yield "shot overhead", f"{own.shot_overhead:.3g} times, with shots shared by weight"
    if own.expected_two_qubit is not None:
        yield "expected cost", f"{own.expected_two_qubit:,.0f} two-qubit gates until a run succeeds"


def _device(own: OnDevice) -> Rows:
    yield "device", own.name
    yield "device qubits", ",".join(map(str, own.placement))
    if own.duration is not None:
        yield "duration", f"{own.duration * 1e6:,.1f} µs (estimated)"
    yield "fault-free run", stated("with probability {:.2g} (estimated)", own.success_probability)
