"""The result of a run: as data, as text, as a table and as a plot."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hamsim_compiler.report.compilation import describe_window
from hamsim_compiler.report.record import ErrorFigure, describe_error
from hamsim_compiler.report.tables import Tabular
from hamsim_compiler.report.text import aligned, columns, plural, printable, shortened

_MOST_COUNTS = 10
# More occupations than this are shown as a map, of site against time.
_MOST_IN_LEGEND = 16
_MOST_TIMES_ACROSS = 12
_ENDINGS = {"value": "", "standard_error": "_error", "exact": "_exact"}
_LATER_ENDINGS = {"uncertainty": "_uncertainty", "raw": "_raw"}
_HEADS = {
    "value": "measured",
    "uncertainty": "uncertainty",
    "standard_error": "standard error",
    "raw": "raw",
    "exact": "exact",
}


@dataclass(frozen=True)
class Expectation:
    """A measured value, and the value under exact evolution, if that is known.

    The ``standard_error`` is the shots' alone. The ``uncertainty`` is an estimate that adds the
    formula's error and what is left of the noise. ``raw`` is the value before any mitigation.
    """

    value: float | None
    standard_error: float | None
    exact: float | None
    kind: str = "measured"
    uncertainty: float | None = None
    raw: float | None = None

    @property
    def bar(self) -> float | None:
        """The uncertainty, or else the standard error."""
        return self.standard_error if self.uncertainty is None else self.uncertainty


@dataclass(frozen=True)
class TotalError:
    """A circuit's likely error on a device, by its parts: estimates from before the run."""

    two_qubit: int
    formula: float
    noise: float
    shots: float
    total: float

    def __str__(self) -> str:
        return (
            f"{self.total:.2g} (estimated): {self.formula:.2g} from the formula, "
            f"{self.noise:.2g} from noise and {self.shots:.2g} from the shots"
        )

    def beside(self, others: Sequence[TotalError]) -> str:
        """Why it is better than the nearest smaller and larger circuits."""
        sizes = sorted(others, key=lambda each: each.two_qubit)
        smaller = [each for each in sizes if each.two_qubit < self.two_qubit][-1:]
        larger = [each for each in sizes if each.two_qubit > self.two_qubit][:1]
        rivals = [
            f"{each.two_qubit:,} would give {each.total:.2g}, with more {cause}"
            for own, cause in ((smaller, "from the formula"), (larger, "noise"))
            for each in own
        ]
        rivals += ["a larger one has little to gain"] * (not larger)
        return f"{plural(self.two_qubit, 'two-qubit gate')} give the least; {'; '.join(rivals)}"


@dataclass(frozen=True)
class Point:
    """One time. ``counts`` are by occupations, mode 0 last, of the share of shots ``kept``.

    On a noisy device it has its ``mitigation`` and its ``total_error``, and that of each size
    that was ``weighed``.
    """

    time: float
    counts: dict[str, int]
    kept: float
    observables: dict[str, Expectation]
    two_qubit: int
    error: ErrorFigure
    mitigation: list[str] = field(default_factory=list)
    total_error: TotalError | None = None
    weighed: list[TotalError] = field(default_factory=list)


@dataclass(frozen=True)
class Peak:
    """A level that phase estimation found, with its measured weight in the initial state."""

    energy: float
    weight: float
    weight_error: float


@dataclass(frozen=True)
class RunTruncation:
    """Of the matrix-product states: the largest bond, and the most weight that one discarded."""

    largest_bond: int
    discarded_weight: float

    @classmethod
    def worst(cls, found: Sequence[RunTruncation]) -> RunTruncation | None:
        """Over the circuits, if there are any."""
        if not found:
            return None
        return cls(max(t.largest_bond for t in found), max(t.discarded_weight for t in found))

    def __str__(self) -> str:
        return (
            f"matrix-product states with bond dimension up to {self.largest_bond}; "
            f"discarded weight at most {self.discarded_weight:.1e}"
        )


@dataclass(frozen=True)
class Run(Tabular):
    """The measurements from a simulator or a device.

    Attributes:
        source: The name of the input.
        backend: The name of the simulator or device.
        jobs: The ids of the jobs on a real device, for ``fetch``.
        qubits: The qubits that the Hamiltonian acts on.
        shots: The shots for each circuit. With mitigation, those that gave the ``counts``.
        counts: At the last time, how often each outcome was seen. An outcome is the occupations,
            with number 0 last.
        kept: At the last time, the share of the shots that post-selection kept.
        observables: At the last time, each observable's mean ``value``, its ``standard_error`` and
            ``uncertainty``, its ``raw`` value if it was mitigated, and its ``exact`` value if that
            is known.
        points: One for each ``time``, with its own ``counts``, ``kept`` and ``observables``, and
            its circuit's ``two_qubit`` gates and ``error``. On a noisy device it has its
            ``mitigation``, its ``total_error`` by parts, and the sizes that were ``weighed``.
        notes: Sentences on how to read the figures.
        truncation: If the shots come from matrix-product states, their ``largest_bond`` and
            ``discarded_weight``.
        peaks: With phase estimation, the levels that stand out of the outcomes, from the lowest:
            each one's ``energy``, its ``weight`` in the initial state, and that weight's standard
            error, ``weight_error``.
        window: With phase estimation, the lowest and the highest energy that the outcomes span.
        failures: For each real job that gave no result, a sentence on what is missing and why.
        total_shots: Those of all circuits, if they were mitigated.
    """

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
    truncation: RunTruncation | None = None
    peaks: list[Peak] = field(default_factory=list)
    window: tuple[float, float] | None = None
    failures: list[str] = field(default_factory=list)
    total_shots: int | None = None

    def _table(self) -> list[dict[str, Any]]:
        return [
            {"time": point.time, "kept": point.kept}
            | {
                f"{name}{ending}": getattr(found, key)
                for endings in (_ENDINGS, _LATER_ENDINGS)
                for name, found in point.observables.items()
                for key, ending in endings.items()
            }
            for point in self.points
        ]

    def _draw(self, figure: Any) -> None:
        """Occupations share a panel, and each other observable has its own."""
        panels: dict[str, list[str]] = {}
        sites = _occupations(self)
        for name in self.observables:
            panels.setdefault("occupation" if name in sites else name, []).append(name)
        is_series, times = len(self.points) > 1, [point.time for point in self.points]
        grid = figure.subplots(len(panels), squeeze=False, sharex=is_series)[:, 0]
        figure.set_figheight(2 + 2.2 * len(panels))
        has_lines = False
        for axes, (title, names) in zip(grid, panels.items(), strict=True):
            is_wide = len(names) > _MOST_IN_LEGEND
            if is_wide and is_series:
                _draw_map(self, names, axes)
                continue
            for place, name in enumerate(names):
                found = [point.observables[name] for point in self.points]
                rows = [(each.value, each.bar, each.exact, each.raw) for each in found]
                values, errors, exact, raw = np.array(rows, float).T
                where, colour = times if is_series else [place], f"C{place * is_series}"
                axes.errorbar(where, values, errors, fmt="o", ms=3.5, color=colour, label=name)
                axes.plot(where, exact, "-" if is_series else "_", ms=16, lw=1, color=colour)
                axes.plot(where, raw, "x", ms=3.5, alpha=0.5, color=colour)
                has_lines |= not np.isnan(exact).all()
            axes.set_ylabel(printable(title)[:40])
            if is_wide:
                axes.set_xlabel("site or mode")
            elif not is_series:
                axes.set_xticks(range(len(names)), [printable(name)[:20] for name in names])
            elif len(names) > 1:
                axes.legend(
                    loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small"
                )
        if is_series:
            grid[-1].set_xlabel("time (atomic units)")
        title = f"{printable(self.source)[:40]} on {self.backend[:30]}"
        key = [
            "points are measured",
            "crosses raw" * bool(self.total_shots),
            "lines exact" * has_lines,
        ]
        figure.suptitle(f"{title}: {', '.join(filter(None, key))}" if any(key[1:]) else title)

    def __str__(self) -> str:
        return _described(self).rstrip()


def _described(run: Run) -> str:
    """The facts, and then the counts and observables of one time or the series of several."""
    last, is_series = run.points[-1], len(run.points) > 1
    worst = max(run.points, key=lambda point: point.error.value or 0)
    kept = min(point.kept for point in run.points)
    noisiest = max(
        run.points, key=lambda point: point.total_error.total if point.total_error else 0
    )
    total, methods = noisiest.total_error, [name for p in run.points for name in p.mitigation]
    keys = [key for key in _HEADS if key != "raw" or methods]
    heads, every = [_HEADS[key] for key in keys], run.total_shots
    text = aligned(
        [
            ("source", run.source),
            ("backend", run.backend),
            ("jobs", ", ".join(run.jobs) or None),
            ("qubits", str(run.qubits)),
            ("time", None if is_series else f"{last.time:g}"),
            ("two-qubit gates", f"{'up to ' * is_series}{max(p.two_qubit for p in run.points):,}"),
            (
                "algorithm error",
                "up to " * (is_series and worst.error.value is not None)
                + describe_error(worst.error),
            ),
            ("total error", f"{'up to ' * is_series}{total}" if total else None),
            ("size", total.beside(noisiest.weighed) if total and noisiest.weighed else None),
            ("mitigation", ", ".join(dict.fromkeys(methods)) or None),
            ("energy window", describe_window(run.window)),
            ("truncation", str(run.truncation) if run.truncation else None),
            ("shots", f"{run.shots:,}{f' for the counts, {every:,} in all' if every else ''}"),
            ("shots kept", f"{'at least ' * is_series}{kept:.1%}" if kept < 1 else None),
            *(("note", note) for note in run.notes),
        ]
    )
    if is_series:
        sites = _occupations(run)
        if len(sites) <= _MOST_IN_LEGEND:
            sites = []
        rows = [
            [f"{point.time:g}", printable(name), *_cells(point.observables[name], keys)]
            for name in last.observables
            if name not in sites
            for point in run.points
        ]
        text += f"\n{_grid(run, sites)}" if sites else ""
        return f"{text}\n{columns([['time', 'observable', *heads], *rows])}" if rows else text
    shots, top = sum(last.counts.values()), list(last.counts.items())[:_MOST_COUNTS]
    rows = [[str(shortened(bits)), f"{count:,}", f"{count / shots:.4f}"] for bits, count in top]
    if rest := len(last.counts) - len(top):
        others = shots - sum(count for _, count in top)
        rows.append([f"{rest:,} others", f"{others:,}", f"{others / shots:.4f}"])
    text += "\n" + columns([["outcome", "count", "share"], *rows])
    if run.peaks:
        rows = [[f"{p.energy:.6f}", f"{p.weight:.4f}", f"{p.weight_error:.4f}"] for p in run.peaks]
        text += "\n" + columns([["peak's energy", "weight", "standard error"], *rows])
    rows = [[printable(name), *_cells(found, keys)] for name, found in last.observables.items()]
    return f"{text}\n{columns([['observable', *heads], *rows])}"


def _occupations(run: Run) -> list[str]:
    return [name for name in run.observables if name[:1] == "n" and name[1:].isdigit()]


def _grid(run: Run, sites: list[str]) -> str:
    """A row for each site, and a column for each time, in blocks that fit a terminal."""
    text = ""
    for start in range(0, len(run.points), _MOST_TIMES_ACROSS):
        points = run.points[start : start + _MOST_TIMES_ACROSS]
        values = ([point.observables[name].value for point in points] for name in sites)
        rows = [
            [name, *("-" if value is None else f"{value:.3f}" for value in row)]
            for name, row in zip(sites, values, strict=True)
        ]
        text += columns([["time", *(f"{point.time:g}" for point in points)], *rows]) + "\n"
    error = max(p.observables[name].bar or 0.0 for p in run.points for name in sites)
    return f"{text}Uncertainties are up to {error:.4f}. CSV and JSON have every figure.\n"


def _cells(found: Expectation, keys: list[str]) -> list[str]:
    figures = (getattr(found, key) for key in keys)
    return ["-" if figure is None else f"{figure + 0.0:.6f}" for figure in figures]


def _draw_map(run: Run, sites: list[str], axes: Any) -> None:
    """Site against time. The times may have come in any order, and twice."""
    times, firsts = np.unique([point.time for point in run.points], return_index=True)
    values = np.array([[run.points[k].observables[n].value for k in firsts] for n in sites], float)
    middles = (times[1:] + times[:-1]) / 2 if len(times) > 1 else times + 0.5
    edges = [2 * times[0] - middles[0], *middles[: len(times) - 1]]
    edges.append(2 * times[-1] - edges[-1])
    axes.grid(False)
    mesh = axes.pcolormesh(edges, np.arange(len(sites) + 1) - 0.5, values, rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label="occupation")
    axes.set_ylabel("site or mode")
    axes.locator_params("y", integer=True)
