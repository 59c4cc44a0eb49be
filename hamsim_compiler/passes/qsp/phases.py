"""The rotations of generalised quantum signal processing (Motlagh and Wiebe 2024).

With a directional walk, neither polynomial of the pair is free of roots in the unit disc. Taking
off the layers then loses digits at each one, so that doubles fail from a degree of about 10, and
the inverse nonlinear Fourier transform with them. So this works with as many digits as it takes.
"""

from __future__ import annotations

import cmath
import decimal
import functools
import math

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Amplitudes, Reals
from hamsim_compiler.passes.qsp.polynomials import Polynomial, series_error, unitary_series

# A few seconds. The time grows with the fourth power of the degree.
MOST_DEGREE = 256
# What the angles, as doubles, may miss of the polynomials for each rotation; they are held to it.
_MISS = 4e-16
# A smaller one is raised to this, so that the series does not underflow.
_LEAST_ANGLE = 1e-16
_ATTEMPTS = 3


def phase_error(degree: int) -> float:
    """A bound on the distance between the rotations' product and the polynomials."""
    return _MISS * (degree + 4) + _LEAST_ANGLE


@functools.lru_cache(maxsize=16)
def phase_factors(angle: float, degree: int) -> tuple[Reals, Reals]:
    """The angles of Rz, Ry, Rz, ..., Ry, Rz, in time order, with diag(z, 1/z) between any two Ry.

    The first column of the product is that of ``unitary_series``.
    """
    angle = max(angle, _LEAST_ANGLE)
    # Each layer loses more digits, the smaller the series' last terms are. This fits what was seen.
    digits = 60 + round(degree * (0.4 + 0.42 * abs(math.log10(series_error(angle, degree))) ** 0.5))
    for attempt in range(_ATTEMPTS):
        with decimal.localcontext(decimal.Context(prec=digits << attempt)):
            real, imaginary, lower = unitary_series(angle, degree)
            about_z, about_y = _euler_angles(_layers(real, imaginary, lower))
        column = np.array([real.astype(float) + 1j * imaginary.astype(float), lower.astype(float)])
        if _miss(about_z, about_y, column) <= phase_error(degree) - _LEAST_ANGLE:
            return about_z, about_y
    raise InputError(f"no phase factors of degree {degree} were found; try more steps")


def _layers(*column: Polynomial) -> list[tuple[complex, complex]]:
    """The first column of each rotation. Undoing the last one clears the lowest power above."""
    (a, b, c), found = column, []
    d = 0 * c  # The two entries are a + ib and c + id.
    while len(a) > 1:
        size = c[0] * c[0] + d[0] * d[0]
        x, y = (a[0] * c[0] + b[0] * d[0]) / size, (b[0] * c[0] - a[0] * d[0]) / size
        found.append(_unit(decimal.Decimal(1), 0 * x, -x, y))
        a, b, c, d = (
            (a - x * c + y * d)[1:],
            (b - x * d - y * c)[1:],
            (c + x * a + y * b)[:-1],
            (d + x * b - y * a)[:-1],
        )
    return [_unit(a[0], b[0], c[0], d[0]), *reversed(found)]


def _unit(*parts: decimal.Decimal) -> tuple[complex, complex]:
    a, b, c, d = (float(part / max(map(abs, parts))) for part in parts)
    return complex(a, b), complex(c, d)


def _euler_angles(columns: list[tuple[complex, complex]]) -> tuple[Reals, Reals]:
    """An Rz passes a query, so the two on either side of one are merged."""
    upper, lower = np.angle(columns).T
    about_z = np.append(-upper - lower, 0.0) + np.append(0.0, lower - upper)
    return about_z, np.array([2 * math.atan2(abs(b), abs(a)) for a, b in columns])


def _miss(about_z: Reals, about_y: Reals, column: Amplitudes) -> float:
    """The product's coefficients are multiplied out, and their errors bounded on the circle.

    A polynomial of degree n exceeds its largest value at 16n points by under 2% (Bernstein).
    """
    found = np.zeros_like(column)
    found[0, 0] = cmath.exp(-0.5j * about_z[0])
    for k, (z, y) in enumerate(zip(about_z[1:], about_y, strict=True)):
        found[0] = np.roll(found[0], k > 0)
        cos, sin, turn = math.cos(y / 2), math.sin(y / 2), cmath.exp(0.5j * z)
        found = np.array([[cos / turn, -sin / turn], [sin * turn, cos * turn]]) @ found
    values = np.fft.fft(found - column, 16 * len(about_y))
    return 1.02 * float(np.linalg.norm(values, axis=0).max())
