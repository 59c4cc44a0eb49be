"""The rotations of generalised quantum signal processing (Motlagh and Wiebe 2024).

With a directional walk, neither polynomial of the pair is free of roots in the unit disc. Taking
off the layers then loses digits at each one, so that doubles fail from a degree of about 10, and
the inverse nonlinear Fourier transform with them. So this works with as many digits as it takes.
It takes the fewest queries up to its highest degree, and alone reaches errors below about 1e-5.
"""

import cmath
import decimal
import functools
import math

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Amplitudes, Reals
from hamsim_compiler.methods.qsp.polynomials import Polynomial, series_error, unitary_series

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
    # Each layer loses more digits, the smaller the series' last terms are. Too few cost a retry.
    digits = 60 + round(degree * (0.9 + 0.15 * abs(math.log10(series_error(angle, degree))) ** 0.5))
    for attempt in range(_ATTEMPTS):
        with decimal.localcontext(decimal.Context(prec=digits << attempt)):
            real, imaginary, lower = unitary_series(angle, degree)
            half = (each[: degree // 2 + 1] for each in (real, imaginary, lower))
            about_z, about_y = _mirrored(_last_layers(*half))
        column = np.array([real.astype(float) + 1j * imaginary.astype(float), lower.astype(float)])
        found = _multiplied(about_z, about_y)
        if np.vdot(found, column).real < 0:
            about_z[0], found = about_z[0] + math.tau, -found
        # A polynomial of degree n exceeds its largest value at 16n points by under 2% (Bernstein).
        values = np.fft.fft(found - column, 16 * len(about_y))
        if 1.02 * np.linalg.norm(values, axis=0).max() <= phase_error(degree) - _LEAST_ANGLE:
            return about_z, about_y
    raise InputError(f"no phase factors of degree {degree} were found; try more steps")


def _last_layers(a: Polynomial, b: Polynomial, c: Polynomial) -> Amplitudes:
    """The t of each rotation [[1, t], [-t*, 1]], from the last one back.

    The column is (a + ib, c + id). Undoing a rotation clears the lowest power of its first entry.
    """
    d, found = 0 * c, []
    while len(a):
        size = c[0] * c[0] + d[0] * d[0]
        x, y = (a[0] * c[0] + b[0] * d[0]) / size, (b[0] * c[0] - a[0] * d[0]) / size
        found.append(complex(x, y))
        a, b, c, d = (
            (a - x * c + y * d)[1:],
            (b - x * d - y * c)[1:],
            (c + x * a + y * b)[:-1],
            (d + x * b - y * a)[:-1],
        )
    return np.array(found)


def _mirrored(layers: Amplitudes) -> tuple[Reals, Reals]:
    """All angles, up to a sign. Both halves are alike, as A and B are symmetric and Q is real.

    An Rz passes a query, so the two on either side of one are merged.
    """
    about_z = np.diff(np.angle(-layers.conj()), prepend=0.0)
    about_y = 2 * np.arctan(np.abs(layers))
    about_z, about_y = np.append(-about_z, about_z[::-1]), np.append(about_y, about_y[-2::-1])
    about_z[:2] = about_z[-1] - math.pi, about_z[1] + math.pi
    about_y[0] = math.pi - about_y[0]
    return about_z, about_y


def _multiplied(about_z: Reals, about_y: Reals) -> Amplitudes:
    """The coefficients of the product's first column."""
    found = np.zeros((2, len(about_y)), complex)
    found[0, 0] = cmath.exp(-0.5j * about_z[0])
    for k, (z, y) in enumerate(zip(about_z[1:], about_y, strict=True)):
        found[0] = np.roll(found[0], k > 0)
        cos, sin, turn = math.cos(y / 2), math.sin(y / 2), cmath.exp(0.5j * z)
        found = np.array([[cos / turn, -sin / turn], [sin * turn, cos * turn]]) @ found
    return found
