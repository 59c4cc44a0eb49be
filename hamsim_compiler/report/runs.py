"""The result of a run: as data, as text, as a table and as a plot."""

from __future__ import annotations

import functools
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hamsim_compiler.report.record import ErrorFigure, Record, describe_error
from hamsim_compiler.report.tables import save_table
from hamsim_compiler.report.text import aligned, columns, printable

_MOST_COUNTS = 10
_MOST_IN_LEGEND = 16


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
class Run(Record):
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
        _save(self, Path(path))

    def __str__(self) -> str:
        return _described(self).rstrip()


def _described(run: Run) -> str:
    """The facts, and then the counts and observables of one time or the series of several."""
    last, is_series = run.points[-1], len(run.points) > 1
    worst = max(run.points, key=lambda point: point.error.value or 0)
    kept = min(point.kept for point in run.points)
    text = aligned(
        [
            ("source", run.source),
            ("backend", run.backend),
            ("jobs", ", ".join(run.jobs) or None),
            ("qubits", str(run.qubits)),
            ("time", None if is_series else f"{last.time:g}"),
            ("two-qubit gates", f"{'up to ' * is_series}{max(p.two_qubit for p in run.points):,}"),
            ("formula error", "up to " * is_series + describe_error(worst.error)),
            ("shots", f"{run.shots:,}"),
            ("kept", f"{'at least ' * is_series}{kept:.1%}" if kept < 1 else None),
            *(("note", note) for note in run.notes),
        ]
    )
    names = [printable(name) for name in last.observables]
    if is_series:
        rows = [
            [f"{point.time:g}", name, *_cells(found)]
            for place, name in enumerate(names)
            for point in run.points
            for found in [list(point.observables.values())[place]]
        ]
        return f"{text}\n{columns([['time', 'observable', *_HEADS], *rows])}"
    total, top = sum(last.counts.values()), list(last.counts.items())[:_MOST_COUNTS]
    rows = [[bits, f"{count:,}", f"{count / total:.4f}"] for bits, count in top]
    if rest := len(last.counts) - len(top):
        others = total - sum(count for _, count in top)
        rows.append([f"{rest:,} others", f"{others:,}", f"{others / total:.4f}"])
    text += "\n" + columns([["outcome", "count", "share"], *rows])
    rows = [[n, *_cells(found)] for n, found in zip(names, last.observables.values(), strict=True)]
    return f"{text}\n{columns([['observable', *_HEADS], *rows])}"


def _save(run: Run, path: Path) -> None:
    """Write the format that the path's ending names. A table has a row for each time."""
    rows = [
        {"time": point.time, "kept": point.kept}
        | {
            f"{name}{ending}": getattr(found, field)
            for name, found in point.observables.items()
            for ending, field in (("", "value"), ("_error", "standard_error"), ("_exact", "exact"))
        }
        for point in run.points
    ]
    save_table(path, run.to_json(), rows, functools.partial(_draw, run))


_HEADS = ("measured", "standard error", "exact")


def _cells(found: Expectation) -> list[str]:
    figures = (found.value, found.standard_error, found.exact)
    return ["-" if figure is None else f"{figure + 0.0:.6f}" for figure in figures]


def _draw(run: Run, figure: Any) -> None:
    """Occupations share a panel, and each other observable has its own."""
    panels: dict[str, list[str]] = {}
    for name in run.observables:
        is_occupation = name[:1] == "n" and name[1:].isdigit()
        panels.setdefault("occupation" if is_occupation else name, []).append(name)
    is_series, times = len(run.points) > 1, [point.time for point in run.points]
    grid = figure.subplots(len(panels), squeeze=False, sharex=is_series)[:, 0]
    figure.set_figheight(2 + 2.2 * len(panels))
    for axes, (title, names) in zip(grid, panels.items(), strict=True):
        for place, name in enumerate(names):
            found = [point.observables[name] for point in run.points]
            rows = [(each.value, each.standard_error, each.exact) for each in found]
            values, errors, exact = np.array(rows, float).T
            where, colour = times if is_series else [place], f"C{place * is_series}"
            axes.errorbar(where, values, errors, fmt="o", ms=3.5, color=colour, label=name)
            axes.plot(where, exact, "-" if is_series else "_", ms=16, lw=1, color=colour)
        axes.set_ylabel(printable(title)[:40])
        if not is_series:
            axes.set_xticks(range(len(names)), [printable(name)[:20] for name in names])
        elif 1 < len(names) <= _MOST_IN_LEGEND:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    grid[-1].set_xlabel("time (atomic units)" if is_series else "")
    title = f"{printable(run.source)[:40]} on {run.backend[:30]}"
    figure.suptitle(f"{title}: points are measured, lines are exact")
