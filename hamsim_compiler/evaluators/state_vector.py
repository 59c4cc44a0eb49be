"""Errors measured on state vectors. The constant term is left out, and its rounding added."""

from __future__ import annotations

import functools
import logging
import math
from collections.abc import Callable
from typing import Any

from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import Schedule
from hamsim_compiler.planner.candidate import Scheduled
from hamsim_compiler.planner.evaluator import Evaluator
from hamsim_compiler.planner.metric import Simulator
from hamsim_compiler.planner.problem import Problem
from hamsim_compiler.simulation.statevector.state_error import simulator_noise

# Counts below the best one are tried one by one, for about a tenth of a second.
_LOOKBACK_WORK = 4e8
_LONGEST_LOOKBACK = 32
_SLOW_WORK = 2e9
_NOISE_MARGIN = 8
# Past this work for one exact state, a search on a lattice is left to its clusters.
_LATTICE_WORK = 2e9


class StateVectorEvaluator(Evaluator):
    """Measures, as long as the work is bearable and the simulator's rounding is below target."""

    kind = "measured"

    def __init__(self, problem: Problem, work: float) -> None:
        super().__init__(problem, work)
        self._simulator: Callable[[PauliSum], Any] = functools.cache(self._new_simulator)
        self._neighbours = functools.cache(
            functools.partial(problem.metric.neighbour_simulators, problem)
        )
        self._counted: set[tuple[Scheduled, int]] = set()

    def applies(self) -> bool:
        problem, search = self.problem, self.problem.search
        if (
            problem.system.local
            and problem.metric.needs_state
            and search.guarantee == "auto"
            and not search.steps
        ):
            own = problem.metric.simulator(problem, problem.hamiltonian)
            if own is None or (own.setup_work > _LATTICE_WORK and problem.system.num_qubits > 16):
                return False
        return self._simulator(problem.hamiltonian) is not None

    def can_evaluate(self, candidate: Scheduled, steps: int) -> bool:
        return (
            self._simulator(candidate.reach) is not None
            and rounding_noise(candidate, steps) <= self.problem.budget.formula
            and self._work(candidate, steps) <= self.most_work
        )

    def screen(self, candidate: Scheduled, steps: int) -> float:
        error = self._figure(self._simulator(candidate.reach).screen, candidate, steps)
        return self.with_neighbours(error, candidate, steps)

    def error(self, candidate: Scheduled, steps: int) -> float:
        return self._figure(self._simulator(candidate.reach).error, candidate, steps)

    def phase(self, candidate: Scheduled, steps: int) -> float | None:
        if not self.problem.metric.has_deviation or len(candidate.outcomes(steps)) > 1:
            return None
        return float(self._simulator(candidate.reach).deviation(candidate.evaluated(steps)).phase)

    def neighbours(self, candidate: Scheduled, steps: int) -> float | None:
        own, phase = self._neighbours(candidate.reach), self.phase(candidate, steps)
        schedule = candidate.evaluated(steps)
        work = sum(each.setup_work + each.work(schedule) for each in own)
        if not own or phase is None or work > self.most_work:
            return None
        return max(
            each.deviation(schedule).at(phase * (not self.problem.counts_phase)) for each in own
        )

    def lookback(self, candidate: Scheduled, steps: int) -> int:
        return min(_LONGEST_LOOKBACK, int(_LOOKBACK_WORK / self._work(candidate, steps)))

    def noise(self, candidate: Scheduled, steps: int) -> float:
        return _NOISE_MARGIN * rounding_noise(candidate, steps)

    def _figure(self, of: Callable[[Schedule], float], candidate: Scheduled, steps: int) -> float:
        problem = self.problem
        if not candidate.exact and problem.metric.may_alias(problem, candidate.evaluated(steps)):
            return math.inf
        if (candidate, steps) not in self._counted:
            self._counted.add((candidate, steps))
            self.spent += self._work(candidate, steps)
        return max(map(of, candidate.outcomes(steps))) + problem.phase_rounding

    def _work(self, candidate: Scheduled, steps: int) -> float:
        return float(self._simulator(candidate.reach).work(candidate.evaluated(steps)))

    def _new_simulator(self, reach: PauliSum) -> Simulator | None:
        metric = self.problem.metric
        simulator = metric.simulator(self.problem, reach)
        if simulator is None or simulator.setup_work > self.most_work:
            return None
        if simulator.setup_work > _SLOW_WORK and reach is self.problem.hamiltonian:
            logging.getLogger(__name__).info(
                "measuring the %s error by simulation, which takes a while at this size",
                metric.name,
            )
        return simulator


def rounding_noise(candidate: Scheduled, steps: int) -> float:
    """About how much a simulator's rounding adds to a figure."""
    schedule = candidate.evaluated(steps)
    per_time = abs(schedule.time) if candidate.problem.metric.is_spectral else 0.0
    return simulator_noise(schedule) / (per_time or 1.0)
