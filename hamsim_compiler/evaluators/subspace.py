"""Errors estimated on a selection of basis states."""

import math

from hamsim_compiler.bounds import rounding_error
from hamsim_compiler.evaluators.bounds import error_bound
from hamsim_compiler.evaluators.state_vector import rounding_noise
from hamsim_compiler.ir.schedule import Schedule
from hamsim_compiler.options import FERMIONIC_GROUPINGS
from hamsim_compiler.planner.candidate import Scheduled
from hamsim_compiler.planner.evaluator import Evaluator

# Of the work allowed for a measurement, an estimate gets this share.
_SHARE = 0.1
# The power law is followed from an error that is below this.
_ASYMPTOTIC = 0.1
_MOST_TERMS_TO_BOUND = 5000


class SubspaceEvaluator(Evaluator[Scheduled]):
    """Simulates in a subspace. Past the steps that it can afford, it follows the power law."""

    kind = "estimated"
    note = "The error is estimated in a subspace of selected basis states; it is not a bound."

    def set_up(self) -> None:
        self.most_work *= _SHARE
        self._counted: set[Schedule] = set()

    def applies(self) -> bool:
        # A fermionic fragment has as many terms as the whole Hamiltonian.
        work = self.most_work * (0.01 if self.search.grouping in FERMIONIC_GROUPINGS else 1.0)
        if own := self.metric.subspace_simulator(self.evolution, self.accuracy, work):
            self._simulator, self.margin = own, own.margin
        return own is not None

    def can_evaluate(self, candidate: Scheduled, steps: int) -> bool:
        return candidate.can_estimate and self._work(candidate, 1) <= 4 * self.most_work

    def error(self, candidate: Scheduled, steps: int) -> float:
        estimate = self._estimate(candidate, steps)
        # On a lattice the edge of the subspace adds errors of its own, and the bound may be lower.
        if len(self.evolution.hamiltonian) <= _MOST_TERMS_TO_BOUND and estimate < math.inf:
            return min(estimate, error_bound(candidate, steps))
        return estimate

    def phase(self, candidate: Scheduled, steps: int) -> float | None:
        schedule = candidate.evaluated(steps)
        if not self.metric.has_deviation or schedule not in self._counted:
            return None
        return float(self._simulator.deviation(schedule).phase)

    def _estimate(self, candidate: Scheduled, steps: int) -> float:
        few = steps
        if self._work(candidate, steps) > self.most_work:
            few = min(steps, max(1, int(self.most_work / self._work(candidate, 1))))
        elif rounding_noise(candidate, steps) > self.accuracy.formula_error / 100:
            few = min(steps, 1024)
        if self.metric.may_alias(
            self.evolution, self.accuracy, schedule := candidate.evaluated(few)
        ):
            return math.inf
        error: float = self._simulator.error(schedule) * self.accuracy.sensitivity
        if schedule not in self._counted:
            self._counted.add(schedule)
            self.spent += self._simulator.work(schedule)
        if few == steps:
            return error
        if error > _ASYMPTOTIC:
            return math.inf
        floor = candidate.leftover + rounding_error(self.evolution.hamiltonian.one_norm)
        drift = floor * self.accuracy.drift_time(self.evolution)
        return float(error * (few / steps) ** candidate.order + drift)

    def _work(self, candidate: Scheduled, steps: int) -> float:
        return float(self._simulator.work(candidate.evaluated(steps)))
