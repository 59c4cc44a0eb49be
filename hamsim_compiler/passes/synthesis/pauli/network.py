"""The ``network`` synthesis: a walk through Clifford frames that rotates terms as it meets them.

No move is undone. The remaining terms are held in the current frame, each move lightens one of
the lightest, and a term is rotated once it acts on a single qubit (as in Rustiq and TKET). A beam
search follows several such walks at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hamsim_compiler.ir.bits import Flags, Indices, Words
from hamsim_compiler.ir.kernels import inlined, kernel
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.passes.synthesis.pauli.beam import LOGGED, STATES, Beam, choice, select
from hamsim_compiler.passes.synthesis.pauli.frame import frame_after
from hamsim_compiler.passes.synthesis.pauli.moves import Network
from hamsim_compiler.passes.synthesis.pauli.scoring import Scoring, offer_moves, worth_of_remaining
from hamsim_compiler.passes.synthesis.pauli.simd import LANES, load, store
from hamsim_compiler.passes.synthesis.pauli.window import Window, move_terms, rotate_ready_terms

# With a free order, this many terms are in view at once. If like terms are listed together, a
# larger window is slower and gives no shorter circuits.
MAX_WINDOW = 4 * LANES

# The letters of all terms, the terms in view, which of them each state has left, and whether their
# order is kept.
View = tuple[np.ndarray, Indices, Flags, bool]

# Columns of a beam's progress, which has one row for each state.
_ROTATED, _DISTANCE, LIGHTEST = range(3)


@dataclass(frozen=True)
class Search:
    """The settings of one run: its beam width, its regularisation weight and its seed."""

    width: int
    regularisation: float
    seed: int


class Coupling:
    """The steps of a search that depend on the qubits' links. Here any two qubits have one."""

    def scoring(self, size: int, chunks: int, keep_order: bool, search: Search) -> Scoring:
        """The score for this many qubits."""
        return Scoring.of(size, chunks, keep_order, search.regularisation, search.seed)

    def advance(
        self, scoring: Scoring, beam: Beam, view: View, progress: Indices, goal: int
    ) -> Window:
        """Search on a new window until some state has rotated ``goal`` terms."""
        window = Window.of(beam.frames, *view)
        _advance(scoring, window, beam, progress, np.empty_like(progress), goal)
        return window


def network(
    hamiltonian: PauliSum,
    groups: Sequence[Indices],
    *,
    keep_order: bool,
    search: Search,
    coupling: Coupling,
) -> Network:
    """Rotate the groups one after the other; a kept order may still swap commuting terms."""
    size, letters = hamiltonian.num_qubits, hamiltonian.letters()
    steps = np.zeros((0, 2), np.int32)
    for terms in groups:
        walk = _walk(frame_after(size, steps), letters, terms, keep_order, search, coupling)
        steps = np.concatenate([steps, walk])
    return steps


def _walk(
    frame: Words,
    letters: np.ndarray,
    terms: Indices,
    keep_order: bool,
    search: Search,
    coupling: Coupling,
) -> Network:
    capacity = min(len(terms), LANES if keep_order else MAX_WINDOW)
    chunks = -(-capacity // LANES)
    scoring = coupling.scoring(letters.shape[1], chunks, keep_order, search)
    beam = Beam.of(frame, search.width, scoring.offers)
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
        # Go on until the window is worth refilling, or until it fits in one chunk less.
        stride = capacity // 4 if len(waiting) else (len(in_view) - 1) % LANES + 17
        goal = done + min(stride, int(live.sum(axis=1).min()))
        beam = beam.with_log_room(search.width * (2 * len(in_view) + 8 * stride))
        window = coupling.advance(
            scoring, beam, (letters, in_view, live, keep_order), progress, goal
        )
        live = window.live_terms(beam.counts[STATES])
    finished = np.flatnonzero(progress[: len(live), _ROTATED] == len(terms))
    return beam.network_of(finished[progress[finished, _DISTANCE].argmin()])


def _keep_only(beam: Beam, progress: Indices, state: int) -> None:
    for array in (beam.frames, beam.fingerprints, beam.heads, progress):
        array[0] = array[state]
    beam.counts[STATES] = 1


@inlined
def settle(
    window: Window, beam: Beam, progress: Indices, previous: Indices, goal: int
) -> tuple[int, int]:
    """In a kernel: begin a round by rotating what is ready.

    Returns the most terms that a state has rotated, and the lowest level of any term. The first is
    -1 if a state has reached ``goal``, or if the log may overflow.
    """
    most, lowest = 0, window.weights
    for state in range(beam.counts[STATES]):
        rotated, progress[state, LIGHTEST] = rotate_ready_terms(window, beam, state)
        previous[state, _ROTATED] = progress[state, _ROTATED] = progress[state, _ROTATED] + rotated
        previous[state, _DISTANCE] = progress[state, _DISTANCE]
        most = max(most, progress[state, _ROTATED])
        lowest = min(lowest, progress[state, LIGHTEST])
    is_full = beam.counts[LOGGED] + len(progress) * (len(window.terms) + 1) > len(beam.log)
    # A blocked term can be lighter than every ready one.
    return -1 if most >= goal or is_full else most, 1 if window.blocker_digits else lowest


@inlined
def score_of(
    scoring: Scoring, window: Window, progress: Indices, state: int, most: int, lowest: int
) -> int:
    """In a kernel: a state's score before its next move."""
    floor = scoring.worth[lowest + scoring.levels - 1]
    score = worth_of_remaining(scoring, window, state, lowest)
    score += (progress[state, _ROTATED] - most) * (scoring.rotated_worth - floor)
    return int(
        score - scoring.regularisation * (progress[state, _DISTANCE] - progress[0, _DISTANCE])
    )


@inlined
def follow(window: Window, beam: Beam, progress: Indices, previous: Indices) -> int:
    """In a kernel: end a round, and give each of the new states its parent's terms, yet unmoved."""
    table, rows = window.table, window.chunks * window.rows
    states = select(beam)
    for k in range(states):
        parent, slot, _, _, distance = choice(beam, k)
        progress[slot, _ROTATED] = previous[parent, _ROTATED]
        progress[slot, _DISTANCE] = previous[parent, _DISTANCE] + distance
        if slot != parent:
            for row in range(rows):
                store(table, slot * rows + row, load(table, parent * rows + row))
    return states


@kernel
def _advance(
    scoring: Scoring, window: Window, beam: Beam, progress: Indices, previous: Indices, goal: int
) -> None:
    while True:
        most, lowest = settle(window, beam, progress, previous, goal)
        if most < 0:
            return
        for state in range(beam.counts[STATES]):
            score = score_of(scoring, window, progress, state, most, lowest)
            offer_moves(scoring, window, beam, state, progress[state, LIGHTEST], lowest, score)
        for k in range(follow(window, beam, progress, previous)):
            _, slot, u, v, _ = choice(beam, k)
            move_terms(window, slot, u, v)
