"""A real function of time, as plain data."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
from numpy.polynomial import chebyshev

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Indices, Reals

# The Chebyshev-Lobatto points of [0, 1], at which each piece is sampled.
NODES = (1 - np.cos(np.pi * np.arange(16) / 15)) / 2
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * NODES - 1, len(NODES) - 1)).T
# Two times are the same if they differ by this share of the clock's largest value.
SAME_TIME = 64 * float(np.finfo(float).eps)
MOST_PIECES = 400_000


def series_of(samples: Reals) -> Reals:
    """The Chebyshev coefficients of the polynomials that have these values at the ``NODES``."""
    return np.asarray(np.einsum("...i,ij->...j", samples, _TO_SERIES))


def values_of(series: Reals, places: Reals) -> Reals:
    """Each row's polynomial at that row's places, which run from 0 to 1."""
    return np.asarray(chebyshev.chebval(2 * places.clip(0, 1).T - 1, series.T, tensor=False).T)


@dataclass(frozen=True, eq=False)
class Waveform:
    """A polynomial between each two ``breaks``, plus Dirac deltas.

    Attributes:
        name: What messages call it.
        breaks: Rising times.
        samples: For each piece, its values at the ``NODES``.
        kicks: A row for each delta, with its time and its area.
        period: If it is not 0, the breaks span one period, which repeats for ever.
        is_known: Whether it is known between its samples too, as a Python function is not.
    """

    name: str
    breaks: Reals
    samples: Reals
    kicks: Reals = field(default_factory=lambda: np.zeros((0, 2)))
    period: float = 0.0
    is_known: bool = True

    @classmethod
    def constant(cls, value: float, name: str = "1") -> Waveform:
        """The same at all times."""
        return cls(name, np.array([0.0, 1.0]), np.full((1, len(NODES)), value), period=1.0)

    @functools.cached_property
    def is_constant(self) -> bool:
        """Whether it has one value, and no kick."""
        return not len(self.kicks) and not np.ptp(self.samples)

    @functools.cached_property
    def size(self) -> float:
        """About the mean of its absolute value, kicks included."""
        area = np.trapezoid(np.abs(self.samples), NODES) @ np.diff(self.breaks)
        return float((area + np.abs(self.kicks[:, 1]).sum()) / np.ptp(self.breaks))

    def at(self, time: float) -> float:
        """Without the kicks. At a jump it is the value just after."""
        return float(self.within(np.array([time]), np.array([[time]]))[0, 0])

    def within(self, middles: Reals, times: Reals) -> Reals:
        """The values at each row of times, by the piece that holds that row's middle."""
        if self.is_constant:
            return np.full(times.shape, self.samples[0, 0])
        pieces, shifts = self._pieces(middles)
        lows, widths = (self.breaks[pieces] + shifts)[:, None], np.diff(self.breaks)[pieces, None]
        return values_of(self._series[pieces], (times - lows) / widths)

    def widths(self, times: Reals) -> Reals:
        """Of the pieces that hold these times, which tell how fast it changes there."""
        own = np.diff(self.breaks)[self._pieces(times)[0]]
        return np.asarray(own + (math.inf if self.is_constant else 0.0))

    def breaks_in(self, low: float, high: float) -> Reals:
        """Those strictly between two times, which it must cover."""
        slack = SAME_TIME * max(abs(low), abs(high))
        if not self.period and (low < self.breaks[0] - slack or high > self.breaks[-1] + slack):
            raise InputError(
                f"{self.name} is not defined at t = {low if low < self.breaks[0] else high:.6g}: "
                f"its samples run from {self.breaks[0]:.6g} to {self.breaks[-1]:.6g}"
            )
        if self.is_constant:
            return np.zeros(0)
        found = self._repeated(self.breaks[:-1], low, high).ravel()
        return found[(low < found) & (found < high)]

    def kicks_in(self, low: float, high: float) -> Reals:
        """From the first time on, and before the second, so that two intervals share none."""
        if not len(self.kicks):
            return self.kicks
        times = self._repeated(self.kicks[:, 0], low, high)
        found = np.column_stack([times.ravel(), np.tile(self.kicks[:, 1], len(times))])
        slack = SAME_TIME * max(abs(low), abs(high))
        return found[(low - slack <= found[:, 0]) & (found[:, 0] < high - slack)]

    @functools.cached_property
    def _series(self) -> Reals:
        return series_of(self.samples)

    def _pieces(self, times: Reals) -> tuple[Indices, Reals]:
        """For each time its piece, and the whole periods before it."""
        shifts = np.zeros(len(times))
        if self.period:
            shifts = (times - self.breaks[0]) // self.period * self.period
        return np.searchsorted(self.breaks[1:-1], times - shifts, "right"), shifts

    def _repeated(self, times: Reals, low: float, high: float) -> Reals:
        """A row for each period that touches the interval."""
        if not self.period:
            return times[None]
        first, last = ((each - self.breaks[0]) // self.period for each in (low, high))
        if (last - first) * len(times) > MOST_PIECES:
            raise InputError(
                f"{last - first:,.0f} periods of {self.name} are too many to write out; they can "
                "be repeated only if the whole drive has one period, which given steps must name"
            )
        return np.asarray(times + self.period * np.arange(first - 1, last + 2)[:, None])


def common_period(periods: Iterable[float]) -> float:
    """The least multiple of them all, or 0 if one is 0 or two have no simple ratio."""
    found, *others = sorted(periods, reverse=True) or [0.0]
    for period in others:
        if not period:
            return 0.0
        ratio = Fraction(found / period).limit_denominator(64)
        if not math.isclose(ratio, found / period, rel_tol=1e-13):
            return 0.0
        found *= ratio.denominator
    return found
