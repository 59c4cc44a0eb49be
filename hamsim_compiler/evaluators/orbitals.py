"""Errors of circuits that keep the numbers of electrons: measured, or else estimated."""

import functools
import logging
import math
from collections.abc import Callable

from hamsim_compiler.bounds import rounding_error
from hamsim_compiler.evaluators.expectations import ExpectationSimulator
from hamsim_compiler.ir.orbitals import OrbitalCircuit
from hamsim_compiler.methods.factorised.candidate import OrbitalFormula
from hamsim_compiler.planner.evaluator import Evaluator
from hamsim_compiler.planner.neighbours import (
    determinants_from,
    determinants_of,
    levels_of,
    neighbours,
    sectors_of,
)
from hamsim_compiler.planner.shift_model import ShiftModel
from hamsim_compiler.simulation.coupled_cluster import CoupledCluster
from hamsim_compiler.simulation.determinants import DeterminantSimulator
from hamsim_compiler.simulation.determinants.levels import LevelSimulator
from hamsim_compiler.simulation.protocol import Deviation, Simulator
from hamsim_compiler.simulation.several import Orthogonal

_SLOW_WORK = 5e9
# An estimate must stay this far below the target. A wider margin costs gates, and a narrower one
# risks a miss. docs/benchmarks/large-molecules.md has the evidence.
_MARGIN, _OPEN_SHELL_MARGIN = 1.1, 1.2
# It has not been checked on states whose orbitals are excited with higher odds.
_MOST_EXCITATION = 0.2


class _OfOrbitals(Evaluator[OrbitalFormula]):
    judges = OrbitalFormula
    doing: str

    def set_up(self) -> None:
        self._errors = functools.cache(self._new_error)

    @functools.cached_property
    def _simulator(self) -> Simulator[OrbitalCircuit]:
        raise NotImplementedError

    def applies(self) -> bool:
        return bool(self._simulator.setup_work <= self.most_work)

    def can_evaluate(self, candidate: OrbitalFormula, steps: int) -> bool:
        return self._work(candidate, steps) <= self.most_work

    def error(self, candidate: OrbitalFormula, steps: int) -> float:
        return self._errors(candidate, steps)

    def _new_error(self, candidate: OrbitalFormula, steps: int) -> float:
        if not self.spent and self._simulator.setup_work > _SLOW_WORK:
            logging.getLogger(__name__).info("%s, which takes a while at this size", self.doing)
        self.spent += self._work(candidate, steps)
        rounding = rounding_error(self.system.norm * abs(self.evolution.time))
        return self._distance(candidate, steps) + rounding + self.phase_rounding

    def _distance(self, candidate: OrbitalFormula, steps: int) -> float:
        return float(self._simulator.error(candidate.circuit(steps)))

    def _work(self, candidate: OrbitalFormula, steps: int) -> float:
        return float(self._simulator.work(candidate.circuit(steps)))


class DeterminantEvaluator(_OfOrbitals):
    """Simulates every determinant with the initial state's electrons."""

    kind, doing = "measured", "measuring the state error by simulation"
    takes_drive = (False, True)

    def set_up(self) -> None:
        super().set_up()
        self._sectors = sectors_of(self.evolution, self.accuracy)
        self._deviation: Callable[..., Deviation]
        self._deviation = functools.cache(lambda simulator, circuit: simulator.deviation(circuit))

    @functools.cached_property
    def _simulator(self) -> Orthogonal[OrbitalCircuit]:
        return Orthogonal(self._sectors)

    def applies(self) -> bool:
        return self.metric.has_deviation and bool(self._sectors) and super().applies()

    def noise(self, candidate: OrbitalFormula, steps: int) -> float:
        return 8 * max(own.tolerance for _, own in self._sectors)

    def screen(self, candidate: OrbitalFormula, steps: int) -> float:
        return self.with_neighbours(self.error(candidate, steps), candidate, steps)

    def phase(self, candidate: OrbitalFormula, steps: int) -> float:
        return self._deviation(self._simulator, candidate.circuit(steps)).phase

    @property
    def knows_neighbours(self) -> bool:
        return max((own.setup_work for own in self._neighbours), default=math.inf) <= self.most_work

    def neighbours(self, candidate: OrbitalFormula, steps: int) -> float | None:
        if not self.knows_neighbours:
            return None
        own, circuit = self._neighbours, candidate.circuit(steps)
        phase = self._taken_back(candidate, steps)
        return max(self._deviation(each, circuit).at(phase) for each in own)

    @functools.cached_property
    def _neighbours(self) -> list[DeterminantSimulator]:
        """These circuits treat both spins alike, so one of two mirror images is enough."""
        found = neighbours(self.evolution, self.accuracy, are_spins_alike=True)
        return [determinants_from(self.evolution, self.accuracy, each) for each in found]

    def _distance(self, candidate: OrbitalFormula, steps: int) -> float:
        found = self._deviation(self._simulator, candidate.circuit(steps))
        return found.at(self._taken_back(candidate, steps))

    def _taken_back(self, candidate: OrbitalFormula, steps: int) -> float:
        """The phase that is no error: any, or under a control what the circuit corrects."""
        if self.accuracy.counts_phase and not candidate.corrects_phase:
            return 0.0
        if self.accuracy.counts_phase and self.search.steps:
            return -(self.search.global_phase or 0.0)
        return self.phase(candidate, steps)


class ExpectationEvaluator(_OfOrbitals):
    """Measures the observables among the same determinants."""

    kind, doing = "measured", "measuring the observables' error by simulation"
    takes_drive = (False, True)

    @functools.cached_property
    def _simulator(self) -> ExpectationSimulator:
        sectors = sectors_of(self.evolution, self.accuracy)
        return ExpectationSimulator(sectors, self.system.register, self.accuracy.observables)

    def applies(self) -> bool:
        own = self.metric.is_observed and sectors_of(self.evolution, self.accuracy)
        return bool(own) and super().applies()

    def noise(self, candidate: OrbitalFormula, steps: int) -> float:
        sectors = sectors_of(self.evolution, self.accuracy)
        return 8 * self.accuracy.sensitivity * max(own.tolerance for _, own in sectors)


class LevelEvaluator(_OfOrbitals):
    """Finds the lowest level among the determinants, and the circuit's eigenvalue for it."""

    kind, doing = "measured", "measuring the energy error by simulation"

    @functools.cached_property
    def _simulator(self) -> LevelSimulator:
        return levels_of(self.evolution)

    def applies(self) -> bool:
        own = self.metric.is_spectral and determinants_of(self.evolution, self.accuracy)
        return bool(own) and super().applies()

    def noise(self, candidate: OrbitalFormula, steps: int) -> float:
        return 1e-11 * self.system.norm

    def _distance(self, candidate: OrbitalFormula, steps: int) -> float:
        return super()._distance(candidate, steps) if self.evolution.time else 0.0


class CoupledClusterEvaluator(_OfOrbitals):
    """From one determinant, if no orbital is excited too often. It does not follow the phase."""

    kind, doing = "estimated", "estimating the state error by coupled cluster"
    note = "The error is estimated by time-dependent coupled cluster; it is not a bound."

    def set_up(self) -> None:
        super().set_up()
        assert self.evolution.molecule is not None
        self._molecule, self.most_work = self.evolution.molecule, 10 * self.most_work
        self.margin = _OPEN_SHELL_MARGIN if (self._molecule.density % 1).any() else _MARGIN

    @functools.cached_property
    def _simulator(self) -> CoupledCluster:
        target = self.accuracy.formula_error / self.accuracy.sensitivity
        return CoupledCluster(self._molecule, self.evolution.time, target)

    def _distance(self, candidate: OrbitalFormula, steps: int) -> float:
        return super()._distance(candidate, steps) * self.accuracy.sensitivity

    def applies(self) -> bool:
        return not self.metric.is_spectral and self._can_follow and super().applies()

    @property
    def _can_follow(self) -> bool:
        is_plain = self.evolution.occupations is not None and not self.accuracy.counts_phase
        return is_plain and 0 < self._molecule.density.mean() < 1

    def can_evaluate(self, candidate: OrbitalFormula, steps: int) -> bool:
        is_affordable = super().can_evaluate(candidate, steps)
        return is_affordable and self._simulator.excitation <= _MOST_EXCITATION


class ShiftEvaluator(CoupledClusterEvaluator):
    """The lowest level's shift is that of one step, whose error on the reference it goes by."""

    doing = "estimating the energy error by coupled cluster"
    note = (
        "The shift is estimated from one step's state error by coupled cluster; it is not a bound."
    )

    def set_up(self) -> None:
        super().set_up()
        self._for_steps, self.margin = functools.cache(self._new_simulator), 1.0

    @functools.cached_property
    def _model(self) -> ShiftModel:
        return ShiftModel.of(self._molecule)

    def applies(self) -> bool:
        is_known = self.metric.is_spectral and self._can_follow and bool(self.evolution.time)
        return is_known and self._model.holds

    def can_evaluate(self, candidate: OrbitalFormula, steps: int) -> bool:
        own = self._for_steps(steps)
        is_affordable = max(own.setup_work, self._work(candidate, steps)) <= self.most_work
        return is_affordable and own.excitation <= _MOST_EXCITATION

    def _new_simulator(self, steps: int) -> CoupledCluster:
        time = self.evolution.time / steps
        size = self.accuracy.formula_error / self._model.per_error(time)
        return CoupledCluster(self._molecule, time, size)

    def _distance(self, candidate: OrbitalFormula, steps: int) -> float:
        step = candidate.circuit(steps).power(1)
        return self._for_steps(steps).error(step) * self._model.per_error(step.time)

    def _work(self, candidate: OrbitalFormula, steps: int) -> float:
        return self._for_steps(steps).work(candidate.circuit(steps).power(1))
