"""A graph as lines of two vertices, counted from 0, and a weight that is 1 if left out."""

from __future__ import annotations

from collections import abc

import numpy as np

from hamsim_compiler.exceptions import located
from hamsim_compiler.frontend.matrix import hermitian_entries
from hamsim_compiler.frontend.text import Line, fields_of, index, is_number, lines_of, number
from hamsim_compiler.ir.system import System


def is_edge_list(lines: abc.Sequence[str]) -> bool:
    """Whether a file's first lines are edges, but for a title and a heading."""
    found = [_is_edge(fields_of(line)) for line in lines]
    return any(found[:3]) and sum(found) >= len(found) - 2


def read_edge_list(text: str, name: str) -> System:
    """An edge may be listed in both directions, with conjugate weights. It then counts once."""
    weights, width = dict[tuple[int, int], complex](), 0
    for line in lines_of(text):
        fields = fields_of(line.text)
        if not weights and not _is_edge(fields) and not is_number(fields[0] if fields else ""):
            line.skip_as_title()
            continue
        if not _is_edge(fields) or len(fields) != (width := width or len(fields)):
            raise line.error(
                "an edge is two vertices from 0, with a weight on all lines or on none"
            )
        first, second = int(fields[0]), int(fields[1])
        weight = _weight(line, fields)
        if (first, second) in weights:
            raise line.error("this edge is listed twice")
        if (back := weights.get((second, first), weight.conjugate())) != weight.conjugate():
            shown = back if back.imag else back.real
            raise line.error(
                f"the graph is not Hermitian: the edge back has the weight {shown:.6g}"
            )
        weights[first, second] = weight
    weights = {(b, a): weight.conjugate() for (a, b), weight in weights.items()} | weights
    rows, columns = np.array(list(weights)).T
    return System(name, hermitian_entries(int(rows.max()) + 1, rows, columns, [*weights.values()]))


def _is_edge(fields: list[str]) -> bool:
    if len(fields) not in (2, 3) or index(fields[0]) is None or index(fields[1]) is None:
        return False
    return len(fields) == 2 or is_number(fields[2].strip("()"))


def _weight(line: Line, fields: list[str]) -> complex:
    with located(f"line {line.number}"):
        return number(fields[2].strip("()")) if len(fields) == 3 else 1 + 0j
