"""A step that has been costed, and the gates of phase estimation over it."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hamsim_compiler.driver.levels import Levels, window_of
from hamsim_compiler.experiments.estimate.misreading import Eigenstates
from hamsim_compiler.experiments.estimate.model import ResourceEstimate, StepGates
from hamsim_compiler.ir import program as gate
from hamsim_compiler.ir.program import T_PER_TOFFOLI, Block, GateProgram
from hamsim_compiler.ir.schedule import Node, Repeat, Schedule, Sequence, Sweep
from hamsim_compiler.ir.system import QubitSystem
from hamsim_compiler.passes.synthesis.control import controlled
from hamsim_compiler.passes.synthesis.fault_tolerant.phasing import phased
from hamsim_compiler.passes.synthesis.fault_tolerant.sine_window import Filter
from hamsim_compiler.passes.synthesis.fault_tolerant.windowed_estimation import windowed_estimation
from hamsim_compiler.passes.synthesis.pauli.ladder import ladder
from hamsim_compiler.passes.synthesis.pauli.lowering import lower
from hamsim_compiler.passes.synthesis.pauli.synthesised_step import SynthesisedStep

_ROUND_Z = {
    gate.RZ: ([], []),
    gate.RX: ([gate.H], [gate.H]),
    gate.RY: ([gate.SDG, gate.H], [gate.H, gate.S]),
}
_CONSTANT = Sweep("constant")


@dataclass(frozen=True, eq=False)
class Step:
    """``kind`` is that of its Trotter error, and ``choices`` are the options that compile it."""

    schedule: Schedule
    resources: ResourceEstimate
    kind: str
    choices: dict[str, Any]
    notes: list[str]
    eigenstates: Callable[[], Eigenstates] | None = None


@dataclass(frozen=True, eq=False)
class Estimation:
    """Phase estimation over a step, with up to so many ``ancillas`` for Hamming-weight phasing.

    Its window holds the ``levels``.
    """

    system: QubitSystem
    step: Step
    ancillas: int
    levels: Levels

    @functools.cached_property
    def resources(self) -> ResourceEstimate:
        """With the short steps that the window needs."""
        needed = math.log2(self.step.resources.time_step / self.levels.longest_unit)
        return replace(self._phased(), short_steps=max(0, math.ceil(needed - 1e-9)))

    @property
    def window(self) -> tuple[float, float]:
        """The energies that the outcomes span."""
        shortest = self.resources.time_step / 2**self.resources.short_steps
        return window_of(self.levels.centre, shortest)

    def _phased(self) -> ResourceEstimate:
        """With the gates that phasing leaves, and the error shared anew."""
        own = self.step.resources
        if not self.ancillas_used:
            return own
        one, two = (replace(self._unit, root=self._power(count)) for count in (1, 2))
        kinds = (gate.RX, gate.RY, gate.RZ), (gate.T, gate.TDG), (gate.AND,)
        rotations, t, toffolis = (two.count(*own) - one.count(*own) for own in kinds)
        gates = StepGates(rotations, own.gates.model, t, toffolis)
        return ResourceEstimate.cheapest(gates, own.time_step, own.trotter, own.error)

    @property
    def floor(self) -> float:
        """The T gates if each rotation took no more than a Toffoli, and no share of the error."""
        own = self.step.resources
        steps = own.steps * own.phase_estimation / (own.error - own.trotter)
        return steps * own.gates.rotations * min(T_PER_TOFFOLI, own.t_per_rotation)

    @property
    def ancillas_used(self) -> int:
        """By phasing."""
        return self.ancillas and self._unit.ancillas - 1

    @functools.cached_property
    def program(self) -> GateProgram:
        """All of it, with as many steps as the model has."""
        return self.of_length(math.ceil(self.resources.steps) - self.resources.short_steps, None)

    def of_length(self, steps: int, coarse: Filter | None) -> GateProgram:
        """With so many whole steps, after any filter."""
        short = self.resources.short_steps
        return windowed_estimation(self._unit, self._power, steps, short, coarse)

    @functools.cached_property
    def _unit(self) -> GateProgram:
        """One step under the directional control. Clifford gates are free, so ladders will do."""
        schedule, size = self.step.schedule, self.system.hamiltonian.num_qubits
        networks = {
            Sweep(name): ladder(terms, [np.arange(len(terms))] * bool(len(terms)), keep_order=True)
            for name, terms in ((name, part.terms) for name, part in schedule.parts.items())
        }
        loops = SynthesisedStep(size, schedule.parts, networks, frozenset(schedule.parts))
        constant = schedule.constant - self.levels.centre
        program = controlled(lower(loops, replace(schedule, constant=constant)), directional=True)
        program = phased(program, self.ancillas) if self.ancillas else program
        state = self.system.initial_state
        return replace(
            program,
            blocks={sweep: _with_t_gates(block) for sweep, block in program.blocks.items()},
            prepared=() if state is None else tuple(np.flatnonzero(state).tolist()),
        )

    def _power(self, count: int) -> Node:
        """So many steps. If one begins and ends with the same exponential, neighbours share it."""
        root, turn = self.step.schedule.root, (_CONSTANT, float(count))
        items = root.items if isinstance(root, Sequence) else ()
        if len(items) < 3 or items[0][0] != items[-1][0] or count == 1:
            return Sequence(f"power{count}", (turn, (Repeat(root, count), 1.0)))
        first, *inner, last = items
        joined = Sequence(f"merged{count}", (*inner, (last[0], first[1] + last[1])))
        return Sequence(
            f"power{count}", (turn, first, (Repeat(joined, count - 1), 1.0), *inner, last)
        )


def _with_t_gates(block: Block) -> Block:
    """A fixed rotation by ±π/4 is one T gate, up to a phase that no control sees."""
    is_t = block.fixed & gate.are_rotations(block.gates) & (np.abs(block.rates) == math.pi / 4)
    if not is_t.any():
        return block
    words = [
        [*_ROUND_Z[kind][0], gate.T if rate > 0 else gate.TDG, *_ROUND_Z[kind][1]]
        for kind, rate in zip(block.gates[is_t, 0].tolist(), block.rates[is_t], strict=True)
    ]
    lengths = np.ones(len(is_t), np.int64)
    lengths[is_t] = list(map(len, words))
    rows = np.repeat(np.arange(len(is_t)), lengths)
    gates = block.gates[rows]
    gates[is_t[rows], 0] = np.concatenate(words)
    rates = np.where(is_t, 0.0, block.rates)[rows]
    return Block(gates, rates, block.is_fixed, block.fixed[rows], block.third_operands[rows])
