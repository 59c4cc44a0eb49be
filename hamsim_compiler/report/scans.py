"""The result of a scan: as data, as text and as a plot."""

from __future__ import annotations

import functools
import numbers
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hamsim_compiler.report.record import Record, inputs_of
from hamsim_compiler.report.tables import save_table
from hamsim_compiler.report.text import columns, printable

# The columns that hold sentences.
TEXTS = ("warnings", "message")
_WIDEST_CELL = 28
_MOST_IN_LEGEND = 16


@dataclass(frozen=True)
class Scan(Record):
    """The table of a scan.

    Attributes:
        version: The version of hamsim that made it.
        source: The name of the scan's file.
        labels: The columns that say which job a row is.
        x: The column along the plot's horizontal axis, if the file names one.
        y: The columns that are plotted.
        rows: For each job, a dictionary of its columns. ``message`` says why a job failed,
            and ``warnings`` has those of its readers, one to a line.
    """

    version: str
    source: str
    labels: list[str]
    x: str | None
    y: list[str]
    rows: list[dict[str, Any]]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result to a file.

        Args:
            path: Its ending chooses JSON (``.json``), a table (``.csv``) or a plot (``.png``,
                ``.svg`` or ``.pdf``). It cannot be a file that the scan has read.
        """
        inputs_of(self).check_output(path)
        save_table(Path(path), self.to_json(), self.rows, functools.partial(_draw, self))

    def __str__(self) -> str:
        return _described(self).rstrip()


def _described(scan: Scan) -> str:
    """A row for each job. Warnings and messages follow below."""
    names = [n for n in scan.rows[0] if n not in TEXTS and any(r[n] is not None for r in scan.rows)]
    table = columns(
        [list(map(printable, names)), *([_cell(r[n]) for n in names] for r in scan.rows)]
    )
    warned: dict[str, list[str]] = {}
    for k, row in enumerate(scan.rows, 1):
        for warning in (row.get("warnings") or "").splitlines():
            warned.setdefault(warning, []).append(str(k))
    lines = [f"row{'s' * (len(ks) > 1)} {', '.join(ks)}: {text}" for text, ks in warned.items()]
    lines += (f"row {k}: {row['message']}" for k, row in enumerate(scan.rows, 1) if row["message"])
    return table + "".join(f"{printable(line)}\n" for line in lines)


def _draw(scan: Scan, figure: Any) -> None:
    """A panel for each figure: lines over a column of numbers, or else a bar for each job."""
    varied = [name for name in scan.labels if len({repr(row[name]) for row in scan.rows}) > 1]
    numeric = (name for name in varied if all(_is_number(row[name]) for row in scan.rows))
    x = scan.x or next(numeric, None)
    has_lines = x is not None and any(_is_number(row[x]) for row in scan.rows)
    series: dict[str, list[dict[str, Any]]] = {}
    names = [name for name in varied if name != x or not has_lines] or ["input"]
    for row in scan.rows:
        series.setdefault(", ".join(_cell(row[name]) for name in names), []).append(row)
    figure.set_figheight(
        1.6 + len(scan.y) * (2.4 if has_lines else min(0.8 + 0.22 * len(series), 40))
    )
    panels = figure.subplots(len(scan.y), squeeze=False, sharex=has_lines)[:, 0]
    for axes, y in zip(panels, scan.y, strict=True):
        if x is None or not has_lines:
            axes.barh(list(series), _numbers([rows[0] for rows in series.values()], y))
            axes.set_xlabel(y)
            axes.invert_yaxis()
            continue
        for name, rows in series.items():
            order = np.argsort(_numbers(rows, x))
            axes.plot(_numbers(rows, x)[order], _numbers(rows, y)[order], "o-", ms=4, label=name)
        axes.set(
            ylabel=y, xscale=_scale(_numbers(scan.rows, x)), yscale=_scale(_numbers(scan.rows, y))
        )
        panels[-1].set_xlabel(printable(x))
    if has_lines and 1 < len(series) <= _MOST_IN_LEGEND:
        place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
        panels[0].legend(title=printable(", ".join(names)), fontsize="small", **place)
    figure.suptitle(printable(scan.source))


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _numbers(rows: list[dict[str, Any]], name: str) -> np.ndarray:
    return np.array([row[name] if _is_number(row[name]) else np.nan for row in rows], float)


def _scale(values: np.ndarray) -> str:
    known = values[np.isfinite(values)]
    return "log" if len(known) and 0 < 30 * known.min() < known.max() else "linear"


def _cell(value: Any) -> str:
    if _is_number(value):
        digits = 3 if 0 <= value <= 1 else 8  # Errors need few digits, and energies many.
        return f"{value:,}" if isinstance(value, int) else f"{value:.{digits}g}"
    text = "-" if value is None else printable(str(value))
    return text if len(text) <= _WIDEST_CELL else f"{text[: _WIDEST_CELL - 3]}..."
