"""What the plans for the times of one curve hand on to each other."""

import math
from typing import Any


class Curve:
    """The same Hamiltonian, state and accuracy, planned for one time after the other.

    Attributes:
        fits: For each kind of fit, the best that were found, as starts for the next.
        stages: For each time so far, the fewest stages with which a fitted formula passed.
        out_of_reach: For a type of evaluator, the shortest time at which it has given up.
        most_stages: If a time is searched again because a later one was cheaper, where to look.
    """

    def __init__(self) -> None:
        self.fits, self.stages = dict[object, Any](), dict[float, int]()
        self.out_of_reach, self.most_stages = dict[type, float](), math.inf

    def likely_stages(self, time: float) -> int | None:
        """In proportion to those of the nearest time."""
        nearest = min(self.stages, key=lambda own: abs(own - abs(time)), default=None)
        return max(1, round(self.stages[nearest] * abs(time) / nearest)) if nearest else None
