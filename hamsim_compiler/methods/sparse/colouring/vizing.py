"""An edge colouring with at most D + 1 colours (Vizing's theorem, by Misra and Gries 1992).

The last colour is used only where swapping two others along a path does not free one. So a
bipartite graph gets D colours, and on other graphs the last one has few edges.

rustworkx's Misra-Gries and greedy colourings do not spare the last colour, so they cost more gates.
"""

import numpy as np

from hamsim_compiler.ir.bits import Indices, int64
from hamsim_compiler.ir.kernels import inlined, kernel, subroutine
from hamsim_compiler.ir.sparse import SparseMatrix
from hamsim_compiler.limits import check_memory


def edge_colours(entries: SparseMatrix) -> Indices:
    """The colour of each entry; 0 on the diagonal."""
    edges, colours = np.flatnonzero(~entries.is_diagonal), np.zeros(len(entries), np.int64)
    _, ends = np.unique([entries.rows[edges], entries.columns[edges]], return_inverse=True)
    degrees = np.bincount(ends.ravel(), minlength=1)
    shape = len(degrees), int(degrees.max()) + 1
    check_memory(4.0 * shape[0] * shape[1], f"colouring rows of up to {shape[1] - 1:,} entries")
    partners = np.full(shape, -1, np.int32)
    found, scratch = np.empty(len(edges), np.int64), np.empty(shape[1] + 1, np.int64)
    _colour(np.ascontiguousarray(ends.reshape(2, -1).T), partners, scratch, found)
    colours[edges] = found
    return colours


@inlined
def _free(partners: np.ndarray, vertex: int) -> int:
    colour = 0
    while partners[vertex, colour] >= 0:
        colour += 1
    return colour


@inlined
def _between(partners: np.ndarray, a: int, b: int) -> int:
    colour = 0
    while partners[a, colour] != b:
        colour += 1
    return colour


@subroutine
def _swap(partners: np.ndarray, vertex: int, first: int, second: int) -> int:
    """Swap two colours along the path that leaves a vertex by the first. Returns its other end."""
    while True:
        following = int64(partners[vertex, first])
        partners[vertex, first], partners[vertex, second] = partners[vertex, second], following
        if following < 0:
            return vertex
        vertex, first, second = following, second, first


@subroutine
def _by_fan(partners: np.ndarray, centre: int, other: int, fan: Indices) -> None:
    """Each edge of a fan has a colour that is free at the far end of the one before."""
    fan[0], size, is_open = other, 1, True
    wanted = int64(0)
    while is_open:
        wanted = _free(partners, fan[size - 1])
        fan[size] = partners[centre, wanted]
        is_open = fan[size] >= 0
        for k in range(size):
            is_open &= fan[k] != fan[size]
        size += is_open
    if partners[centre, wanted] >= 0:
        _swap(partners, centre, wanted, int64(_free(partners, centre)))
    k = 0
    while partners[fan[k], wanted] >= 0:
        colour = _between(partners, centre, fan[k + 1])
        partners[fan[k + 1], colour] = -1
        partners[centre, colour], partners[fan[k], colour] = fan[k], centre
        k += 1
    partners[centre, wanted], partners[fan[k], wanted] = fan[k], centre


@kernel
def _colour(ends: Indices, partners: np.ndarray, fan: Indices, colours: Indices) -> None:
    """``partners[v, c]`` is the vertex that colour c leads to from v, or -1."""
    last = partners.shape[1] - 1
    for edge in range(len(ends)):
        a, b, colour = ends[edge, 0], ends[edge, 1], int64(0)
        while colour < last and (partners[a, colour] >= 0 or partners[b, colour] >= 0):
            colour += 1
        if colour == last:
            at_a, at_b = int64(_free(partners, a)), int64(_free(partners, b))
            if _swap(partners, b, at_a, at_b) != a:
                colour = at_a
        if partners[a, colour] < 0 and partners[b, colour] < 0:
            partners[a, colour], partners[b, colour] = b, a
        else:
            _by_fan(partners, a, b, fan)
    for edge in range(len(ends)):
        colours[edge] = _between(partners, ends[edge, 0], ends[edge, 1])
