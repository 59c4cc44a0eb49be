"""Errors bounded, at any size."""

import functools
import math

from hamsim_compiler.bounds import NamedBound, Space, closed_space, quick
from hamsim_compiler.planner.candidate import Candidate, Scheduled
from hamsim_compiler.planner.evaluator import Evaluator

# A bound that misses by this factor is not sharpened by true norms. A higher factor spends more
# time on candidates that are unlikely to pass.
_MOST_SHARPENING = 300


class BoundEvaluator(Evaluator[Candidate]):
    """Uses the tightest bound, which falls steadily with the steps."""

    kind, follows_state = "bound", False
    takes_drive = (False, True)

    def set_up(self) -> None:
        self._space = functools.cache(lambda reach: closed_space(reach, self.evolution.bits))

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
        furthest = self.metric.from_norm(2 * self.accuracy.sensitivity, period, period)
        most = furthest if candidate.is_unitary else math.inf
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
