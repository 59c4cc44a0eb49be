"""The three ways to judge a candidate: measure its error, estimate it, or bound it.

All leave out the constant term, so the ``operator`` metric adds the rounding of its phase.
"""

from __future__ import annotations

import functools
import logging
import math
from collections.abc import Callable, Iterator
from typing import Protocol

from hamsim_compiler.analysis.bounds import rounding_error
from hamsim_compiler.analysis.energy_error import EnergyMeter
from hamsim_compiler.analysis.estimation import Estimator
from hamsim_compiler.analysis.measurement import (
    OperatorMeter,
    StateMeter,
    meter_for,
    simulator_noise,
)
from hamsim_compiler.analysis.subspace import Subspace
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import Schedule
from hamsim_compiler.options.conflicts import FERMIONIC_GROUPINGS
from hamsim_compiler.planner.candidate import Candidate
from hamsim_compiler.planner.job import Job

# Counts below the best one are tried one by one for about this much work.
_LOOKBACK_WORK = 4e8
_LONGEST_LOOKBACK = 32
_SLOW_WORK = 2e9
_WORK_ON_REQUEST = 4e12
# Of the work allowed for a measurement, an estimate gets this share.
_ESTIMATE_SHARE = 0.1
# The power law is followed from an error that is below this.
_ASYMPTOTIC = 0.1
_MOST_TERMS_TO_BOUND = 5000
# True norms of commutators have not been seen to lower a bound by more than this factor.
_MOST_SHARPENING = 300
_SHARPENING_WORK = 1e10
_MOST_SHARPENED_LINKS = 4e6


class Judge(Protocol):
    """Gives error figures of one kind. A figure passes if ``margin`` times it is within target."""

    kind: str
    margin: float

    def can_judge(self, candidate: Candidate, steps: int) -> bool:
        """Whether a figure can be had. If not, it cannot for more steps either."""

    def screen(self, candidate: Candidate, steps: int) -> float:
        """A quick figure that passes only if ``error`` may, and fails once that has failed."""

    def error(self, candidate: Candidate, steps: int) -> float:
        """The figure to report."""

    def lookback(self, candidate: Candidate, steps: int) -> int:
        """How many counts just below a failing one are worth trying."""


def judges(job: Job, work: float) -> Iterator[Judge]:
    """The judges that the guarantee allows, in the order in which to ask them."""
    guarantee, hamiltonian = job.options.guarantee, job.qubits.hamiltonian
    if guarantee == "estimated" and (estimate := ByEstimate.of(job, work)):
        yield estimate
    if guarantee != "bound":
        simulation = BySimulation(job, _WORK_ON_REQUEST if guarantee == "measured" else work)
        if simulation.meter(hamiltonian) is not None:
            yield simulation
        elif guarantee == "measured":
            raise InputError(
                f"this system of {hamiltonian.num_qubits} qubits is too large to measure its "
                f"{job.options.metric} error at time {job.options.time:g}; "
                "use guarantee 'estimated' or 'bound'"
            )
    if guarantee == "auto" and (estimate := ByEstimate.of(job, work)):
        yield estimate
    if guarantee != "measured":
        yield ByBound(job)


def phase_error(job: Job) -> float:
    """What rounding the identity term's phase adds to the error."""
    angle = abs(job.qubits.hamiltonian.constant * job.options.time)
    return rounding_error(angle) if job.options.metric == "operator" or job.counts_phase else 0.0


def judged_schedule(job: Job, candidate: Candidate, steps: int) -> Schedule:
    """What is simulated. A single period has the eigenvalues of the whole."""
    return candidate.period(steps) if job.options.metric == "energy" else candidate.schedule(steps)


def may_alias(job: Job, schedule: Schedule) -> bool:
    """Whether an energy error is meaningless, because its phase may have wrapped round."""
    if job.options.metric != "energy":
        return False
    hamiltonian, time = job.qubits.hamiltonian, abs(schedule.time)
    coupling = math.hypot(*hamiltonian.coefficients[~hamiltonian.is_diagonal].tolist())
    sweeps = max(schedule.calls.values(), default=1) * min(2, len(schedule.calls))
    return time * coupling > sweeps or 30 * job.options.error * time > math.pi


def noise(job: Job, candidate: Candidate, steps: int) -> float:
    """About how much the simulator's rounding adds to a figure."""
    schedule = judged_schedule(job, candidate, steps)
    per_time = abs(schedule.time) if job.options.metric == "energy" else 0.0
    return simulator_noise(schedule) / (per_time or 1.0)


class BySimulation:
    """Measures, as long as the work is bearable and the simulator's rounding is below target."""

    kind, margin = "measured", 1.0

    def __init__(self, job: Job, most_work: float) -> None:
        self._job, self._most_work = job, most_work
        self.meter = functools.cache(self._new_meter)

    def can_judge(self, candidate: Candidate, steps: int) -> bool:
        return (
            self.meter(candidate.reach) is not None
            and noise(self._job, candidate, steps) <= self._job.options.error
            and self._work(candidate, steps) <= self._most_work
        )

    def screen(self, candidate: Candidate, steps: int) -> float:
        return self._figure(self._meter_of(candidate).screen, candidate, steps)

    def error(self, candidate: Candidate, steps: int) -> float:
        return self._figure(self._meter_of(candidate).error, candidate, steps)

    def _figure(self, of: Callable[[Schedule], float], candidate: Candidate, steps: int) -> float:
        schedule = judged_schedule(self._job, candidate, steps)
        if not candidate.exact and may_alias(self._job, schedule):
            return math.inf
        return max(map(of, [schedule, *candidate.outcomes(steps)[1:]])) + phase_error(self._job)

    def lookback(self, candidate: Candidate, steps: int) -> int:
        return min(_LONGEST_LOOKBACK, int(_LOOKBACK_WORK / self._work(candidate, steps)))

    def _work(self, candidate: Candidate, steps: int) -> float:
        return self._meter_of(candidate).work(judged_schedule(self._job, candidate, steps))

    def _meter_of(self, candidate: Candidate) -> StateMeter | OperatorMeter | EnergyMeter:
        meter = self.meter(candidate.reach)
        assert meter is not None
        return meter

    def _new_meter(self, reach: PauliSum) -> StateMeter | OperatorMeter | EnergyMeter | None:
        options, hamiltonian = self._job.options, self._job.qubits.hamiltonian
        state = None if options.metric == "operator" else self._job.qubits.initial_state
        meter: StateMeter | OperatorMeter | EnergyMeter | None
        if options.metric == "energy":
            meter = EnergyMeter.of(hamiltonian, reach, state)
        else:
            with_phase = self._job.counts_phase
            meter = meter_for(hamiltonian, reach, state, options.time, options.error, with_phase)
        if meter is None or meter.setup_work > self._most_work:
            return None
        if meter.setup_work > _SLOW_WORK and reach is hamiltonian:
            logging.getLogger(__name__).info(
                "measuring the %s error by simulation, which takes a while at this size",
                options.metric,
            )
        return meter


class ByEstimate:
    """Simulates in a subspace. Past the steps that it can afford, it follows the power law."""

    kind = "estimated"

    def __init__(self, job: Job, estimator: Estimator, most_work: float) -> None:
        self._job, self._estimator, self._most_work = job, estimator, most_work
        self.margin, estimator.with_phase = estimator.margin, job.counts_phase

    @classmethod
    def of(cls, job: Job, work: float) -> ByEstimate | None:
        """None where there is no state to follow, or where it does not stay sparse."""
        options, state = job.options, job.qubits.initial_state
        if options.metric == "operator" or state is None:
            return None
        work *= _ESTIMATE_SHARE
        # A fermionic fragment has as many terms as the whole Hamiltonian.
        share = 0.01 if options.grouping in FERMIONIC_GROUPINGS else 1.0
        time = None if options.metric == "energy" else options.time
        estimator = Estimator.of(job.qubits.hamiltonian, state, time, share * work)
        return None if estimator is None else cls(job, estimator, work)

    def can_judge(self, candidate: Candidate, steps: int) -> bool:
        return candidate.can_estimate and self._work(candidate, 1) <= 4 * self._most_work

    def error(self, candidate: Candidate, steps: int) -> float:
        estimate = self._estimate(candidate, steps)
        # On a lattice the edge of the subspace adds errors of its own, and the bound may be lower.
        if len(self._job.qubits.hamiltonian) <= _MOST_TERMS_TO_BOUND and estimate < math.inf:
            return min(estimate, ByBound(self._job).bound(candidate, steps, sharpen=False))
        return estimate

    def _estimate(self, candidate: Candidate, steps: int) -> float:
        job, few = self._job, steps
        if self._work(candidate, steps) > self._most_work:
            few = min(steps, max(1, int(self._most_work / self._work(candidate, 1))))
        elif noise(job, candidate, steps) > job.options.error / 100:
            few = min(steps, 1024)
        schedule = judged_schedule(job, candidate, few)
        error = math.inf if may_alias(job, schedule) else self._estimator.error(schedule)
        if few == steps:
            return error
        if error > _ASYMPTOTIC:
            return math.inf
        floor = candidate.leftover + rounding_error(job.qubits.hamiltonian.one_norm)
        return float(error * (few / steps) ** candidate.order + floor * job.drift_time)

    screen = error

    def lookback(self, candidate: Candidate, steps: int) -> int:
        return 0

    def _work(self, candidate: Candidate, steps: int) -> float:
        return self._estimator.work(judged_schedule(self._job, candidate, steps))


class ByBound:
    """Uses the tightest bound, which falls steadily with the steps."""

    kind, margin = "bound", 1.0

    def __init__(self, job: Job) -> None:
        self._job = job
        self.space = functools.cache(self._new_space)

    def can_judge(self, candidate: Candidate, steps: int) -> bool:
        return True

    def screen(self, candidate: Candidate, steps: int) -> float:
        loose = self.bound(candidate, steps, sharpen=False)
        is_hopeless = loose > _MOST_SHARPENING * self._job.options.error
        return loose if is_hopeless else self.bound(candidate, steps, sharpen=True)

    def error(self, candidate: Candidate, steps: int) -> float:
        time = abs(candidate.period(steps).time)
        # No two unitaries are further apart than 2, and no two phases than π.
        most = math.pi / (time or 1.0) if self._job.options.metric == "energy" else 2.0
        most = most if candidate.is_pauli else math.inf  # A sum is not unitary.
        return min(self.bound(candidate, steps, sharpen=True), most)

    def lookback(self, candidate: Candidate, steps: int) -> int:
        return 0

    def bound(self, candidate: Candidate, steps: int, *, sharpen: bool) -> float:
        """With ``sharpen``, by true norms of commutators where the system is small enough."""
        job, schedule = self._job, candidate.schedule(steps)
        time = abs(candidate.time)
        angles = max(schedule.angle_sum, job.qubits.hamiltonian.one_norm * time)
        bound = candidate.leftover * time + rounding_error(angles) + phase_error(job)
        if not candidate.exact:
            space = functools.partial(self.space, candidate.reach) if sharpen else lambda: None
            bound += candidate.bound(steps, space)
        if job.options.metric != "energy" or time == 0:
            return bound
        # Each period has its share of the bound, and an eigenvalue moves by that chord's arc.
        period = abs(candidate.period(steps).time)
        chord = bound * period / time
        return (2 * math.asin(chord / 2) if chord < 2 else chord * math.pi / 2) / period

    def _new_space(self, reach: PauliSum) -> tuple[Subspace, float] | None:
        state = None if self._job.options.metric == "operator" else self._job.qubits.initial_state
        space = Subspace.closed(reach, state, _MOST_SHARPENED_LINKS)
        return None if space is None else (space, _SHARPENING_WORK)
