"""Step counts from the two largest norms (Hadfield and Papageorgiou 2018, Eqs. 14-17).

Their splitting formula "of order 2k + 1" is our order 2k.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from hamsim_compiler.ir.bits import Reals


@dataclass(frozen=True)
class TwoNorms:
    """The number of fragments, and the time times the largest and the second largest norm."""

    count: int
    largest: float
    second: float

    @classmethod
    def of(cls, norms: Reals, time: float) -> TwoNorms:
        """From all norms."""
        second, largest = np.sort(np.append(norms, [0.0, 0.0]))[-2:] * abs(time)
        return cls(len(norms), float(largest), float(second))

    def steps(self, order: int, error: float) -> int:
        """Eq. 14: how many steps suffice."""
        return max(1, math.ceil(self._unit_steps(order) * self._demand(error) ** (1 / order)))

    def exponentials(self, order: int, error: float) -> int:
        """Eq. 15: how many exponentials those steps have, at most."""
        return int(max(0, 2 * self.count - 1) * 5 ** (order // 2 - 1) * self.steps(order, error))

    def smooth_exponentials(self, order: int, error: float) -> float:
        """Eq. 16: N(k), which has a factor 2 in place of the rounding."""
        steps = self._unit_steps(order) * self._demand(error) ** (1 / order)
        return float((2 * self.count - 1) * 5 ** (order // 2 - 1) * 2 * steps)

    def best_order(self, error: float) -> int:
        """Twice the k* of Eq. 17, which minimises N(k)."""
        return best_order(self._demand(error))

    def error(self, order: int, steps: int) -> float:
        """The least error for which Eq. 14 asks for no more steps; infinite if there is none."""
        ratio = self._unit_steps(order) / steps
        return (
            float(4 * math.e * self.count * self.second * ratio**order) if ratio < 1 else math.inf
        )

    def _demand(self, error: float) -> float:
        """The paper assumes that this is above 1. A smaller error is a safe one to ask for."""
        return max(1.0, 4 * math.e * self.count * self.second / error)

    def _unit_steps(self, order: int) -> float:
        return float(self.largest * 4 * math.e * self.count / 3 * (5 / 3) ** (order // 2 - 1))


def best_order(demand: float) -> int:
    """The order that minimises demand^(1/2k)·(25/3)^k."""
    return 2 * max(1, round(math.sqrt(math.log(max(demand, 1), 25 / 3) / 2)))
