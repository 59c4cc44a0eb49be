"""How far an expression can be from the polynomial through its samples, whatever lies between them.

Interval arithmetic gives its range on an interval. Disc arithmetic gives how far it moves on
complex discs round the middle, and Cauchy's estimate then bounds the tail of its Taylor series.
"""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.drives.expression import ANALYTIC, Expression, Numbers
from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.drive.waveform import NODES

# The discs' radii, in half widths of the interval.
_DISCS = np.array([3.0, 8.0, 32.0, 1e3, 1e9])[:, None]
# Interpolation at the nodes is at most this many times worse than the best polynomial.
_LEBESGUE = 4


class _Enclosure(NamedTuple):
    """From ``low`` to ``high`` on the interval, and within ``radii`` of ``centre`` on the discs."""

    low: Any
    high: Any
    centre: Any
    radii: Any


def interpolation_error(expression: Expression, lows: Reals, highs: Reals) -> Reals:
    """A bound for each interval, but for rounding. It is infinite where none is found."""
    time = _Enclosure(lows, highs, (lows + highs) / 2, _DISCS * (highs - lows) / 2)
    found = _lifted(expression.evaluated(_Enclosures(), time))
    with np.errstate(all="ignore"):
        tails = found.radii * _DISCS ** -len(NODES) / (1 - 1 / _DISCS)
        least = np.fmin(tails.min(axis=0), found.high - found.low)
        return np.asarray(_LEBESGUE * _or(least, np.inf) + 0 * lows)


def _or(values: Any, otherwise: float) -> Any:
    return np.where(np.isnan(values), otherwise, values)


def _lifted(value: Any) -> _Enclosure:
    if isinstance(value, _Enclosure):
        return value
    if isinstance(value, complex):
        raise InputError("write it with real numbers alone")
    return _Enclosure(value, value, value, 0 * _DISCS)


def _hull(*values: Any) -> tuple[Any, Any]:
    return functools.reduce(np.minimum, values), functools.reduce(np.maximum, values)


class _Enclosures:
    def apply(self, operation: str, *values: Any) -> Any:
        if operation in ("delta", "comb"):
            return 0.0
        if not any(isinstance(each, _Enclosure) for each in values):
            return Numbers().apply(operation, *values)
        if operation == "power" and isinstance(values[1], _Enclosure):
            logarithm = self.apply("log", values[0])
            return self.apply("exp", self.apply("multiply", values[1], logarithm))
        if operation == "divide":
            return self.apply("multiply", values[0], self.apply("power", values[1], -1.0))
        own = [_lifted(each) for each in values]
        if operation in ANALYTIC:
            low, high, radii = _analytic(operation, *own)
        elif operation in ("floor", "step"):
            low, high = (Numbers().apply(operation, end) for end in own[0][:2])
            radii = np.where(low == high, 0 * _DISCS, np.inf)
        else:
            low, high, radii = _OPERATIONS[operation](*own)
        centre = Numbers().apply(operation, *(each.centre for each in own))
        return _Enclosure(_or(low, -np.inf), _or(high, np.inf), centre, _or(radii, np.inf))


def _add(a: _Enclosure, b: _Enclosure) -> tuple[Any, ...]:
    return a.low + b.low, a.high + b.high, a.radii + b.radii


def _multiply(a: _Enclosure, b: _Enclosure) -> tuple[Any, ...]:
    ends = _hull(*(_or(x * y, 0.0) for x in a[:2] for y in b[:2]))
    return *ends, abs(a.centre) * b.radii + abs(b.centre) * a.radii + a.radii * b.radii


def _power(x: _Enclosure, exponent: _Enclosure) -> tuple[Any, ...]:
    p, size = float(exponent.centre), np.abs(x.centre)
    low = x.low if p.is_integer() else np.maximum(x.low, 0.0)
    has_zero = (low <= 0) & (x.high >= 0)
    ends = _hull(*(np.power(end, p) for end in (low, x.high, np.where(has_zero, 0.0, low))))
    if p.is_integer() and p >= 0:
        return *ends, (size + x.radii) ** p - size**p
    radii = size**p * np.expm1(-abs(p) * np.log1p(-x.radii / size))
    return np.where(has_zero & (p < 0), -np.inf, ends[0]), ends[1], radii


def _where(test: _Enclosure, yes: _Enclosure, no: _Enclosure) -> tuple[Any, ...]:
    cases = [(test.low > 0) | (test.high < 0), (test.low == 0) & (test.high == 0)]
    either = np.minimum(yes.low, no.low), np.maximum(yes.high, no.high), None, np.inf
    return tuple(
        np.where(cases[0], yes[k], np.where(cases[1], no[k], either[k])) for k in (0, 1, 3)
    )


_OPERATIONS: dict[str, Any] = {"add": _add, "multiply": _multiply, "power": _power, "where": _where}


def _analytic(name: str, x: _Enclosure) -> tuple[Any, ...]:
    """All but the sine and the cosine rise. Most radii are from the largest slope on the disc."""
    function, c, r = ANALYTIC[name], x.centre, x.radii
    low, high, gap = function(x.low), function(x.high), np.maximum(np.abs(c) - r, 0.0)
    if name in ("sin", "cos"):
        turns = [end / math.tau - (name == "sin") / 4 for end in (x.low, x.high)]
        has_top, has_bottom = (np.floor(turns[1] - k) >= turns[0] - k for k in (0.0, 0.5))
        low, high = _hull(low, high)
        return np.where(has_bottom, -1.0, low), np.where(has_top, 1.0, high), np.expm1(r)
    radii = {
        "exp": lambda: -np.exp(c + r) * np.expm1(-r),
        "log": lambda: -np.log1p(-r / c),
        "tanh": lambda: r / (np.sinh(gap) ** 2 + np.where(r < 1.5, np.cos(r) ** 2, 0.0)),
        "erf": lambda: 1.13 * r * np.exp(r**2 - gap**2),
        "atan": lambda: r / np.maximum(np.hypot(c, 1.0) - r, 0.0) ** 2,
    }
    return low, high, radii[name]()
