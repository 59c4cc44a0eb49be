"""Tables and plots as files."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from hamsim_compiler.backends.files import check_writable, replacing
from hamsim_compiler.exceptions import InputError

_PLOTS = (".png", ".svg", ".pdf")


def check_table_path(path: Path) -> None:
    """Refuse a path that cannot be written, or whose ending names no format."""
    if path.suffix.lower() not in (".json", ".csv", *_PLOTS):
        raise InputError(f"{str(path)!r} must end in .json, .csv, {', '.join(_PLOTS)}")
    check_writable(path)


def save_table(
    path: Path, text: str, rows: Sequence[Mapping[str, Any]], draw: Callable[[Any], None]
) -> None:
    """The JSON ``text``, the rows as CSV, or what ``draw`` puts on a Matplotlib figure."""
    check_table_path(path)
    suffix = path.suffix.lower()
    with replacing(path) as stream:
        if suffix in _PLOTS:
            stream.write(picture(draw, suffix[1:]))
        else:
            stream.write((text if suffix == ".json" else as_csv(rows)).encode(errors="replace"))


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
