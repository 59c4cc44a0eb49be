"""The result of ``energy``."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any, ClassVar

from hamsim_compiler.report.compilation import describe_window
from hamsim_compiler.report.signals import FromSignals
from hamsim_compiler.report.text import Rows, columns, plural, printable, shortened, stated


@dataclass(frozen=True)
class Level:
    """A level that the shots show. Levels closer than about π over the longest time blend."""

    energy: float
    weight: float
    uncertainty: float


@dataclass(frozen=True)
class Alternative:
    """A way to the same accuracy that was weighed."""

    method: str
    deepest_two_qubit: int
    total_two_qubit: int


@dataclass(frozen=True, kw_only=True)
class Energy(FromSignals):
    """The lowest level of a Hamiltonian, from shots.

    Attributes:
        source: The name of the input.
        backend: The simulator or device, or None if the circuits were not run.
        qubits: Those of the circuits, with any control.
        shots: In all.
        shots_each: For each of the ``circuits``.
        deepest_two_qubit: The two-qubit gates of the longest circuit.
        total_two_qubit: Those of all circuits, times their shots.
        signals: The settings and the raw counts, from which ``analyse`` repeats the fit.
        notes: Sentences on how to read the figures.
        jobs: The id of the job on a real device, for ``fetch``.
        failures: Why a real job gave no result.
        energy: The lowest level that the shots show, or None if the circuits were not run or
            their counts show none.
        uncertainty: Its standard deviation, with the ``budget`` added in quadrature. Before a run,
            the one that is expected.
        levels: Every level that the shots show, from the lowest: its ``energy``, its ``weight`` in
            the initial state, and the energy's ``uncertainty``.
        budget: The parts of the uncertainty: the ``step``'s bias, the ``shots``' scatter, the
            ``fit``'s bias from other levels, and on a device the bias from its ``noise``.
        evidence: Whether each part is ``measured``, ``estimated`` or a ``bound``.
        error: The accuracy that was asked for.
        confidence: The odds with which it was to be met.
        is_accurate: Whether the uncertainty supports that.
        exact: The lowest level by a classical solver, where that is exact. It is not in the fit.
        method: ``short circuits``, ``robust phase estimation`` or ``textbook phase estimation``.
        formula: The step in words.
        initial_state: A few words on the state that the circuits prepare.
        alternatives: For the objective ``total``, each ``method`` that was weighed, with its
            ``deepest_two_qubit`` and ``total_two_qubit``.
    """

    _HEADER: ClassVar[dict[str, Any]] = {"format": 1, "document": "energy"}

    energy: float | None
    uncertainty: float
    levels: list[Level]
    budget: dict[str, float]
    evidence: dict[str, str]
    error: float
    confidence: float
    is_accurate: bool
    exact: float | None
    method: str
    formula: str
    initial_state: str
    alternatives: list[Alternative] = field(default_factory=list)

    def __str__(self) -> str:
        text = super().__str__()
        if self.levels:
            rows = [
                [f"{e.energy:.6f}", f"{e.uncertainty:.1e}", f"{e.weight:.4f}"] for e in self.levels
            ]
            text += "\n\n" + columns([["level", "uncertainty", "weight"], *rows])
        if self.alternatives:
            rows = [
                [each.method, f"{each.deepest_two_qubit:,}", f"{each.total_two_qubit:.2e}"]
                for each in self.alternatives
            ]
            text = text.rstrip() + "\n\n" + columns([["method", "deepest", "times shots"], *rows])
        return text.rstrip()

    def _rows(self) -> Rows:
        names = {"step": "step's bias", "shots": "shots' scatter", "fit": "fit's bias"}
        verdict = "met" if self.is_accurate else "not met"
        yield "source", self.source
        yield "energy", stated("{:.6f}", self.energy)
        yield "uncertainty", f"{self.uncertainty:.2e} (estimated; one standard deviation)"
        for name, value in self.budget.items():
            yield f"  {names.get(name, name)}", f"{value:.2e} ({self.evidence[name]})"
        yield "target", f"{self.error:g} at {100 * self.confidence:g}% confidence: {verdict}"
        yield "exact energy", stated("{:.6f} (classical, for comparison)", self.exact)
        yield "initial state", shortened(self.initial_state)
        yield "method", self.method
        for signal in self.signals:
            steps = plural(max(signal.steps), "step")
            yield (
                "signal",
                f"up to {steps} of {signal.step_time:.3g}, against the {signal.reference}",
            )
            yield "energy window", describe_window(signal.window)
        yield "each step", self.formula
        yield from self._cost_rows()
        yield from (("note", note) for note in self.notes)

    def _table(self) -> list[dict[str, Any]]:
        return [dataclasses.asdict(level) for level in self.levels]

    def _draw(self, figure: Any) -> None:
        axes = figure.subplots()
        for level in self.levels:
            axes.vlines(level.energy, 0, level.weight, color="C0")
            axes.errorbar(level.energy, level.weight, xerr=level.uncertainty, fmt="o", color="C0")
        if self.exact is not None:
            axes.axvline(self.exact, color="C1", lw=1, ls="--", label="exact", zorder=0)
            axes.legend(frameon=False)
        axes.set(xlabel="energy", ylabel="weight", title=printable(self.source)[:60])
