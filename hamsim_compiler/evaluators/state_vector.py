"""Errors measured on state vectors. The constant term is left out, and its rounding added."""

import functools
import logging
import math
from collections.abc import Callable
from typing import cast

from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import Schedule
from hamsim_compiler.planner.candidate import Scheduled
from hamsim_compiler.planner.evaluator import Evaluator
from hamsim_compiler.simulation.protocol import Simulator, StateSimulation
from hamsim_compiler.simulation.statevector.state_error import simulator_noise

# Counts below the best one are tried one by one, for about a tenth of a second.
_LOOKBACK_WORK = 4e8
_LONGEST_LOOKBACK = 32
_SLOW_WORK = 2e9
_NOISE_MARGIN = 8
# Past this work for one exact state, a search on a lattice is left to its clusters.
_LATTICE_WORK = 2e9


class StateVectorEvaluator(Evaluator[Scheduled]):
    """Measures, as long as the work is bearable and the simulator's rounding is below target."""

    kind = "measured"

    def set_up(self) -> None:
        self._any_simulator = functools.cache(self._new_simulator)
        self._neighbours = functools.cache(
            functools.partial(self.metric.neighbour_simulators, self.evolution, self.accuracy)
        )
        self._counted: set[tuple[Scheduled, int]] = set()

    def applies(self) -> bool:
        system, terms = self.system, self.evolution.hamiltonian
        is_open = self.accuracy.guarantee == "auto" and not self.search.steps
        if is_open and system.local and self.metric.needs_state:
            own = self._any_simulator(terms)
            if own is None or (own.setup_work > _LATTICE_WORK and system.num_qubits > 16):
                return False
        if not self._can_simulate(terms):
            return False
        if self._simulator(terms).setup_work > _SLOW_WORK:
            logging.getLogger(__name__).info(
                "measuring the %s error by simulation, which takes a while at this size",
                self.metric.name,
            )
        return True

    def can_evaluate(self, candidate: Scheduled, steps: int) -> bool:
        return (
            self._can_simulate(candidate.reach)
            and rounding_noise(candidate, steps) <= self.accuracy.formula_error
            and self._work(candidate, steps) <= self.most_work
        )

    def screen(self, candidate: Scheduled, steps: int) -> float:
        error = self._figure(self._simulator(candidate.reach).screen, candidate, steps)
        return self.with_neighbours(error, candidate, steps)

    def error(self, candidate: Scheduled, steps: int) -> float:
        return self._figure(self._simulator(candidate.reach).error, candidate, steps)

    def phase(self, candidate: Scheduled, steps: int) -> float | None:
        if not self.metric.has_deviation or len(candidate.outcomes(steps)) > 1:
            return None
        simulator = cast(StateSimulation[Schedule], self._simulator(candidate.reach))
        return simulator.deviation(candidate.evaluated(steps)).phase

    def neighbours(self, candidate: Scheduled, steps: int) -> float | None:
        own, phase = self._neighbours(candidate.reach), self.phase(candidate, steps)
        schedule = candidate.evaluated(steps)
        work = sum(each.setup_work + each.work(schedule) for each in own)
        if not own or phase is None or work > self.most_work:
            return None
        counted = phase * (not self.accuracy.counts_phase)
        return max(each.deviation(schedule).at(counted) for each in own)

    def lookback(self, candidate: Scheduled, steps: int) -> int:
        return min(_LONGEST_LOOKBACK, int(_LOOKBACK_WORK / self._work(candidate, steps)))

    def noise(self, candidate: Scheduled, steps: int) -> float:
        return _NOISE_MARGIN * rounding_noise(candidate, steps)

    def _figure(self, of: Callable[[Schedule], float], candidate: Scheduled, steps: int) -> float:
        schedule = candidate.evaluated(steps)
        if not candidate.exact and self.metric.may_alias(self.evolution, self.accuracy, schedule):
            return math.inf
        if (candidate, steps) not in self._counted:
            self._counted.add((candidate, steps))
            self.spent += self._work(candidate, steps)
        return max(map(of, candidate.outcomes(steps))) + self.phase_rounding

    def _work(self, candidate: Scheduled, steps: int) -> float:
        return float(self._simulator(candidate.reach).work(candidate.evaluated(steps)))

    def _can_simulate(self, reach: PauliSum) -> bool:
        own = self._any_simulator(reach)
        return own is not None and own.setup_work <= self.most_work

    def _simulator(self, reach: PauliSum) -> Simulator[Schedule]:
        own = self._any_simulator(reach)
        assert own is not None
        return own

    def _new_simulator(self, reach: PauliSum) -> Simulator[Schedule] | None:
        accuracy = self.accuracy
        is_for_search = accuracy.guarantee != "measured" and not self.search.steps
        return self.metric.simulator(self.evolution, accuracy, reach, is_for_search=is_for_search)


def rounding_noise(candidate: Scheduled, steps: int) -> float:
    """About how much a simulator's rounding adds to a figure."""
    schedule = candidate.evaluated(steps)
    per_time = abs(schedule.time) if candidate.accuracy.metric.is_spectral else 0.0
    return simulator_noise(schedule) / (per_time or 1.0)
