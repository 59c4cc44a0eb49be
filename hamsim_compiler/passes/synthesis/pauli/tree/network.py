"""The ``network`` synthesis on a tree."""

import numpy as np

from hamsim_compiler.ir.bits import Indices, Words, int64
from hamsim_compiler.ir.kernels import kernel, subroutine
from hamsim_compiler.passes.synthesis.pauli import network
from hamsim_compiler.passes.synthesis.pauli.beam import OFFERED, STATES, Beam, choice, offer
from hamsim_compiler.passes.synthesis.pauli.network import Coupling, Search, View
from hamsim_compiler.passes.synthesis.pauli.scoring import (
    Scoring,
    added_distance,
    noise_of,
    worth_after,
)
from hamsim_compiler.passes.synthesis.pauli.simd import fill, load, occupied, store, total
from hamsim_compiler.passes.synthesis.pauli.tree.steiner import (
    Tree,
    beyond,
    level_changes,
    move_on_tree,
    tree_window,
)
from hamsim_compiler.passes.synthesis.pauli.window import Window, equals, ready, start_of

# More offers take longer, and look further for a good move.
_OFFERS = 48


class OnTree(Coupling):
    """Only the pairs of qubits in ``links`` are coupled."""

    def __init__(self, links: Indices) -> None:
        self._tree = Tree.of(links)

    def scoring(self, size: int, chunks: int, keep_order: bool, search: Search) -> Scoring:
        """Levels reach twice as high as weights do, so their worth falls more slowly."""
        settings = (keep_order, search.regularisation, search.seed)
        return Scoring.of(2 * size, chunks, *settings, flatness=2)._replace(offers=_OFFERS)

    def advance(
        self, scoring: Scoring, beam: Beam, view: View, progress: Indices, goal: int
    ) -> Window:
        window, homes = tree_window(self._tree, beam.frames, *view)
        wanted = np.empty((window.chunks, homes.shape[1]), np.uint64)
        arguments = (beam, progress, np.empty_like(progress), wanted, goal)
        _advance(self._tree, scoring, window, homes, *arguments)
        return window


@subroutine
def offer_on_tree(
    tree: Tree,
    scoring: Scoring,
    window: Window,
    homes: Words,
    beam: Beam,
    state: int,
    wanted: Words,
    spared: Words,
    lowest: int,
    score: int,
) -> None:
    """In a kernel: offer the moves that lower a ``wanted`` term, and raise no ``spared`` one."""
    table, limit = window.table, beam.counts[OFFERED] + scoring.offers
    for chunk in range(window.chunks):
        score -= total(worth_after(scoring, chunk, lowest, fill(0), fill(0)))
    for side in range(0, len(tree.ends), 2):
        a, b, near = tree.ends[side], tree.ends[side + 1], fill(0)
        for chunk in range(window.chunks):
            start = start_of(window, state, chunk)
            for row in (2 * a, 2 * a + 1, 2 * b, 2 * b + 1):
                near |= load(table, start + row) & load(wanted, chunk)
        for letters in range(9 if occupied(near) else 0):
            u, v = 4 * a + 1 + letters // 3, 4 * b + 1 + letters % 3
            helps, harms, worth = fill(0), fill(0), fill(0)
            for is_scoring in range(2):
                for chunk in range(window.chunks):
                    past_u = beyond(tree, window, homes, state, chunk, side)
                    past_v = beyond(tree, window, homes, state, chunk, side + 1)
                    start = start_of(window, state, chunk)
                    lower, higher = level_changes(table, start, u, v, past_u, past_v)
                    if is_scoring:
                        worth += worth_after(scoring, chunk, lowest, lower, higher)
                    helps |= lower & load(wanted, chunk)
                    if len(spared):
                        harms |= higher & load(spared, chunk)
                if occupied(harms) or not occupied(helps):
                    break
            else:
                added = added_distance(beam.frames, state, u, v)
                gain = (
                    total(worth) - scoring.regularisation * added + noise_of(scoring, (u << 18) | v)
                )
                offer(beam, state, u, v, score + gain, added)
                if beam.counts[OFFERED] == limit:
                    return


@kernel
def _advance(
    tree: Tree,
    scoring: Scoring,
    window: Window,
    homes: Words,
    beam: Beam,
    progress: Indices,
    previous: Indices,
    wanted: Words,
    goal: int,
) -> None:
    while True:
        most, lowest = network.settle(window, beam, progress, previous, goal)
        if most < 0:
            return
        for state in range(beam.counts[STATES]):
            score = network.score_of(scoring, window, progress, state, most, lowest)
            for chunk in range(window.chunks):
                start, level = start_of(window, state, chunk), progress[state, network.LIGHTEST]
                lanes = equals(window.table, start + window.weights, window.weight_digits, level)
                store(wanted, chunk, lanes & ready(window, start))
            arguments = (beam, state, wanted, wanted[:0], lowest, int64(score))
            offer_on_tree(tree, scoring, window, homes, *arguments)
        for k in range(network.follow(window, beam, progress, previous)):
            _, slot, u, v, _ = choice(beam, k)
            move_on_tree(tree, window, homes, slot, u, v)
