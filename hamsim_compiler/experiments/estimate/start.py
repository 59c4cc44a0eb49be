"""An estimate's initial state, and the gates before its phase estimation that make that."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from hamsim_compiler.driver.job import Job
from hamsim_compiler.driver.preparation import preparation_cost, preparation_for
from hamsim_compiler.experiments.estimate.counted import Costed
from hamsim_compiler.ir.bits import Indices, unpack
from hamsim_compiler.ir.program import CX, PAULI_X, Block
from hamsim_compiler.ir.states import InitialState
from hamsim_compiler.ir.states.chain import ChainState
from hamsim_compiler.ir.states.circuit import CircuitState
from hamsim_compiler.ir.states.preparation import Preparation
from hamsim_compiler.passes.mapping.states import mapped_state
from hamsim_compiler.passes.synthesis.preparation import prepare
from hamsim_compiler.planner.machine import Machine, TCost


def started(costed: Costed) -> Costed:
    """With its state's preparation, unless that is a basis state, which the program has."""
    estimate, program = costed
    job, system = program.job, program.job.system
    estimate = replace(estimate, overlap=system.overlap)
    cost = TCost(3, 0.1, has_phasing=False)
    spare = max(0, estimate.qubits - system.num_qubits)
    own = replace(job.preparing().searching(ancillas=spare), machine=Machine(t_cost=cost))
    if (preparation := preparation_for(own)) is None:
        return estimate, program
    note = "The program begins with the preparation, which only the total counts."
    estimate = replace(
        estimate,
        initial_state=system.initial_state,
        preparation=preparation_cost(preparation),
        notes=[*estimate.notes, note],
    )
    return estimate, replace(program, one_run=lambda: preparation.before(program()))


def preparation_of(
    state: InitialState, job: Job, distance: float, ancillas: int
) -> tuple[Preparation, float]:
    """For a state over the modes, on the job's qubits; and its weight outside a tapered sector."""
    register = job.system.register
    make = functools.partial(prepare, distance=distance, counts_t=True, effort=job.search.effort)
    if not isinstance(state, ChainState):
        return make(mapped_state(state, register), ancillas=ancillas), 0.0
    # Gates change the mapping of a chain, and clear the qubits that tapering removes.
    found, whole = make(state), replace(register, tapering=None)
    mapped = mapped_state(CircuitState(state.size, found.block), whole)
    assert isinstance(mapped, CircuitState)
    if (tapering := register.tapering) is None:
        return replace(found, block=mapped.block), 0.0
    size, kept, removed = len(tapering.kept), tapering.kept, tapering.removed
    checks = unpack(tapering.checks, size)
    rows: list[Any] = [(CX, kept[k], removed[j]) for j, k in np.argwhere(checks).tolist()]
    rows += [(PAULI_X, qubit) for qubit in removed[tapering.signs].tolist()]
    places = np.argsort(np.append(kept, removed)).tolist()
    block = Block.joined([mapped.block, Block.of(rows)]).on(places)
    # Row p has the qubits of mode p. A symmetry is the parity of the modes that flip it.
    qubits = whole.state(np.eye(state.size, dtype=bool)).astype(np.int64)
    symmetries = (qubits[:, removed] + qubits[:, kept] @ checks.T) % 2
    means = np.array([_parity(state, modes) for modes in symmetries.T])
    outside = float((1 - means * (1 - 2 * tapering.signs)).sum() / 2)
    return replace(found, size=size, block=block, ancillas=len(removed)), max(0.0, outside)


def _parity(state: ChainState, sites: Indices) -> float:
    """The mean of the product of Z on the sites that are 1."""
    left: np.ndarray = np.ones((1, 1))
    for tensor, is_in in zip(state.tensors, sites, strict=True):
        turned = tensor * np.array([1, 1 - 2 * is_in])[:, None]
        left = np.tensordot(tensor.conj(), np.tensordot(left, turned, 1), ((0, 1), (0, 1)))
    return float(left.item().real)
