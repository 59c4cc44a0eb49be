"""Step counts from the largest norms (Hadfield and Papageorgiou 2018, Eqs. 14-17 and 48-53).

Their splitting formula "of order 2k + 1" is our order 2k.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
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


@dataclass(frozen=True)
class Split:
    """Parameters of Algorithm 2 that are sure to meet an error, and their cost bound (Eq. 50)."""

    sizes: tuple[int, ...]
    order: int
    steps: int
    orders: tuple[int, ...]
    rates: tuple[int, ...]
    exponentials: float


def split_parameters(
    norms: Reals,
    sizes: Sequence[int],
    time: float,
    error: float,
    order: int | None = None,
    inner_order: int | None = None,
) -> Split:
    """Theorems 1 and 2 for groups of these sizes. Orders that are not given are Prop. 4's best."""
    pieces, count = np.split(norms, np.cumsum(sizes)[:-1]), len(sizes)
    groups = [TwoNorms.of(piece, time) for piece in pieces]
    outer = TwoNorms.of(np.array([piece.sum() for piece in pieces]), time)
    found = []
    for own in [order] if order else range(2, outer.best_order(error / 2) + 1, 2):
        steps = outer.steps(own, error / 2)  # Eq. 48
        best = [_best_inner(each, count, own, steps, error, inner_order) for each in groups]
        costs, orders, rates = zip(*best, strict=True)
        found.append(Split(tuple(sizes), own, steps, orders, rates, sum(costs)))
    return min(found, key=lambda each: each.exponentials)


def best_split(norms: Reals, groups: int, time: float, error: float, first: int = 0) -> Split:
    """The split points that minimise the cost bound, among those on a geometric grid.

    ``norms`` is falling, but for the ``first`` ones, which then are a group of their own.
    """
    fixed = [first] if 0 < first < len(norms) else []
    low, free = sum(fixed) + 1, max(0, groups - 1 - len(fixed))
    grid = np.unique(np.geomspace(low, max(low, len(norms) - 1), 48 // max(free, 1)).round())
    points = [int(point) for point in grid if point < len(norms)]
    choices = itertools.combinations(points, min(free, len(points)))
    found = (
        split_parameters(norms, np.diff([0, *fixed, *cuts, len(norms)]).tolist(), time, error)
        for cuts in choices
    )
    return min(found, key=lambda each: each.exponentials)


def _best_inner(
    group: TwoNorms, groups: int, order: int, steps: int, error: float, given: int | None
) -> tuple[float, int, int]:
    """A group's share of Eq. 50, its order, and its steps for each exponential (from Eq. 49)."""
    demand = max(1.0, 32 * math.e / 5 * groups * group.count * group.second / error)
    found = []
    for own in [given] if given else range(2, best_order(demand) + 1, 2):
        slices = group.count * group.largest * demand ** (1 / own) * 7 * math.e
        slices *= (5 / 3) ** ((own - order) / 2)
        cost = 8 * 5.0 ** ((order + own) / 2 - 2) * group.count * max(steps, slices)
        found.append((cost, own, max(1, math.ceil(slices / steps))))
    return min(found)
