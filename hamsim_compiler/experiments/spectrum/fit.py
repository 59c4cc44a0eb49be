"""The lines in one signal, from its values alone."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from hamsim_compiler.experiments.signal.samples import Samples
from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.report.signals import Lines

# A line must lower χ² by this much. A higher bar leaves more weak lines to bias their neighbours,
# and a lower one lets in more that are noise.
_SIGNIFICANT = 14.0
_MOST_LINES = 48


class Fit(NamedTuple):
    """Lines that all fade as exp(-``damping``·t). The ``covariance`` has the energies first."""

    energies: Reals
    weights: Reals
    damping: float
    covariance: Reals
    misfit: float

    @property
    def cost(self) -> float:
        """χ², with a price for each line."""
        return self.misfit + _SIGNIFICANT * len(self.weights)

    @property
    def errors(self) -> Reals:
        """The standard errors: a row for the energies, and one for the weights."""
        return np.sqrt(np.abs(self.covariance.diagonal())).reshape(2, -1)


def refined(samples: Samples, energies: Reals, weights: Reals, damping: float | None = None) -> Fit:
    """The nearest least-squares fit with so many lines. Without a damping, none is fitted."""
    count, times, scales = len(energies), samples.times, samples.variances**-0.5

    def fading(x: Reals) -> Reals:
        return np.asarray(scales * np.exp(np.minimum(-times * x[2 * count :].sum(), 3.0)))

    def residuals(x: Reals) -> Reals:
        values = np.cos(samples.angles(x[:count])) @ x[count : 2 * count]
        return np.asarray(values * fading(x) - samples.values * scales)

    def slopes(x: Reals) -> Reals:
        angles, own = samples.angles(x[:count]), x[count : 2 * count]
        columns = [np.sin(angles) * np.outer(times, own), cosines := np.cos(angles)]
        columns += [-(times * (cosines @ own))[:, None]] * (damping is not None)
        return np.asarray(np.hstack(columns) * fading(x)[:, None])

    x = np.concatenate([energies, weights, [] if damping is None else [damping]])
    if count:
        x = scipy.optimize.leastsq(
            residuals, x, Dfun=slopes, full_output=True, ftol=1e-4, maxfev=40
        )[0]
    curvature = (own := slopes(x)).T @ own
    curvature += np.diag(1e-12 * curvature.diagonal() + 1e-12)
    covariance = np.linalg.inv(curvature).astype(float)[: 2 * count, : 2 * count]
    misfit = float((residuals(x) ** 2).sum())
    return Fit(x[:count], x[count : 2 * count], float(x[2 * count :].sum()), covariance, misfit)


class Fitter:
    """For any values at the settings of some samples, whose origin is the window's lower end."""

    def __init__(self, samples: Samples, width: float) -> None:
        self._width, self._grid = width, samples.grid(0.0, width)
        self._shapes = np.cos(samples.angles(self._grid), dtype=np.float32)

    def lines(self, samples: Samples, damping: float | None = None) -> Fit:
        """Added one by one, each where it helps most, for as long as the values call for them."""
        times, none = samples.times, np.zeros(0)
        found = refined(samples, none, none, damping)

        def changed(energies: Reals, weights: Reals) -> Fit:
            own = refined(samples, energies, weights, None if damping is None else found.damping)
            is_kept = own.weights > 0
            return own if is_kept.all() else changed(own.energies[is_kept], own.weights[is_kept])

        while len(found.weights) < min(_MOST_LINES, len(times) // 3):
            left = np.exp(-max(0.0, found.damping) * times)
            rest = samples.values - left * (np.cos(samples.angles(found.energies)) @ found.weights)
            norm = (left**2 / samples.variances).sum() / 2
            weights = (rest * left / samples.variances / norm).astype(np.float32) @ self._shapes
            # A line that hides beside another may gain more than the likeliest by itself.
            for _ in range(3):
                energy, weight = self._grid[weights.argmax()], max(weights.max(), 1e-6)
                more = changed(np.append(found.energies, energy), np.append(found.weights, weight))
                if more.cost < found.cost - 0.1:
                    break
                weights[np.abs(self._grid - energy) * times.max() < 2] = 0
            else:
                break
            found = more
        # A later line may have made an earlier one needless.
        while len(found.weights) > 1:
            is_kept = np.arange(len(found.weights)) != (found.weights / found.errors[1]).argmin()
            if (
                fewer := changed(found.energies[is_kept], found.weights[is_kept])
            ).cost >= found.cost:
                break
            found = fewer
        return found._replace(energies=found.energies % self._width)


def expected_values(samples: Samples, lines: Lines) -> Reals:
    """What these lines give at the samples' settings."""
    return np.asarray(
        np.cos(samples.angles(np.array(lines.energies) - samples.origin)) @ lines.weights
    )
