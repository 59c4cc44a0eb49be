"""The levels of a window's terms on a tree, bit-sliced.

For each edge, two more rows of the window say which terms act on either side of it. The edge is in
a term's Steiner tree if both do. A move changes the rows of its own edge alone, and every level by
at most one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hamsim_compiler.ir.bits import Flags, Indices, Words, int64, pack
from hamsim_compiler.ir.kernels import inlined, kernel, subroutine
from hamsim_compiler.passes.synthesis.pauli.simd import WORDS, SimdVector, fill, load, store
from hamsim_compiler.passes.synthesis.pauli.window import (
    Window,
    acts_on,
    against_axis,
    conjugate,
    count_lanes,
    start_of,
)


class Tree(NamedTuple):
    """Edge e joins ``ends[2e]`` to its parent ``ends[2e + 1]``, and comes after the edges below it.

    Side s of an edge is the part of the tree that holds ``ends[s]``. It is that qubit and the sides
    in row s of ``beyond``, which is filled up with -1.
    """

    ends: Indices
    beyond: Indices
    edge_of: Indices  # The edge from each qubit to its parent.

    @classmethod
    def of(cls, links: Indices) -> Tree:
        """From the pairs of qubits that are joined."""
        neighbours: list[list[int]] = [[] for _ in range(len(links) + 1)]
        for a, b in links.tolist():
            neighbours[a].append(b)
            neighbours[b].append(a)
        order = [(0, -1)]
        for qubit, parent in order:
            order += [(other, qubit) for other in neighbours[qubit] if other != parent]
        ends = [qubit for pair in order[:0:-1] for qubit in pair]
        side = {(qubit, ends[s ^ 1]): s for s, qubit in enumerate(ends)}
        beyond = np.full((len(ends), max(map(len, neighbours)) + 1), -1, np.int64)
        for (qubit, across), s in side.items():
            sides = [side[other, qubit] for other in neighbours[qubit] if other != across]
            beyond[s, : len(sides)] = sides
        edge_of = np.full(len(neighbours), -1, np.int64)
        edge_of[ends[0::2]] = np.arange(len(links))
        return cls(np.array(ends, np.int64), beyond, edge_of)


def tree_window(
    tree: Tree,
    frames: Words,
    letters: np.ndarray,
    terms: Indices,
    live: Flags,
    keep_order: bool,
    homes: Indices | None = None,
) -> tuple[Window, Words]:
    """A window with levels for weights. ``homes`` names a qubit that each term must end on.

    The second result has, for each chunk and qubit, the lanes whose home that is.
    """
    size = letters.shape[1]
    window = Window.of(frames, letters, terms, live, keep_order, 2 * size, len(tree.ends))
    at_home = np.arange(size)[:, None] == (np.full(len(terms), -1) if homes is None else homes)
    by_qubit = pack(at_home, window.chunks * WORDS).reshape(size, -1, WORDS)
    lanes = np.ascontiguousarray(by_qubit.transpose(1, 0, 2)).reshape(-1, WORDS)
    _set_levels(tree, window, lanes, len(live))
    return window, lanes


@inlined
def beyond(
    tree: Tree, window: Window, homes: Words, state: int, chunk: int, side: int
) -> SimdVector:
    """In a kernel: the terms that need this side of an edge, even without its nearest qubit."""
    first = start_of(window, state, chunk) + window.rows - len(tree.ends)
    lanes, k = load(homes, chunk * len(tree.edge_of) + tree.ends[side]), 0
    while tree.beyond[side, k] >= 0:
        lanes |= load(window.table, first + tree.beyond[side, k])
        k += 1
    return lanes


@inlined
def level_changes(
    table: Words, start: int, u: int, v: int, past_u: SimdVector, past_v: SimdVector
) -> tuple[SimdVector, SimdVector]:
    """In a kernel: the terms whose level a move lowers, and those whose level it raises."""
    on_u, on_v = acts_on(table, start, u >> 2), acts_on(table, start, v >> 2)
    against_u, against_v = against_axis(table, start, u), against_axis(table, start, v)
    both = on_u & on_v
    leaves_u, leaves_v = both & against_v & ~against_u, both & against_u & ~against_v
    joins_u, joins_v = against_v & ~on_u, against_u & ~on_v
    # Leaving a qubit helps at the end of the Steiner tree, and joining one helps within it.
    lower = (leaves_u & ~past_u) | (leaves_v & ~past_v) | (joins_u & past_u) | (joins_v & past_v)
    return lower, (leaves_u | leaves_v | joins_u | joins_v) & ~lower


@inlined
def _set_side(tree: Tree, window: Window, homes: Words, state: int, chunk: int, side: int) -> None:
    start = start_of(window, state, chunk)
    lanes = beyond(tree, window, homes, state, chunk, side)
    lanes |= acts_on(window.table, start, tree.ends[side])
    store(window.table, start + window.rows - len(tree.ends) + side, lanes)


@subroutine
def move_on_tree(tree: Tree, window: Window, homes: Words, state: int, u: int, v: int) -> None:
    """In a kernel: conjugate a state's terms by a move, whose first axis is on the child."""
    side = 2 * tree.edge_of[u >> 2]
    for chunk in range(window.chunks):
        start = start_of(window, state, chunk)
        past_u = beyond(tree, window, homes, state, chunk, side)
        past_v = beyond(tree, window, homes, state, chunk, side + 1)
        lower, higher = level_changes(window.table, start, u, v, past_u, past_v)
        count_lanes(window.table, start + window.weights, window.weight_digits, lower, higher)
        conjugate(window.table, start, u, v)
        for end in range(2):
            _set_side(tree, window, homes, state, chunk, side + end)


@kernel
def _set_levels(tree: Tree, window: Window, homes: Words, states: int) -> None:
    """The level is 2 plus twice the edges of the Steiner tree, less the weight."""
    table, digits, sides = window.table, window.weight_digits, len(tree.ends)
    for row in range(states * window.chunks):
        state, chunk = row // window.chunks, row % window.chunks
        start = start_of(window, state, chunk)
        levels, first = start + window.weights, start + window.rows - sides
        for digit in range(digits):
            store(table, levels + digit, fill(int64(digit == 1)))
        for k in range(sides):  # The lower sides going up, and then the upper ones going down.
            _set_side(
                tree, window, homes, state, chunk, 2 * k if 2 * k < sides else 2 * (sides - k) - 1
            )
        for side in range(sides):
            spans = load(table, first + side) & load(table, first + (side ^ 1))
            count_lanes(table, levels, digits, fill(0), spans)
        for qubit in range(len(tree.edge_of)):
            count_lanes(table, levels, digits, acts_on(table, start, qubit), fill(0))
