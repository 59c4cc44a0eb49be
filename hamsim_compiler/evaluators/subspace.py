"""Errors estimated on a selection of basis states."""

from __future__ import annotations

import math
from typing import Any

from hamsim_compiler.bounds import rounding_error
from hamsim_compiler.evaluators.bounds import error_bound
from hamsim_compiler.evaluators.state_vector import rounding_noise
from hamsim_compiler.ir.schedule import Schedule
from hamsim_compiler.options import FERMIONIC_GROUPINGS
from hamsim_compiler.planner.candidate import Scheduled
from hamsim_compiler.planner.evaluator import Evaluator
from hamsim_compiler.planner.problem import Problem

# Of the work allowed for a measurement, an estimate gets this share.
_SHARE = 0.1
# The power law is followed from an error that is below this.
_ASYMPTOTIC = 0.1
_MOST_TERMS_TO_BOUND = 5000


class SubspaceEvaluator(Evaluator):
    """Simulates in a subspace. Past the steps that it can afford, it follows the power law."""

    kind, note = (
        "estimated",
        "The error is estimated in a subspace of selected basis states; it is not a bound.",
    )

    def __init__(self, problem: Problem, work: float) -> None:
        super().__init__(problem, work * _SHARE)
        # A fermionic fragment has as many terms as the whole Hamiltonian.
        share = 0.01 if problem.search.grouping in FERMIONIC_GROUPINGS else 1.0
        self._simulator: Any = problem.metric.subspace_simulator(problem, share * self.most_work)
        self.margin = self._simulator.margin if self._simulator else 1.0
        self._counted: set[Schedule] = set()

    def applies(self) -> bool:
        return self._simulator is not None

    def can_evaluate(self, candidate: Scheduled, steps: int) -> bool:
        return candidate.can_estimate and self._work(candidate, 1) <= 4 * self.most_work

    def error(self, candidate: Scheduled, steps: int) -> float:
        estimate = self._estimate(candidate, steps)
        # On a lattice the edge of the subspace adds errors of its own, and the bound may be lower.
        if len(self.problem.hamiltonian) <= _MOST_TERMS_TO_BOUND and estimate < math.inf:
            return min(estimate, error_bound(candidate, steps))
        return estimate

    def phase(self, candidate: Scheduled, steps: int) -> float | None:
        schedule = candidate.evaluated(steps)
        if not self.problem.metric.has_deviation or schedule not in self._counted:
            return None
        return float(self._simulator.deviation(schedule).phase)

    def _estimate(self, candidate: Scheduled, steps: int) -> float:
        problem, few = self.problem, steps
        if self._work(candidate, steps) > self.most_work:
            few = min(steps, max(1, int(self.most_work / self._work(candidate, 1))))
        elif rounding_noise(candidate, steps) > problem.budget.formula / 100:
            few = min(steps, 1024)
        if problem.metric.may_alias(problem, schedule := candidate.evaluated(few)):
            return math.inf
        error: float = self._simulator.error(schedule) * problem.metric.sensitivity(problem)
        if schedule not in self._counted:
            self._counted.add(schedule)
            self.spent += self._simulator.work(schedule)
        if few == steps:
            return error
        if error > _ASYMPTOTIC:
            return math.inf
        floor = candidate.leftover + rounding_error(problem.hamiltonian.one_norm)
        return float(error * (few / steps) ** candidate.order + floor * problem.drift_time)

    def _work(self, candidate: Scheduled, steps: int) -> float:
        return float(self._simulator.work(candidate.evaluated(steps)))
