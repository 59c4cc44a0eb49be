"""Errors measured on the rows of a matrix, for formulas over its 1-sparse fragments."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from hamsim_compiler.ir.schedule import occurrences
from hamsim_compiler.methods.sparse.candidates import OneSparseFormula
from hamsim_compiler.planner.evaluator import Evaluator
from hamsim_compiler.planner.problem import Problem


class MatrixEvaluator(Evaluator):
    """It cannot follow oracles, whose fragments are circuits."""

    kind, forms = "measured", ("matrix",)

    def __init__(self, problem: Problem, work: float) -> None:
        super().__init__(problem, max(work, 1e11))
        matrix, self._errors = problem.system.entries, dict[tuple[OneSparseFormula, int], float]()
        assert matrix is not None
        self._simulator: Any = None
        if not problem.system.oracles:
            self._simulator = problem.metric.matrix_simulator(problem, matrix)
        self._screens = functools.cache(self._screen)

    def applies(self) -> bool:
        return self._simulator is not None and self._simulator.setup_work <= self.most_work

    def can_evaluate(self, candidate: OneSparseFormula, steps: int) -> bool:
        formula = candidate.action(steps)
        noise = np.finfo(float).eps * occurrences(formula.root).total()
        work = self._simulator.work(formula)
        return bool(noise <= self.problem.budget.formula and work <= self.most_work)

    def screen(self, candidate: OneSparseFormula, steps: int) -> float:
        known = self._errors.get((candidate, steps))
        return self._screens(candidate, steps, len(self._errors)) if known is None else known

    def error(self, candidate: OneSparseFormula, steps: int) -> float:
        if (candidate, steps) not in self._errors:
            error = self._simulator.error(candidate.action(steps))
            self._errors[candidate, steps] = error + candidate.rounding(steps)
        return self._errors[candidate, steps]

    def phase(self, candidate: OneSparseFormula, steps: int) -> float | None:
        has_phase = self.problem.metric.has_deviation
        return (
            float(self._simulator.deviation(candidate.action(steps)).phase) if has_phase else None
        )

    def lookback(self, candidate: OneSparseFormula, steps: int) -> int:
        return min(8, int(2e7 / self._simulator.work(candidate.action(steps))))

    def _screen(self, candidate: OneSparseFormula, steps: int, _: int) -> float:
        return float(self._simulator.screen(candidate.action(steps)) + candidate.rounding(steps))
