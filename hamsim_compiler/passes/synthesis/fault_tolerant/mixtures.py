"""A rotation as the mean of an under- and an over-rotated word (Campbell 2017, Hastings 2017).

With its phase, a word is the rotation R times a + i(xX + yY + zZ), where a > 0. Conjugating half of
the draws with Z cancels x and y in the mean, and the odds of the two words cancel z. The mean is
then c·R with c ≤ 1. So the mean channel is R with weight c², plus a channel with the remaining
weight, and 1 - c² bounds half its diamond distance from R. That is of second order in x, y and z.
"""

from __future__ import annotations

import cmath
import functools
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from hamsim_compiler.ir.program import PAULI_Z, TDG, H, T
from hamsim_compiler.passes.synthesis.fault_tolerant.clifford_t import (
    ROUNDING,
    Approximator,
    Word,
    eighth_turns,
    inverse,
    product,
)
from hamsim_compiler.progress import tracked

# Where words are looked for, on both sides of the angle: the offset and the tolerance, in units of
# the root of a rotation's share of the error. The first pair of words is sure to be within that
# share. Each further search saves T gates, ever fewer, and takes as long as the first.
_SEARCHES = ((0.49, 0.48), (0.48, 0.8), (0.66, 1.1), (0.9, 1.5))
# Beyond this, the multiples of π/4 serve as well.
_WIDEST = 0.15
# Searches whose angles differ by this share of the tolerance, as spin partners' do, are made once.
_SAME = 1e-3


class Mixture(NamedTuple):
    """Two words, with the ``odds`` of the second. ``error`` is 1 - c², and ``t`` is a mean."""

    words: tuple[Word, Word]
    odds: float
    error: float
    t: float

    def outcomes(self) -> list[tuple[float, Word]]:
        """All that may be drawn, each with its probability."""
        return [
            (odds / 2, each)
            for odds, word in zip((1 - self.odds, self.odds), self.words, strict=True)
            for each in (word, _twirled(word))
        ]

    def inverse(self) -> Mixture:
        """For the opposite angle."""
        return self._replace(words=(inverse(self.words[0]), inverse(self.words[1])))


def mixtures(
    uses: Mapping[float, int], error: float, tolerance: float, approximate: Approximator
) -> dict[float, Mixture]:
    """For angles that are used this often: the fewest T gates whose errors add up to ``error``.

    Each angle takes the mixture that is best at one common price of error in T gates, which is
    found by bisection. Every angle has one within the ``tolerance``.
    """
    shared = functools.cache(lambda step, within: approximate(step * _SAME * within, within))
    fronts = [
        _front(list(_candidates(angle, tolerance, shared)))
        for angle in tracked(list(uses), "approximating rotations")
    ]
    width, weights = max(map(len, fronts), default=1), np.array(list(uses.values()), float)
    table = [[(m.t, m.error) for m in own + own[-1:] * (width - len(own))] for own in fronts]
    gates, errors = np.array(table).reshape(-1, width, 2).transpose(2, 0, 1)
    low, high, best = -30.0, 30.0, errors.argmin(axis=1)
    for _ in range(50):
        middle = (low + high) / 2
        chosen = (gates + math.exp(middle) / tolerance * errors).argmin(axis=1)
        if weights @ errors[np.arange(len(fronts)), chosen] <= error:
            high, best = middle, chosen
        else:
            low = middle
    return {angle: own[k] for angle, own, k in zip(uses, fronts, best.tolist(), strict=True)}


class _Candidate(NamedTuple):
    """Its ``loss`` is 2 - 2a, whose mean bounds 1 - c²."""

    word: Word
    loss: float
    z: float
    t: int


def _candidates(angle: float, tolerance: float, shared: Approximator) -> Iterator[_Candidate]:
    """The nearest multiples of π/4, and words from both sides."""
    below = math.floor(angle * 4 / math.pi)
    for eighths in range(below - 1, below + 3):
        yield _candidate(angle, eighth_turns(eighths))
    unit, gap = math.sqrt(tolerance), math.remainder(angle, math.pi / 4) / 2
    if abs(gap) <= ROUNDING / 2:
        return
    searches = [(side * shift * unit, size * unit) for shift, size in _SEARCHES for side in (1, -1)]
    if abs(gap) < unit:
        # So near a multiple, which costs next to nothing, the other word is rarely drawn. It may
        # then be far off, and short.
        sizes = (factor * tolerance / abs(gap) for factor in (0.25, 0.5, 1, 2))
        searches += [(math.copysign(size, gap), 0.7 * size) for size in sizes if size < _WIDEST]
    for shift, size in searches:
        step = round(math.remainder(angle + 2 * shift, math.tau) / (_SAME * size))
        yield _candidate(angle, shared(step, size))


def _candidate(angle: float, kinds: list[int]) -> _Candidate:
    undone = np.array([[cmath.exp(0.5j * angle)], [cmath.exp(-0.5j * angle)]]) * product(kinds)
    phase = -cmath.phase(undone.trace())
    diagonal, other = (cmath.exp(1j * phase) * undone[0]).tolist()
    # This form keeps the digits that 2 - 2a would lose.
    loss = 2 * (diagonal.imag**2 + abs(other) ** 2) / (1 + diagonal.real)
    word = Word(kinds, phase, math.sqrt(loss) + ROUNDING)
    return _Candidate(word, loss, diagonal.imag, kinds.count(T) + kinds.count(TDG))


def _front(candidates: list[_Candidate]) -> list[Mixture]:
    """The mixtures that no other beats in both T gates and error."""
    found = [
        Mixture((each.word, each.word), 0.0, 2 * math.sqrt(each.loss), each.t)
        for each in candidates
        if each.loss <= ROUNDING**2
    ]
    if found:
        return found[:1]
    for first in (each for each in candidates if each.z < 0):
        for second in (each for each in candidates if each.z >= 0):
            odds = first.z / (first.z - second.z)
            error = (1 - odds) * first.loss + odds * second.loss + 4 * ROUNDING
            gates = (1 - odds) * first.t + odds * second.t
            found.append(Mixture((first.word, second.word), odds, error, gates))
    front = list[Mixture]()
    for each in sorted(found, key=lambda each: (each.t, each.error)):
        if not front or each.error < front[-1].error:
            front.append(each)
    return front


def _twirled(word: Word) -> Word:
    is_diagonal = H not in word.kinds
    return word if is_diagonal else word._replace(kinds=[PAULI_Z, *word.kinds, PAULI_Z])
