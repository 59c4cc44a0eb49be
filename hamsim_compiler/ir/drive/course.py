"""The way that the coefficients of a driven Hamiltonian take.

A time-ordered exponential depends only on the path of the integrals F_k = ∫ f_k dt, and not on how
fast that is run through. So a course has a parameter s of its own, which always rises. A kick is a
straight stretch of the path like any other, and a negative time has negative rates.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.interpolate
from numpy.polynomial import chebyshev

from hamsim_compiler.ir.bits import Indices, Reals
from hamsim_compiler.ir.drive.waveform import NODES, SAME_TIME, Waveform, common_period, series_of
from hamsim_compiler.limits import check_memory

# Row j has the powers of x in the Chebyshev polynomial T_j(2x - 1).
_TO_POWERS = np.array(
    [
        np.pad(own.convert(kind=np.polynomial.Polynomial).coef, (0, len(NODES) - 1 - j))
        for j in range(len(NODES))
        for own in [chebyshev.Chebyshev.basis(j, [0, 1])]
    ]
)
# Smaller coefficients, beside a piece's largest or the wave's size, are rounding.
_NOISE = 2e-14
# Up to so many jumps and kinks all count. Of more, only the strong ones do: the others are what
# joins the samples of a smooth function.
_FEW_CORNERS, _WEAK, _STRONG = 32, 1e-4, 0.1
# A pulse begins where the pieces become so many times narrower.
_SUDDEN = 30


@dataclass(frozen=True, eq=False)
class Course:
    """The rates dF_k/ds, as a Chebyshev ``series`` [piece, wave, order] between the ``breaks``.

    The ``scales`` are each piece's narrowest among the pieces of the waves, and 0 for a kick.
    """

    breaks: Reals
    series: Reals
    scales: Reals

    @classmethod
    def of(cls, waves: Sequence[Waveform], sizes: Reals, clock: float, time: float) -> Course:
        """For a time from ``clock`` on. The norms ``sizes`` of the H_k give a kick its length."""
        low, high = sorted((clock, clock + time))
        kicks = [wave.kicks_in(low, high) for wave in waves]
        inner = [*(wave.breaks_in(low, high) for wave in waves), *(own[:, 0] for own in kicks)]
        edges, same = np.unique(np.concatenate(inner)), SAME_TIME * max(-low, high) / 4
        edges = edges[(np.diff(edges, prepend=low) > same) & (high - edges > same)]
        edges = np.concatenate([[low], edges, [high]])
        check_memory(1e3 * len(edges) * len(waves), f"a drive of {len(edges):,} pieces")
        widths = np.diff(edges)
        middles, times = edges[:-1] + widths / 2, edges[:-1, None] + widths[:, None] * NODES
        series = series_of(np.stack([wave.within(middles, times) for wave in waves], 1)) * abs(time)
        usual = np.array([[wave.size * abs(time)] for wave in waves])
        series[
            np.abs(series) < _NOISE * np.maximum(np.abs(series).max(2, keepdims=True), usual)
        ] = 0
        widths, areas = widths / widths.sum(), np.zeros((len(edges), len(waves)))
        for k, own in enumerate(kicks):
            np.add.at(areas[:, k], np.searchsorted(middles, own[:, 0]), own[:, 1])
        places = np.flatnonzero(areas.any(axis=1))
        turns, smooth = np.abs(areas[places]) @ sizes, widths @ np.abs(series[..., 0]) @ sizes
        lengths = np.maximum(turns / (turns.sum() + smooth or 1.0), 1e-6)
        straight = (areas[places] / lengths[:, None])[..., None] * np.eye(1, len(NODES))
        scales = np.min([wave.widths(middles) for wave in waves], axis=0)
        scales = np.insert(scales.clip(max=high - low), places, 0.0)
        widths, series = np.insert(widths, places, lengths), np.insert(series, places, straight, 0)
        if time < 0:
            widths, scales = widths[::-1], scales[::-1]
            series = -series[::-1] * (-1) ** np.arange(len(NODES))
        return cls(np.append(0.0, np.cumsum(widths)), series, scales)

    @property
    def length(self) -> float:
        """Where s ends. Without kicks that is 1."""
        return float(self.breaks[-1])

    @functools.cached_property
    def degrees(self) -> Indices:
        """Of each piece, the highest among the waves."""
        return np.asarray((self.series.any(axis=1) * np.arange(len(NODES))).max(axis=1))

    @functools.cached_property
    def rates(self) -> Any:
        """dF/ds as SciPy's piecewise polynomial, with a column for each wave."""
        orders = np.arange(self.degrees.max() + 1)
        powers = np.einsum("pkj,jn->npk", self.series, _TO_POWERS[:, orders])
        scales = np.diff(self.breaks).clip(1e-18) ** orders[:, None]
        return scipy.interpolate.PPoly((powers / scales[..., None])[::-1], self.breaks)

    @functools.cached_property
    def amounts(self) -> Any:
        """F(s), likewise."""
        return self.rates.antiderivative()

    def derivative(self, order: int) -> Reals:
        """The series of a derivative of the rates."""
        scales = (2 / np.diff(self.breaks).clip(1e-18)) ** order
        return np.asarray(chebyshev.chebder(self.series, order, axis=2) * scales[:, None, None])

    def jumps(self, order: int) -> Reals:
        """At each inner break, by how much a derivative of each rate changes."""
        own = self.derivative(order)
        return np.asarray(own[1:] @ (-1.0) ** np.arange(own.shape[2]) - own[:-1].sum(axis=2))

    @functools.cached_property
    def grid(self) -> Reals:
        """Places between which the rates change little."""
        widths = np.diff(self.breaks)
        counts = np.maximum(np.ceil(256 * widths), self.degrees).clip(1).astype(int)
        ends = np.append(0, np.cumsum(counts))
        return np.asarray(np.interp(np.arange(ends[-1] + 1), ends, self.breaks))

    def turning(self, sizes: Reals, places: Reals | float) -> Reals:
        """About ∫ Σ sizes_k·|dF_k|, from the start to each place."""
        return np.asarray(np.interp(places, self.grid, self._variation @ sizes))

    @functools.cached_property
    def corners(self) -> tuple[Reals, Reals]:
        """The jumps, the kinks and the ends of kicks and short pulses; and how strong each is.

        A kick's strength is infinite.
        """
        places, smooth = self.breaks[1:-1], self.scales > 0
        values = self.series[smooth][..., 0]
        spread = np.ptp(values, axis=0) + 2 * np.abs(self.series[smooth][..., 1:]).sum(2).max(0)
        spread += 1e-9 * np.abs(values).max(axis=0) + 1e-300
        slopes = np.abs(self.derivative(1)).sum(axis=2)
        usual = np.diff(self.breaks) @ slopes + spread + np.maximum(slopes[1:], slopes[:-1])
        strengths = (4 * np.abs(self.jumps(0)) / spread + np.abs(self.jumps(1)) / usual).max(axis=1)
        scales = np.sort([self.scales[1:], self.scales[:-1]], axis=0)
        strengths += scales[1] > _SUDDEN * scales[0]
        strengths[~(smooth[1:] & smooth[:-1])] = math.inf
        is_few = (strengths > _WEAK).sum() <= _FEW_CORNERS
        kept = (strengths > (_WEAK if is_few else _STRONG)) & (self.length - places > 1e-10)
        places, strengths = places[kept], strengths[kept]
        kept = (np.diff(places, prepend=0.0) > 1e-10) | (strengths == math.inf)
        return places[kept], strengths[kept]

    @functools.cached_property
    def _variation(self) -> Reals:
        changes = np.abs(np.diff(self.amounts(self.grid), axis=0, prepend=0.0))
        return np.asarray(np.cumsum(changes, axis=0))


class Span(NamedTuple):
    """A course from one place to another, so many times over."""

    course: Course
    low: float
    high: float
    repeats: int = 1

    def turning(self, sizes: Reals) -> float:
        """That of the course, for one repeat."""
        return float(np.ptp(self.course.turning(sizes, np.array([self.low, self.high]))))


class Timeline:
    """The waves over one evolution, which lasts for ``time`` from ``clock`` on.

    Attributes:
        period: The least that all waves share, or 0.
    """

    def __init__(self, waves: Sequence[Waveform], sizes: Reals, clock: float, time: float) -> None:
        self._waves, self._sizes, self._clock, self._time = waves, sizes, clock, time
        self.period = common_period(own.period for own in waves if not own.is_constant)
        self._spans: dict[float, tuple[Span, ...]] = {}

    def spans(self, period: float | None = None) -> tuple[Span, ...]:
        """A course for a multiple of the period with its repeats, and one for any time left.

        Without a period, the whole is one course.
        """
        whole = abs(self._time)
        period = min(period or whole, whole)
        if period not in self._spans:
            count = math.floor(whole / period * (1 + SAME_TIME))
            pairs = [(period, count), (whole - count * period, 1)]
            self._spans[period] = tuple(
                Span(course, 0.0, course.length, repeats)
                for length, repeats in pairs
                if length > SAME_TIME * whole
                for time in [math.copysign(length, self._time)]
                for course in [Course.of(self._waves, self._sizes, self._clock, time)]
            )
        return self._spans[period]

    @property
    def shortest(self) -> tuple[Span, ...]:
        """The spans with the least to write out."""
        return self.spans(self.period)

    @functools.cached_property
    def total(self) -> Reals:
        """The integral of each wave."""
        return np.asarray(sum(own.repeats * own.course.amounts(own.high) for own in self.shortest))

    def turning(self, sizes: Reals) -> float:
        """That of the courses, over the whole time."""
        return sum(own.repeats * own.turning(sizes) for own in self.shortest)
