"""The T gates of the short circuits that ``energy`` and ``spectrum`` run."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hamsim_compiler.driver.job import Job
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.energy.plan import planned
from hamsim_compiler.experiments.energy.times import Goal
from hamsim_compiler.experiments.estimate.counted import counted
from hamsim_compiler.experiments.estimate.model import RotationModel
from hamsim_compiler.experiments.signal.probe import VACUUM, Probe
from hamsim_compiler.report.signals import FromSignals
from hamsim_compiler.report.total import Compared

# The words of the rotations may shift a level by this share of the error. If they are channels,
# they may change the odds of an outcome by the second.
SYNTHESIS_SHARE, _CHANGE = 0.03, 1e-3
# Those of ``energy``.
_SHOTS = 500_000
# By effort. Planning for the second takes up to a few minutes.
_MOST_MODES = (16, 16, 60, 1000)


class Priced(NamedTuple):
    """A row of the comparison, and the deepest circuit's step with the T gates of a rotation."""

    row: Compared
    time_step: float
    steps: int
    rotations: int
    each: float


def short_energy(job: Job, confidence: float, model: RotationModel) -> Compared:
    """For the circuits that ``energy`` plans by default."""
    if (size := job.system.num_modes) > _MOST_MODES[job.search.effort]:
        effort = next((k for k, most in enumerate(_MOST_MODES) if size <= most), None)
        raise InputError(f"planning them takes effort {effort}" if effort else "it is too large")
    job = job.searching(ancillas=None, formula="auto", grouping="auto", ordering="auto")
    plan, probes = planned(job, Goal(job.accuracy.error, confidence, _SHOTS), "deepest")
    if not plan.is_accurate:
        raise InputError(f"{_SHOTS:,} shots do not meet the error")
    return priced("short circuits", plan, probes, job.accuracy.error, model).row


def priced(
    method: str, plan: FromSignals, probes: Sequence[Probe], error: float, model: RotationModel
) -> Priced:
    """Their rotations are counted on the circuits."""
    total, found = 0.0, list[tuple[float, float, int, int, float]]()
    for signal, probe in zip(plan.signals, probes, strict=True):
        steps, is_undone = np.array([n for n, _ in signal.settings]), signal.reference == VACUUM
        programs = probe.step.program(1), probe.step.program(2), probe.opening.program
        once, twice, opening = (
            np.array([own.rotations, own.t]) for own in (counted(each, 0) for each in programs)
        )
        gates = once + np.outer(steps - 1, twice - once) + (1 + is_undone) * opening
        rotations, per_step = (
            gates[:, 0] + (probe.num_qubits if is_undone else 1),
            (twice - once)[0],
        )
        allowed = SYNTHESIS_SHARE * error * signal.step_time / max(1, per_step)
        each = model.t_gates(_CHANGE / rotations.max() if model.is_channel else allowed)
        costs = gates[:, 1] + each * rotations
        total += plan.shots_each * costs.sum()
        found.append((costs.max(), signal.step_time, int(steps.max()), int(per_step), each))
    deepest, time, most, per_step, each = max(found)
    row = Compared(method, plan.qubits, plan.shots, round(deepest), round(total), "counted")
    return Priced(row, time, most, per_step, each)
