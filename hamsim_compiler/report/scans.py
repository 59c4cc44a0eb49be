"""The result of a scan: as data, as text and as a plot."""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from hamsim_compiler.report.tables import Tabular
from hamsim_compiler.report.text import columns, printable

# The columns that hold sentences.
TEXTS = ("warnings", "message")
_WIDEST_CELL = 28
_MOST_IN_LEGEND = 16


@dataclass(frozen=True)
class Scan(Tabular):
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

    def __str__(self) -> str:
        """A row for each job. Warnings and messages follow below."""
        names = [
            n for n in self.rows[0] if n not in TEXTS and any(r[n] is not None for r in self.rows)
        ]
        table = columns(
            [list(map(printable, names)), *([_cell(r[n]) for n in names] for r in self.rows)]
        )
        warned: dict[str, list[str]] = {}
        for k, row in enumerate(self.rows, 1):
            for warning in (row.get("warnings") or "").splitlines():
                warned.setdefault(warning, []).append(str(k))
        lines = [f"row{'s' * (len(ks) > 1)} {', '.join(ks)}: {text}" for text, ks in warned.items()]
        lines += (
            f"row {k}: {row['message']}" for k, row in enumerate(self.rows, 1) if row["message"]
        )
        return (table + "\n".join(map(printable, lines))).rstrip()

    def _table(self) -> list[dict[str, Any]]:
        return self.rows

    def _draw(self, figure: Any) -> None:
        """A panel for each figure: lines over a column of numbers, or else a bar for each job."""
        varied = [name for name in self.labels if len({repr(row[name]) for row in self.rows}) > 1]
        numeric = (name for name in varied if all(_is_number(row[name]) for row in self.rows))
        x = self.x or next(numeric, None)
        has_lines = x is not None and any(_is_number(row[x]) for row in self.rows)
        series: dict[str, list[dict[str, Any]]] = {}
        names = [name for name in varied if name != x or not has_lines] or ["input"]
        for row in self.rows:
            series.setdefault(", ".join(_cell(row[name]) for name in names), []).append(row)
        figure.set_figheight(
            1.6 + len(self.y) * (2.4 if has_lines else min(0.8 + 0.22 * len(series), 40))
        )
        panels = figure.subplots(len(self.y), squeeze=False, sharex=has_lines)[:, 0]
        for axes, y in zip(panels, self.y, strict=True):
            if x is None or not has_lines:
                axes.barh(list(series), _numbers([rows[0] for rows in series.values()], y))
                axes.set_xlabel(y)
                axes.invert_yaxis()
                continue
            for name, rows in series.items():
                order = np.argsort(places := _numbers(rows, x))
                axes.plot(places[order], _numbers(rows, y)[order], "o-", ms=4, label=name)
            axes.set(ylabel=y, xscale=_scale(self.rows, x), yscale=_scale(self.rows, y))
            panels[-1].set_xlabel(printable(x))
        if has_lines and 1 < len(series) <= _MOST_IN_LEGEND:
            place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
            panels[0].legend(title=printable(", ".join(names)), fontsize="small", **place)
        figure.suptitle(printable(self.source))


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _numbers(rows: list[dict[str, Any]], name: str) -> np.ndarray:
    return np.array([row[name] if _is_number(row[name]) else np.nan for row in rows], float)


def _scale(rows: list[dict[str, Any]], name: str) -> str:
    values = _numbers(rows, name)
    known = values[np.isfinite(values)]
    return "log" if len(known) and 0 < 30 * known.min() < known.max() else "linear"


def _cell(value: Any) -> str:
    if _is_number(value):
        digits = 3 if 0 <= value <= 1 else 8  # Errors need few digits, and energies many.
        return f"{value:,}" if isinstance(value, int) else f"{value:.{digits}g}"
    text = "-" if value is None else printable(str(value))
    return text if len(text) <= _WIDEST_CELL else f"{text[: _WIDEST_CELL - 3]}..."
