"""The error for a list of states: that of the worst, at one global phase for all."""

import functools
import math
from dataclasses import replace
from typing import Any

from hamsim_compiler.planner.accuracy import Accuracy
from hamsim_compiler.planner.candidate import Candidate
from hamsim_compiler.planner.evaluator import Evaluator
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.planner.search import Search
from hamsim_compiler.simulation.protocol import Deviation
from hamsim_compiler.simulation.several import joint_deviation


class SeveralStates(Evaluator[Candidate]):
    """Asks an evaluator of one type about each state.

    Where that does not tell the phases, each state's own phase counts as an error.
    """

    def __init__(
        self,
        single: type[Evaluator[Any]],
        evolution: Evolution,
        accuracy: Accuracy,
        search: Search,
        work: float,
    ) -> None:
        super().__init__(evolution, accuracy, search, work)
        self._single, self.kind, self.learns = single, single.kind, single.learns
        self.is_sparing = single.is_sparing
        self._each = self._evaluators(accuracy)
        self._known, self._ratio = dict[tuple[Candidate, int], Deviation](), 1.0

    def applies(self) -> bool:
        if not all(each.applies() for each in self._each):
            return False
        self.margin, self.ruler = max(each.margin for each in self._each), self._each[0].ruler
        return True

    @property
    def is_exhausted(self) -> bool:
        return any(each.is_exhausted for each in self._each)

    def can_evaluate(self, candidate: Candidate, steps: int) -> bool:
        return all(each.can_evaluate(candidate, steps) for each in self._each)

    def screen(self, candidate: Candidate, steps: int) -> float:
        if (candidate, steps) in self._known:
            return self._known[candidate, steps].distance
        worst = max(each.screen(candidate, steps) for each in self._each)
        self.spent = sum(each.spent for each in self._each)
        return worst * self._ratio if self.learns else max(worst, self.error(candidate, steps))

    def error(self, candidate: Candidate, steps: int) -> float:
        if (candidate, steps) not in self._known:
            self._known[candidate, steps] = self._deviation(candidate, steps)
        return self._known[candidate, steps].distance

    def phase(self, candidate: Candidate, steps: int) -> float | None:
        return self._known[candidate, steps].phase if self.metric.has_deviation else None

    def lookback(self, candidate: Candidate, steps: int) -> int:
        return self._each[0].lookback(candidate, steps) // len(self._each)

    def noise(self, candidate: Candidate, steps: int) -> float:
        return max(each.noise(candidate, steps) for each in self._each)

    def _deviation(self, candidate: Candidate, steps: int) -> Deviation:
        errors = [each.error(candidate, steps) for each in self._each]
        self.note, worst = self._each[0].note, max(errors)
        if not self.metric.has_deviation or self.accuracy.counts_phase or worst == math.inf:
            return Deviation(worst, 0.0)
        phases = [each.phase(candidate, steps) for each in self._each]
        known = [Deviation(e, p) for e, p in zip(errors, phases, strict=True) if p is not None]
        if len(known) == len(errors):
            found = joint_deviation(known)
        else:
            strict = (each.error(candidate, steps) for each in self._with_phases)
            found = Deviation(max(strict, default=math.inf), 0.0)
        self._ratio = found.distance / worst if 0 < worst <= found.distance < math.inf else 1.0
        return found

    @functools.cached_property
    def _with_phases(self) -> list[Evaluator[Any]]:
        found = self._evaluators(replace(self.accuracy, with_phase=True))
        return found if all(each.applies() for each in found) else []

    def _evaluators(self, accuracy: Accuracy) -> list[Evaluator[Any]]:
        evolutions = self.evolution.separately()
        return [self._single(each, accuracy, self.search, self.most_work) for each in evolutions]
