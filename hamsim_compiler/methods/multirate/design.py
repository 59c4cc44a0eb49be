"""Multirate designs, and the local search for a good one.

The search has two cost models. ``exploration`` counts the gates of a whole evolution, and a
resource estimate the T gates of phase estimation. In both, a point of the search sets some rules
and a price of error, each excitation takes the rule that is cheapest at that price, and a
simulation of the resulting design decides where to go on.
"""

from __future__ import annotations

import functools
import heapq
import itertools
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from hamsim_compiler.ir.bits import Indices, Reals
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import Part, Schedule
from hamsim_compiler.methods.multirate.formula import DIAGONAL, Rule, multirate
from hamsim_compiler.passes.formulas import group

_Point = TypeVar("_Point")


@dataclass(frozen=True)
class Design:
    """The rules of the groups in use, and each excitation's group from 1, or 0 to drop it."""

    rules: tuple[Rule, ...]
    groups: bytes

    @classmethod
    def of(cls, rules: Sequence[Rule], assignment: Indices) -> Design:
        """The design without the rules that no excitation is assigned to."""
        used = np.unique(np.append(assignment, 0))
        groups = np.searchsorted(used, assignment).astype(np.uint8).tobytes()
        return cls(tuple(rules[number - 1] for number in used[1:]), groups)

    @property
    def assignment(self) -> Indices:
        """``groups`` as numbers."""
        return np.frombuffer(self.groups, np.uint8).astype(np.int64)


def sweep_costs(rules: Sequence[Rule], sizes: Reals | Indices, *, may_drop: bool) -> Reals:
    """What excitations of these sizes cost if dropped, in row 0, and at each rule, in the rest."""
    return np.outer([0.0 if may_drop else np.inf, *(rule.sweeps for rule in rules)], sizes)


class TermOrder:
    """One order of the terms, which the groups of every design keep.

    Args:
        diagonal: The diagonal terms.
        others: The off-diagonal terms, in order.
        labels: The excitation of each of those.
    """

    def __init__(self, diagonal: Part, others: PauliSum, labels: Indices) -> None:
        self._diagonal = diagonal
        self._part = functools.lru_cache(32)(
            lambda members: Part(others.take(np.frombuffer(members, np.bool_)[labels]))
        )

    def schedule(self, design: Design, time: float) -> Schedule:
        """The design's formula for this time, without the Hamiltonian's constant."""
        members = ((design.assignment == k + 1).tobytes() for k in range(len(design.rules)))
        parts = {group(k): self._part(each) for k, each in enumerate(members)}
        return Schedule({DIAGONAL: self._diagonal} | parts, multirate(design.rules), time, 0.0)


class Frontier(Generic[_Point]):
    """The points of a search that have untried neighbours.

    Fast excitations resonate with some rates, so the error is far from monotone. A search
    therefore starts from a spread of points, and always goes on from the best one that is left.
    """

    def __init__(self) -> None:
        # A heap by merit. Of equal ones, the point that came first is taken.
        self._heap: list[tuple[float, int, _Point, Iterator[_Point]]] = []
        self._numbers = itertools.count()

    def __bool__(self) -> bool:
        return bool(self._heap)

    def add(self, point: _Point, merit: float, neighbours: Iterator[_Point]) -> None:
        """Enter a point with its neighbours, the most promising first. A lower merit is better."""
        heapq.heappush(self._heap, (merit, next(self._numbers), point, neighbours))

    def rank(self, merit: Callable[[_Point], float]) -> None:
        """Give every point a new merit."""
        self._heap = sorted((merit(point), k, point, rest) for _, k, point, rest in self._heap)

    def take(self, tried: Container[_Point], count: int) -> tuple[_Point, list[_Point]]:
        """The best point, and up to so many of its neighbours that are not ``tried``.

        A point that has no more is removed.
        """
        *_, best, neighbours = self._heap[0]
        fresh = (point for point in neighbours if point not in tried)
        if not (found := list(itertools.islice(fresh, count))):
            heapq.heappop(self._heap)
        return best, found
