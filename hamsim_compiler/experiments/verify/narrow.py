"""The error of a circuit whose system fits a state vector: on Aer, or on a list of basis states."""

import cmath
import contextlib
import logging
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from qiskit import QuantumCircuit

from hamsim_compiler.backends import aer
from hamsim_compiler.backends.action import Action, can_retry
from hamsim_compiler.backends.sampling import check_width
from hamsim_compiler.driver.job import Job
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.verify.basis_states import SpreadError
from hamsim_compiler.experiments.verify.finding import Finding, UncheckedError, worst
from hamsim_compiler.experiments.verify.listed_action import ListedAction
from hamsim_compiler.experiments.verify.operator_norm import krylov_error
from hamsim_compiler.ir.bits import Amplitudes
from hamsim_compiler.metrics.dynamics import PauliDynamics, exact_dynamics
from hamsim_compiler.planner.accuracy import Accuracy
from hamsim_compiler.planner.evolution import Control, Evolution
from hamsim_compiler.simulation.protocol import Deviation
from hamsim_compiler.simulation.several import joint_deviation
from hamsim_compiler.simulation.statevector.state_error import mixture_distance

_LOGGER = logging.getLogger(__name__)
_SLOW_AMPLITUDE_UPDATES, _MOST_AMPLITUDE_UPDATES = 1e10, 2e12
# Past both, most ancillas are likely to hold functions of other qubits, and a list is quicker.
_FEW_QUBITS, _FEW_ANCILLAS = 16, 4
# Past both, Aer's unitary is too slow.
_DENSE_QUBITS, _MOST_COLUMN_QUBITS = 10, 4
# A phase that has wrapped round lands this near to the right one once in 30 times.
_SMALL_PHASE = math.pi / 30


def narrow_error(circuit: QuantumCircuit, job: Job, knows_phase: bool, target: float) -> Finding:
    """The largest error over the control's values, and over the runs of a sum that retries.

    Args:
        circuit: Without its preparation and its layout, and with any ancillas last.
        job: What it is held to.
        knows_phase: Whether its global phase was stored.
        target: An estimate is refined until it is on one side of this.

    Raises:
        UncheckedError: The circuit or the exact evolution is beyond the simulators.
    """
    size, width = job.system.num_qubits, circuit.num_qubits
    is_wide = width > max(_FEW_QUBITS, size + _FEW_ANCILLAS)
    if (erases(circuit) or is_wide) and not post_selection(circuit, job):
        try:
            return _on_list(ListedAction.of(circuit, size), job, knows_phase, target)
        except SpreadError as reason:
            if erases(circuit) or aer.unrolled(circuit).size() << width > _MOST_AMPLITUDE_UPDATES:
                raise UncheckedError(
                    f"this circuit on {width} qubits cannot be simulated: {reason}; "
                    "try metric 'state', taper, a shorter time or a smaller system"
                ) from None
    if circuit.size() << width > _SLOW_AMPLITUDE_UPDATES:
        _LOGGER.info("running %d gates on Aer, which takes a while", circuit.size())
    action = _action(circuit, job)
    found = _over_control(action, job, knows_phase, target)
    if len(action.stages) == 1:
        return found
    if not can_retry(circuit):
        return found.noting("This is the run in which all flags and ancillas read 0.")
    retried = Action.post_selected(circuit, size, 1.0, retries=True)
    length = float(np.linalg.norm(retried.apply(_random_state(size))))
    unlucky = _over_control(replace(retried, scale=1 / (length or 1.0)), job, knows_phase, target)
    return worst([found, unlucky]).noting(
        "This is the worse of two runs that succeed: with no retry, and with every retry."
    )


def mixture_error(branches: list[tuple[float, QuantumCircuit]], job: Job) -> Finding:
    """Of a classical combination of circuits, each with its weight."""
    actions = [_action(circuit, job) for _, circuit in branches]
    weights, distances = [weight for weight, _ in branches], []
    for own in job.evolution.separately():
        with _within_reach():
            start, exact = exact_dynamics(own, job.accuracy).ends()
        distances.append(mixture_distance(weights, [each.apply(start) for each in actions], exact))
    return Finding(max(distances), "measured")


def erases(circuit: QuantumCircuit) -> bool:
    """Whether it acts on the outcomes of measurements."""
    return "if_else" in circuit.count_ops()


def post_selection(circuit: QuantumCircuit, job: Job) -> float | None:
    """The factor that the evolution is scaled down by, if it is a block of the circuit."""
    if circuit.num_qubits == job.system.num_qubits:
        return None
    return job.method.post_selection(job.parameters, job.search)


@contextlib.contextmanager
def _within_reach() -> Iterator[None]:
    """The simulators refuse what is too large for them, which is no fault of the circuit."""
    try:
        yield
    except SpreadError:  # Aer may still serve.
        raise
    except InputError as reason:
        raise UncheckedError(str(reason)) from None


def _action(circuit: QuantumCircuit, job: Job) -> Action:
    size, scale = job.system.num_qubits, post_selection(circuit, job)
    action = Action.post_selected(circuit, size, scale) if scale else Action.of(circuit, size)
    with _within_reach():
        check_width(circuit.num_qubits + 1)
    return action


def _on_list(action: ListedAction, job: Job, knows_phase: bool, target: float) -> Finding:
    found, metric = _over_control(action, job, knows_phase, target), job.accuracy.metric
    note = "The gates ran on a list of basis states in place of Aer."
    if action.records:
        note += " The figure covers every outcome of the measurements that erase ancillas."
    # Of what leaves the ancillas' 0, only the weight is known. It may hold any expectation value.
    unknown = metric.is_observed * job.accuracy.sensitivity * max(action.leaks)
    return replace(found.noting(note), value=found.value + unknown)


def _over_control(action: Action, job: Job, knows_phase: bool, target: float) -> Finding:
    with _within_reach():
        if not job.evolution.has_control:
            return _of_case(job.evolution, job.accuracy, action, knows_phase, target)
        is_reversed = job.evolution.control is Control.BACKWARD
        idle = replace(job.evolution, time=-job.evolution.time if is_reversed else 0.0)
        if not knows_phase:  # One phase must serve both values, or the relative one goes unchecked.
            dynamics, state = exact_dynamics(idle, job.accuracy), _random_state(action.size)
            if idle.is_prepared and idle.states and job.accuracy.metric.needs_state:
                state, exact = dynamics.ends()
            else:
                exact = dynamics.evolve(state, idle.time)
            overlap = np.vdot(exact, action.within(state))
            action = replace(action, scale=action.scale * cmath.exp(-1j * cmath.phase(overlap)))
        active = replace(action, start=1 << action.width - action.size - 1)
        found = _of_case(job.evolution, job.accuracy, active, True, target)
        if job.accuracy.metric.is_spectral and not idle.time:
            # With no time there is no energy, but a phase here shifts the one that is read.
            return worst([found, _of_level(job.evolution, job.accuracy, action, None, target)])
        return worst([found, _of_case(idle, job.accuracy, action, True, target)])


def _of_case(
    evolution: Evolution, accuracy: Accuracy, action: Action, knows_phase: bool, target: float
) -> Finding:
    if len(evolution.states) > 1:
        return _of_several(evolution, accuracy, action, knows_phase, target)
    is_dense = action.width <= _DENSE_QUBITS or action.size <= _MOST_COLUMN_QUBITS
    if accuracy.metric.name == "operator" and not is_dense:
        return krylov_error(evolution, accuracy, action, knows_phase, target)
    if accuracy.metric.is_spectral and not evolution.time:
        raise UncheckedError("a circuit for the time 0 has no energy; try metric 'operator'")
    evidence = accuracy.metric.of_circuit(evolution, accuracy, action, knows_phase)
    assert evidence.value is not None and evidence.kind is not None
    found = Finding(evidence.value, evidence.kind, evidence.notes)
    if evidence.kind == "estimated":
        return found.as_floor("The metric gives no ceiling for this estimate.")
    is_spectral = accuracy.metric.is_spectral
    return _of_level(evolution, accuracy, action, found, target) if is_spectral else found


def _of_several(
    evolution: Evolution, accuracy: Accuracy, action: Action, knows_phase: bool, target: float
) -> Finding:
    """The worst state, at one global phase for all."""
    each = evolution.separately()
    if accuracy.metric.has_deviation and not accuracy.counts_phase:
        deviations = []
        for own in each:
            start, exact = exact_dynamics(own, accuracy).ends()
            state = action.apply(start)
            state /= np.linalg.norm(state) or 1.0
            deviations.append(Deviation.between(state, action.embedded(exact)))
        return Finding(joint_deviation(deviations).distance, "measured")
    return worst([_of_case(own, accuracy, action, knows_phase, target) for own in each])


def _of_level(
    evolution: Evolution, accuracy: Accuracy, action: Action, found: Finding | None, target: float
) -> Finding:
    """A shift is read off an eigenvalue's phase, which may be another level's or have wrapped.

    Without one that was ``found``, the action is to leave the ground state as it is.
    """
    _, ground = PauliDynamics(evolution, accuracy).ground()
    overlap = complex(np.vdot(ground, action.within(ground)))
    found = found or Finding(abs(cmath.phase(overlap) / evolution.time), "measured")
    if (weight := abs(overlap) ** 2) < 0.5:
        return found.as_floor(
            f"The circuit keeps only {weight:.0%} of the ground state, so the figure may be "
            "another level's."
        )
    can_wrap = np.abs(evolution.hamiltonian.coefficients).sum() * abs(evolution.time) > math.pi
    if can_wrap and target * abs(evolution.time) > _SMALL_PHASE:
        return found.as_floor(
            "The phase may have wrapped round, so the figure holds only up to multiples of "
            f"{math.tau / abs(evolution.time):.2g}."
        )
    return found


def _random_state(size: int) -> Amplitudes:
    state = np.random.default_rng(0).normal(size=2 << size).view(complex)
    return np.asarray(state / np.linalg.norm(state))
