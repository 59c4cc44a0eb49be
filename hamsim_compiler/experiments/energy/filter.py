"""The lowest level from a signal that is too short to resolve the others.

Those count as noise: each expected level has an unknown amplitude of about its weight, at about its
distance above the lowest. Generalised least squares then gives a linear filter that suppresses
them, whose scatter and bias are known. Only the distances and sizes come from the classical model.
The lowest level's own place does not.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from hamsim_compiler.ir.bits import Amplitudes, Reals
from hamsim_compiler.report.signals import Lines

# The filter allows for other levels of this many times their expected weights.
_CAUTION = 2.0
# A step's own error spreads about this much weight over all energies.
_STRAY = 1.5e-3
_MOST_LINES = 48
# The phase that twirled gates leave in the signal: for the first fault that a calibration
# foretells, and for each unit of the damping that is seen. Faults as such leave next to none;
# these cover one-qubit pulses that are off by 0.02 rad, which a twirl cancels only in part.
_COHERENT, _PER_DAMPING = 0.02, 0.03


@dataclass(frozen=True, eq=False)
class Background:
    """The levels above the lowest, as two kernels over the differences and sums of some times."""

    apart: Amplitudes
    together: Amplitudes

    @classmethod
    def of(cls, lines: Lines, times: Reals) -> Background:
        """Each line is blurred by a Gaussian."""
        gaps, weights = (
            np.array(lines.energies[1:]) - lines.energies[0],
            np.array(lines.weights[1:]),
        )
        if len(gaps) > _MOST_LINES:  # Neighbours add up in phase.
            groups = np.unique(np.log(gaps) // lines.blur, return_inverse=True)[1]
            sums = np.bincount(groups, weights)
            gaps, weights = np.bincount(groups, weights * gaps) / sums, sums

        def kernel(spans: Reals) -> Amplitudes:
            distinct, places = np.unique(spans, return_inverse=True)
            turns = np.outer(distinct, gaps)
            values = np.exp(-1j * turns - (lines.blur * turns) ** 2 / 2) @ weights**2
            return np.asarray((values + _STRAY**2 * (distinct == 0))[places].reshape(spans.shape))

        return cls(kernel(np.subtract.outer(times, times)), kernel(np.add.outer(times, times)))

    def covariance(self, angles: Reals) -> Reals:
        """Of the values, if the lowest level has these angles in them. They may be a stack."""
        turns = np.exp(1j * angles)
        rows, columns = turns[..., :, None], turns[..., None, :]
        return np.asarray((rows * (self.apart * columns.conj() + self.together * columns)).real / 2)


class Filter(NamedTuple):
    """The ``rows`` that take residuals to the change of each parameter, the energy first.

    ``scatter`` and ``bias`` are what the shots and the other levels leave in that energy.
    """

    rows: Reals
    scatter: float
    bias: float
    total: Reals

    @classmethod
    def of(cls, slopes: Reals, variances: Reals, background: Reals) -> Filter:
        """From each value's slope by each parameter."""
        total = np.diag(variances) + _CAUTION**2 * background
        weighted = np.linalg.solve(total, slopes)
        rows = np.linalg.pinv(slopes.T @ weighted, rcond=1e-15, hermitian=True) @ weighted.T
        bias = math.sqrt(max(0.0, rows[0] @ background @ rows[0]))
        return cls(rows, math.sqrt(rows[0] ** 2 @ variances), bias, total)


def slopes_of(times: Reals, angles: Reals, weight: float, is_damped: bool) -> Reals:
    """Of one line's values: by its energy, its weight, and on a noisy device its damping."""
    columns = [weight * times * np.sin(angles), np.cos(angles), -weight * times * np.cos(angles)]
    return np.column_stack(columns[: 2 + is_damped])


def miss_rate(error: float, bias: float, deviation: float) -> float:
    """How often a normal variable with this mean and deviation is further from 0 than the error."""
    return float(scipy.special.ndtr((np.array([bias, -bias]) - error) / (deviation + 1e-300)).sum())


def noise_bias(faults: float, time: float, damping: float = 0.0) -> float:
    """About what a device shifts a level by, with so many faults in a signal of this length.

    The shift is a rate like the ``damping`` that was fitted, so a longer signal does not lower it.
    """
    return max(_COHERENT * min(1.0, faults) / time, _PER_DAMPING * damping)
