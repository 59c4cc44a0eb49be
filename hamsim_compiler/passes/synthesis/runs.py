"""The order of a ladder synthesis: runs of terms whose CNOT strings cancel.

The terms of a *run* gather their parities on one root qubit, along one axis that anticommutes with
all of them there. Between two such terms, a qubit with the same letter saves two CNOTs and one with
another letter saves one. A run is extended greedily, and its root is chosen only at its end.

Where nothing cancels, the next run is the one that can start earliest, which lays local terms out
in parallel layers. Terms that commute with all before them go first, since a symmetric formula
merges that layer with its mirror image.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hamsim_compiler.ir.bits import Indices, Words, count, lowest_bit, popcount, spread
from hamsim_compiler.ir.commutation import anticommute
from hamsim_compiler.ir.kernels import inlined, kernel, subroutine
from hamsim_compiler.ir.pauli import PauliSum

# Only this many of the next terms are candidates, which keeps the work linear.
_FREE_WINDOW = 4096
_KEPT_WINDOW = 512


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
        terms.x, terms.z, count(terms.x | terms.z), blockers, clashes, layers, masks[:4], *masks[4:]
    )
    window = np.empty(_KEPT_WINDOW if keep_order else _FREE_WINDOW, np.int64)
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
def _next_term(board: _Board, window: Indices, size: int, last: int) -> tuple[int, bool]:
    """The position in the window of the term to place, and whether it joins the run."""
    best, best_rank, joins = 0, -(1 << 62), False
    for position in range(size):
        term = window[position]
        if board.blockers[term]:
            continue
        saving, can_join = _saving(board, last, term) if last >= 0 else (0, False)
        if saving > 0:
            rank = (1 << 40) + 2 * saving - board.weights[term]
        elif board.weights[term] == 1:
            rank = -(1 << 32)
        else:
            rank = -(board.clashes[term] << 33) - board.layers[term]
        if rank > best_rank:
            best, best_rank, joins = position, rank, can_join and saving > 0
    return best, joins


@kernel
def _place(
    board: _Board, window: Indices, keep_order: bool, order: Indices, roots: Indices
) -> None:
    x, z = board.x, board.z
    size, entered, last, layer = np.int64(0), 0, np.int64(-1), 0
    for place in range(len(order)):
        while size < len(window) and entered < len(order):
            for position in range(size if keep_order else 0):
                board.blockers[entered] += anticommute(x, z, window[position], np.int64(entered))
            window[size] = entered
            size += 1
            entered += 1
        chosen, joins = _next_term(board, window, size, last)
        term = order[place] = window[chosen]
        if joins:
            roots[place - 1] = 0
        layer = max(layer if joins else 0, board.layers[term])
        for word in range(x.shape[1]):
            if not joins:
                board.varying[word] = board.touched[word] = 0
            else:
                board.varying[word] |= _differences(board, last, term, word)
            board.touched[word] |= x[term, word] | z[term, word]
            for letter in range(1, 4):
                possible = board.roots[letter, word] | ~spread(np.int64(joins))
                board.roots[letter, word] = possible & _against(board, term, letter, word)
        roots[place] = _root(board)
        size -= 1
        for position in range(size):
            other = window[position] = window[position + (position >= chosen)]
            if anticommute(x, z, term, other):
                board.clashes[other] = 1
                board.blockers[other] -= keep_order
            for word in range(x.shape[1] if board.weights[term] > 1 else 0):
                if board.touched[word] & (x[other, word] | z[other, word]):
                    board.layers[other] = max(board.layers[other], layer + 1)
        last = term
