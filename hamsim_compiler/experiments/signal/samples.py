"""A signal's counts as numbers, and the sums of lines that are fitted to them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from hamsim_compiler.ir.bits import Amplitudes, Reals
from hamsim_compiler.report.signals import Signal

# A new line must lower χ² by this much. Noise does so about once in a thousand fits.
_SIGNIFICANT = 18.0
_MOST_LINES = 40
# Counts that fit a model by less than this chance are taken not to.
_CHANCE = 1e-3
# By how much a device may change a circuit's odds within one job.
_DRIFT = 0.05


@dataclass(frozen=True, eq=False)
class Samples:
    """At each distinct setting, a value of Σ weight · cos(phase - energy · time), and its variance.

    Energies count from the ``origin``.
    """

    origin: float
    times: Reals
    phases: Reals
    values: Reals
    variances: Reals

    @classmethod
    def of(cls, signal: Signal, shots: int, origin: float) -> Samples:
        """From the hits, with so many shots for each circuit."""
        settings = np.column_stack([signal.steps, signal.angles])
        distinct, places = np.unique(settings, axis=0, return_inverse=True)
        totals, hits = shots * np.bincount(places.ravel())[:, None], np.zeros((len(distinct), 2))
        np.add.at(hits, places.ravel(), np.reshape(signal.hits, (-1, 2)))
        odds, times = (hits + 1) / (totals + 2), distinct[:, 0] * signal.step_time
        values, variances = (hits / totals) @ [1, -1], (odds * (1 - odds) / totals).sum(axis=1)
        phases = distinct[:, 1] - (origin - signal.offset) * times
        return cls(origin, times, phases, values, variances * signal.dispersion)

    def normalised(self) -> Samples:
        """With the value at the time 0, which is 1 where nothing is noisy."""
        own = self.times, self.phases, self.values, self.variances
        added = 0.0, 0.0, 1.0, self.variances.min() / 10
        return Samples(self.origin, *map(np.append, own, added))

    def undamped(self, factors: Reals) -> Samples:
        """With each value divided by what noise has left of it."""
        return replace(self, values=self.values / factors, variances=self.variances / factors**2)

    def angles(self, energies: Reals) -> Reals:
        """A row for each value, and a column for each energy."""
        return np.asarray(self.phases[:, None] - np.outer(self.times, energies))

    def grid(self, low: float, high: float) -> Reals:
        """Energies that are close enough to miss no line."""
        return np.linspace(low, high, 8 + int((high - low) * self.times.max() * 2))


class FittedLines(NamedTuple):
    """Energies from the samples' origin and weights, their standard errors, and the fit's χ²."""

    energies: Reals
    weights: Reals
    energy_errors: Reals
    weight_errors: Reals
    misfit: float


def fault_in(signal: Signal, shots: int) -> str | None:
    """What rules out that these are the counts of a signal, however noisy; or None."""
    odds, settings = np.array(signal.hits) / shots, np.array(signal.settings)
    places = np.unique(settings, axis=0, return_inverse=True)[1].ravel()
    means = (np.bincount(places, odds) / np.bincount(places))[places]
    if (freedom := len(odds) - places.max() - 1) > 4:
        scatter = ((odds - means) ** 2).sum() / freedom
        if scatter > 2.5 / shots + _DRIFT**2:
            return (
                "equal circuits have different counts; check that they are in the circuits' order"
            )
    own = Samples.of(signal, shots, 0.0)
    if scipy.special.chdtrc(len(own.values), (own.values**2 / own.variances).sum()) > 1e-4:
        return "the counts show no signal"
    return None


def excess_of(misfit: float, freedom: int) -> float:
    """The factor on the variances that a fit's χ² calls for; 1 if chance explains it."""
    return misfit / freedom if scipy.special.chdtrc(freedom, misfit) < _CHANCE else 1.0


def variances_of(values: Amplitudes, reference: str) -> Reals:
    """Of the real parts of these values of a signal, from one shot of each of the two circuits."""
    both = np.array([values, -values])
    odds = np.abs(1 + both) ** 2 / 4 if reference == "vacuum" else (1 + both.real) / 2
    return np.asarray((odds * (1 - odds)).sum(axis=0))


def refined(samples: Samples, energies: Reals, weights: Reals) -> FittedLines:
    """The nearest least-squares fit with so many lines, none of negative weight."""
    count, scales = len(energies), samples.variances**-0.5

    def residuals(x: Reals) -> Reals:
        return np.asarray((np.cos(samples.angles(x[:count])) @ x[count:] - samples.values) * scales)

    def slopes(x: Reals) -> Reals:
        angles = samples.angles(x[:count])
        moved = np.sin(angles) * np.outer(samples.times, x[count:])
        return np.asarray(np.hstack([moved, np.cos(angles)]) * scales[:, None])

    lowest = np.repeat([-np.inf, 0.0], count)
    start = np.append(energies, np.maximum(weights, 1e-6))
    found = scipy.optimize.least_squares(
        residuals, start, slopes, (lowest, np.inf), x_scale="jac", max_nfev=60
    )
    curvature = found.jac.T @ found.jac
    curvature += np.diag(1e-13 * curvature.diagonal() + 1e-12)
    errors, order = np.abs(np.linalg.inv(curvature).diagonal()) ** 0.5, np.argsort(found.x[:count])
    halves = (half[order] for both in (found.x, errors) for half in np.split(both, 2))
    return FittedLines(next(halves), next(halves), next(halves), next(halves), 2 * found.cost)


def fitted_lines(samples: Samples, window: tuple[float, float], first: FittedLines) -> FittedLines:
    """With lines added to the ``first``, each where it helps most, while the data call for them."""
    grid, scales = samples.grid(*window), samples.variances**-0.5
    shapes = np.cos(samples.angles(grid)) * scales[:, None]
    found = first
    while len(found.energies) < min(_MOST_LINES, (len(scales) - 1) // 2):
        rest = (samples.values - np.cos(samples.angles(found.energies)) @ found.weights) * scales
        weights = rest @ shapes / ((shapes**2).sum(axis=0) + 1e-12)
        best = int(np.argmax(weights * np.abs(rest @ shapes)))
        more = refined(
            samples, np.append(found.energies, grid[best]), np.append(found.weights, weights[best])
        )
        if more.misfit > found.misfit - _SIGNIFICANT:
            break
        found = more
    return found
