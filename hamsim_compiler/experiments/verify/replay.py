"""Whether gates are a schedule's rotations, up to swaps of those that commute, at any width."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hamsim_compiler.ir.bits import Indices, Words
from hamsim_compiler.ir.commutation import anticommute
from hamsim_compiler.ir.kernels import kernel
from hamsim_compiler.ir.pauli import PauliSum, distinct_rows
from hamsim_compiler.ir.program import Block, GateProgram, T, are_rotations
from hamsim_compiler.ir.schedule import Direction, Schedule, walk
from hamsim_compiler.ir.tableau import Tableau


class Replay(NamedTuple):
    """A bound on the distance between the two but for a phase, and what differs, if anything."""

    distance: float
    fault: str | None = None


def replay(block: Block, schedule: Schedule, num_qubits: int) -> Replay:
    """Push the Clifford frame through a fixed block, and read off what each rotation turns."""
    if block.tally[T:].any():
        return Replay(2.0, "it has gates that are neither Clifford gates nor rotations")
    frame, start = Tableau.identity(num_qubits), Tableau.identity(num_qubits)
    x, z, signs = frame.advance(block.gates)
    pairs = ((frame.x, start.x), (frame.z, start.z), (frame.power & 3, start.power))
    if not all(np.array_equal(now[:-1], before[:-1]) for now, before in pairs):
        return Replay(2.0, "its Clifford gates do not cancel")
    angles, wanted = signs * block.rates[are_rotations(block.gates)] / 2, _rotations(schedule)
    if len(angles) != len(wanted):
        return Replay(2.0, f"it has {len(angles):,} rotations, not {len(wanted):,}")
    # The k-th rotation about a string stands for the k-th scheduled one.
    _, strings = distinct_rows(np.vstack([wanted.x, x]), np.vstack([wanted.z, z]))
    theirs, ours = (np.argsort(half, kind="stable") for half in np.split(strings, 2))
    if not np.array_equal(strings[theirs], strings[len(wanted) + ours]):
        return Replay(2.0, "it rotates about other Pauli strings")
    places = theirs[np.argsort(ours)]
    fault = _first_clash(wanted.x, wanted.z, places, np.arange(1, len(places) + 2))
    if fault >= 0:
        return Replay(2.0, f"rotation {fault:,} overtakes one that it does not commute with")
    return Replay(min(2.0, math.fsum(np.abs(angles - wanted.coefficients[places]).tolist())))


def flattened(program: GateProgram) -> Block:
    """All gates with their angles, as one fixed block."""
    runs = ((program.blocks[sweep], time) for sweep, _, time in walk(program.root, program.time))
    return Block.joined([Block.of([]), *(Block(b.gates, b.angles(t), True) for b, t in runs)])


def _rotations(schedule: Schedule) -> PauliSum:
    """In time order, with the angles as coefficients."""
    runs = [next(iter(schedule.parts.values())).terms.take(slice(0))]
    for sweep, _, time in walk(schedule.root, schedule.time):
        part, is_back = schedule.parts[sweep.part], sweep.direction is Direction.BACKWARD
        terms = part.terms.take(slice(None, None, -1 if is_back else 1))
        angles = terms.coefficients * part.factor(sweep.direction, time)
        runs.append(replace(terms, coefficients=angles))
    return PauliSum.joined(runs)


@kernel
def _first_clash(x: Words, z: Words, places: Indices, following: Indices) -> int:
    """``following`` chains the rotations that are still to come: k + 1 stands for number k."""
    for k in range(len(places)):
        link = 0
        while following[link] != places[k] + 1:
            link = following[link]
            if anticommute(x, z, link - 1, places[k]):
                return k
        following[link] = following[following[link]]
    return -1
