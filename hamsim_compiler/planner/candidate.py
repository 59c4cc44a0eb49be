"""A recipe with everything chosen but the number of steps."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from hamsim_compiler.analysis.bounds import Space
from hamsim_compiler.analysis.counts import count_gates
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.program import CX, RX, RY, RZ, GateProgram
from hamsim_compiler.ir.schedule import Node, Schedule
from hamsim_compiler.options import MOST_STEPS
from hamsim_compiler.passes.synthesis.layout import Layout
from hamsim_compiler.passes.synthesis.lowering import lower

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

    @property
    def is_pauli(self) -> bool:
        """Whether the circuit is the product of its schedule's Pauli rotations."""
        return type(self) is Candidate

    def outcomes(self, steps: int) -> list[Schedule]:
        """What a run may apply. The error is the largest among them."""
        return [self.schedule(steps)]

    def program(self, steps: int) -> GateProgram:
        """The gates."""
        return lower(self.layout, self.schedule(steps))

    def cost(self, steps: int, objective: str) -> Cost:
        """What the objective counts. Depths are those of the sweeps, added up."""
        schedule = self.schedule(steps)
        gates = self.layout.two_qubit_gates(schedule.calls) if self.layout.networks else math.inf
        rotations = schedule.rotation_count
        if objective == "depth":
            return self.layout.depth(schedule.calls), gates, rotations
        return (gates, rotations) if objective == "two-qubit" else (rotations, gates)

    def _schedule(self, steps: int, time: float) -> Schedule:
        if (steps, time) not in self._schedules:
            root = self.tree(1 if self.exact else steps)
            self._schedules[steps, time] = Schedule(self.layout.parts, root, time, self.constant)
        return self._schedules[steps, time]


def program_cost(program: GateProgram, objective: str) -> tuple[int, ...]:
    """What the objective counts in finished gates."""
    gates, rotations = program.count(CX), program.count(RX, RY, RZ)
    if objective == "depth":
        return count_gates(program, error=1.0).two_qubit_depth, gates, rotations
    return (gates, rotations) if objective == "two-qubit" else (rotations, gates)
