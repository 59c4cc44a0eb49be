"""The Jacobi-Anger series of exp(iτ·sin θ), made unitary (Berry, Motlagh, Pantaleoni, Wiebe 2024).

A polynomial is an array of ``Decimal`` numbers, with the lowest power first.
"""

import decimal
from decimal import Decimal

import numpy as np
import scipy
from numpy.typing import NDArray

Polynomial = NDArray[np.object_]

# The series is scaled down by this many times its tail, to stay strictly within the unit circle.
_ROOM = 1.05
# Past the degree, or past twice the angle, this many more terms leave nothing that a double holds.
_MORE_TERMS = 100
_MOST_ITERATIONS = 100


def series_error(angle: float, degree: int) -> float:
    """A bound on the distance of the whole state from exact evolution, ancillas included.

    The block is within (1 + room)·tail of a unitary, so the root of twice that covers what leaks.
    """
    return float(np.sqrt(2 * (1 + _ROOM) * _tail(angle, degree))) if angle < degree else 2.0


def _tail(angle: float, degree: int) -> float:
    return 2 * float(scipy.special.jv(degree + 2 + np.arange(_MORE_TERMS), angle).sum())


def unitary_series(angle: float, degree: int) -> tuple[Polynomial, Polynomial, Polynomial]:
    """A, B and Q, such that the column (A + iB, Q/z) has length 1 for every z = exp(iθ).

    It is the first one of a matrix near exp(iτ·sin θ·X). All three are real, and are given at the
    powers -degree, 2 - degree, ..., degree of z, for an even degree.
    """
    right = _bessel(Decimal(angle), degree + 2) / (1 + Decimal(_ROOM * _tail(angle, degree)))
    left = right * (-1) ** np.arange(len(right)).astype(object)
    series = np.concatenate([left[:0:-1], right])
    cosine, sine = series[1::2], series[::2]
    lacking = np.convolve(sine, sine)[degree + 1 :]
    lacking[:-1] -= np.convolve(cosine, cosine)[degree:]
    lacking[0] += 1
    even, odd = _complement(lacking)
    # This sign cancels the series' highest power, which saves a query.
    return cosine, even, (sine - odd * (sine[-1] / odd[-1]))[:-1]


def _bessel(angle: Decimal, count: int) -> Polynomial:
    """J₀, J₁, ... by Miller's recurrence."""
    values = [Decimal(0), Decimal(1)]
    for k in range(count + _MORE_TERMS, 0, -1):
        values.append(2 * k / angle * values[-1] - values[-2])
    found = np.array(values[::-1])
    return np.asarray(found[:count] / (2 * found[::2].sum() - found[0]))


def _complement(lacking: Polynomial) -> tuple[Polynomial, Polynomial]:
    """An even and an odd polynomial in cos θ whose squares add up to this symmetric one in z².

    In s = i·cos θ they are the parts of a spectral factor h(s), whose roots lie to the left.
    Newton's method finds it, from its roots as doubles.
    """
    chebyshev = np.append(lacking[:1], 2 * lacking[1:])
    square = _in_powers(chebyshev)
    factor = np.array([abs(square[-1]).sqrt()])
    for root in np.polynomial.chebyshev.chebroots((chebyshev / chebyshev[0]).astype(float)):
        if root.imag >= 0:
            own = np.sqrt(-(1 + complex(root)) / 2)
            terms = (abs(own) ** 2, 2 * own.real, 1.0) if root.imag else (abs(own), 1.0)
            factor = np.convolve(factor, np.array([Decimal(term) for term in terms]))
    settled = Decimal(10) ** (-decimal.getcontext().prec // 3)
    for _ in range(_MOST_ITERATIONS):
        change = (_routh(factor, square) - factor) / 2
        factor = factor + change
        if max(abs(change / factor)) < settled:
            break
    return _on_circle(factor[::2], 0), _on_circle(factor[1::2], 1)


def _in_powers(chebyshev: Polynomial) -> Polynomial:
    """A Chebyshev series in cos 2θ = -1 - 2s², in powers of s², by Clenshaw's recurrence."""
    last = before = 0 * chebyshev
    for k in reversed(range(len(chebyshev))):
        new = (-2 if k else -1) * (last + 2 * np.roll(last, 1)) - before
        new[0] += chebyshev[k]
        last, before = new, last
    return np.asarray(last)


def _routh(factor: Polynomial, square: Polynomial) -> Polynomial:
    """The x(s) for which x(s)·h(-s) has this even part, by Routh's reduction of the ``factor``."""
    factor, square, found, ratios = factor.copy(), square.copy(), 0 * factor, []
    for n in reversed(range(len(factor))):
        found[n] = square[n] / factor[n]
        square[(n + 1) // 2 : n + 1] -= found[n] * factor[n % 2 : n + 1 : 2]
        found[n] *= (-1) ** n
        if n:
            ratios.append(factor[n] / factor[n - 1])
            factor[2 - n % 2 : n : 2] -= ratios[-1] * factor[1 - n % 2 : n - 1 : 2]
    for n, ratio in enumerate(reversed(ratios), 1):
        found[1 + n % 2 : n : 2] += ratio * found[n % 2 : n - 1 : 2]
    return np.asarray(found)


def _on_circle(terms: Polynomial, power: int) -> Polynomial:
    """cos θ to this power, times a polynomial in s² = -cos²θ, at every second power of z."""
    half = np.array([Decimal("0.5")] * 2)
    found, square = terms[-1:], -np.convolve(half, half)
    for term in terms[-2::-1]:
        found = np.convolve(found, square)
        found[len(found) // 2] += term
    return np.convolve(found, half) if power else found
