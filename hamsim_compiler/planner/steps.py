"""The fewest steps with which a formula meets its target."""

from __future__ import annotations

import math
from collections.abc import Callable

# The power law holds only once the error is small, so it is not followed further than this.
# Half or twice it gives two lattices the same gates (benchmarks.constants).
_LONGEST_JUMP = 8


def fewest_steps(
    error: Callable[[int], float],
    *,
    order: int,
    target: float,
    start: int,
    most: int,
    lookback: Callable[[int], int],
) -> int | None:
    """The lowest count found, up to ``most``, whose error is within the target.

    The search follows the law error ∝ steps^-order from ``start``. With long steps the error is
    not monotone, so it also tries each of ``lookback(failure)`` counts below the last failure.
    """

    def predicted(steps: int) -> int:
        return math.ceil(steps * min((error(steps) / target) ** (1 / order), _LONGEST_JUMP))

    failed, passed, steps = 0, None, start
    for attempt in range(4 * most.bit_length() + 64):
        if error(steps) <= target:
            passed = steps
        else:
            failed = steps
        highest = most if passed is None else passed - 1
        if failed >= highest:
            break
        guess = predicted(steps)
        if attempt > 6 and attempt % 2:  # The law is not holding, so halve the range or double.
            guess = (failed + passed) // 2 if passed else max(guess, 2 * failed)
        steps = min(max(guess, failed + 1), highest)
    lower = range(max(1, failed - lookback(failed)), failed) if failed else ()
    return next((steps for steps in lower if error(steps) <= target), passed)
