"""Tables and plots as files."""

import abc
import csv
import io
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hamsim_compiler.backends.files import check_writable, replacing
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.report.record import Record, inputs_of

_PLOTS = (".png", ".svg", ".pdf")


def check_table_path(path: Path) -> None:
    """Refuse a path that cannot be written, or whose ending names no format."""
    if path.suffix.lower() not in (".json", ".csv", *_PLOTS):
        raise InputError(f"{str(path)!r} must end in .json, .csv, {', '.join(_PLOTS)}")
    check_writable(path)


@dataclass(frozen=True)
class Tabular(Record, abc.ABC):
    """A result that can be saved as a table or as a plot."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result to a file.

        Args:
            path: Its ending chooses JSON (``.json``), a table (``.csv``) or a plot (``.png``,
                ``.svg`` or ``.pdf``). It cannot be a file that was read to make the result.
        """
        inputs_of(self).check_output(path)
        check_table_path(path := Path(path))
        suffix = path.suffix.lower()
        with replacing(path) as stream:
            if suffix in _PLOTS:
                stream.write(picture(self._draw, suffix[1:]))
            else:
                text = self.to_json() if suffix == ".json" else as_csv(self._table())
                stream.write(text.encode(errors="replace"))

    @abc.abstractmethod
    def _table(self) -> list[dict[str, Any]]:
        """The rows of the CSV file."""

    @abc.abstractmethod
    def _draw(self, figure: Any) -> None:
        """Plot it on a Matplotlib figure."""


def picture(draw: Callable[[Any], None], kind: str, size: tuple[float, float] = (7, 4.2)) -> bytes:
    """A figure's bytes, which do not depend on the date. No text is taken for mathematics."""
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

    settings = {"text.parse_math": False, "svg.hashsalt": "hamsim", "axes.grid": True}
    settings |= {"axes.spines.top": False, "axes.spines.right": False, "grid.alpha": 0.25}
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with matplotlib.rc_context(settings | {"axes.axisbelow": True}):
        figure, stream = Figure(size, dpi=150, layout="constrained"), io.BytesIO()
        draw(figure)
        for axis in (each for axes in figure.axes for each in (axes.xaxis, axes.yaxis)):
            if axis.get_scale() == "log":  # Their usual labels are mathematics.
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter("")
                span = max(axis.get_view_interval()) / min(axis.get_view_interval())
                if span < 60:
                    axis.set_major_locator(
                        LogLocator(subs=(1, 2, 5)) if span > 6 else MaxNLocator(5)
                    )
                    axis.set_minor_locator(NullLocator())
        figure.savefig(stream, format=kind, metadata=undated)
    return stream.getvalue()


def as_csv(rows: Sequence[Mapping[str, Any]]) -> str:
    """Text that a spreadsheet would take for a formula gets an apostrophe in front."""

    def cell(value: Any) -> Any:
        is_formula = isinstance(value, str) and value.lstrip()[:1] in tuple("=+-@")
        return f"'{value}" if is_formula or str(value)[:1] in tuple("\t\r") else value

    names, stream = list(dict.fromkeys(name for row in rows for name in row)), io.StringIO()
    table: list[list[Any]] = [names, *([row.get(name) for name in names] for row in rows)]
    csv.writer(stream).writerows(map(cell, line) for line in table)
    return stream.getvalue()
