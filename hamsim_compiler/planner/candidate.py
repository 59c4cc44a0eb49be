"""A recipe with everything chosen but its size, the number of steps."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

from hamsim_compiler.bounds import Space, rounding_error
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.program import CX, RX, RY, RZ, GateProgram
from hamsim_compiler.ir.schedule import Node, Repeat, Schedule, Sequence
from hamsim_compiler.options.fields import MOST_STEPS
from hamsim_compiler.passes.counts import count_gates
from hamsim_compiler.passes.synthesis.control import controlled
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.unitary import without_toffolis
from hamsim_compiler.passes.synthesis.pauli.direct import DirectStep
from hamsim_compiler.passes.synthesis.pauli.lowering import lower
from hamsim_compiler.passes.synthesis.pauli.synthesised_step import SynthesisedStep
from hamsim_compiler.passes.synthesis.phase_estimation import phase_estimation
from hamsim_compiler.planner.accuracy import Accuracy
from hamsim_compiler.planner.evidence import Evidence
from hamsim_compiler.planner.evolution import Control, Evolution
from hamsim_compiler.planner.machine import Machine
from hamsim_compiler.report.compilation import Report
from hamsim_compiler.simulation.vacuum import vacuum_energy

# The objective's own count, and two more that break ties.
Cost = tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Candidate:
    """``choices`` are the options that rebuild it, and ``tree`` its formula for a number of steps.

    ``bound`` bounds the formula's error on the terms that it has. ``leftover`` bounds the norm of
    those that it lacks, of which ``dropped`` are Pauli terms left out on purpose. An ``exact``
    candidate has nothing to split. A symmetric one is its own inverse back in time, as phase
    estimation needs. If it ``brings_control``, its program has the evolution's control already.
    Otherwise the control may take ``control_ancillas``. If it ``corrects_phase``, a search may set
    its global phase even under a control.
    """

    evolution: Evolution
    accuracy: Accuracy
    machine: Machine
    _: KW_ONLY
    choices: dict[str, Any]
    tree: Callable[[int], Node]
    bound: Callable[[int, Space], float]
    order: int
    leftover: float = 0.0
    dropped: int = 0
    exact: bool = False
    is_symmetric: bool = False
    is_periodic: bool = True
    is_unitary: bool = True
    brings_control: bool = False
    control_ancillas: int = 0
    corrects_phase: bool = False
    most_steps: int = MOST_STEPS
    # Whether its choices hold for one number of steps alone.
    has_fixed_steps: bool = False

    def program(self, steps: int) -> GateProgram:
        """The gates."""
        raise NotImplementedError

    def power(self, steps: int, count: int) -> GateProgram:
        """Those gates so many times over."""
        own, whole = self.program(steps), 1 / count
        root = Sequence("power", ((Repeat(own.root, count), whole),))
        return replace(own, root=root, time=own.time * count, phase=own.phase * count)

    def vacuum_energy(self, steps: int) -> float | None:
        """If the circuit is known to keep the state of all zeros, the energy that it gives it."""
        return None

    def cost(self, steps: int, objective: str) -> Cost:
        """What the objective counts."""
        return program_cost(self.program(steps), objective)

    def under_control(self, steps: int, phase: float = 0.0) -> GateProgram:
        """The gates with the evolution's control, and with a ``phase`` if it ``corrects_phase``."""
        if self.brings_control:
            return self.program(steps)
        return controlled(
            self.program(steps), directional=self.evolution.control is not Control.IDLE
        )

    def estimation(self, steps: int, centre: float, bits: int, is_iterative: bool) -> GateProgram:
        """Phase estimation over the gates, in which the outcome 0 is the energy ``centre``."""
        program = self.program(steps)
        unit = controlled(replace(program, constant=program.constant - centre), directional=True)
        return phase_estimation(unit, bits, iterative=is_iterative)

    def delivered_cost(self, steps: int, objective: str) -> Cost:
        """The same as ``cost``, with any control as far as that is known."""
        return self.cost(steps, objective)

    def rounding(self, steps: int) -> float:
        """How far writing the angles as doubles can move the circuit."""
        raise NotImplementedError

    def period_time(self, steps: int) -> float:
        """The length of the shortest evolution of which the whole is a power."""
        return self.evolution.time / (steps if self.is_periodic and not self.exact else 1)

    def magnification(self, steps: int) -> float:
        """The factor between an error in the gates and the error that it causes."""
        return 1.0

    def own_evidence(self, steps: int) -> Evidence | None:
        """Its error, if it works that out without an evaluator."""
        return None

    def branches(self, steps: int) -> list[tuple[float, Candidate, int]]:
        """If it is run as several circuits: each one's weight, candidate and steps."""
        return []

    def annotated(self, report: Report, steps: int) -> Report:
        """The report, with any figures and notes of this candidate's own."""
        return report

    def warnings(self, report: Report) -> Iterable[str]:
        """What in that report calls for action."""
        return ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Scheduled(Candidate):
    """One whose action on a state is a schedule over the parts of a synthesised step.

    A basis that changes brings rotations about ``other_strings`` than the Hamiltonian's, and a
    ``constant`` of its own.
    """

    synthesised: SynthesisedStep
    other_strings: PauliSum | None = None
    constant: float | None = None
    can_estimate: bool = True
    _schedules: dict[tuple[int, float], Schedule] = field(default_factory=dict, init=False)

    @property
    def reach(self) -> PauliSum:
        """Every string that it rotates, and every one of the Hamiltonian."""
        return self.evolution.hamiltonian if self.other_strings is None else self.other_strings

    def schedule(self, steps: int) -> Schedule:
        """The same object on every call, so that it can key what was measured on it."""
        return self._schedule(steps, self.evolution.time)

    def evaluated(self, steps: int) -> Schedule:
        """What is simulated. A single period has the eigenvalues of the whole."""
        if self.accuracy.metric.is_spectral and self.is_periodic and not self.exact:
            return self._schedule(1, self.period_time(steps))
        return self.schedule(steps)

    def stretch(self, steps: int, few: int) -> Schedule:
        """A few of the steps of a periodic formula."""
        return self._schedule(few, self.evolution.time * few / steps)

    def outcomes(self, steps: int) -> list[Schedule]:
        """What a run may apply. The error is the largest among them."""
        return [self.evaluated(steps)]

    def rounding(self, steps: int) -> float:
        least = self.evolution.hamiltonian.one_norm * abs(self.evolution.time)
        angles = max(self.schedule(steps).angle_sum, least)
        return rounding_error(angles) + self.accuracy.phase_rounding(self.evolution)

    def _schedule(self, steps: int, time: float) -> Schedule:
        if (steps, time) not in self._schedules:
            root, terms = self.tree(1 if self.exact else steps), self.evolution.hamiltonian
            constant = terms.constant if self.constant is None else self.constant
            self._schedules[steps, time] = Schedule(self.synthesised.parts, root, time, constant)
        return self._schedules[steps, time]


class ProductFormula(Scheduled):
    """One whose circuit is the product of its schedule's Pauli rotations."""

    def delivered(self, steps: int) -> tuple[SynthesisedStep, Schedule]:
        """The schedule that gets gates, and those gates."""
        return self.synthesised, self.schedule(steps)

    def program(self, steps: int) -> GateProgram:
        return self.lowered(*self.delivered(steps))

    def power(self, steps: int, count: int) -> GateProgram:
        """The steps of a periodic formula share their ends."""
        if not self.is_periodic:
            return super().power(steps, count)
        whole = self._schedule(steps * count, self.evolution.time * count)
        return self.lowered(self.synthesised, whole)

    def vacuum_energy(self, steps: int) -> float | None:
        return vacuum_energy(self.delivered(steps)[1])

    def delivered_cost(self, steps: int, objective: str) -> Cost:
        if not self.evolution.has_control:
            return self.cost(steps, objective)
        return program_cost(without_toffolis(self.under_control(steps)), objective)

    def lowered(self, synthesised: SynthesisedStep, schedule: Schedule) -> GateProgram:
        """In the machine's own rotations, if it has those."""
        direct = self._direct(synthesised, schedule)
        return lower(synthesised, schedule) if direct is None else direct.program(schedule)

    def _direct(self, synthesised: SynthesisedStep, schedule: Schedule) -> DirectStep | None:
        native = self.machine.native
        return None if native is None else native.step(synthesised, schedule.calls)

    def cost(self, steps: int, objective: str) -> Cost:
        """What the objective counts. Depths are those of the sweeps, added up."""
        synthesised, schedule = self.delivered(steps)
        step = self._direct(synthesised, schedule) or synthesised
        gates = step.two_qubit_gates(schedule.calls) if synthesised.networks else math.inf
        rotations = schedule.rotation_count
        if objective == "depth":
            return step.depth(schedule.calls), gates, rotations
        return (gates, rotations) if objective == "two-qubit" else (rotations, gates)


class Channel(ProductFormula):
    """One that is drawn at random. The error is that of the mean over seeds, which has a bound."""


def program_cost(program: GateProgram, objective: str) -> tuple[int, ...]:
    """What the objective counts in finished gates."""
    gates, rotations = program.count(CX), program.count(RX, RY, RZ)
    if objective == "depth":
        return count_gates(program, error=1.0).two_qubit_depth, gates, rotations
    return (gates, rotations) if objective == "two-qubit" else (rotations, gates)
