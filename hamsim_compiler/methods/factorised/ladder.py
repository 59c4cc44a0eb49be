"""The smallest size that passes, where each trial is dear and the error is not quite monotone."""

from __future__ import annotations

import math
from collections.abc import Callable

# The error is taken to fall with a power of the size between these, and at first the middle one.
_POWERS = (0.8, 1.4, 2.5)
_MOST_GROWTH, _MOST_TRIALS, _LEAST_GAIN, _NEAR = 4.0, 14, 0.97, 0.72
# Errors that level off within this factor of the target may fall again once the steps grow.
_WITHIN_REACH = 2.0


def climb(
    error: Callable[[int], float],
    target: float,
    sizes: range,
    first: int,
    *,
    is_tired: Callable[[], bool],
) -> None:
    """Try sizes, until no smaller one seems likely to pass, or no larger one within the range.

    Once it ``is_tired``, it aims lower, and takes the first that passes with little to spare.
    """
    errors, size = dict[int, float](), min(max(first, sizes[0]), sizes[-1])
    for _ in range(_MOST_TRIALS):
        errors[size] = found = max(error(size), 1e-300)
        best = min((own for own, value in errors.items() if value <= target), default=None)
        if found == math.inf or (best and is_tired() and errors[best] > _NEAR * target):
            return
        ratio, power = found / (target * (0.9 if is_tired() else 0.97)), _power(errors, size)
        wanted = math.ceil(
            size * min(max(ratio ** (1 / power), 1 / _MOST_GROWTH), _MOST_GROWTH) - 0.3
        )
        failed = max((own for own in errors if best is None or own < best), default=sizes[0] - 1)
        if best is None:
            is_stuck = any(
                4 * own <= size and value < 1.5 * found < 0.3 for own, value in errors.items()
            )
            if is_stuck and (is_tired() or min(errors.values()) > _WITHIN_REACH * target):
                return
            if size * (found / target) ** (1 / _POWERS[-1]) > sizes[-1]:
                return
            least = 2 * failed if is_stuck else math.ceil(failed / _LEAST_GAIN)
            size = min(max(wanted, least), sizes[-1])
        else:
            size = max(wanted, failed + 1)
            if size > _LEAST_GAIN * best:
                return


def _power(errors: dict[int, float], size: int) -> float:
    """From the nearest trial that is far enough away to tell."""
    others = [own for own in errors if abs(math.log(own / size)) > 0.3]
    if not others:
        return _POWERS[1]
    other = min(others, key=lambda own: abs(math.log(own / size)))
    slope = math.log(errors[other] / errors[size]) / math.log(size / other)
    return min(max(slope, _POWERS[0]), _POWERS[-1])
