"""Weighing candidates against each other with one evaluator."""

import bisect
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.planner.candidate import Candidate, Cost
from hamsim_compiler.planner.evaluator import Evaluator
from hamsim_compiler.planner.steps import fewest_steps

# Within a budget of gates, this many step counts below the highest are tried too.
_FEWER_STEPS = 2
# Where more steps than this fit, an error below that may be rounding alone.
_MANY_STEPS = 256
_ROUNDING = 1e-7


@dataclass(frozen=True, eq=False)
class Entry:
    """A candidate at some steps, with the evaluator's screen of it."""

    candidate: Candidate
    steps: int
    error: float


class Selection:
    """Keeps the cheapest candidate within the target, or the most accurate within a budget."""

    def __init__(self, evaluator: Evaluator[Any]) -> None:
        self.evaluator, self.budget = evaluator, evaluator.search.max_two_qubit
        self.objective = evaluator.search.objective if self.budget is None else "two-qubit"
        self.target = evaluator.accuracy.formula_error / evaluator.margin
        self.best: Entry | None = None
        self.entries: list[Entry] = []
        self.fewest_gates = math.inf

    @property
    def limit(self) -> Cost:
        """A candidate must cost less than this."""
        if self.budget is not None:
            return (self.budget, math.inf)
        best = self.best
        return best.candidate.cost(best.steps, self.objective) if best else (math.inf,)

    @property
    def needed(self) -> float:
        """A candidate must have no more error than this."""
        if self.budget is None:
            return self.target
        return self.best.error if self.best else math.inf

    @property
    def is_over(self) -> bool:
        """Whether the evaluator's work is used up, and there is something to deliver."""
        return self.best is not None and self.evaluator.is_exhausted

    def enter(self, candidate: Candidate) -> None:
        """Weigh a candidate at its best number of steps."""
        check_symmetry(candidate)
        if self.is_over:
            return
        self.fewest_gates = min(self.fewest_gates, candidate.cost(1, "two-qubit")[0])
        most = self.most_steps(candidate, 1 if candidate.exact else candidate.most_steps)
        screen = functools.partial(self.evaluator.screen, candidate)
        if most == 0:
            return
        if self.budget is not None:
            steps: int | None = _most_accurate(screen, most)
        else:
            steps = fewest_steps(
                screen,
                order=candidate.order,
                target=self.target,
                start=most if self.best else 1,
                most=most,
                lookback=functools.partial(self.evaluator.lookback, candidate),
            )
        self._record(candidate, steps or most, steps is not None)

    def enter_at(self, candidate: Candidate, steps: int) -> None:
        """Weigh a candidate that was made for these steps."""
        is_cheaper = candidate.cost(steps, self.objective) < self.limit
        has_passed = is_cheaper and self.evaluator.screen(candidate, steps) <= self.needed
        self._record(candidate, steps, has_passed)

    def _record(self, candidate: Candidate, steps: int, has_passed: bool) -> None:
        entry = Entry(candidate, steps, self.evaluator.screen(candidate, steps))
        self.entries.append(entry)
        if has_passed and (self.budget is None or entry.error < self.needed):
            self.best = entry

    def most_steps(self, candidate: Candidate, limit: int) -> int:
        """The most, up to a limit, with which it can be evaluated and could still win."""
        to_beat = self.limit

        def is_too_many(steps: int) -> bool:
            too_costly = candidate.cost(steps, self.objective) >= to_beat
            return too_costly or not self.evaluator.can_evaluate(candidate, steps)

        end = 1
        while end < limit and not is_too_many(end):
            end *= 16
        return bisect.bisect_left(range(1, min(end, limit) + 1), True, key=is_too_many)


def check_symmetry(candidate: Candidate) -> None:
    """Refuse a candidate that cannot run under the evolution's control."""
    if candidate.evolution.needs_symmetry and not (candidate.is_symmetric or candidate.exact):
        raise InputError(
            f"this control needs a symmetric formula, and {candidate.choices['formula']!r} is not "
            "one with these options; it takes an even order, and even rates or whole periods"
        )


def _most_accurate(error: Callable[[int], float], most: int) -> int:
    """The best count up to ``most``. Where steps are nearly free, rounding ends their gain."""
    steps = 1
    while most > _MANY_STEPS and 2 * steps < most:
        if error(steps) < _ROUNDING and error(2 * steps) > error(steps) / 2:
            return steps
        steps *= 2
    return min(range(max(1, most - _FEWER_STEPS), most + 1), key=error)
