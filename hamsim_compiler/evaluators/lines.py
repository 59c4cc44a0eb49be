"""How circuits that keep the numbers of electrons change the lines of a spectrum."""

import functools

from hamsim_compiler.methods.factorised.candidate import OrbitalFormula
from hamsim_compiler.planner.evaluator import Evaluator


class LineEvaluator(Evaluator[OrbitalFormula]):
    """Measures by the metric's own simulator of determinants."""

    kind, judges = "measured", OrbitalFormula

    def set_up(self) -> None:
        self._errors = functools.cache(self._new_error)

    def applies(self) -> bool:
        if (own := self.metric.orbital_simulator(self.evolution, self.accuracy)) is None:
            return False
        self._simulator = own
        return own.setup_work <= self.most_work

    def can_evaluate(self, candidate: OrbitalFormula, steps: int) -> bool:
        return self._simulator.work(candidate.circuit(steps)) <= self.most_work

    def error(self, candidate: OrbitalFormula, steps: int) -> float:
        return self._errors(candidate, steps)

    def _new_error(self, candidate: OrbitalFormula, steps: int) -> float:
        self.spent += self._simulator.work(candidate.circuit(steps))
        return self._simulator.error(candidate.circuit(steps)) + self.phase_rounding
