"""A graph as its edges: two vertices, from 0 or from 1, and a weight that is 1 if left out."""

import re

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.formats.edge_list.networkx import is_printed_graph, printed_edges
from hamsim_compiler.frontend.formats.edge_list.table import Edge, is_table, table_edges
from hamsim_compiler.frontend.formats.file_format import Document
from hamsim_compiler.frontend.formats.matrix import hermitian_entries
from hamsim_compiler.frontend.text import warn
from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.system import System
from hamsim_compiler.options import Reading

_SUMMARY = re.compile(r"Graph .*with ([0-9]{1,18}) nodes and ([0-9]{1,18}) edges")
_FROM_ONE = "the vertices count from 1, so vertex 1 is row or site 0"


def is_edge_list(document: Document) -> bool:
    """Whether the first lines are edges."""
    return is_printed_graph(document.head) or is_table(document.head)


def read_edge_list(document: Document, options: Reading) -> System:
    """An edge may be listed in both directions, with conjugate weights. It then counts once."""
    size, asked = 0, options.input_format
    if is_printed_graph(document.head):
        edges = list(printed_edges(document.bare))
    else:
        rows, is_named = table_edges(document.bare, is_asked_for=asked is not None)
        edges = list(rows)
        if asked == "counted-edges" or (
            asked != "plain-edges" and not is_named and _has_counts(edges)
        ):
            size, edges = _counted(edges)
        if odd := next((e for e in edges if (e.weight is None) != (edges[0].weight is None)), None):
            raise odd.line.error("an edge is two vertices, with a weight on all lines or on none")
    weights, is_counted = _weights(edges), size > 0
    if not weights:
        raise InputError("it holds no edge")
    if stated := next(filter(None, map(_SUMMARY.fullmatch, document.head)), None):
        size, count = int(stated[1]), sum(a <= b for a, b in weights)
        if count < int(stated[2]):
            raise InputError(f"it states {stated[2]} edges, but has {count}, so it is cut off")
    firsts, seconds = np.array(list(weights)).T
    if not is_counted and size <= firsts.max() and _counts_from_one(firsts, seconds):
        warn(_FROM_ONE)
        firsts, seconds = firsts - 1, seconds - 1
    size = max(size, int(firsts.max()) + 1)
    return System(document.name, hermitian_entries(size, firsts, seconds, [*weights.values()]))


def _counts_from_one(firsts: Indices, seconds: Indices) -> bool:
    """Whether the vertices are just 1 to n."""
    count = len(np.unique(firsts))
    if (firsts.min(), firsts.max()) != (1, count):
        return False
    # An operator on qubits may have an empty first row, as a fermionic one has for the vacuum.
    if (firsts == seconds).any() and not count & (count + 1):
        raise InputError(
            f"its rows are 1 to {count}, so they may count from 0 or from 1; count from 0, "
            "and add the entry 0 0 0 if row 0 is empty"
        )
    return True


def _weights(edges: list[Edge]) -> dict[tuple[int, int], complex]:
    """The entries of both triangles."""
    weights: dict[tuple[int, int], complex] = {}
    for line, first, second, given in edges:
        weight = 1 + 0j if given is None else given
        if (first, second) in weights:
            raise line.error("this edge is listed twice")
        if (back := weights.get((second, first), weight.conjugate())) != weight.conjugate():
            shown = back if back.imag else back.real
            raise line.error(
                f"the graph is not Hermitian: the edge back has the weight {shown:.6g}"
            )
        weights[first, second] = weight
    return {(b, a): weight.conjugate() for (a, b), weight in weights.items()} | weights


def _stated(top: Edge) -> tuple[int, complex]:
    """The vertices and the edges, from ``n m`` or from a sparse matrix's ``n n m``."""
    return top.first, top.second if top.weight is None else top.weight


def _is_as_many(count: complex, edges: list[Edge]) -> bool:
    if not len(edges) / 2 <= count.real <= len(edges):
        return False
    return count in (len(edges), len({frozenset((e.first, e.second)) for e in edges}))


def _has_counts(edges: list[Edge]) -> bool:
    """Whether the first line counts the vertices and the edges. If that is in doubt, ask."""
    top, *rest = edges
    if not rest or (top.weight is not None and top.first != top.second):
        return False
    ends = [end for edge in rest for end in (edge.first, edge.second)]
    (size, count), highest = _stated(top), max(ends)
    fits = _is_as_many(count, rest) and highest < size + (min(ends) > 0)
    if top.weight is None and rest[0].weight is not None:
        return fits or size >= highest > 0
    # As an edge it would be a loop, or leave a gap, or be the only one to be written downward.
    is_no_edge = top.second != size - 1 or all(edge.first < edge.second for edge in rest)
    if fits and top.weight is None and highest < size and is_no_edge:
        warn(
            f"line {top.line.number} is taken as the numbers of vertices and edges; "
            "if it is an edge, set --input-format plain-edges"
        )
        return True
    # Counts above a list that is cut off look like an edge that touches no other.
    if fits or (top.weight is None and min(size, top.second) > highest and top.second > len(rest)):
        raise top.line.error(
            "this could be an edge, or the numbers of vertices and edges; "
            "set --input-format plain-edges or counted-edges"
        )
    return False


def _counted(edges: list[Edge]) -> tuple[int, list[Edge]]:
    """The size, and the edges below the counts. They count from 1 if one reaches the size."""
    top, *rest = edges
    size, count = _stated(top)
    if not _is_as_many(count, rest):
        raise top.line.error(f"this states {count.real:.0f} edges, but {len(rest)} follow")
    ends = [end for edge in rest for end in (edge.first, edge.second)]
    start = int(size in ends and 0 not in ends)
    if max(ends, default=0) >= size + start:
        raise top.line.error(f"this states {size} vertices, but there is a vertex {max(ends)}")
    if start:
        warn(_FROM_ONE)
    return size, [e._replace(first=e.first - start, second=e.second - start) for e in rest]
