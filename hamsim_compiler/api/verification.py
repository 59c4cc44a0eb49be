"""``verify``: a circuit's gates on Aer, against exact evolution."""

from __future__ import annotations

import functools
import logging
import os
from pathlib import Path
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from hamsim_compiler.analysis.energy_error import EnergyMeter, energy_shift
from hamsim_compiler.analysis.measurement import (
    StateMeter,
    meter_for,
    spectral_norm,
    state_distance,
)
from hamsim_compiler.analysis.sector import Sector
from hamsim_compiler.analysis.simulation import exact_matrix, exact_state
from hamsim_compiler.api.compilation import Result
from hamsim_compiler.api.job import PathLike, prepare_job
from hamsim_compiler.backends import aer
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.circuit import StoredCircuit, read_circuit
from hamsim_compiler.ir.bits import Amplitudes, Flags
from hamsim_compiler.planner.job import Job
from hamsim_compiler.report.records import Verification

_MOST_QUBITS = {"state": 24, "operator": 18, "energy": 20}
_MOST_EXACT_WORK = 4e12
# Above this size Aer's unitary is too slow, and the norm is found from a Krylov space.
_DENSE_QUBITS = 10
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

    Args:
        source: The Hamiltonian, as for ``compile``.
        circuit: A Qiskit circuit, or an OpenQASM or QPY file. A file that hamsim wrote brings its
            recipe, which ``config`` and the keywords override. By default, what ``compile`` gives.
        config: A TOML recipe or a JSON report.
        **options: As for ``compile``.

    Raises:
        InputError: An input cannot be used, or the system is too large to simulate.
    """
    stored = _stored(circuit)
    job = prepare_job(source, config, options, stored.recipe if stored else None)
    metric, size = str(job.options.metric), job.qubits.hamiltonian.num_qubits
    if size > _MOST_QUBITS[metric]:
        raise InputError(
            f"the {metric} error can be verified on up to {_MOST_QUBITS[metric]} qubits, "
            f"and {job.system.name!r} has {size}"
        )
    if stored is None:
        stored = StoredCircuit.of(Result(job).circuit)
        job = job.with_options(mapping=stored.recipe["mapping"])
    gates, notes, kind = _evolution(stored, job), [], "measured"
    if gates.size() << size > _SLOW_AMPLITUDE_UPDATES:
        logging.getLogger(__name__).info(
            "running %d gates on Aer, which takes a while", gates.size()
        )
    if metric == "state" and job.qubits.initial_state is not None:
        error = _state_error(gates, job, job.qubits.initial_state)
    elif metric == "energy":
        if not stored.knows_phase:
            raise InputError(
                "the energy error needs the global phase, which this file does not have"
            )
        error = _energy_error(gates, job)
    else:
        if not stored.knows_phase:
            notes.append("This OpenQASM 2 file has no global phase, so the phase was fitted.")
        if size <= _DENSE_QUBITS:
            error = _dense_error(gates, job, stored.knows_phase)
        else:
            error, kind = _krylov_error(gates, job, stored.knows_phase), "estimated"
            notes.append(
                "The norm is the worst error over a Krylov space, so it may be a little low."
            )
    return Verification(
        source=job.system.name,
        qubits=size,
        time=job.options.time,
        initial_state=job.initial_state,
        metric=metric,
        error=error,
        kind=kind,
        target=job.options.error,
        passed=error <= job.options.error,
        notes=notes,
    )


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


def _evolution(stored: StoredCircuit, job: Job) -> QuantumCircuit:
    """The circuit as Aer takes it, with its preparation and its layout cancelled."""
    size, circuit = job.qubits.hamiltonian.num_qubits, stored.circuit
    if stored.layout is not None:
        circuit = aer.without_layout(circuit, *stored.layout)
    if circuit.num_qubits != size:
        raise InputError(
            f"the circuit has {circuit.num_qubits} qubits, but {job.system.name!r} has {size}"
        )
    result = QuantumCircuit(size, circuit.num_clbits)
    if job.options.prepare and job.qubits.initial_state is not None:
        for qubit in np.flatnonzero(job.qubits.initial_state).tolist():
            result.x(qubit)
    return result.compose(aer.unrolled(circuit))


def _constant_phase(job: Job) -> complex:
    return complex(np.exp(-1j * job.qubits.hamiltonian.constant * job.options.time))


def _fitted_phase(exact: Amplitudes, delivered: Amplitudes) -> complex:
    return complex(np.exp(1j * np.angle(np.vdot(exact, delivered))))


def _state_error(gates: QuantumCircuit, job: Job, state: Flags) -> float:
    options, hamiltonian = job.options, job.qubits.hamiltonian
    meter = meter_for(hamiltonian, hamiltonian, state, options.time, options.error)
    if not isinstance(meter, StateMeter) or meter.setup_work > _MOST_EXACT_WORK:
        raise InputError(
            f"exact evolution to time {job.options.time:g} takes too long at this size"
        )
    start, exact = np.zeros((2, 2**gates.num_qubits), complex)
    entries = meter.sector.basis_states()[:, 0]
    start[entries[0]], exact[entries] = 1, meter.exact
    return state_distance(aer.final_state(gates, start), exact)


def _energy_error(gates: QuantumCircuit, job: Job) -> float:
    hamiltonian = job.qubits.hamiltonian
    meter = EnergyMeter.of(hamiltonian, hamiltonian, job.qubits.initial_state)
    assert meter is not None
    ground = np.zeros(2**gates.num_qubits, complex)
    energy, ground[meter.sector.basis_states()[:, 0]] = meter.ground
    evolve = functools.partial(aer.final_state, gates)
    return abs(energy_shift(evolve, job.options.time, energy + hamiltonian.constant, ground))


def _dense_error(gates: QuantumCircuit, job: Job, knows_phase: bool) -> float:
    space = Sector.everything(gates.num_qubits)
    exact, delivered = (
        exact_matrix(job.qubits.hamiltonian, space, job.options.time),
        aer.unitary(gates),
    )
    phase = _constant_phase(job) if knows_phase else _fitted_phase(exact, delivered)
    return spectral_norm(delivered - phase * exact)


def _krylov_error(gates: QuantumCircuit, job: Job, knows_phase: bool) -> float:
    """The largest error over a Krylov space of D†D, where D is the difference (Lanczos 1950)."""
    hamiltonian, time = job.qubits.hamiltonian, job.options.time
    space, inverse = Sector.everything(gates.num_qubits), gates.inverse()
    phase = _constant_phase(job) if knows_phase else None
    vector = np.random.default_rng(0).normal(size=2 * space.dimension).view(complex)
    basis, images = list[Amplitudes](), list[Amplitudes]()
    for _ in range(_KRYLOV_DIMENSION):
        # Householder QR gives an orthogonal unit vector even where the space has stopped growing.
        basis.append(np.linalg.qr(np.column_stack([*basis, vector]))[0][:, -1].copy())
        delivered, exact = (
            aer.final_state(gates, basis[-1]),
            exact_state(hamiltonian, space, time, basis[-1]),
        )
        phase = phase or _fitted_phase(exact, delivered)
        images.append(delivered - phase * exact)
        if len(basis) == _KRYLOV_DIMENSION or not images[-1].any():
            break
        image = images[-1] / np.linalg.norm(images[-1])
        vector = (
            aer.final_state(inverse, image) - exact_state(hamiltonian, space, -time, image) / phase
        )
    return spectral_norm(np.column_stack(images))
