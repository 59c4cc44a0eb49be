"""Edges as NetworkX and Python print them."""

import cmath
import itertools
import re
from collections.abc import Iterator
from typing import Any

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.formats.edge_list.table import Edge, is_bookkeeping, vertex
from hamsim_compiler.frontend.formats.json_text import Pairs
from hamsim_compiler.frontend.formats.printed.syntax import Call, Number, Word, parse
from hamsim_compiler.frontend.formats.titles import is_title
from hamsim_compiler.frontend.text import Line, lines_of, warn

_WITH_DATA = re.compile(r"(\S+?)[\s,;]+(\S+?)[\s,;]+(\{.*)")
_LITERAL = re.compile(
    r"\w*(?:Edge|EdgeData|Adjacency)View\(|\[?\s*\([0-9.]+,\s*[0-9.]+(?:\)(?![\s,]*[^\s,(\]])|,)"
    r"|\{\s*[0-9]+:\s*[\[{]|\{\s*\([0-9]+,\s*[0-9]+\)|\[\s*\[\s*[0-9.]+,"
    r"|\[\((?:'[^IXYZ']+',\s*'|\([0-9]+, [0-9]+\), \()"
)


def is_printed_graph(lines: list[str]) -> bool:
    """Whether the first lines are a Python literal of edges, or edges with their attributes."""
    data = list(itertools.dropwhile(_is_title, lines))
    return bool(data) and bool(_LITERAL.match(" ".join(data[:3])) or _has_data(data[0]))


def printed_edges(text: str) -> Iterator[Edge]:
    """An edge with no number for a weight has the weight 1, as in NetworkX."""
    lines, unread = list(lines_of(text)), set[str]()
    while _is_title(lines[0].text) and len(lines) > 1:
        lines.pop(0).skip_as_title()
    if _has_data(lines[0].text):
        for line in lines:
            row = parse([line._replace(text=_WITH_DATA.sub(r"(\1, \2, \3)", line.text))])
            yield _edge(line, row, unread)
    else:
        yield from (_edge(lines[0], row, unread) for row in _rows(parse(lines)))
    for key in sorted(unread):
        warn(f"the attribute {key!r} is not read")


def _has_data(text: str) -> bool:
    return bool(re.match(r"\w", text) and _WITH_DATA.match(text)) and not re.match(r"\S*[(:]", text)


def _is_title(text: str) -> bool:
    return is_title(text) and not (re.match(r"\w*[(\[{]", text) or _has_data(text))


def _rows(tree: Any) -> Iterator[Any]:
    match tree:
        case Call("EdgeView" | "EdgeDataView" | "AdjacencyView", [inner]):
            yield from _rows(inner)
        case Call(name):
            raise InputError(f"{name[:40]} is not read; print the edges of an undirected nx.Graph")
        case Pairs():
            for key, value in tree:
                if isinstance(key, tuple):
                    yield (*key, value)
                elif isinstance(value, Pairs):
                    yield from ((key, other, data) for other, data in value)
                elif isinstance(value, list):  # An isolated vertex still counts toward the size.
                    yield from ((key, other) for other in value)
                else:
                    raise InputError("each vertex must have a list or a dictionary of neighbours")
                if value == [] and not isinstance(key, tuple):
                    yield key, key, 0
        case list():
            yield from tree
        case _:
            yield tree


def _edge(line: Line, row: Any, unread: set[str]) -> Edge:
    if not isinstance(row, tuple | list) or len(row) not in (2, 3):
        raise line.error("an edge is two vertices, and perhaps a weight or its attributes")
    first, second = (vertex(str(end)) if isinstance(end, Number | str) else None for end in row[:2])
    if first is None or second is None:
        raise line.error("vertices must be numbers from 0; use nx.convert_node_labels_to_integers")
    weight = row[2] if len(row) == 3 and row[2] != Word("None") else 1
    if isinstance(weight, Pairs):
        others = {str(key): value for key, value in weight if key != "weight"}
        unread.update(others)
        weight = next((value for key, value in weight if key == "weight"), None)
        for key, value in others.items() if weight is None else ():
            if isinstance(value, Number) and not is_bookkeeping(key):
                raise line.error(f"the attribute {key!r:.40} may be the weight; name that 'weight'")
        weight = 1 if weight is None else weight
    if not isinstance(weight, Number) or not cmath.isfinite(weight):
        raise line.error(f"the weight of the edge {first}, {second} is not a finite number")
    # One line may hold all the edges, so a message shows the one that it is about.
    return Edge(line._replace(text=f"({first}, {second})"), first, second, complex(weight))
