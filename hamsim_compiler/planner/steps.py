"""The smallest size, such as a number of steps, with which a formula meets its target.

The search narrows a bracket between a size that fails and one that passes, by the law
error ∝ size^-power. ``fewest_steps`` closes the bracket. ``near_smallest_size`` is for dear
trials, and stops once another is unlikely to pay.
"""

import math
from collections.abc import Callable

# The law holds only once the error is small, so a trial is within this factor of the one before.
# Longer jumps take fewer trials, but overshoot to sizes that are dearer to evaluate.
_LONGEST_JUMP, _LONGEST_DEAR_JUMP = 8, 4.0
# A power that is not known is taken to be the first of these, and then fitted between the others.
_TYPICAL_POWER, _LEAST_POWER, _MOST_POWER = 1.4, 0.8, 2.5
_MOST_DEAR_TRIALS = 14
# Sizes whose ratio is nearer to 1 than this are not worth a dear trial to tell apart.
_RESOLUTION = 0.97
# Dear trials aim at this share of the target. A lower aim passes sooner, with a larger size.
_AIM, _HURRIED_AIM = 0.97, 0.9
# In a hurry, a size that passes with over this share of the target is small enough.
_CLOSE_ENOUGH = 0.72
# Errors that level off within this factor of the target may fall again at larger sizes.
_WITHIN_REACH = 2.0


def fewest_steps(
    error: Callable[[int], float],
    *,
    order: int,
    target: float,
    start: int,
    most: int,
    lookback: Callable[[int], int] = lambda _: 0,
) -> int | None:
    """The lowest count of steps found whose error is within the target, or None.

    Args:
        error: The error with so many steps.
        order: The power with which it is expected to fall.
        target: The largest error that passes.
        start: The count to try first.
        most: The highest count to try.
        lookback: How many counts to try below the highest that failed, which it is given. With
            long steps the error is not monotone, so one of them may pass.
    """
    bracket = _Bracket(error, target, range(1, most + 1))

    def propose(steps: int) -> int:
        guess = math.ceil(steps * min(bracket.growth(steps, order), _LONGEST_JUMP))
        if len(bracket.errors) < 8 or len(bracket.errors) % 2:
            return guess
        # The law is not holding, so every other trial halves the bracket or doubles the count.
        failed, passed = bracket.failed, bracket.passed
        return (failed + passed) // 2 if passed else max(guess, 2 * failed)

    bracket.narrow(start, propose, 4 * most.bit_length() + 64)
    failed = bracket.failed
    lower = range(max(1, failed - lookback(failed)), failed) if failed else ()
    return next((steps for steps in lower if error(steps) <= target), bracket.passed)


def near_smallest_size(
    error: Callable[[int], float],
    *,
    target: float,
    start: int,
    sizes: range,
    must_hurry: Callable[[], bool],
) -> int | None:
    """A size that passes and is about the smallest that does, or None if none seems likely to.

    Args:
        error: The error at a size, which falls with an unknown power. Infinity ends the search.
        target: The largest error that passes.
        start: The size to try first.
        sizes: Those that may be tried.
        must_hurry: Whether the work for the search is used up. It then aims at a lower error, so
            that a trial passes soon, and ends with the first that passes close to the target.
    """
    bracket = _Bracket(error, target, sizes)

    def propose(size: int) -> int | None:
        errors, failed, passed = bracket.errors, bracket.failed, bracket.passed
        is_hurried = must_hurry()
        if errors[size] == math.inf:
            return None
        growth = bracket.growth(size, bracket.power(size), _HURRIED_AIM if is_hurried else _AIM)
        growth = min(max(growth, 1 / _LONGEST_DEAR_JUMP), _LONGEST_DEAR_JUMP)
        guess = math.ceil(size * growth - 0.3)
        if passed is not None:
            is_close = is_hurried and errors[passed] > _CLOSE_ENOUGH * target
            return None if is_close or max(guess, failed + 1) > _RESOLUTION * passed else guess
        if size * bracket.growth(size, _MOST_POWER) > sizes[-1]:
            return None
        # A small error has levelled off if it was hardly larger at a quarter of the size.
        if not any(4 * own <= size and errors[own] < 1.5 * errors[size] < 0.3 for own in errors):
            return max(guess, math.ceil(failed / _RESOLUTION))
        is_hopeless = is_hurried or min(errors.values()) > _WITHIN_REACH * target
        return None if is_hopeless else max(guess, 2 * failed)

    bracket.narrow(start, propose, _MOST_DEAR_TRIALS)
    return bracket.passed


class _Bracket:
    """The ``errors`` found, the smallest size that ``passed``, and the largest that ``failed``."""

    def __init__(self, error: Callable[[int], float], target: float, sizes: range) -> None:
        self._error, self._target, self._sizes = error, target, sizes
        self.errors, self.failed = dict[int, float](), sizes.start - 1
        self.passed: int | None = None

    def narrow(self, start: int, propose: Callable[[int], int | None], most_trials: int) -> None:
        """Try the size that is proposed after each, until there is none or the bracket closes."""
        size: int | None = start
        while size is not None and len(self.errors) < most_trials:
            size = min(max(size, self.failed + 1), self._highest)
            self.errors[size] = self._error(size)
            if self.errors[size] <= self._target:
                self.passed = size
            else:
                self.failed = size
            size = propose(size) if self.failed < self._highest else None

    def growth(self, size: int, power: float, aim: float = 1.0) -> float:
        """The factor on a tried size that brings its error to this share of the target."""
        return float((self.errors[size] / (self._target * aim)) ** (1 / power))

    def power(self, size: int) -> float:
        """At a tried size, from the nearest other that is far enough away to tell."""
        others = [own for own in self.errors if abs(math.log(own / size)) > 0.3]
        if not others:
            return _TYPICAL_POWER
        other = min(others, key=lambda own: abs(math.log(own / size)))
        ratio = max(self.errors[other], 1e-300) / max(self.errors[size], 1e-300)
        return min(max(math.log(ratio) / math.log(size / other), _LEAST_POWER), _MOST_POWER)

    @property
    def _highest(self) -> int:
        return self._sizes[-1] if self.passed is None else self.passed - 1
