"""The gates with which a job's circuit makes its initial state."""

from dataclasses import replace

import numpy as np

from hamsim_compiler.driver.job import Job
from hamsim_compiler.ir.bits import unpack
from hamsim_compiler.ir.program import GateProgram
from hamsim_compiler.ir.schedule import occurrences
from hamsim_compiler.ir.states.circuit import CircuitState
from hamsim_compiler.ir.states.preparation import Preparation
from hamsim_compiler.passes.counts import count_gates
from hamsim_compiler.passes.synthesis.preparation import prepare
from hamsim_compiler.planner.accuracy import Accuracy
from hamsim_compiler.report.start import PreparationCost

# Of the error. A larger share would shorten the preparation, and lengthen the formula.
_SHARE = 0.1
# Phase estimation reads the same energies from a state that is this far off, a little less often.
_SPECTRAL_DISTANCE = 0.03


def preparation_for(job: Job) -> Preparation | None:
    """Of a job that is laid out. None if its circuit prepares nothing, or only flips qubits."""
    evolution = job.evolution
    if not evolution.is_prepared or (state := job.system.start) is None or state.bits is not None:
        return None
    found = prepare(
        state,
        _allowed_distance(job),
        ancillas=0 if evolution.has_control else job.search.ancillas or 0,
        counts_t=job.machine.keeps_toffolis,
        effort=job.search.effort,
    )
    if job.machine.links is None:
        return found
    from hamsim_compiler.backends.fitting import routed_from_zeros

    return replace(found, block=routed_from_zeros(found.block, state.size, job.machine.links))


def within_light_cone(preparation: Preparation, program: GateProgram, job: Job) -> Preparation:
    """For observables: without the gates that reach neither them nor a gate of the program."""
    blocks = [program.blocks.get(sweep) for sweep in occurrences(program.root)]
    is_plain = all(own and own.thirds is None for own in (*blocks, preparation.block))
    if not job.accuracy.metric.is_observed or not is_plain or preparation.ancillas:
        return preparation
    terms = job.accuracy.observables.terms
    observed = np.flatnonzero(unpack(terms.x | terms.z, terms.num_qubits).any(axis=0))
    used = np.concatenate([observed, *(own.gates[:, 1:].ravel() for own in blocks if own)])
    seen = CircuitState(preparation.size, preparation.block).seen_from(used)
    if len(seen.block.gates) == len(preparation.block.gates):
        return preparation
    method = f"{preparation.method}, within the light cone"
    return replace(preparation, block=seen.block, method=method)


def preparation_error(preparation: Preparation | None, accuracy: Accuracy) -> float:
    """A bound on what it adds to the error. It moves no level."""
    if preparation is None or accuracy.metric.is_spectral:
        return 0.0
    return preparation.distance * accuracy.sensitivity


def preparation_cost(preparation: Preparation) -> PreparationCost:
    """For a report."""
    program = preparation.program
    counts = count_gates(program, error=_SPECTRAL_DISTANCE)
    return PreparationCost(
        preparation.method,
        counts.two_qubit,
        counts.toffoli,
        counts.rotations,
        preparation.ancillas,
        preparation.distance,
    )


def _allowed_distance(job: Job) -> float:
    accuracy = job.accuracy
    if accuracy.metric.is_spectral:
        return _SPECTRAL_DISTANCE
    # Post-selection would magnify it, and the operator metric is about no state.
    if job.method.has_ancillas(job.parameters) or not accuracy.metric.needs_state:
        return 0.0
    return _SHARE * accuracy.formula_error / (accuracy.sensitivity or 1.0)
