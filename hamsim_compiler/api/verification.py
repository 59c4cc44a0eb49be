"""``verify``: a circuit's gates on Aer, against exact evolution."""

from __future__ import annotations

import logging
import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from hamsim_compiler.analysis.energy_error import energy_shift
from hamsim_compiler.analysis.measurement import (
    mixture_distance,
    spectral_norm,
    state_distance,
)
from hamsim_compiler.api.building import Build
from hamsim_compiler.api.dynamics import exact_dynamics, pauli_dynamics
from hamsim_compiler.api.job import PathLike, prepare_job
from hamsim_compiler.api.wide import check_synthesis
from hamsim_compiler.backends import aer
from hamsim_compiler.backends.action import Action
from hamsim_compiler.backends.sampling import check_width
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.circuit import StoredCircuit, read_circuit
from hamsim_compiler.ir.bits import Amplitudes
from hamsim_compiler.passes.formulas.multiproduct import Multiproduct
from hamsim_compiler.planner.job import Job
from hamsim_compiler.report.records import Verification

_MOST_QUBITS = {"state": 24, "operator": 18, "energy": 20}
_MOST_LOST_DIGITS = 100
# What a search may choose that checking a circuit needs to know.
_SETTLED = ("mapping", "formula", "order", "steps", "multiples", "combination", "ancillas")
# Above this size Aer's unitary is too slow, and the norm is found from a Krylov space.
_DENSE_QUBITS = 10
_MOST_COLUMN_QUBITS = 4
_KRYLOV_DIMENSION = 12
_SLOW_AMPLITUDE_UPDATES = 1e10


def verify(
    source: Any,
    *,
    circuit: PathLike | QuantumCircuit | None = None,
    config: PathLike | None = None,
    **options: Any,
) -> Verification:
    """Run a circuit on Aer and compare it with exact evolution.

    If it is too wide for that, its gates are held to the schedule that they should carry out.

    Args:
        source: The Hamiltonian, as for ``compile``.
        circuit: A Qiskit circuit, or an OpenQASM or QPY file. A file that hamsim wrote brings its
            recipe, which ``config`` and the keywords override. By default, what ``compile`` gives.
        config: A TOML recipe or a JSON report.
        **options: As for ``compile``.

    Raises:
        InputError: An input cannot be used, or the circuit cannot be checked.
    """
    stored = _stored(circuit)
    job = prepare_job(source, config, options, stored.recipe if stored else None)
    metric, size = str(job.options.metric), job.num_qubits
    if job.parameter is not None:
        raise InputError("verify needs a number as the time")
    if job.options.phase_estimation:
        raise InputError("phase estimation is checked by running it; use run")
    if size > _MOST_QUBITS[metric]:
        return check_synthesis(job, stored)
    if stored is not None:
        return _record(job, *_checked(stored, job))
    build = Build(job)
    job = job.with_options(**{name: build.recipe.get(name) for name in _SETTLED})
    if build.branches:
        return _record(job, _mixture_error(build, job), "measured", [])
    return _record(job, *_checked(StoredCircuit.of(build.delivery.circuit()), job))


def _record(job: Job, error: float, kind: str, notes: list[str]) -> Verification:
    return Verification(
        source=job.system.name,
        qubits=job.num_qubits,
        time=job.options.time,
        initial_state=job.initial_state,
        metric=str(job.options.metric),
        error=error,
        kind=kind,
        target=job.options.error,
        passed=error <= job.options.error,
        notes=notes,
    )


def _checked(stored: StoredCircuit, job: Job) -> tuple[float, str, list[str]]:
    """The largest error over the control's values, its kind, and notes."""
    options, action, notes, kind = job.options, _action(stored, job), [], "measured"
    if stored.circuit.size() << action.width > _SLOW_AMPLITUDE_UPDATES:
        logging.getLogger(__name__).info(
            "running %d gates on Aer, which takes a while", stored.circuit.size()
        )
    cases = [(action, job)]
    if options.has_control:
        idle = job.with_options(time=-options.time if options.directional else 0.0)
        cases = [(replace(action, start=1 << action.width - action.size - 1), job), (action, idle)]
    if options.formula == "multiproduct":
        notes.append("This is the run in which all flags, outcomes and ancillas read 0.")
    if options.metric == "state":
        return max(_state_error(*case) for case in cases), kind, notes
    if options.metric == "energy":
        if not stored.knows_phase:
            raise InputError(
                "the energy error needs the global phase, which this file does not have"
            )
        return max(_energy_error(*case) for case in cases), kind, notes
    if not stored.knows_phase:
        notes.append("This OpenQASM 2 file has no global phase, so the phase was fitted.")
    measure = _dense_error
    if action.width > _DENSE_QUBITS and action.size > _MOST_COLUMN_QUBITS:
        measure, kind = _krylov_error, "estimated"
        notes.append("The norm is the worst error over a Krylov space, so it may be a little low.")
    return max(measure(*case, stored.knows_phase) for case in cases), kind, notes


def _stored(circuit: Any) -> StoredCircuit | None:
    if isinstance(circuit, QuantumCircuit):
        return StoredCircuit.of(circuit)
    if isinstance(circuit, str | os.PathLike):
        return read_circuit(Path(circuit))
    if circuit is not None:
        raise InputError(
            f"circuit must be a QuantumCircuit or a path, not a {type(circuit).__name__}"
        )
    return None


def _action(stored: StoredCircuit, job: Job) -> Action:
    """With the circuit's preparation and its layout cancelled."""
    size, circuit, options = job.num_qubits, stored.circuit, job.options
    if stored.layout is not None:
        circuit = aer.without_layout(circuit, *stored.layout)
    may_be_wider = options.may_have_ancillas or stored.layout is not None
    if circuit.num_qubits < size + options.has_control or (
        circuit.num_qubits > size and not may_be_wider
    ):
        raise InputError(
            f"the circuit has {circuit.num_qubits} qubits, but {job.system.name!r} has {size}"
        )
    check_width(circuit.num_qubits + 1)
    if options.prepare and job.initial_bits is not None:
        flips = QuantumCircuit(circuit.qubits)
        for qubit in np.flatnonzero(job.initial_bits).tolist():
            flips.x(qubit)
        circuit = circuit.compose(flips, front=True)
    if options.formula != "multiproduct" or circuit.num_qubits == size:
        return Action.of(circuit, size)
    if options.multiples is None or options.steps is None:
        raise InputError("to check a multi-product circuit, give its multiples and steps")
    norm = Multiproduct(options.multiples, options.order or 2).one_norm
    digits = 0 if options.combination == "amplify" else options.steps * math.log10(norm)
    if digits > _MOST_LOST_DIGITS:
        raise InputError(f"a success probability of 1e-{2 * digits:.0f} is too low to simulate")
    return Action.post_selected(circuit, size, 10**digits)


def _fitted_phase(exact: Amplitudes, delivered: Amplitudes) -> complex:
    return complex(np.exp(1j * np.angle(np.vdot(exact, delivered))))


def _state_error(action: Action, job: Job) -> float:
    start, exact = exact_dynamics(job).ends()
    state, exact = action.apply(start), action.embedded(exact)
    if job.counts_phase:
        return float(np.linalg.norm(state - exact))
    return state_distance(state / (np.linalg.norm(state) or 1.0), exact)


def _mixture_error(build: Build, job: Job) -> float:
    (start, exact), (weights, builds) = (
        exact_dynamics(job).ends(),
        zip(*build.branches, strict=True),
    )
    actions = (_action(StoredCircuit.of(each.delivery.circuit()), job) for each in builds)
    return mixture_distance(list(weights), [action.apply(start) for action in actions], exact)


def _energy_error(action: Action, job: Job) -> float:
    return abs(energy_shift(action.within, job.options.time, *pauli_dynamics(job).ground()))


def _dense_error(action: Action, job: Job, knows_phase: bool) -> float:
    exact, delivered = action.embedded(exact_dynamics(job).matrix()), action.matrix()
    return spectral_norm(
        delivered - (1 if knows_phase else _fitted_phase(exact, delivered)) * exact
    )


def _krylov_error(action: Action, job: Job, knows_phase: bool) -> float:
    """The largest error over a Krylov space of D†D, where D is the difference (Lanczos 1950)."""
    dynamics, time, phase = exact_dynamics(job), job.options.time, 1.0 + 0j if knows_phase else None
    vector = np.random.default_rng(0).normal(size=2 << action.size).view(complex)
    basis, images = list[Amplitudes](), list[Amplitudes]()
    for _ in range(_KRYLOV_DIMENSION):
        # Householder QR gives an orthogonal unit vector even where the space has stopped growing.
        basis.append(np.linalg.qr(np.column_stack([*basis, vector]))[0][:, -1].copy())
        delivered, exact = (
            action.apply(basis[-1]),
            action.embedded(dynamics.evolve(basis[-1], time)),
        )
        phase = phase or _fitted_phase(exact, delivered)
        images.append(delivered - phase * exact)
        if len(basis) == _KRYLOV_DIMENSION or not images[-1].any():
            break
        image = images[-1] / np.linalg.norm(images[-1])
        vector = action.adjoint(image) - dynamics.evolve(action.extracted(image), -time) / phase
    return spectral_norm(np.column_stack(images))
