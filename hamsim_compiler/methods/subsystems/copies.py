"""Subsystems that are so nearly the same that one circuit serves them all."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from hamsim_compiler.ir.bits import Amplitudes
from hamsim_compiler.methods.subsystems.coupling import can_evolve, evolution
from hamsim_compiler.methods.subsystems.separation import Subsystem
from hamsim_compiler.planner.accuracy import Accuracy
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.simulation.protocol import state_distance

# A copy may spend this much of its share of the error on differing from the model. A larger
# share spares searches, and leaves less of the error for the formula.
_MISMATCH = 0.03
# The neighbours break a molecule's symmetry with tiny integrals, which would slow the search.
# Those below this part of the allowed mismatch are left out, if the mismatch stays small.
_FLOOR = 0.3


@dataclass(eq=False)
class Copies:
    """It is planned for a ``model``: the first member, without its integrals below a ``floor``."""

    evolution: Evolution
    accuracy: Accuracy
    members: list[Subsystem]
    floor: float

    @functools.cached_property
    def model(self) -> Subsystem:
        """What stands in for each."""
        return self.members[0].above(self.floor)

    @functools.cached_property
    def mismatches(self) -> list[float]:
        """For each, the state error that this causes."""
        return [self.mismatch(each) for each in self.members]

    def mismatch(self, own: Subsystem) -> float:
        """It is measured where its bound matters, and where the two are at all alike."""
        bound = own.distance(self.model) * abs(self.evolution.time)
        is_bounded = self.accuracy.guarantee == "bound" or not can_evolve(own.reference)
        if is_bounded or not self.accuracy.error / 1e4 < bound < 2:
            return bound
        return state_distance(self._final(own), self._final_of_model)

    @functools.cached_property
    def _final_of_model(self) -> Amplitudes:
        return self._final(self.model)

    def _final(self, own: Subsystem) -> Amplitudes:
        tolerance = self.accuracy.error / 1e5
        return next(evolution(own.integrals, own.reference, [self.evolution.time], tolerance))


def sorted_into_copies(
    evolution: Evolution, accuracy: Accuracy, subsystems: Sequence[Subsystem]
) -> list[Copies]:
    """The smallest come first."""
    most, found = _MISMATCH * accuracy.formula_error / math.sqrt(len(subsystems)), list[Copies]()
    for own in sorted(subsystems, key=lambda each: len(each.orbitals)):
        for copies in (each for each in found if len(each.model.orbitals) == len(own.orbitals)):
            if copies.mismatch(match := own.matched(copies.model)) <= most:
                copies.members.append(match)
                break
        else:
            floor = float(f"{_FLOOR * most / abs(evolution.time):.1g}")
            new = Copies(evolution, accuracy, [own], floor)
            found.append(new if new.mismatch(own) <= most / 2 else replace(new, floor=0.0))
    return found
