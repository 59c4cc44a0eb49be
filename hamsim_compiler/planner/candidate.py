"""A recipe with everything chosen but the number of steps."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from hamsim_compiler.analysis.bounds import Space
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import Node, Schedule
from hamsim_compiler.options import MOST_STEPS
from hamsim_compiler.passes.synthesis.layout import Layout

# The objective's own count, and two more that break ties.
Cost = tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Candidate:
    """``choices`` are the options that rebuild it, and ``tree`` its formula for a number of steps.

    ``bound`` bounds the formula's error on the terms that it has. ``leftover`` bounds the norm of
    those that it lacks, of which ``dropped`` are Pauli terms left out on purpose. Its rotations
    have only strings of ``reach``. An ``exact`` candidate has nothing to split.
    """

    choices: dict[str, Any]
    layout: Layout
    tree: Callable[[int], Node]
    bound: Callable[[int, Space], float]
    order: int
    time: float
    constant: float
    reach: PauliSum
    leftover: float = 0.0
    dropped: int = 0
    exact: bool = False
    is_periodic: bool = True
    can_estimate: bool = True
    most_steps: int = MOST_STEPS
    _schedules: dict[tuple[int, float], Schedule] = field(default_factory=dict, init=False)

    def schedule(self, steps: int) -> Schedule:
        """The same object on every call, so that it can key what was measured on it."""
        return self._schedule(steps, self.time)

    def period(self, steps: int) -> Schedule:
        """A short schedule of which ``schedule`` is a power."""
        if self.exact or not self.is_periodic:
            return self.schedule(steps)
        return self._schedule(1, self.time / steps)

    def cost(self, steps: int, objective: str) -> Cost:
        """What the objective counts. Depths are those of the sweeps, added up."""
        schedule = self.schedule(steps)
        gates, rotations = self.layout.two_qubit_gates(schedule.calls), schedule.rotation_count
        if objective == "depth":
            return self.layout.depth(schedule.calls), gates, rotations
        return (gates, rotations) if objective == "two-qubit" else (rotations, gates)

    def _schedule(self, steps: int, time: float) -> Schedule:
        if (steps, time) not in self._schedules:
            root = self.tree(1 if self.exact else steps)
            self._schedules[steps, time] = Schedule(self.layout.parts, root, time, self.constant)
        return self._schedules[steps, time]
