"""The closing Clifford on a tree.

The images of X, Y and Z of every qubit are terms that must end on that qubit. The leaves of what is
still displaced are brought home one by one: first their nearest image, and then a second one, with
moves that spare the first. So the search always ends. Among such moves, a beam search lowers
Σ log(level) over all images.
"""

import functools

import numpy as np

from hamsim_compiler.ir.bits import Indices, Words, bit, bit_of, int64
from hamsim_compiler.ir.kernels import kernel, subroutine
from hamsim_compiler.passes.synthesis.pauli.beam import STATES, Beam, choice
from hamsim_compiler.passes.synthesis.pauli.moves import Network
from hamsim_compiler.passes.synthesis.pauli.network import follow
from hamsim_compiler.passes.synthesis.pauli.scoring import Scoring, worth_of_remaining
from hamsim_compiler.passes.synthesis.pauli.simd import LANES, WORDS
from hamsim_compiler.passes.synthesis.pauli.tree.network import offer_on_tree
from hamsim_compiler.passes.synthesis.pauli.tree.steiner import Tree, move_on_tree, tree_window
from hamsim_compiler.passes.synthesis.pauli.window import Window, start_of

_FAR = 1 << 20


def way_back_on_tree(links: Indices, frame: Words, width: int, most_moves: int) -> Network | None:
    """Moves that bring each pair of generators to its own qubit; None if it takes too many."""
    size, tree = len(frame) // 2, Tree.of(links)
    letters = np.kron(np.eye(size, dtype=np.uint8), np.arange(1, 4, dtype=np.uint8)[:, None])
    images = np.arange(3 * size)
    scoring = Scoring.of(2 * size, -(-3 * size // LANES), True, 0.0, 0)
    worth = np.round(-(2**20) * np.log(np.maximum(np.arange(len(scoring.worth)), 1))).astype(
        np.int64
    )
    scoring = scoring._replace(worth=worth, steps=np.append(0, -np.diff(worth)))
    beam, live = Beam.of(frame, width, scoring.offers), np.ones((1, 3 * size), bool)
    window, homes = tree_window(tree, beam.frames, letters, images, live, False, images // 3)
    masks, progress = np.zeros((2, window.chunks, WORDS), np.uint64), np.zeros((width, 3), np.int64)
    scratch = (masks[0], masks[1], np.empty((size, 5), np.int64), progress)
    search = functools.partial(_search, tree, scoring, window, homes, *scratch)
    return beam.finished(search, most_moves)


@subroutine
def _aim(
    tree: Tree, window: Window, state: int, wanted: Words, spared: Words, qubits: Indices
) -> bool:
    """Mark the images to lower and to spare, or say that none is left.

    A row of ``qubits`` has three levels, the displaced qubits below, and the edges toward any.
    """
    displaced = 0
    for lane in range(3 * len(qubits)):
        start, level = start_of(window, state, lane // LANES) + window.weights, 0
        for digit in range(window.weight_digits):
            level |= bit_of(window.table[start + digit, lane % LANES >> 6], lane) << digit
        qubits[lane // 3, lane % 3] = level
    for q in range(len(qubits)):
        qubits[q, 3], qubits[q, 4] = qubits[q, 0] + qubits[q, 1] > 2, 0
        displaced += qubits[q, 3]
    for side in range(0, len(tree.ends), 2):
        child, parent = tree.ends[side], tree.ends[side + 1]
        qubits[parent, 3] += qubits[child, 3]
        if 0 < qubits[child, 3] < displaced:
            qubits[child, 4] += 1
            qubits[parent, 4] += 1
    best, leaf = 2 * _FAR, 0
    for q in range(len(qubits)):
        if qubits[q, 0] + qubits[q, 1] > 2 and qubits[q, 4] <= 1:
            far, nearest = _FAR, _FAR
            for k in range(3):
                far = 0 if qubits[q, k] == 1 else far
                nearest = min(nearest, qubits[q, k]) if qubits[q, k] > 1 else nearest
            if far + nearest < best:
                best, leaf = far + nearest, q
    for word in range(wanted.size):
        wanted[word // WORDS, word % WORDS] = spared[word // WORDS, word % WORDS] = 0
    for lane in range(3 * leaf, 3 * leaf + 3):
        if qubits[leaf, lane % 3] == best % _FAR:
            wanted[lane // LANES, lane % LANES >> 6] |= bit(lane)
        elif qubits[leaf, lane % 3] == 1:
            spared[lane // LANES, lane % LANES >> 6] |= bit(lane)
    return displaced > 0


@kernel
def _search(
    tree: Tree,
    scoring: Scoring,
    window: Window,
    homes: Words,
    wanted: Words,
    spared: Words,
    qubits: Indices,
    progress: Indices,
    beam: Beam,
    moves: int,
) -> int:
    """Make up to ``moves`` moves. Returns the state that is back in the first frame, or -1."""
    for _ in range(moves):
        for state in range(beam.counts[STATES]):
            if not _aim(tree, window, state, wanted, spared, qubits):
                return state
            score = worth_of_remaining(scoring, window, state, int64(1))
            arguments = (beam, state, wanted, spared, int64(1), int64(score))
            offer_on_tree(tree, scoring, window, homes, *arguments)
        for k in range(follow(window, beam, progress, progress)):
            _, slot, u, v, _ = choice(beam, k)
            move_on_tree(tree, window, homes, slot, u, v)
    return -1
