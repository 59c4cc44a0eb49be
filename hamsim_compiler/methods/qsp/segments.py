"""How many segments of what degree an angle λt takes."""

import bisect
import math

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.methods.qsp.phases import MOST_DEGREE, phase_error
from hamsim_compiler.methods.qsp.polynomials import series_error
from hamsim_compiler.options.fields import MOST_STEPS

# A series that is closer than this gains nothing over the rounding of its phase factors.
_EXACT = 1e-16


def error_bound(angle: float, steps: int, degree: int) -> float:
    """The segments' errors add up."""
    return steps * (series_error(angle / steps, degree) + phase_error(degree))


def lowest_degree(angle: float, steps: int, error: float) -> int | None:
    """Even ones alone have a series."""
    degrees = range(2, MOST_DEGREE + 1, 2)
    return next((each for each in degrees if error_bound(angle, steps, each) <= error), None)


def fewest_steps(angle: float, degree: int, error: float) -> int | None:
    """Up to this degree. More steps shorten each series, but add to the rounding."""

    def suffices(steps: int) -> bool:
        left = error / steps - phase_error(degree)
        return series_error(angle / steps, degree) <= max(left, 0.0) or left <= 0

    steps = bisect.bisect_left(range(1, MOST_STEPS), True, key=suffices) + 1
    return steps if error_bound(angle, steps, degree) <= error else None


def least_error(angle: float) -> float:
    """What rounding leaves, at about the best steps and degree."""
    steps = math.ceil(2 * angle / MOST_DEGREE) or 1
    return min(error_bound(angle, steps, degree) for degree in range(2, MOST_DEGREE + 1, 2))


def segments(angle: float, error: float, steps: int | None, degree: int | None) -> tuple[int, int]:
    """The steps and the degree with the fewest queries, as far as they are not given."""
    if steps and degree:
        if series_error(angle / steps, degree) > 1:
            raise InputError(
                f"degree {degree} is too low for λt = {angle / steps:.4g} in each step; "
                f"{_enough(angle, degree, error)}"
            )
    elif steps:
        if (degree := lowest_degree(angle, steps, error)) is None:
            why = f"the error takes a degree over {MOST_DEGREE}, which cannot meet it"
            if series_error(angle / steps, MOST_DEGREE) < _EXACT:
                why = "their rounding adds up to more than the error"
            raise InputError(f"with steps {steps:,}, {why}; {_enough(angle, MOST_DEGREE, error)}")
    elif degree:
        if (steps := fewest_steps(angle, degree, error)) is None:
            raise InputError(f"degree {degree} cannot meet the error; leave it out")
    else:
        steps = fewest_steps(angle, MOST_DEGREE, error) or math.ceil(2 * angle / MOST_DEGREE) or 1
        return segments(angle, error, steps, None)
    while degree > 2 and series_error(angle / steps, degree - 2) < _EXACT:
        degree -= 2
    return steps, degree


def _enough(angle: float, degree: int, error: float) -> str:
    steps = fewest_steps(angle, degree, error)
    return f"steps {steps:,} would do" if steps else "leave out steps and degree"
