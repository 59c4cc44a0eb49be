"""How the network search chooses its moves.

A state's score is the worth of the terms it has rotated, plus 1/level² for each remaining term,
less a *regularisation weight* times the distance of its frame from the first one.

- A term's *level* is its weight, plus two for each binary digit of its number of blockers.
- 1/level² falls slowly enough that the many heavy terms count too. A score that falls
  geometrically lets the search scramble them, and it pays for that at the end of the sweep.
- The regularisation keeps terms outside the window light, and the closing Clifford short.

The lanes of each level are found once for a state, so a move costs one popcount a level.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hamsim_compiler.ir.bits import Indices, Words, bit, int64, lowest_bit, popcount
from hamsim_compiler.ir.kernels import aligned_zeros, inlined, subroutine
from hamsim_compiler.passes.synthesis.pauli.beam import OFFERED, Beam, offer
from hamsim_compiler.passes.synthesis.pauli.frame import ranks, ranks_after
from hamsim_compiler.passes.synthesis.pauli.simd import (
    WORDS,
    SimdVector,
    fill,
    load,
    occupied,
    store,
    tally,
    total,
    word_of,
)
from hamsim_compiler.passes.synthesis.pauli.window import (
    BLOCKER_DIGITS,
    Window,
    equals,
    letter_of,
    ready,
    start_of,
    weight_changes,
)

_UNIT = 1 << 24
_NOISE = 15  # The seed moves a score by up to this much, which only breaks ties.
_TRIED_SLOTS = 4096


class Scoring(NamedTuple):
    """The score's constants, and scratch space."""

    worth: Indices  # of a remaining term, by level
    steps: Indices  # what a term wins by coming down from each level
    rotated_worth: int
    regularisation: int
    levels: int  # Only this many of the lowest levels are told apart.
    offers: int  # for each state
    seed: int
    level_lanes: Words
    level_digits: Words
    axes: Indices
    tried: Indices

    @classmethod
    def of(
        cls,
        num_qubits: int,
        chunks: int,
        keep_order: bool,
        regularisation: float,
        seed: int,
        flatness: int = 0,
    ) -> Scoring:
        """For windows of up to ``chunks`` rows of lanes. ``flatness`` adds to each level."""
        levels = 24 if keep_order else min(16, num_qubits)
        level = np.arange(num_qubits + levels + 2, dtype=np.int64)
        # The linear part keeps a slope where the square has become too flat for integers.
        worth = (
            _UNIT * (1 + flatness) ** 2 // (np.maximum(level, 1) + flatness) ** 2
            + 2 * (_NOISE + 1) * level[::-1]
        )
        rotated_worth = int(worth[1]) * (10 if keep_order else 13) // 10
        # A term that comes down from level 2 is ready and has weight 1, so it is rotated.
        steps = np.concatenate([[0, 0, rotated_worth - worth[2]], -np.diff(worth[2:])])
        return cls(
            worth=worth,
            steps=steps,
            rotated_worth=rotated_worth,
            regularisation=round(regularisation * _UNIT),
            levels=levels,
            offers=96 if keep_order else 32,
            seed=seed,
            level_lanes=aligned_zeros((chunks * levels, WORDS), np.uint64),
            level_digits=aligned_zeros(
                ((num_qubits + 2 * BLOCKER_DIGITS).bit_length(), WORDS), np.uint64
            ),
            axes=np.empty(num_qubits + 1, np.int64),
            tried=np.zeros(_TRIED_SLOTS + 1, np.int64),
        )


@inlined
def _add_blockers_to_weights(window: Window, start: int, digits: Words) -> None:
    table, longer = window.table, fill(0)
    for digit in range(len(digits)):
        inside = digit < window.weight_digits
        store(digits, digit, load(table, start + window.weights + digit) if inside else fill(0))
    for length in range(window.blocker_digits, 0, -1):
        lanes = load(table, start + window.live + length) & ~longer
        longer |= lanes
        carry = fill(0)
        for digit in range(1, len(digits)):
            left, right = load(digits, digit), lanes & fill((2 * length) >> digit)
            store(digits, digit, left ^ right ^ carry)
            carry = (left & right) | (carry & (left ^ right))


@subroutine
def worth_of_remaining(scoring: Scoring, window: Window, state: int, lowest: int) -> int:
    """In a kernel: sort a state's terms into levels from ``lowest`` up, and add up their worth.

    Worth is counted above that of the top level, so that heavier terms can be left out.
    """
    digits, floor = scoring.level_digits, scoring.worth[lowest + scoring.levels - 1]
    worth = fill(0)
    for chunk in range(window.chunks):
        start = start_of(window, state, chunk)
        _add_blockers_to_weights(window, start, digits)
        live = load(window.table, start + window.live)
        for k in range(scoring.levels):
            lanes = live & equals(digits, int64(0), len(digits), lowest + k)
            store(scoring.level_lanes, chunk * scoring.levels + k, lanes)
            worth += tally(lanes, scoring.worth[lowest + k] - floor)
    return int(total(worth))


@inlined
def worth_after(
    scoring: Scoring, chunk: int, lowest: int, lighter: SimdVector, heavier: SimdVector
) -> SimdVector:
    """In a kernel: a chunk's worth after these changes, less a constant, as eight partial sums."""
    first, lower, worth = chunk * scoring.levels, fill(0), fill(0)
    # The step between two levels is won by terms that come down from the upper one, and kept by
    # those that do not leave the lower one. No term is in both, so one popcount serves.
    for k in range(scoring.levels):
        upper = load(scoring.level_lanes, first + k)
        worth += tally((upper & lighter) | (lower & ~heavier), scoring.steps[lowest + k])
        lower = upper
    return worth


@inlined
def noise_of(scoring: Scoring, key: int) -> int:
    """In a kernel: the small number by which the seed breaks ties."""
    return int((((key + (key >> 36)) ^ scoring.seed) * 0x2545F4914F6CDD1D) >> 60) & _NOISE


@inlined
def _gain(scoring: Scoring, window: Window, state: int, lowest: int, u: int, v: int) -> int:
    """The worth that a move adds, plus a constant of the state: ``_gain`` of a move on no axes."""
    gain = fill(0)
    for chunk in range(window.chunks):
        lighter, heavier = weight_changes(window.table, start_of(window, state, chunk), u, v)
        gain += worth_after(scoring, chunk, lowest, lighter, heavier)
    return int(total(gain))


@inlined
def _distance_on(qubit: int, word: int, rank_one: np.uint64, rank_two: np.uint64) -> int:
    home = bit(qubit) if qubit >> 6 == word else np.uint64(0)
    return int(2 * popcount(rank_one ^ home) + popcount(rank_two ^ home))


@inlined
def added_distance(frames: Words, state: int, u: int, v: int) -> int:
    """In a kernel: what a move adds to the distance of a state's frame from the first."""
    a, b, added = u >> 2, v >> 2, 0
    for word in range(frames.shape[2] >> 1):
        one_a, two_a, one_b, two_b = ranks_after(frames, state, u, v, word)
        added += _distance_on(a, word, one_a, two_a) + _distance_on(b, word, one_b, two_b)
        one_a, two_a = ranks(frames, state, a, word)
        one_b, two_b = ranks(frames, state, b, word)
        added -= _distance_on(a, word, one_a, two_a) + _distance_on(b, word, one_b, two_b)
    return added


@inlined
def _other_axis(axis: int, which: int) -> int:
    return (axis & ~3) + ((axis & 3) + which) % 3 + 1


@subroutine
def offer_moves(
    scoring: Scoring, window: Window, beam: Beam, state: int, weight: int, lowest: int, score: int
) -> None:
    """In a kernel: offer moves that lighten a ready term of this weight, the state's lowest.

    So every state rotates a term within a bounded number of moves. An offer's note is the
    distance that it adds to the frame.
    """
    table, axes, tried = window.table, scoring.axes, scoring.tried
    limit = beam.counts[OFFERED] + scoring.offers
    score -= _gain(scoring, window, state, lowest, int64(0), int64(0))
    tried[_TRIED_SLOTS] += 1 << 36  # A new stamp empties the table of tried moves.
    for chunk in range(window.chunks):
        start = start_of(window, state, chunk)
        lightest = ready(window, start)
        lightest &= equals(table, start + window.weights, window.weight_digits, weight)
        words = occupied(lightest)
        while words:
            word = lowest_bit(words)
            words &= words - 1
            lanes = word_of(lightest, word)
            while lanes:
                lane = 64 * word + lowest_bit(lanes)
                lanes ^= bit(lane)
                found = 0
                for qubit in range(window.weights >> 1):
                    axes[found] = 4 * qubit + letter_of(table, start, qubit, lane)
                    found += (axes[found] & 3) > 0
                for i in range(weight):
                    for choice in range(4 * i):
                        # A move clears a letter if it has that axis, and another on its other end.
                        u, v = axes[choice >> 2], axes[i]
                        if choice & 2:
                            v = _other_axis(v, choice & 1)
                        else:
                            u = _other_axis(u, choice & 1)
                        key = tried[_TRIED_SLOTS] | (u << 18) | v
                        slot = (1237 * u + 7 * v) & (_TRIED_SLOTS - 1)
                        if tried[slot] == key:
                            continue
                        tried[slot] = key
                        added = added_distance(beam.frames, state, u, v)
                        gain = (
                            _gain(scoring, window, state, lowest, u, v)
                            - scoring.regularisation * added
                        )
                        offer(beam, state, u, v, score + gain + noise_of(scoring, key), added)
                        if beam.counts[OFFERED] == limit:
                            return
