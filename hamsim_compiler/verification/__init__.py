"""Checks of a delivered circuit: its gates on Aer, against exact evolution."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np
from qiskit import QuantumCircuit

from hamsim_compiler.analysis.basis_states import SpreadError
from hamsim_compiler.analysis.measurement import mixture_distance
from hamsim_compiler.backends import aer
from hamsim_compiler.backends.action import Action
from hamsim_compiler.backends.mps import OutOfReachError
from hamsim_compiler.backends.qiskit import to_circuit
from hamsim_compiler.backends.sampling import check_width
from hamsim_compiler.driver.build import Build
from hamsim_compiler.driver.job import Job
from hamsim_compiler.driver.options import method_named
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.circuit import StoredCircuit
from hamsim_compiler.ir.program import ERASE
from hamsim_compiler.metrics.dynamics import exact_dynamics
from hamsim_compiler.passes.synthesis.reversible.unitary import without_toffolis
from hamsim_compiler.planner.metric import Evidence
from hamsim_compiler.report.verification import Truncation, Verification
from hamsim_compiler.targets.clifford_t import Draw
from hamsim_compiler.verification.channel import check_draw, words_error
from hamsim_compiler.verification.equivalence import check_synthesis
from hamsim_compiler.verification.listed_action import ListedAction
from hamsim_compiler.verification.wide import MOST_GATES, chain_of, mps_error

_SLOW_AMPLITUDE_UPDATES, _MOST_AMPLITUDE_UPDATES = 1e10, 2e12
# Past both, most ancillas are likely to hold functions of other qubits, and a list is quicker.
_FEW_QUBITS, _FEW_ANCILLAS = 16, 4


def verified(job: Job, stored: StoredCircuit | None) -> Verification:
    """The stored circuit, or else what the job compiles to."""
    if job.parameter is not None:
        raise InputError("verify needs a number as the time")
    if job.options.phase_estimation:
        raise InputError("phase estimation is checked by running it; use run")
    if not job.problem.metric.most_verified_qubits:
        raise InputError(f"metric {job.options.metric!r} cannot be worked out from a circuit")
    if job.options.rotation_synthesis == "mixed":
        return _of_channel(job, stored)
    metric, target, truncation = str(job.options.metric), job.options.error, None
    if job.system.num_qubits > job.problem.metric.most_verified_qubits:
        build = None
        try:
            chain_of(job.problem)
            build = None if stored else Build(job)
            job = _as_built(job, build) if build else job
            found, truncation = _on_chain(stored or _delivered(build), job)
        except OutOfReachError as reason:
            metric, (found, target) = "synthesis", check_synthesis(job, stored, build, str(reason))
    elif stored is not None:
        found = _on_aer(stored, job)
    else:
        job = _as_built(job, build := Build(job))
        found = (
            _mixture_error(build, job)
            if build.branches
            else _on_aer(StoredCircuit.of(build.delivery.circuit()), job)
        )
    assert found.value is not None and found.kind is not None
    return Verification(
        source=job.system.name,
        qubits=job.system.num_qubits,
        time=job.options.time,
        initial_state=job.system.initial_state,
        metric=metric,
        error=found.value,
        kind=found.kind,
        target=target,
        passed=found.value <= target,
        notes=list(found.notes),
        truncation=truncation,
    )


def _of_channel(job: Job, stored: StoredCircuit | None) -> Verification:
    """The gates with exact rotations are measured, and the words add their bound."""
    if stored is not None and job.options.synthesis_error is None:  # Another target drops it.
        job = job.with_options(synthesis_error=stored.recipe.get("synthesis_error"))
    draw = (build := Build(job)).delivery
    assert isinstance(draw, Draw)
    if build.plan.candidate.branches(build.plan.steps):
        raise InputError("verify takes no classical combination of mixed words; use 'gridsynth'")
    if stored is not None:
        check_draw(stored.circuit, draw.circuit())
    job = _as_built(job, build).with_options(rotation_synthesis=None)
    program = draw.channel.program
    program = program if program.count(ERASE) else without_toffolis(program)
    exact = verified(job, StoredCircuit.of(to_circuit(program)))
    error = exact.error + (words := draw.scale * words_error(draw.channel))
    note = (
        f"This is the error of the channel, the mean over seeds: {exact.error:.2e} "
        f"({exact.kind}) with exact rotations, plus {words:.2e} (a bound) from the matrices of all "
        "Clifford+T sequences that may be drawn. One circuit is further off."
    )
    kind = "bound" if exact.kind == "measured" else exact.kind
    passed = error <= exact.target
    return replace(exact, error=error, kind=kind, passed=passed, notes=[note, *exact.notes])


def _as_built(job: Job, build: Build) -> Job:
    """With what a search may choose that checking its circuit needs to know."""
    own = method_named(build.recipe["formula"]).Parameters.model_fields
    names = ("mapping", "formula", "order", "steps", "ancillas", *own)
    return job.with_options(**{name: build.recipe.get(name) for name in names})


def _delivered(build: Build | None) -> StoredCircuit:
    assert build is not None
    if build.branches:
        raise OutOfReachError("they take no mixture of circuits")
    if (size := build.delivery.program.size) > MOST_GATES:
        raise OutOfReachError(f"{size:,} gates are too many")
    return StoredCircuit.of(build.delivery.circuit())


def _on_chain(stored: StoredCircuit, job: Job) -> tuple[Evidence, Truncation]:
    circuit = _bare(stored, job)
    if _post_selection(circuit, job):
        raise OutOfReachError("they take no post-selected sum")
    method = method_named(job.options.formula)
    if _erases(circuit) or method.has_ancillas(method.Parameters.of(job.options)):
        raise OutOfReachError("they take no block encoding and no measured erasure")
    found = mps_error(job.problem, circuit)
    notes = [str(found.truncation)]
    if abs(found.value - job.options.error) < found.truncation.uncertainty:
        notes.append(
            "The figure is closer to the target than that, so the verdict could go either way."
        )
    return Evidence(found.value, "measured", tuple(notes)), found.truncation


def _on_aer(stored: StoredCircuit, job: Job) -> Evidence:
    """Or on a list of basis states, for a circuit that erases ancillas or has many."""
    circuit, size = _bare(stored, job), job.system.num_qubits
    width, erases = circuit.num_qubits, _erases(circuit)
    is_wide = width > max(_FEW_QUBITS, size + _FEW_ANCILLAS)
    if (erases or is_wide) and not _post_selection(circuit, job):
        try:
            return _on_list(ListedAction.of(circuit, size), job, stored.knows_phase)
        except SpreadError as reason:
            if erases or aer.unrolled(circuit).size() << width > _MOST_AMPLITUDE_UPDATES:
                raise InputError(
                    f"this circuit on {width} qubits cannot be checked: {reason}; "
                    "try metric 'state', taper, a shorter time or a smaller system"
                ) from None
    if stored.circuit.size() << width > _SLOW_AMPLITUDE_UPDATES:
        logging.getLogger(__name__).info(
            "running %d gates on Aer, which takes a while", stored.circuit.size()
        )
    return _worst(_action(circuit, job), job, stored.knows_phase)


def _erases(circuit: QuantumCircuit) -> bool:
    return "if_else" in circuit.count_ops()


def _on_list(action: ListedAction, job: Job, knows_phase: bool) -> Evidence:
    found, metric = _worst(action, job, knows_phase), job.problem.metric
    note = "The gates ran on a list of basis states in place of Aer."
    if action.records:
        note += " The figure covers every outcome of the measurements that erase ancillas."
    # Of what leaves the ancillas' 0, only the weight is known. It may hold any expectation value.
    unknown = metric.is_observed * metric.sensitivity(job.problem) * max(action.leaks)
    return Evidence((found.value or 0.0) + unknown, found.kind, (note, *found.notes))


def _worst(action: Action, job: Job, knows_phase: bool) -> Evidence:
    """The largest error over the control's values."""
    problem = job.problem
    cases = [(problem, action)]
    if problem.has_control:
        idle = replace(problem, time=-problem.time if job.options.directional else 0.0)
        cases = [
            (problem, replace(action, start=1 << action.width - action.size - 1)),
            (idle, action),
        ]
    found = (problem.metric.of_circuit(*case, knows_phase) for case in cases)
    worst = max(found, key=lambda each: each.value or 0.0)
    note = "This is the run in which all flags, outcomes and ancillas read 0."
    return replace(worst, notes=(note, *worst.notes)) if len(action.stages) > 1 else worst


def _action(circuit: QuantumCircuit, job: Job) -> Action:
    size = job.system.num_qubits
    check_width(circuit.num_qubits + 1)
    if scale := _post_selection(circuit, job):
        return Action.post_selected(circuit, size, scale)
    return Action.of(circuit, size)


def _post_selection(circuit: QuantumCircuit, job: Job) -> float | None:
    if circuit.num_qubits == job.system.num_qubits:
        return None
    method = method_named(job.options.formula)
    return method.post_selection(method.Parameters.of(job.options), job.options)


def _bare(stored: StoredCircuit, job: Job) -> QuantumCircuit:
    """With the circuit's preparation and its layout cancelled."""
    size, circuit, options = job.system.num_qubits, stored.circuit, job.options
    if stored.layout is not None:
        circuit = aer.without_layout(circuit, *stored.layout)
    may_be_wider = job.has_ancillas or stored.layout is not None
    if circuit.num_qubits < size + options.has_control or (
        circuit.num_qubits > size and not may_be_wider
    ):
        raise InputError(
            f"the circuit has {circuit.num_qubits} qubits, but {job.system.name!r} has {size}"
        )
    if options.prepare and job.system.initial_bits is not None:
        flips = QuantumCircuit(circuit.qubits)
        for qubit in np.flatnonzero(job.system.initial_bits).tolist():
            flips.x(qubit)
        circuit = circuit.compose(flips, front=True)
    return circuit


def _mixture_error(build: Build, job: Job) -> Evidence:
    start, exact = exact_dynamics(job.problem).ends()
    circuits = (StoredCircuit.of(each.delivery.circuit()) for _, each in build.branches)
    states = [_action(_bare(circuit, job), job).apply(start) for circuit in circuits]
    return Evidence(mixture_distance([w for w, _ in build.branches], states, exact), "measured")
