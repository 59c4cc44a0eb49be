"""From a function of time, in any of its forms, to polynomials through its samples.

Pieces are halved until a polynomial fits each, which also finds the jumps and the kinks. Neighbours
are then joined wherever one polynomial fits both.
"""

from __future__ import annotations

import base64
import binascii
import contextlib
import functools
import inspect
import itertools
import json
import math
import numbers
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.drives.enclosure import interpolation_error
from hamsim_compiler.frontend.drives.expression import Expression
from hamsim_compiler.frontend.drives.periods import kicks_of, period_of, with_period
from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.drive.waveform import (
    MOST_PIECES,
    NODES,
    SAME_TIME,
    Waveform,
    series_of,
    values_of,
)

STORED = "samples:"
# A polynomial fits if it is off by this share of the function's size. One that is computed in
# single precision gets the second.
_TOLERANCE, _ROUGH_TOLERANCE = 1e-13, 1e-6
# A Python function is first called at the nodes of so many equal pieces, and at most so often.
_FIRST_PIECES, _MOST_CALLS = 4096, 1_500_000
_MOST_HINTS = 200
_Sampler = Callable[[Reals], np.ndarray]
_Bound = Callable[[Reals, Reals], Reals]


def sampled(given: Any, low: float, high: float, name: str) -> Waveform:
    """A function of time over an interval.

    Args:
        given: A number, an expression, a Python function, ``(times, values)``, or ``stored`` text.
        low: The first time at which it is needed.
        high: The last.
        name: What messages call it, unless it is an expression.

    Raises:
        InputError: It is not real and finite at all those times.
    """
    if isinstance(given, str) and given.lstrip().startswith("["):
        with contextlib.suppress(ValueError, RecursionError):
            given = json.loads(given)
    if isinstance(given, str) and given.startswith(STORED):
        found = _restored(given, name)
    elif isinstance(given, str | numbers.Number):
        found = _of_expression(Expression(str(given)), low, high)
    elif callable(given):
        found = _of_function(given, low, high, name)
    else:
        found = _of_table(given, low, high, name)
    if not found.period:
        found.breaks_in(low, high)
    return found


def stored(wave: Waveform) -> str:
    """The samples of a Python function, as Base64 of little-endian doubles."""
    values = np.concatenate([[wave.period], wave.breaks, wave.samples.ravel()])
    return STORED + base64.b64encode(values.astype("<f8").tobytes()).decode()


def _restored(text: str, name: str) -> Waveform:
    with contextlib.suppress(binascii.Error, ValueError, IndexError):
        values = np.frombuffer(base64.b64decode(text[len(STORED) :], validate=True), "<f8")
        count = (len(values) - 2) // (len(NODES) + 1)
        breaks, samples = values[1 : count + 2], values[count + 2 :].reshape(count, len(NODES))
        is_whole = values[0] == 0 or math.isclose(values[0], breaks[-1] - breaks[0], rel_tol=1e-6)
        if count > 0 and np.isfinite(values).all() and (np.diff(breaks) > 0).all() and is_whole:
            return Waveform(name, breaks, samples, period=float(values[0]), is_known=False)
    raise InputError(f"the stored samples of {name} are damaged; pass the function again")


def _of_expression(expression: Expression, low: float, high: float) -> Waveform:
    name = expression.name
    values = functools.partial(_checked, name, expression)
    if low == high or not expression.has_time:
        kicks_of(expression, low, high)
        return Waveform.constant(values(np.array([low]))[0], name)
    period = period_of(expression)
    period *= period < high - low
    high = low + period if period else high
    bound = functools.partial(interpolation_error, expression)
    if (found := _pieces(name, values, np.linspace(low, high, 8), _TOLERANCE, bound)) is None:
        raise InputError(f"{name} changes too often in this time, and has no period to repeat")
    return Waveform(name, *found, kicks_of(expression, low, high), period)


def _of_function(function: Callable[..., Any], low: float, high: float, name: str) -> Waveform:
    rest = _further_arguments(function)

    def call(time: float) -> complex:
        try:
            value = function(time, *rest)
        except Exception as failure:
            raise InputError(f"{name} is not defined at t = {time:.6g}: {failure!r:.80}") from None
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            if not isinstance(value, str):
                return complex(value.item() if isinstance(value, np.ndarray) else value)
        raise InputError(f"{name} gives {value!r:.40} at t = {time:.6g}, which is no number")

    def calls(times: Reals) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.reshape([call(time) for time in times.ravel().tolist()], times.shape)

    values = functools.partial(_checked, name, calls)
    if low == high:
        return replace(Waveform.constant(values(np.array([low]))[0], name), is_known=False)
    # A pulse that falls between the samples most likely stands at one of the function's numbers.
    hints = [own for own in dict.fromkeys(_numbers_in(function)) if low <= own <= high]
    offsets = np.outer([-1, 0, 1], (high - low) / _FIRST_PIECES * 32.0 ** -np.arange(1, 6)).ravel()
    near = np.add.outer(hints[:_MOST_HINTS], offsets).clip(low, high)
    edges = np.unique(np.append(np.linspace(low, high, _FIRST_PIECES + 1), near))
    for tolerance in (_TOLERANCE, _ROUGH_TOLERANCE):
        if found := _pieces(name, values, edges, tolerance, None):
            return with_period(Waveform(name, *found, is_known=False))
    raise InputError(
        f"{name} is too rough, or changes too often, for {_MOST_CALLS:,} samples; "
        "give it as an expression, or as (times, values)"
    )


def _further_arguments(function: Callable[..., Any]) -> tuple[Any, ...]:
    """QuTiP's older functions take a dictionary after the time."""
    with contextlib.suppress(TypeError, ValueError):
        second = list(inspect.signature(function).parameters.values())[1:2]
        if second and second[0].name in ("args", "_") and second[0].default is second[0].empty:
            return ({},) * (second[0].kind is second[0].POSITIONAL_OR_KEYWORD)
    return ()


def _numbers_in(value: Any, depth: int = 4) -> Iterator[float]:
    """Those that a function holds or refers to."""
    inner: Iterable[Any] = ()
    if isinstance(value, int | float | np.floating) and -1e300 < value < 1e300:
        yield float(value)
    elif inspect.isfunction(value):
        with contextlib.suppress(ValueError):
            known = inspect.getclosurevars(value)
            defaults = value.__defaults__, value.__kwdefaults__
            inner = value.__code__, *defaults, dict(known.nonlocals), dict(known.globals)
    elif inspect.iscode(value):
        inner = value.co_consts
    elif isinstance(value, functools.partial):
        inner = value.func, value.args, value.keywords
    elif inspect.ismethod(value):
        inner = value.__func__, getattr(value.__self__, "__dict__", None)
    elif isinstance(value, dict | list | tuple | np.ndarray):
        items = value.flat if isinstance(value, np.ndarray) else value
        inner = itertools.islice(value.values() if isinstance(value, dict) else items, _MOST_HINTS)
    elif callable(value) and not inspect.isclass(value):
        inner = [getattr(value, "__dict__", None)]
    for each in inner if depth else ():
        yield from _numbers_in(each, depth - 1)


def _of_table(given: Any, low: float, high: float, name: str) -> Waveform:
    """Straight lines join the samples, and a time that stands twice is a jump."""
    try:
        times, values = (np.asarray(each, complex) for each in given)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be a function of t, an expression or (times, values), not {given!r:.40}"
        ) from None
    if times.ndim != 1 or times.shape != values.shape or not 2 <= len(times) <= MOST_PIECES:
        raise InputError(f"{name} needs as many values as times, from 2 to {MOST_PIECES:,}")
    is_real, times = not times.imag.any(), times.real
    if not (is_real and np.isfinite(times).all() and np.ptp(times) and min(np.diff(times)) >= 0):
        raise InputError(f"the times of {name} must be finite, and must rise")
    values, kept = _checked(name, lambda _: values, times), np.diff(times) > 0
    samples = values[:-1, None] + np.diff(values)[:, None] * NODES
    # Times that were added up step by step may end a little early.
    breaks = np.append(times[:-1][kept], times[-1])
    breaks[-1] = high if 0 < high - breaks[-1] < 1e-9 * (high - low) else breaks[-1]
    found = Waveform(name, breaks, samples[kept])
    found.breaks_in(low, high)
    return with_period(found)


def _checked(name: str, function: _Sampler, times: Reals) -> Reals:
    values = function(times)
    faults = {
        "not defined": np.isnan(values),
        "not finite": ~(np.abs(values) < 1e100),
        "complex": np.abs(values.imag) > 1e-12 * np.abs(values).max(initial=0.0),
    }
    for fault, where in faults.items():
        if where.any():
            hint = "; each part must be Hermitian, with a real function" * (fault == "complex")
            raise InputError(f"{name} is {fault} at t = {times[where].min():.6g}{hint}")
    return np.asarray(values.real, float)


def _pieces(
    name: str, values: _Sampler, edges: Reals, tolerance: float, bound: _Bound | None
) -> tuple[Reals, Reals] | None:
    """The breaks and the samples; None if they are too many.

    Without a ``bound`` on the error, the last Chebyshev coefficients stand for it.
    """
    lows, highs, done = edges[:-1], edges[1:], list[Reals]()
    least, area = SAME_TIME * np.abs(edges).max() / 2, 0.0
    left = MOST_PIECES if bound else _MOST_CALLS // len(NODES)
    while len(lows):
        if (left := left - len(lows)) < 0:
            return None
        widths = highs - lows
        samples = values(np.minimum(lows[:, None] + widths[:, None] * NODES, highs[:, None]))
        areas = np.abs(samples).mean(axis=1) * widths
        mean = (area + areas.sum()) / np.ptp(edges) + 1e-100
        allowed = tolerance * np.maximum(np.abs(samples).max(axis=1), mean)
        if bound:
            fits = bound(lows, highs) <= allowed
        else:
            noise = np.ptp(samples, axis=1) * np.minimum(least / widths / 4, 1e-3)
            fits = np.abs(series_of(samples)[:, -4:]).max(axis=1) <= allowed + noise
        done.append(np.column_stack([lows, samples])[fits])
        area += areas[fits].sum()
        if (is_last := ~fits & (widths <= least)).any():  # A jump, unless it is a pole.
            beside = (lows[is_last, None] + least * np.array([-1e5, 1e5])).clip(*edges[[0, -1]])
            near = np.abs(values(beside))
            near[np.abs(beside - lows[is_last, None]) < 1e4 * least] = 0
            is_pole = np.abs(samples[is_last]).max(axis=1) > 10 * np.maximum(near.max(axis=1), mean)
            is_pole &= near.max(axis=1) > 0
            if is_pole.any():
                raise InputError(f"{name} is not finite at t = {lows[is_last][is_pole].min():.6g}")
        lows, highs = lows[~fits & ~is_last], highs[~fits & ~is_last]
        middles = (lows + highs) / 2
        lows, highs = np.append(lows, middles), np.append(middles, highs)
    if not len(rows := np.vstack(done)):
        raise InputError("the time is too short for the clock to tell its start from its end")
    rows = rows[np.argsort(rows[:, 0])]
    breaks = np.concatenate([edges[:1], rows[1:, 0], edges[-1:]])
    return _joined(breaks, rows[:, 1:], 10 * tolerance, area / np.ptp(edges), 4 * least)


def _joined(
    breaks: Reals, samples: Reals, tolerance: float, mean: float, jitter: float
) -> tuple[Reals, Reals]:
    """With pairs of neighbours joined, for as long as any fit. Times are good to ``jitter``."""
    idle = turn = 0
    while idle < 2:
        pairs = np.arange(turn % 2, len(samples) - 1, 2)[:, None] + np.arange(2)
        widths, own = np.diff(breaks)[pairs], samples[pairs]
        cut = widths[:, :1] / widths.sum(axis=1, keepdims=True)
        left, right = series_of(own[:, 0]), series_of(own[:, 1])
        with np.errstate(all="ignore"):
            sides = values_of(left, NODES / cut), values_of(right, (NODES - cut) / (1 - cut))
        both = np.where(cut >= NODES, *sides)
        places = np.hstack([cut * NODES, cut + (1 - cut) * NODES])
        off = np.abs(values_of(series_of(both), places) - own.reshape(places.shape)).max(axis=1)
        noise = jitter * np.ptp(own, axis=2).sum(axis=1) / widths.sum(axis=1)
        fits = off <= tolerance * np.maximum(np.abs(own).max(axis=(1, 2)), mean) + noise
        # Rounding must not make a constant into a polynomial.
        both = np.where(np.ptp(own, axis=(1, 2))[:, None] == 0, own[:, 0], both)
        samples[pairs[fits, 0]] = both[fits]
        breaks, samples = (np.delete(each, pairs[fits, 1], axis=0) for each in (breaks, samples))
        idle, turn = 0 if fits.any() else idle + 1, turn + 1
    return breaks, samples
