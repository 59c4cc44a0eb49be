"""A quick stand-in for the judge, for the hundreds of schedules that tuning tries."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hamsim_compiler.analysis.energy_error import EnergyMeter
from hamsim_compiler.analysis.estimation import Estimator
from hamsim_compiler.analysis.measurement import StateMeter
from hamsim_compiler.analysis.sector import Sector
from hamsim_compiler.ir.bits import Reals, Words
from hamsim_compiler.ir.schedule import Schedule
from hamsim_compiler.planner.job import Job

# A larger sector is replaced by a selection of its states, if the state is sparse enough.
_LARGEST_SECTOR = 2048
_MOST_SPILL = 0.02
_ESTIMATE_WORK = 2e8
_ESTIMATE_WORK_PER_TERM = 4e4
_MOST_SETUP_WORK = 2e10


@dataclass(frozen=True, eq=False)
class Scout:
    """Gives an error that is about proportional to the judge's, and what that costs.

    The evolving state has these typical ``amplitudes`` on these basis ``states``.
    """

    error: Callable[[Schedule], float]
    work: Callable[[Schedule], float]
    states: Words
    amplitudes: Reals

    @classmethod
    def of(cls, job: Job) -> Scout | None:
        """None if even a rough simulation costs too much."""
        options, hamiltonian, state = job.options, job.qubits.hamiltonian, job.qubits.initial_state
        size, of_energy = hamiltonian.num_qubits, options.metric == "energy"
        if options.metric == "operator":
            state = np.random.default_rng(0).random(size) < 0.5
        sector, estimator = Sector.holding(hamiltonian, state), None
        is_large = sector is None or sector.dimension > _LARGEST_SECTOR
        if is_large and state is not None and options.metric != "operator":
            work = max(_ESTIMATE_WORK, _ESTIMATE_WORK_PER_TERM * len(hamiltonian))
            time = None if of_energy else options.time
            estimator = Estimator.of(hamiltonian, state, time, work * max(1, abs(time or 0)))
        meter: StateMeter | EnergyMeter | None = None
        if sector is not None and of_energy:
            meter = EnergyMeter(hamiltonian, sector, state is not None, rough=True)
        elif sector is not None:
            is_random = options.metric == "operator"
            meter = StateMeter(hamiltonian, sector, options.time, is_random, job.counts_phase)
        if meter is not None and meter.setup_work > _MOST_SETUP_WORK:
            meter = None
        if estimator is not None and (meter is None or estimator.spill <= _MOST_SPILL):
            states, estimator.with_phase = estimator.space.graph.states, job.counts_phase
            return cls(estimator.error, estimator.work, states, estimator.amplitudes)
        if meter is None:
            return None
        return cls(meter.error, meter.work, meter.sector.basis_states(), meter.amplitudes)
