"""One edge, whichever way it was written."""

from __future__ import annotations

import re
from typing import NamedTuple

from hamsim_compiler.frontend.text import Line, index, is_real


class Edge(NamedTuple):
    """The weight is None where the file gives none."""

    line: Line
    first: int
    second: int
    weight: complex | None


def vertex(field: str) -> int | None:
    """A whole number from 0. NumPy and pandas write it as 1.0 or 1.000e+00 beside real weights."""
    if (found := index(field)) is not None or not is_real(field):
        return found
    # 1.000 and 1,000 could be a thousand.
    if re.fullmatch(r"[1-9][0-9]{0,2}[.,]000", field):
        return None
    value = float(field.lower().replace(",", ".").replace("d", "e"))
    return int(value) if 0 <= value < 2**53 and value.is_integer() else None
