"""The ``network`` synthesis: a walk through Clifford frames that rotates terms as it meets them.

No move is undone. The remaining terms are held in the current frame, each move lightens one of
the lightest, and a term is rotated once it acts on a single qubit (as in Rustiq and TKET). A beam
search follows several such walks at once.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hamsim_compiler.ir.bits import Indices, Words
from hamsim_compiler.ir.kernels import kernel
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.passes.synthesis.beam import (
    FIRST_AXIS,
    LOGGED,
    NOTE,
    PARENT,
    SECOND_AXIS,
    SLOT,
    STATES,
    Beam,
    network_of,
    new_beam,
    select,
    with_log_room,
)
from hamsim_compiler.passes.synthesis.frame import frame_after
from hamsim_compiler.passes.synthesis.lanes import LANES, load, store
from hamsim_compiler.passes.synthesis.moves import Network
from hamsim_compiler.passes.synthesis.scoring import (
    Scoring,
    new_scoring,
    offer_moves,
    worth_of_remaining,
)
from hamsim_compiler.passes.synthesis.window import (
    Window,
    live_terms,
    move_terms,
    new_window,
    rotate_ready_terms,
)

# With a free order, this many terms are in view at once. If like terms are listed together, a
# larger window is slower and gives no shorter circuits.
MAX_WINDOW = 4 * LANES

# Columns of a beam's progress, which has one row for each state.
_ROTATED, _DISTANCE, _LIGHTEST = range(3)


@dataclass(frozen=True)
class Search:
    """The settings of one run: its beam width, the pull on its frame, and its seed."""

    width: int
    pull: float
    seed: int


def network(
    hamiltonian: PauliSum, groups: Sequence[Indices], *, keep_order: bool, search: Search
) -> Network:
    """Rotate the groups one after the other; a kept order may still swap commuting terms."""
    size, letters = hamiltonian.num_qubits, hamiltonian.letters()
    steps = np.zeros((0, 2), np.int32)
    for terms in groups:
        walk = _walk(frame_after(size, steps), letters, terms, keep_order, search)
        steps = np.concatenate([steps, walk])
    return steps


def _walk(
    frame: Words, letters: np.ndarray, terms: Indices, keep_order: bool, search: Search
) -> Network:
    capacity = min(len(terms), LANES if keep_order else MAX_WINDOW)
    chunks = -(-capacity // LANES)
    scoring = new_scoring(letters.shape[1], chunks, keep_order, search.pull, search.seed)
    beam = new_beam(frame, search.width, scoring.offers)
    progress = np.zeros((search.width, 3), np.int64)
    in_view, waiting, live = terms[:0], terms, np.zeros((1, 0), bool)
    while (done := int(progress[: len(live), _ROTATED].max())) < len(terms):
        # Terms that every state has rotated make room for waiting ones.
        needed = live.any(axis=0)
        fresh, waiting = np.split(waiting, [capacity - needed.sum()])
        in_view = np.concatenate([in_view[needed], fresh])
        live = np.hstack([live[:, needed], np.ones((len(live), len(fresh)), bool)])
        if len(waiting) and not live.any(axis=1).all():
            # A state has run out of terms while others fill the window: drop the others.
            _keep_only(beam, progress, leader := int(live.any(axis=1).argmin()))
            live = live[leader : leader + 1]
            continue
        window = new_window(beam.frames, letters, in_view, live, keep_order)
        # Go on until the window is worth refilling, or until it fits in one chunk less.
        stride = capacity // 4 if len(waiting) else (len(in_view) - 1) % LANES + 17
        goal = done + min(stride, int(live.sum(axis=1).min()))
        beam = with_log_room(beam, search.width * (2 * len(in_view) + 8 * stride))
        _advance(scoring, window, beam, progress, np.empty_like(progress), goal)
        live = live_terms(window, beam.counts[STATES])
    finished = np.flatnonzero(progress[: len(live), _ROTATED] == len(terms))
    return network_of(beam, finished[progress[finished, _DISTANCE].argmin()])


def _keep_only(beam: Beam, progress: Indices, state: int) -> None:
    for array in (beam.frames, beam.fingerprints, beam.heads, progress):
        array[0] = array[state]
    beam.counts[STATES] = 1


@kernel
def _advance(
    scoring: Scoring, window: Window, beam: Beam, progress: Indices, previous: Indices, goal: int
) -> None:
    """Move until some state has rotated ``goal`` terms, or the log may overflow."""
    table, rows = window.table, window.chunks * window.rows
    while True:
        most, lowest, origin = 0, window.weights, progress[0, _DISTANCE]
        for state in range(beam.counts[STATES]):
            rotated, progress[state, _LIGHTEST] = rotate_ready_terms(window, beam, state)
            progress[state, _ROTATED] += rotated
            most = max(most, progress[state, _ROTATED])
            lowest = min(lowest, progress[state, _LIGHTEST])
        if most >= goal or beam.counts[LOGGED] + len(progress) * (len(window.terms) + 1) > len(
            beam.log
        ):
            return
        if window.blocker_digits:
            lowest = 1  # A blocked term can be lighter than every ready one.
        floor = scoring.worth[lowest + scoring.levels - 1]
        for state in range(beam.counts[STATES]):
            rotated, distance = progress[state, _ROTATED], progress[state, _DISTANCE]
            previous[state, _ROTATED], previous[state, _DISTANCE] = rotated, distance
            score = worth_of_remaining(scoring, window, state, lowest)
            score += (rotated - most) * (scoring.rotated_worth - floor)
            score -= scoring.pull * (distance - origin)
            offer_moves(scoring, window, beam, state, progress[state, _LIGHTEST], lowest, score)
        states = select(beam)
        for k in range(states):
            parent, slot = beam.chosen[k, PARENT], beam.chosen[k, SLOT]
            progress[slot, _ROTATED] = previous[parent, _ROTATED]
            progress[slot, _DISTANCE] = previous[parent, _DISTANCE] + beam.chosen[k, NOTE]
            if slot != parent:
                for row in range(rows):
                    store(table, slot * rows + row, load(table, parent * rows + row))
        for k in range(states):
            u, v = beam.chosen[k, FIRST_AXIS], beam.chosen[k, SECOND_AXIS]
            move_terms(window, beam.chosen[k, SLOT], u, v)
