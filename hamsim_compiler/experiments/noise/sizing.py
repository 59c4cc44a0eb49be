"""The circuit whose answer has the least error, of formula, noise and shots together."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hamsim_compiler.backends.calibration import is_calibrated
from hamsim_compiler.backends.gate_list import GateList, on_pairs
from hamsim_compiler.driver.build import Build
from hamsim_compiler.driver.job import Job
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.noise.forecast import MOST_EXPONENT, Errors, Forecast
from hamsim_compiler.experiments.noise.methods import (
    ECHO,
    EXTRAPOLATION,
    FEWEST_KEPT,
    METHODS,
    MOST_SELECTED_QUBITS,
    Shares,
)
from hamsim_compiler.experiments.noise.sampling import noisy_shots
from hamsim_compiler.experiments.noise.scheme import Scheme
from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.device import Device
from hamsim_compiler.metrics.observable import ObservableMetric
from hamsim_compiler.options import TOTAL_ERROR
from hamsim_compiler.planner.accuracy import Observed
from hamsim_compiler.report.record import ErrorFigure
from hamsim_compiler.report.runs import TotalError
from hamsim_compiler.targets.device.relocation import relocated

# The formula's first and loosest targets, as shares of the observables' scale.
_FIRST, _LOOSEST = 0.03, 0.5
# Its error falls much faster than its gates grow, so the best size leaves it the smaller part.
_BALANCE = 0.6
_MOST_TRIALS = 5
# The formula's figure is its largest error. Over several observables, this share is usual.
_MEAN_SHARE = 0.7
# An error of this share of an observable's scale says no more than a guess.
_USELESS = 0.4
# Post-selection needs a circuit of whose shots few would be dropped without noise.
_CHECKS, _MOST_LEAKED = 256, 0.01


@dataclass(frozen=True, eq=False)
class Aim:
    """What is measured on a device, with so many shots for each basis.

    ``methods`` are None if the best are to be chosen, with post-selection if it ``must_select``.
    A circuit that ``may_move`` goes to the qubits that suit its gates.
    """

    device: Device
    scheme: Scheme
    shots: int
    methods: tuple[str, ...] | None
    must_select: bool = False
    may_move: bool = False

    def trial(self, build: Build) -> Trial | None:
        """None for a circuit with ancillas or measurements of its own."""
        gates = GateList.of(build.delivery.circuit())
        if gates is None or gates.size != len(self.scheme.start):
            return None
        forecast, methods = Forecast.of(gates, self.device, self.scheme), self.methods
        if methods is None:
            shares = Shares.of(self.shots, len(self.scheme.bases), METHODS)
            is_enough = forecast.kept * shares.echo * shares.each > 1.5 * FEWEST_KEPT
            can_select = is_enough and self._conserves(gates)
            methods = forecast.best_methods(
                self.shots, can_select=can_select, must_select=self.must_select
            )
            methods = tuple(m for m in methods if len(gates) or m not in (ECHO, EXTRAPOLATION))
        return Trial(self, build, gates, methods, forecast)

    def _conserves(self, gates: GateList) -> bool:
        """Whether the circuit keeps what H keeps. A coarse formula or a light cone need not."""
        if not self.scheme.changes or len(gates.sites) > MOST_SELECTED_QUBITS:
            return False
        ideal = np.tile(np.eye(1, 16), (len(gates), 1)), np.zeros(gates.size)
        matrices = (gates.matrices @ on_pairs(gates.before))[None], gates.last[None]
        bits = noisy_shots(gates, *matrices, *ideal, _CHECKS, np.random.default_rng(0))
        return bool(self.scheme.is_kept(bits).mean() > 1 - _MOST_LEAKED)


@dataclass(frozen=True, eq=False)
class Trial:
    """A circuit with its mitigation, and the errors that they are likely to give."""

    aim: Aim
    build: Build
    gates: GateList
    methods: tuple[str, ...]
    forecast: Forecast

    @functools.cached_property
    def errors(self) -> Errors:
        """For each observable."""
        return self.forecast.errors(self.methods, self.aim.shots)

    @functools.cached_property
    def total(self) -> TotalError:
        """As root mean squares over the observables."""
        error, scheme = self.build.report.error, self.aim.scheme
        formula = formula_errors(error, np.abs(scheme.weights).sum(axis=0))
        several = _MEAN_SHARE if len(scheme.names) > 1 else 1.0
        parts = [0.0 if formula is None else several * formula, *self.errors[:2]]
        own, noise, shots = (float(np.sqrt(np.mean(np.square(part)))) for part in parts)
        return TotalError(len(self.gates), own, noise, shots, math.hypot(own, noise, shots))

    @property
    def target(self) -> float:
        """The error that it was built for."""
        return self.build.job.accuracy.error

    @property
    def lost(self) -> list[str]:
        """The observables of which nothing can be learnt through the noise."""
        scheme, (noise, _, exponents) = self.aim.scheme, self.errors
        doubt = np.hypot(noise, self.errors.shots * (exponents > 1))
        is_lost = (doubt > _USELESS * scheme.scales) | (exponents > MOST_EXPONENT)
        return [name for name, own in zip(scheme.names, is_lost, strict=True) if own]


def formula_errors(error: ErrorFigure, norms: Reals) -> Reals | None:
    """What a circuit's error can change observables of these norms by, if it tells that."""
    if error.value is None or error.metric == "energy":
        return None
    return np.minimum(2 * norms, error.value * (1 if error.metric == "observable" else 2 * norms))


def has_open_size(job: Job, device: Device) -> bool:
    """Whether nothing fixes the circuit's size, and the noise that it would meet is known."""
    accuracy, search = job.accuracy, job.search
    is_fixed = accuracy.is_given or search.steps or search.max_two_qubit is not None
    is_judged = accuracy.guarantee != "none" and not accuracy.metric.is_spectral
    return not (is_fixed or job.has_ancillas) and is_judged and is_calibrated(device)


def for_total_error(job: Job, device: Device | None) -> Job:
    """One that names that objective, as the planner takes it: the fewest gates at each error."""
    if device is None or not is_calibrated(device):
        raise InputError(
            f"objective {TOTAL_ERROR!r} needs a calibrated backend, such as fake_torino"
        )
    if not has_open_size(job, device):
        raise InputError(
            f"objective {TOTAL_ERROR!r} chooses the size, so it takes no error, steps or "
            "max_two_qubit, and no ancillas, control or metric 'energy'"
        )
    return job.searching(objective="two-qubit")


def observed(job: Job, operators: Sequence[Any]) -> Job:
    """Judged by these observables, unless a metric is named. None stands for the occupations."""
    if job.is_given("metric") or not job.system.has_paulis:
        return job
    own = Observed(job.system, tuple(operators))
    job = replace(
        job.judged_by(ObservableMetric()), may_remap=job.may_remap and not own.has_qubit_operators
    )
    return replace(job, accuracy=replace(job.accuracy, observed=own))


def least_error(job: Job, aim: Aim, *, first: float | None = None) -> list[Trial]:
    """Build the job at a few errors, and rank the circuits by their total error.

    Args:
        job: Laid out on the aim's device.
        aim: What is measured.
        first: The error to begin with, such as the best at a nearby time.

    Returns:
        One of each size, the best first; or none if no error could be reached.
    """
    scale = float(aim.scheme.scales.max()) or 1.0
    # What turns an error of the observables into one of the job's metric.
    unit = 1.0 if job.accuracy.metric.is_observed else 1 / scale
    trials, spans = list[Trial](), list[tuple[float, float]]()
    for _ in range(_MOST_TRIALS):
        wanted = _targets(trials[0], unit) if trials else (first or _FIRST * scale * unit,)
        limited = (float(f"{min(each, _LOOSEST * scale * unit):.2g}") for each in wanted)
        fresh = (each for each in limited if not any(a <= each <= 1.25 * b for a, b in spans))
        if not (target := next(fresh, None)):
            break
        try:
            trial = aim.trial(Build(within(job, target)))
            trial = _moved(trial) if trial and aim.may_move else trial
        except InputError:
            trial = None
        reached = trial and trial.build.report.error.value
        spans.append((0.0 if trial is None else min(reached or 0.0, target), target))
        if trial is not None:
            trials = sorted([*trials, trial], key=lambda each: (each.total.total, len(each.gates)))
    return _distinct(trials)


def within(job: Job, error: float) -> Job:
    """With this error as its target."""
    accuracy = replace(job.accuracy, error=error, formula_error=error, is_given=True)
    return replace(job, accuracy=accuracy, asked=job.asked.changed(error=error))


def _moved(trial: Trial) -> Trial:
    aim, build = trial.aim, trial.build
    assert build.delivery.on_device is not None
    read = {bit for bits in aim.scheme.bits for bit in bits}
    placement = relocated(trial.gates, aim.device, build.delivery.on_device.placement, read)
    if placement is not None:
        job = replace(build.job.delivering(placement=placement), backend=aim.device)
        with contextlib.suppress(InputError):
            other = aim.trial(Build(job, build.plan)) or trial
            return min(trial, other, key=lambda each: each.total.total)
    return trial


def _distinct(trials: list[Trial]) -> list[Trial]:
    firsts = dict[int, Trial]()
    for each in trials:
        firsts.setdefault(len(each.gates), each)
    return list(firsts.values())


def _targets(best: Trial, unit: float) -> Iterator[float]:
    """Those that might beat it, the likeliest first."""
    total, error = best.total, best.build.report.error
    rest = float(np.hypot(total.noise, total.shots))
    if not _BALANCE / 3 * rest < total.formula < _BALANCE * rest:
        yield _BALANCE * rest * unit
    if total.formula > rest / 4 and error.value:
        yield error.value / 1.5
    if total.formula < rest and total.noise > total.shots / 3:
        yield 2 * error.target
