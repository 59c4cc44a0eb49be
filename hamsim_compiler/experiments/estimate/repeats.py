"""How many runs of how many steps give the lowest level at a confidence.

The answer is the k-th lowest of their energies, plus a correction. It is too high if fewer than k
runs land below the upper end of the error, and too low if k land below the lower end. Both are
binomial. No gap is assumed: for the second, every level may lie as low as the ground.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
import scipy

from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.passes.synthesis.fault_tolerant.sine_window import PADDING

_RANKS = (1, 2, 3, 5, 8, 13, 21)
# The shares of the failures that may be too high.
_SPLITS = (0.15, 0.3, 0.5, 0.65, 0.8, 0.9, 0.96, 0.99)
_MOST_RUNS = 1e10
# With fewer steps, the tails are heavier than those of the window's limit.
_FEWEST_STEPS = 8


class Odds(NamedTuple):
    """Of a run: that it follows the ground state, that it is read at all, and that it strays.

    A run that strays may read any energy.
    """

    hit: float
    passing: float = 1.0
    stray: float = 0.0


class Repeats(NamedTuple):
    """So many ``runs`` of so many ``steps``, and how their energies become one."""

    runs: int
    steps: int
    rank: int
    correction: float
    cost: float


def tail(deviations: Reals | float) -> Reals:
    """The odds that a sine window reads higher than the truth by so many standard deviations."""
    points, odds = _tails()
    sizes = np.abs(deviations)
    upper = np.interp(sizes, points, odds) * (points[-1] / np.maximum(sizes, points[-1])) ** 3
    return np.asarray(np.where(np.asarray(deviations) < 0, 1 - upper, upper))


def cheapest_repeats(
    odds: Odds, confidence: float, resolution: float, deviation: float, fixed: float
) -> Repeats | None:
    """None if the runs that stray would outnumber the hits.

    Args:
        odds: Those of one run.
        confidence: The odds of an answer within the resolution.
        resolution: What the shifts of the level leave of the error.
        deviation: A run's standard deviation, times its steps.
        fixed: The cost of a run beside its steps. That and the result's cost are in steps.
    """
    ranks, runs, least, most = _limits(confidence)
    is_open = (least < odds.hit) & (most > odds.stray)
    if not is_open.any():
        return None
    above = _deviations(1 - least[is_open] / odds.hit)
    below = _deviations((most[is_open] - odds.stray) / odds.passing)
    # At either end, half the spacing of the outcomes may be lost.
    needed = ((above + below) / 2 + 0.5**PADDING) * deviation / resolution
    steps = np.maximum(np.ceil(needed), _FEWEST_STEPS)
    costs = runs[is_open] * (fixed + odds.passing * steps)
    k = int(costs.argmin())
    correction = float((below[k] - above[k]) / 2 * deviation / steps[k])
    return Repeats(
        int(runs[is_open][k]), int(steps[k]), int(ranks[is_open][k]), correction, float(costs[k])
    )


@functools.cache
def _limits(confidence: float) -> tuple[Reals, Reals, Reals, Reals]:
    """Ranks and runs, with the least odds that a run must be low enough and the most too low."""
    counts = np.unique(np.ceil(1.06 ** np.arange(math.log(_MOST_RUNS, 1.06))))
    ranks, runs, splits = (each.ravel() for each in np.meshgrid(_RANKS, counts, _SPLITS))
    ranks, runs, splits = (each[ranks <= runs] for each in (ranks, runs, splits))
    shape, failure = (ranks, runs - ranks + 1), 1 - confidence
    least = scipy.special.betainccinv(*shape, splits * failure)
    return ranks, runs, least, scipy.special.betaincinv(*shape, (1 - splits) * failure)


def _deviations(odds: Reals) -> Reals:
    """The inverse of ``tail``, and at least 0."""
    points, tails = _tails()
    found = np.interp(-np.log(odds), -np.log(tails), points)
    return np.asarray(found * np.maximum(1, tails[-1] / odds) ** (1 / 3))


@functools.cache
def _tails() -> tuple[Reals, Reals]:
    """The density is (2·cos(πz/2) / π(1 - z²))². Far out, its mean stands in."""
    points = np.linspace(0, 60, 12_001)
    middles = (points[1:] + points[:-1]) / 2
    density = (2 * np.cos(math.pi * middles / 2) / math.pi / (1 - middles**2)) ** 2
    beyond = 2 / (3 * math.pi**2 * points[-1] ** 3)
    return points, np.append(np.cumsum(density[::-1])[::-1] * points[1], 0.0) + beyond
