"""The times at which a signal is sampled for its lowest level, and the shots at each."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hamsim_compiler.experiments.energy.filter import (
    Background,
    Filter,
    miss_rate,
    noise_bias,
    slopes_of,
)
from hamsim_compiler.experiments.signal.lines import LANCZOS
from hamsim_compiler.experiments.signal.samples import variances_of
from hamsim_compiler.ir.bits import Indices, Reals
from hamsim_compiler.report.signals import Lines

# Up to so many steps, each count is sampled. Past that, counts are this factor apart.
_DENSE_STEPS, _RATIO = 8, 1.5
# Below this weight the other levels are so strong that only runs of so many counts filter them out.
_STRONG, _RUN = 0.6, 16
_FEWEST_STEPS, _MOST_STEPS, _FEWEST_SETTINGS = 3, 200_000, 32
# The plan aims at this share of the misses that are allowed, for what its model leaves out.
_SAFETY = 0.25
# With fewer shots than this over its squared weight, a level's phase could slip by a whole turn.
_FEWEST_SHOTS = 8


class Goal(NamedTuple):
    """An ``error`` at a ``confidence``, within so many ``shots`` in all."""

    error: float
    confidence: float
    shots: int


@dataclass(frozen=True, eq=False)
class Timing:
    """Each setting's ``steps`` and its angle from the lowest level's, and the errors that stay."""

    steps: Indices
    angles: Reals
    shots_each: int
    scatter: float
    bias: float
    noise: float

    @property
    def deviation(self) -> float:
        """All that together."""
        return math.hypot(self.scatter, self.bias, self.noise)

    def total(self, gates: Callable[[int], int]) -> int:
        """The gates times the shots."""
        return 2 * self.shots_each * sum(map(gates, self.steps.tolist()))


@dataclass(frozen=True, eq=False)
class Timer:
    """For some lines, and a step of this ``time``, ``bias``, ``reference`` and ``decay``."""

    lines: Lines
    goal: Goal
    time: float
    bias: float
    reference: str
    decay: float = 0.0

    def is_enough(self, timing: Timing) -> bool:
        """Whether it meets the goal."""
        allowed = _SAFETY * (1 - self.goal.confidence)
        return miss_rate(self.goal.error, self.bias, timing.deviation) <= allowed

    def shortest(self) -> Timing:
        """With the fewest steps that meet the goal, or else with the least error."""
        return self._first(self._with_all_shots)

    def robust(self) -> Timing:
        """Few shots at times that double, as in Kimmel, Low and Yoder's (2015) phase estimation."""
        shots = math.ceil(_FEWEST_SHOTS / self.lines.weights[0] ** 2)

        def doubling(most: int) -> Timing:
            counts = _ladder(most, 2.0, 2)
            each = min(shots, max(1, self.goal.shots // (4 * len(counts))))
            return self._spread(counts, 2 * len(counts), each)

        return self._first(doubling)

    def _first(self, timing: Callable[[int], Timing]) -> Timing:
        most, best = _FEWEST_STEPS, timing(_FEWEST_STEPS)
        while not self.is_enough(best) and most < _MOST_STEPS and most * self.decay < 6:
            most = max(most + 1, int(1.08 * most))
            best = min(best, timing(most), key=lambda each: each.deviation)
            if best.deviation < self.bias / 4:  # What is left is the step's.
                break
        return best

    def _with_all_shots(self, most: int) -> Timing:
        counts = _ladder(most, _RATIO, _DENSE_STEPS)
        if self.lines.weights[0] < _STRONG:
            runs = np.subtract.outer(np.append(_ladder(most, 2.0, 0), _RUN), np.arange(_RUN))
            counts = np.unique(runs[runs > 0])
        settings = max(
            2 * len(counts),
            min(
                max(_FEWEST_SETTINGS, 5 * len(counts)), 2 * len(counts) + 100, self.goal.shots // 16
            ),
        )
        return self._spread(counts, settings, max(1, self.goal.shots // (2 * settings)))

    def _spread(self, counts: Indices, settings: int, shots: int) -> Timing:
        """Both quadratures at each count, and the other settings where the filter leans most."""
        steps, angles = counts.repeat(2), np.tile([0.0, math.pi / 2], len(counts))
        lines, is_noisy = self.lines, self.decay > 0
        times: Reals = steps * np.float64(self.time)
        gaps, left = np.array(lines.energies) - lines.energies[0], np.exp(-self.decay * steps)
        values = np.exp(1j * (angles[:, None] - np.outer(times, gaps))) @ lines.weights
        # Where the lowest level is not known well, neither is the phase at which a circuit reads.
        is_aligned = lines.method == LANCZOS and not is_noisy and times[-1] * self.bias < 0.1
        each = variances_of(values, self.reference) if is_aligned else 0.5 / left**2
        each = np.maximum(each, 0.01) / shots
        if not is_noisy:
            times, own = np.append(times, 0.0), np.append(angles, 0.0)
        else:
            own = angles
        background = Background.of(lines, times).covariance(own)
        slopes = slopes_of(times, own, lines.weights[0], is_noisy)

        def filtered(repeats: Reals) -> Filter:
            variances = np.append(each / repeats, [(each / repeats).min() / 10] * (not is_noisy))
            return Filter.of(slopes, variances, background)

        spare, repeats = settings - len(steps), np.full(len(steps), settings / len(steps))
        for _ in range(8 * (spare > 0)):
            shares = filtered(repeats).rows[0, : len(steps)] ** 2 * each / repeats**2
            shares = shares if is_aligned else shares.reshape(-1, 2).sum(axis=1).repeat(2)
            extra = np.maximum(repeats - 1, 1e-3) * shares
            repeats = 1 + spare * extra / extra.sum()
        whole = np.floor(repeats + 1e-9).astype(np.int64)
        whole[np.argsort(whole - repeats, kind="stable")[: settings - whole.sum()]] += 1
        found, most = filtered(whole.astype(float)), int(counts[-1])
        errors = found.scatter, found.bias, noise_bias(self.decay * most, most * self.time)
        return Timing(steps.repeat(whole), angles.repeat(whole), shots, *errors)


def _ladder(most: int, ratio: float, dense: int) -> Indices:
    """Counts from ``most`` downward by a ratio, and all of the lowest and some of the highest."""
    falling = np.round(most / ratio ** np.arange(math.log(most, ratio))).astype(np.int64)
    top = most - np.arange(dense // 2) * max(1, most // 24)
    counts = np.unique(np.concatenate([falling, top, np.arange(1, dense + 1)]))
    return np.asarray(counts[(counts > 0) & (counts <= most)])
