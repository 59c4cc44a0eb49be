"""What repeats: an expression's period and kicks from its form, and a period from samples."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.drives.expression import Expression, Numbers
from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.drive.waveform import MOST_PIECES, NODES, SAME_TIME, Waveform, common_period

_FEWEST_PERIODS, _MOST_CROSSINGS = 3, 64
# Samples repeat if they do so to this share of their largest value.
_SAME_VALUE = 1e-9


class _Form(NamedTuple):
    """``slope``·t + ``offset``, plus something with this ``period`` if there is one.

    A period of 0 stands for anything.
    """

    slope: float
    offset: float
    period: float | None = None


_ANYTHING = _Form(0.0, 0.0, 0.0)


class _Forms:
    """Keeps each kick that it meets, as its kind and its argument."""

    def __init__(self) -> None:
        self.kicks = list[tuple[str, _Form]]()

    def apply(self, operation: str, *values: Any) -> Any:
        is_kick = operation in ("delta", "comb")
        if not is_kick and not any(isinstance(each, _Form) for each in values):
            return Numbers().apply(operation, *values)
        own = [x if isinstance(x, _Form) else _Form(0.0, np.real(x)) for x in values]
        (first, *_), periods = own, [x.period for x in own if x.period is not None]
        period = common_period(periods) if periods else None
        if is_kick:
            if period is not None or not 0 < abs(first.slope) < math.inf:
                raise InputError(f"{operation} takes a multiple of t plus a number, such as t - 1")
            self.kicks.append((operation, first))
            return _Form(0.0, 0.0, (operation == "comb") / abs(first.slope))
        if operation == "add":
            slope = first.slope + own[1].slope
            slope *= abs(slope) > SAME_TIME * abs(first.slope)
            return _Form(slope, first.offset + own[1].offset, period)
        if operation in ("multiply", "divide") and not isinstance(values[1], _Form):
            slope, offset = (Numbers().apply(operation, x, own[1].offset) for x in first[:2])
            return _Form(slope, offset, period)
        if operation == "multiply" and not isinstance(values[0], _Form):
            return self.apply(operation, *values[::-1])
        if operation in ("sin", "cos", "floor") and 0 < abs(first.slope) < math.inf:
            turn = (1.0 if operation == "floor" else math.tau) / abs(first.slope)
            return _Form(first.slope * (operation == "floor"), 0.0, common_period([turn, *periods]))
        return _ANYTHING if any(x.slope for x in own) else _Form(0.0, 0.0, period or 0.0)


def period_of(expression: Expression) -> float:
    """One that its form shows, or else 0."""
    found = expression.evaluated(_Forms(), _Form(1.0, 0.0))
    return float(found.period or 0.0) if isinstance(found, _Form) and not found.slope else 0.0


def kicks_of(expression: Expression, low: float, high: float) -> Reals:
    """Rows of a time and an area, from the first time on and before the second."""
    expression.evaluated(forms := _Forms(), _Form(1.0, 0.0))
    found, slack = [np.zeros((0, 2))], SAME_TIME * max(abs(low), abs(high))
    for number, (kind, (slope, offset, _)) in enumerate(forms.kicks):
        first, last = sorted((slope * low + offset, slope * high + offset))
        if kind == "comb" and not last - first < MOST_PIECES:
            raise InputError(f"{expression.name} has too many kicks, and no period to repeat")
        zeros = np.arange(math.floor(first), math.ceil(last) + 1) if kind == "comb" else np.zeros(1)
        times = (zeros - offset) / slope
        times = times[(low - slack <= times) & (times < high - slack)]
        unit = np.eye(len(forms.kicks))[number]
        none, one, three = (expression(times, list(k * unit)) for k in (0, 1, 3))
        if not np.allclose(
            three - none, 3 * (one - none), 1e-9, 1e-12 * np.abs(one).max(initial=0)
        ):
            raise InputError(f"in {expression.name}, {kind} must be a factor of a summand")
        found.append(np.column_stack([times, (one - none).real / abs(slope)]))
    return np.vstack(found)


def with_period(wave: Waveform) -> Waveform:
    """Its first period alone, if it has several that are alike."""
    times = wave.breaks[:-1, None] + np.diff(wave.breaks)[:, None] * NODES
    rises, low = _rises(wave, times.ravel()), wave.breaks[0]
    for count in range(1, min(_MOST_CROSSINGS, (len(rises) - 1) // (_FEWEST_PERIODS - 1)) + 1):
        laps = rises[count:] - rises[:-count]
        if np.ptp(laps) > _SAME_VALUE * laps[0]:
            continue
        period = float(np.diff(rises[::count]).mean())
        breaks = wave.breaks[wave.breaks < low + period * (1 - _SAME_VALUE)]
        breaks = np.append(breaks, low + period)
        own = breaks[:-1, None] + np.diff(breaks)[:, None] * NODES
        found = replace(wave, breaks=breaks, samples=wave.within(own[:, 1], own), period=period)
        # The ends of a piece may lie on either side of a jump.
        inner, values = times[:, 1:-1].ravel(), wave.samples[:, 1:-1].ravel()
        off = np.abs(found.within(inner, inner[:, None])[:, 0] - values).max()
        if off <= _SAME_VALUE * np.abs(values).max():
            return found
    return wave


def _rises(wave: Waveform, times: Reals) -> Reals:
    """When it passes a level upward. The level is one that nobody's function rests at."""
    level = wave.samples.min() + 0.4321 * np.ptp(wave.samples)
    is_above = wave.samples.ravel() > level
    places = np.flatnonzero(is_above[1:] & ~is_above[:-1])
    before, after = times[places], times[places + 1]
    for _ in range(52):
        middles = (before + after) / 2
        has_risen = wave.within(middles, middles[:, None])[:, 0] > level
        before, after = np.where(has_risen, before, middles), np.where(has_risen, middles, after)
    return np.asarray(after)
