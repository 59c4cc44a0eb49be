"""Errors bounded, at any size."""

from __future__ import annotations

import functools
import math

from hamsim_compiler.bounds import NamedBound, Space, closed_space, quick
from hamsim_compiler.planner.accuracy import Accuracy
from hamsim_compiler.planner.candidate import Candidate, Scheduled
from hamsim_compiler.planner.evaluator import Evaluator
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.planner.search import Search

# True norms of commutators have not been seen to lower a bound by more than this factor.
_MOST_SHARPENING = 300


class BoundEvaluator(Evaluator[Candidate]):
    """Uses the tightest bound, which falls steadily with the steps."""

    kind = "bound"

    def __init__(
        self, evolution: Evolution, accuracy: Accuracy, search: Search, work: float
    ) -> None:
        super().__init__(evolution, accuracy, search, work)
        self._space = functools.cache(lambda reach: closed_space(reach, evolution.bits))

    @classmethod
    def serves(cls, form: type[Candidate]) -> bool:
        return True

    def screen(self, candidate: Candidate, steps: int) -> float:
        loose = error_bound(candidate, steps, _no_space)
        is_hopeless = loose > _MOST_SHARPENING * self.accuracy.formula_error
        return loose if is_hopeless else self._sharpened(candidate, steps)

    def error(self, candidate: Candidate, steps: int) -> float:
        # No two unitaries are further apart than 2.
        period = abs(candidate.period_time(steps))
        most = (
            self.accuracy.metric.from_norm(2 * self.accuracy.sensitivity, period, period)
            if candidate.is_unitary
            else math.inf
        )
        bound = self._sharpened(candidate, steps)
        name = bound.name if bound <= most else "the most by which two unitaries can differ"
        self.note = f"The error is {name}; the true error may be far smaller."
        return min(float(bound), most)

    def _sharpened(self, candidate: Candidate, steps: int) -> NamedBound:
        if not isinstance(candidate, Scheduled):
            return error_bound(candidate, steps, _no_space)
        return error_bound(candidate, steps, functools.partial(self._space, candidate.reach))


def _no_space() -> None:
    """Asks for every bound but those from true norms."""


def error_bound(candidate: Candidate, steps: int, space: Space = quick) -> NamedBound:
    """With a ``space``, by commutators as Pauli sums, and by their true norms within it."""
    time = abs(candidate.evolution.time)
    bound = candidate.leftover * time + candidate.rounding(steps)
    name = "a bound on the rounding of angles and on what is left out"
    if not candidate.exact:
        own = candidate.bound(steps, space)
        bound, name = bound + own, own.name if isinstance(own, NamedBound) else "a rigorous bound"
    bound *= candidate.accuracy.sensitivity
    period = abs(candidate.period_time(steps))
    return NamedBound(candidate.accuracy.metric.from_norm(bound, time, period), name)
