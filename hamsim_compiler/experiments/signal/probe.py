"""The circuits that sample a signal. Each prepares a state, repeats a step, and reads a phase.

Where the step keeps the vacuum, that is the reference, and nothing is controlled (O'Brien et al.
2021): the circuit prepares (|vacuum⟩ + |ψ⟩)/√2, and undoes that after the steps. Otherwise a
control sends ψ forward and backward in time, which is Hadamard's test.
"""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
from collections import abc
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit

from hamsim_compiler.backends import aer
from hamsim_compiler.backends.fitting import fitted, routed_from_zeros
from hamsim_compiler.backends.qiskit import to_circuit
from hamsim_compiler.backends.sampling import BITS, check_width
from hamsim_compiler.driver.build import Build
from hamsim_compiler.driver.job import Job
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Reals, pack
from hamsim_compiler.ir.commutation import anticommuting_string
from hamsim_compiler.ir.device import Device
from hamsim_compiler.ir.integrals import Integrals
from hamsim_compiler.ir.pauli import PauliSum, X, Y, Z
from hamsim_compiler.ir.program import CX, PAULI_X, RZ, SDG, Block, GateProgram, H, S
from hamsim_compiler.ir.schedule import Sequence, Sweep
from hamsim_compiler.ir.states import InitialState, Superposition
from hamsim_compiler.ir.states.preparation import Preparation
from hamsim_compiler.passes.mapping.states import mapped_state
from hamsim_compiler.passes.synthesis.control import controlled
from hamsim_compiler.passes.synthesis.preparation import prepare
from hamsim_compiler.planner.evolution import Control
from hamsim_compiler.planner.system import MappedSystem
from hamsim_compiler.progress import tracked
from hamsim_compiler.simulation.statevector.expectations import conserves
from hamsim_compiler.targets.device.placement import on_device

VACUUM, CONTROL = "vacuum", "control"
_FLIP = Sweep("flip")
_MOST_UPDATES = 3e13


@dataclass(frozen=True, eq=False)
class Step:
    """A planned evolution that circuits repeat, with the ``reference`` that it allows.

    It turns the phase between a level and the reference as exp(-i·(energy - ``offset``)·``time``).
    """

    build: Build
    reference: str
    offset: float

    @classmethod
    def planned(cls, job: Job, reference: str, time: float) -> Step | None:
        """For the job's metric and error. None if no formula is found that keeps the vacuum."""
        control = Control.PHASE_ESTIMATION if reference == CONTROL else None
        length = time / 2 if control else time
        evolution = replace(job.evolution, time=length, is_pinned=True, control=control)
        job = replace(job, evolution=evolution, may_remap=job.may_remap and bool(control))
        if control:
            build = Build(replace(job, accuracy=replace(job.accuracy, with_phase=True)))
            return cls(build, reference, build.plan.candidate.program(build.plan.steps).constant)
        for grouping in _groupings(job):
            with contextlib.suppress(InputError):
                build = Build(job.searching(grouping=grouping))
                if (offset := build.plan.candidate.vacuum_energy(build.plan.steps)) is not None:
                    return cls(build, reference, offset)
        return None

    @property
    def time(self) -> float:
        """By how much it advances the signal."""
        return self.build.job.evolution.time * (1 + (self.reference == CONTROL))

    @property
    def decay(self) -> float:
        """About the faults in one step, or 0 without noise."""
        device = self.build.delivery.on_device
        odds = None if device is None else device.success_probability
        return 0.0 if odds is None else -math.log(max(odds, 1e-300))

    def gates(self, count: int) -> int:
        """The CNOTs of so many steps, before any routing."""
        once, twice = self._gates
        return once + (count - 1) * (twice - once)

    def program(self, count: int) -> GateProgram:
        """So many steps, with their control if they have one."""
        plan = self.build.plan
        program = plan.candidate.power(plan.steps, count)
        if self.reference == VACUUM:
            return program
        program = replace(program, constant=0.0)
        if (flip := self._flip) is None:
            return controlled(program, directional=True)
        # A string that anticommutes with every term reverses time, however many steps there are.
        root = Sequence.of("reversible", _FLIP, program.root, _FLIP)
        blocks, size = program.blocks | {_FLIP: flip}, program.num_qubits + 1
        return replace(program, num_qubits=size, blocks=blocks, root=root, ancillas=1)

    @functools.cached_property
    def _gates(self) -> tuple[int, int]:
        return self.program(1).count(CX), self.program(2).count(CX)

    @functools.cached_property
    def _flip(self) -> Block | None:
        """Such a string, if the control is 0."""
        schedule, size = self.build.schedule, self.build.job.system.num_qubits
        if schedule is None or any(part.is_fixed for part in schedule.parts.values()):
            return None
        terms = PauliSum.joined([part.terms for part in schedule.parts.values()])
        if not len(terms) or (letters := anticommuting_string(terms)) is None:
            return None
        ways: dict[int, tuple[list[int], list[int]]] = {X: ([], []), Y: ([SDG], [S]), Z: ([H], [H])}
        rows: list[Any] = [(PAULI_X, size)]
        for qubit in np.flatnonzero(letters).tolist():
            before, after = ([(kind, qubit) for kind in own] for own in ways[letters[qubit]])
            rows += [*before, (CX, size, qubit), *after]
        return Block.of([*rows, (PAULI_X, size)])


@dataclass(frozen=True, eq=False)
class Probe:
    """A step, and the ``opening`` that makes the superposition of the state and its reference.

    For the vacuum, the state has so many ``particles``.
    """

    step: Step
    opening: Preparation
    particles: int

    @classmethod
    def of(cls, step: Step, state: InitialState, distance: float) -> Probe:
        """For a state over the modes, which may be prepared to within a distance."""
        job = step.build.job
        state, particles = mapped_state(state, job.system.register), 0
        if step.reference == VACUUM:
            own = state.listed("the vacuum as a reference")
            particles, rows = int(own.leading.sum()), np.vstack([0 * own.rows[:1], own.rows])
            own = own.cut(distance**2)[0]
            rows, amplitudes = rows[: 1 + len(own)], np.append(1.0, own.amplitudes)
            # Any more error would unbalance the two halves, or leave their sectors.
            state, distance = Superposition.of(own.size, rows, amplitudes), 0.0
        return cls(step, prepare(state, distance, effort=job.search.effort), particles)

    @property
    def num_qubits(self) -> int:
        """With any control."""
        return self.opening.size + (self.step.reference == CONTROL)

    def gates(self, count: int) -> int:
        """The CNOTs of a circuit with so many steps, before any routing."""
        twice = 1 + (self.step.reference == VACUUM)
        return self.step.gates(count) + twice * int(self.opening.block.tally[CX])

    def evolution(self, count: int, device: Device | None) -> QuantumCircuit:
        """The opening and so many steps."""
        job = self.step.build.job
        program = replace(self.opening, block=self._opening).before(self.step.program(count))
        circuit = to_circuit(program)
        return circuit if device is None else on_device(circuit, device, job.output.placement)

    def ending(self, angle: float, after: QuantumCircuit, device: Device | None) -> QuantumCircuit:
        """What follows such a circuit, with the measurement."""
        ending, read = self._closing(angle), range(self.num_qubits)
        read = read if self.step.reference == VACUUM else read[-1:]
        ending.add_register(ClassicalRegister(len(read), BITS))
        ending.measure(read, ending.clbits)
        return (
            ending if device is None else fitted(ending, device, after.layout.final_index_layout())
        )

    def odds(self, settings: abc.Sequence[tuple[int, float]]) -> Reals:
        """That each circuit reads all zeros, on Aer without noise. They share their first steps."""
        size, most = self.num_qubits, max(steps for steps, _ in settings)
        check_width(size)
        step, found = to_circuit(self.step.program(1)), dict[tuple[int, float], float]()
        if most * step.size() * 2.0**size > _MOST_UPDATES:
            raise InputError(
                f"{most:,} steps on {size} qubits take too long on Aer; "
                "try an active space or a larger error, or write the circuits without running them"
            )
        opening = to_circuit(GateProgram.of(self._opening, size))
        state = aer.final_state(opening, np.eye(1, 1 << size, dtype=complex)[0])
        counts = sorted({steps for steps, _ in settings})
        for done, count in tracked(list(itertools.pairwise([0, *counts])), "running circuits"):
            state = aer.repeated(step, state, count - done)
            for angle in {angle for steps, angle in settings if steps == count}:
                final = aer.final_state(self._closing(angle), state)
                zeros = final[:1] if self.step.reference == VACUUM else final[: len(final) // 2]
                found[count, angle] = min(1.0, float(np.vdot(zeros, zeros).real))
        return np.array([found[setting] for setting in settings])

    @functools.cached_property
    def _opening(self) -> Block:
        block, links = self.opening.block, self.step.build.job.machine.links
        if self.step.reference == CONTROL:
            return Block.joined([block, Block.of([(H, self.opening.size)])])
        return block if links is None else routed_from_zeros(block, self.opening.size, links)

    def _closing(self, angle: float) -> QuantumCircuit:
        """The state gains the angle over its reference, and the two are brought together."""
        last = self.num_qubits - 1
        if self.step.reference == CONTROL:
            block = Block.of([(RZ, last, angle), (H, last)])
        else:
            turns = Block.of((RZ, qubit, angle / self.particles) for qubit in range(last + 1))
            block = Block.joined([turns, self._opening.mirrored()])
        return to_circuit(GateProgram.of(block, last + 1))


def has_vacuum(system: MappedSystem) -> bool:
    """Whether H keeps the number of 1s, and its initial states each have one number above 0."""
    if not system.is_plain or system.entries is not None:
        return False
    numbers = [state.particles for state in system.initial_states]
    if any(own is None or len(own) > 1 or 0 in own for own in numbers):
        return False
    unit = pack(np.eye(system.num_qubits, dtype=bool))
    total = PauliSum(system.num_qubits, 0 * unit, unit, np.ones(system.num_qubits))
    return isinstance(system.hamiltonian, Integrals) or conserves(system.qubits.hamiltonian, total)


def _groupings(job: Job) -> list[str]:
    """In turn, those that may keep the terms of a hop together."""
    molecule = job.evolution.molecule
    if job.search.grouping != "auto":
        return [job.search.grouping]
    if job.system.local:
        return ["auto", "layers", "excitation"]
    return ["cdf"] * (molecule is not None and len(molecule) > 2) + ["excitation"]
