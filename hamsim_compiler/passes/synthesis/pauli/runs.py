"""The order of a ladder synthesis: runs of terms whose CNOT strings cancel.

The terms of a *run* gather their parities on one root qubit, along one axis that anticommutes with
all of them there. Between two such terms, a qubit with the same letter saves two CNOTs and one with
another letter saves one. A run is extended greedily, and its root is chosen only at its end.

Where nothing cancels, the next run is the one that can start earliest, which lays local terms out
in parallel layers. Terms that commute with all before them go first, since a symmetric formula
merges that layer with its mirror image.
"""

from typing import NamedTuple

import numpy as np

from hamsim_compiler.ir.bits import Indices, Words, int64, lowest_bit, popcount, spread
from hamsim_compiler.ir.commutation import anticommute
from hamsim_compiler.ir.kernels import inlined, kernel, subroutine
from hamsim_compiler.ir.pauli import PauliSum

# Only this many of the next terms are candidates, which keeps the work linear. A free order gets
# that many for each 64 qubits, so that a layer of a wide lattice is in view at once.
_FREE_WINDOW = 4096
_KEPT_WINDOW = 512
# A run looks for its next term this far to either side, since like terms are listed together.
# A longer reach takes longer, and may find a term that shares more gates.
_REACH = 256


class _Board(NamedTuple):
    x: Words
    z: Words
    weights: Indices
    blockers: Indices
    clashes: Indices  # 1 if the term anticommutes with one that is placed
    layers: Indices  # the earliest layer that the term can go in
    roots: Words  # for each letter, the qubits that can be the run's root along that axis
    varying: Words  # the qubits on which the run's terms differ
    touched: Words


def find_runs(terms: PauliSum, *, keep_order: bool) -> tuple[Indices, Indices]:
    """The order of the terms, and for each place the root axis of a run that ends there, else 0."""
    size, words = terms.x.shape
    blockers, clashes, layers, order, roots = np.zeros((5, size), np.int64)
    masks = np.zeros((6, words), np.uint64)
    board = _Board(
        terms.x, terms.z, terms.weights, blockers, clashes, layers, masks[:4], *masks[4:]
    )
    window = np.empty(_KEPT_WINDOW if keep_order else _FREE_WINDOW * words, np.int64)
    _place(board, window, keep_order, order, roots)
    return order, roots


@inlined
def _against(board: _Board, term: int, letter: int, word: int) -> np.uint64:
    return np.uint64(
        (board.z[term, word] & spread(letter)) ^ (board.x[term, word] & spread(letter >> 1))
    )


@inlined
def _differences(board: _Board, first: int, second: int, word: int) -> np.uint64:
    x, z = board.x, board.z
    return np.uint64((x[first, word] ^ x[second, word]) | (z[first, word] ^ z[second, word]))


@inlined
def _saving(board: _Board, last: int, term: int) -> tuple[int, bool]:
    """The CNOTs saved by placing ``term`` after ``last``, and whether it can join that run."""
    shared, differing, root_cost = 0, 0, 0
    for word in range(board.x.shape[1]):
        both = board.x[last, word] | board.z[last, word]
        both &= board.x[term, word] | board.z[term, word]
        differs = both & _differences(board, last, term, word)
        shared += popcount(both)
        differing += popcount(differs)
        roots = np.uint64(0)
        for letter in range(1, 4):
            roots |= board.roots[letter, word] & _against(board, term, letter, word)
        if roots & differs:
            root_cost = 1
        elif roots and root_cost == 0:
            root_cost = 2
    if shared == 2 and board.weights[last] == 2 and board.weights[term] == 2:
        return 2, root_cost > 0  # Rotations on one pair of qubits are merged afterwards.
    return (2 * shared - differing - root_cost if root_cost else 0), root_cost > 0


@subroutine
def _root(board: _Board) -> int:
    """The run's root axis. A qubit on which the terms differ is the cheapest."""
    axis = 0
    for word in range(board.x.shape[1]):
        for letter in range(1, 4):
            roots = board.roots[letter, word]
            if roots & board.varying[word]:
                return int(4 * (64 * word + lowest_bit(roots & board.varying[word])) + letter)
            if roots:
                axis = 4 * (64 * word + lowest_bit(roots)) + letter
    return axis


@subroutine
def _best_follower(board: _Board, window: Indices, start: int, end: int, last: int) -> int:
    """The position of the ready term that saves most after ``last``, or -1 if none saves."""
    best, best_rank = -1, -(1 << 62)
    for position in range(start, end):
        term = window[position]
        if not board.blockers[term]:
            saving = _saving(board, last, term)[0]
            if saving > 0 and 2 * saving - board.weights[term] > best_rank:
                best, best_rank = position, 2 * saving - board.weights[term]
    return best


@subroutine
def _best_starter(board: _Board, window: Indices, size: int) -> int:
    """The position of the ready term with which to start afresh."""
    best, best_rank = 0, 1 << 62
    for position in range(size):
        term = window[position]
        # One-qubit terms come after the first commuting layer, and before all others.
        rank = (board.clashes[term] << 33) + board.layers[term]
        if board.weights[term] == 1:
            rank = 1 << 32
        if rank < best_rank and not board.blockers[term]:
            best, best_rank = position, rank
    return best


@subroutine
def _end_run(board: _Board, window: Indices, size: int, layer: int) -> None:
    """Terms that share a qubit with the run must go in a later layer."""
    for word in range(board.x.shape[1]):
        touched = board.touched[word]
        for position in range(size if touched else 0):
            term = window[position]
            overlaps = touched & (board.x[term, word] | board.z[term, word]) != 0
            board.layers[term] = max(board.layers[term], (layer + 1) * overlaps)
        board.touched[word] = 0


@kernel
def _place(
    board: _Board, window: Indices, keep_order: bool, order: Indices, roots: Indices
) -> None:
    x, z = board.x, board.z
    size, entered, chosen, layer = int64(0), int64(0), int64(0), int64(0)
    for place in range(len(order)):
        while size < len(window) and entered < len(order):
            for position in range(size if keep_order else 0):
                board.blockers[entered] += anticommute(x, z, window[position], entered)
            window[size] = entered
            size += 1
            entered += 1
        last, joins = order[place - 1], False
        start, end = max(0, chosen - _REACH), min(size, chosen + _REACH)
        chosen = _best_follower(board, window, start, end, last) if place else -1
        if chosen >= 0:
            joins = _saving(board, last, window[chosen])[1]
        else:
            _end_run(board, window, size, layer)
            chosen, layer = _best_starter(board, window, size), 0
        term = order[place] = window[chosen]
        layer = max(layer, board.layers[term])
        for word in range(x.shape[1]):
            board.varying[word] |= _differences(board, last, term, word)
            board.varying[word] &= spread(int64(joins))
            if board.weights[term] > 1:
                board.touched[word] |= x[term, word] | z[term, word]
            for letter in range(1, 4):
                possible = board.roots[letter, word] | ~spread(int64(joins))
                board.roots[letter, word] = possible & _against(board, term, letter, word)
        if joins:
            roots[place - 1] = 0
        roots[place] = _root(board)
        size -= 1
        for position in range(chosen, size):
            window[position] = window[position + 1]
        for position in range(size):
            other = window[position]
            if (keep_order or not board.clashes[other]) and anticommute(x, z, term, other):
                board.clashes[other] = 1
                board.blockers[other] -= keep_order
