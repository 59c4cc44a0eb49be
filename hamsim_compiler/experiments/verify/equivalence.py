"""The check for circuits beyond Aer. It covers the synthesis, and not the Trotter error."""

import math
from dataclasses import replace

from hamsim_compiler.backends import aer
from hamsim_compiler.bounds import rounding_error
from hamsim_compiler.driver.build import Build
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.verify.finding import Finding
from hamsim_compiler.experiments.verify.replay import Replay, flattened, replay
from hamsim_compiler.frontend.circuits import StoredCircuit, block_of
from hamsim_compiler.ir.program import PAULI_X, Block
from hamsim_compiler.ir.schedule import shortened
from hamsim_compiler.limits import free_memory
from hamsim_compiler.passes.synthesis.pauli.phase import clifford_phase

_MOST_GATES = 20_000_000
_ROUNDS = 3


def check_synthesis(build: Build, stored: StoredCircuit | None) -> tuple[Finding, float] | None:
    """Hold a circuit, or else the build's own, to the build's schedule.

    Returns:
        Their distance and the rounding that is allowed, or None if it is no product of rotations
        or does not fit in memory.
    """
    job, size, notes = build.job, build.job.system.num_qubits, list[str]()
    if (schedule := build.schedule) is None or build.preparation is not None:
        return None
    program = build.delivery.program
    if stored is None and program.size > _MOST_GATES:
        root = shortened(program.root, _ROUNDS)
        program, schedule = replace(program, root=root), replace(schedule, root=root)
        notes.append(
            f"Of each repeat, {_ROUNDS} rounds were checked; the others have the same gates."
        )
    if program.size * (100 + size) > free_memory():
        return None
    if stored is None:
        block, phase = flattened(program), program.global_phase
    elif stored.circuit.num_qubits != size:
        raise InputError(f"the circuit has {stored.circuit.num_qubits} qubits, not {size}")
    else:
        block, phase = block_of(aer.unrolled(stored.circuit))
        block = Block.joined([Block.of((PAULI_X, qubit) for qubit in program.prepared), block])
    found = replay(block, schedule, size)
    has_phase = program is build.delivery.program and (stored is None or stored.knows_phase)
    if found.fault is None and not job.accuracy.metric.needs_state and has_phase:
        phase += clifford_phase(size, block.gates) * math.pi / 4
        phase += schedule.constant * schedule.time + schedule.fixed_phase
        found = Replay(found.distance + abs(math.remainder(phase, math.tau)))
    target = 1e-9 + 10 * rounding_error(schedule.angle_sum + abs(schedule.constant * schedule.time))
    if found.distance > target:
        notes.append(
            f"The circuit is not the formula: {found.fault or 'an angle or the phase differs'}."
        )
    else:
        notes.append(
            f"The gates are the formula's rotations to within {found.distance:.1e} (a bound), "
            "which covers the synthesis and not the Trotter error."
        )
    return Finding(found.distance, "bound", tuple(notes)), target
