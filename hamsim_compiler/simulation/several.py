"""One figure from several deviations: of a list of states, or of the parts of one."""

import cmath
import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from hamsim_compiler.simulation.protocol import Deviation, StateSimulation

_Formula = TypeVar("_Formula")


def joint_deviation(deviations: Sequence[Deviation]) -> Deviation:
    """The largest distance of several states, at the one phase that suits them all best."""
    first = deviations[0].phase
    phases = [first + math.remainder(each.phase - first, math.tau) for each in deviations]
    low, high = min(phases), max(phases)
    for _ in range(50 * (high > low)):  # The best phase lies toward that of the worst state.
        middle = (low + high) / 2
        worst = int(np.argmax([each.at(middle) for each in deviations]))
        low, high = (middle, high) if phases[worst] > middle else (low, middle)
    return Deviation(max(each.at(low) for each in deviations), low)


class Orthogonal(StateSimulation[_Formula]):
    """One state whose parts, of these weights, lie in sectors that no formula mixes."""

    def __init__(self, parts: Sequence[tuple[float, StateSimulation[_Formula]]]) -> None:
        self._parts, self.setup_work = parts, sum(own.setup_work for _, own in parts)

    def work(self, formula: _Formula) -> float:
        return sum(own.work(formula) for _, own in self._parts)

    def error(self, formula: _Formula) -> float:
        return self.deviation(formula).distance

    def deviation(self, formula: _Formula) -> Deviation:
        parts = [(weight, own.deviation(formula)) for weight, own in self._parts]
        if len(parts) == 1:
            return parts[0][1]
        phase = cmath.phase(sum(cmath.rect(w * (2 - d.distance**2), d.phase) for w, d in parts))
        return Deviation(math.sqrt(sum(w * d.at(phase) ** 2 for w, d in parts)), phase)
