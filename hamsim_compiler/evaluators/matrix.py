"""Errors measured on the rows of a matrix, for formulas over its 1-sparse fragments."""

import functools

import numpy as np

from hamsim_compiler.ir.schedule import occurrences
from hamsim_compiler.methods.sparse.candidates import OneSparseFormula
from hamsim_compiler.planner.evaluator import Evaluator


class MatrixEvaluator(Evaluator[OneSparseFormula]):
    """It cannot follow oracles, whose fragments are circuits."""

    kind, judges = "measured", OneSparseFormula

    def set_up(self) -> None:
        self.most_work = max(self.most_work, 1e11)
        self._errors = dict[tuple[OneSparseFormula, int], float]()
        self._screens = functools.cache(self._screen)

    def applies(self) -> bool:
        if (matrix := self.system.entries) is None or self.system.oracles:
            return False
        simulator = self.metric.matrix_simulator(self.evolution, self.accuracy, matrix)
        if simulator is None:
            return False
        self._simulator = simulator
        return simulator.setup_work <= self.most_work

    def can_evaluate(self, candidate: OneSparseFormula, steps: int) -> bool:
        formula = candidate.action(steps)
        noise = np.finfo(float).eps * occurrences(formula.root).total()
        work = self._simulator.work(formula)
        return bool(noise <= self.accuracy.formula_error and work <= self.most_work)

    def screen(self, candidate: OneSparseFormula, steps: int) -> float:
        known = self._errors.get((candidate, steps))
        return self._screens(candidate, steps, len(self._errors)) if known is None else known

    def error(self, candidate: OneSparseFormula, steps: int) -> float:
        if (candidate, steps) not in self._errors:
            error = self._simulator.error(candidate.action(steps))
            self._errors[candidate, steps] = error + candidate.rounding(steps)
        return self._errors[candidate, steps]

    def phase(self, candidate: OneSparseFormula, steps: int) -> float | None:
        if not self.metric.has_deviation:
            return None
        return float(self._simulator.deviation(candidate.action(steps)).phase)

    def lookback(self, candidate: OneSparseFormula, steps: int) -> int:
        return min(8, int(2e7 / self._simulator.work(candidate.action(steps))))

    def _screen(self, candidate: OneSparseFormula, steps: int, _: int) -> float:
        return float(self._simulator.screen(candidate.action(steps)) + candidate.rounding(steps))
