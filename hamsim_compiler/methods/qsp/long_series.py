"""Phase factors of a high degree, by qsppack's inverse nonlinear Fourier transform.

That transform is stable only if one polynomial of the pair has no root in the unit disc, which the
series of ``phases.py`` lacks. But each energy has two eigenvalues exp(iθ) of the walk, of opposite
signs of cos θ. A short *sorter* writes that sign into the direction qubit. Then exp(-iτ·sin θ) is
needed on one half of the circle only, and is repeated on the other, so it has the parity that a
directional walk allows, and its complement is free. The sorter is undone at the end. It needs a
*gap* round cos θ = 0, and so a 1-norm a little above the norm of H.

A chain is the angles of some Ry, in time order, with diag(z, 1/z) between any two.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np
import scipy

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Amplitudes, Reals

# The highest degree takes half a minute. By default a segment spans up to the second angle, which
# takes some seconds, and its degree is within 1% of that.
MOST_LONG_DEGREE, _LONGEST = 1 << 17, 30_000
# Of the error, for each of the two sorters; and the least and the most that one is built for.
_SORTER_SHARE, _LEAST_LEAK, _MOST_LEAK = 0.36, 1e-7, 0.02
# A gap that H leaves by itself is used if it is this share of the best. The widest follows.
_OWN_GAP, _WIDEST_GAP = 0.6, 1.2
# Of the sorter's polynomial, so much lies at negative powers, which takes as many queries again.
_DELAY = 0.42
# The series falls from 1 to 0 within the gap, as erfc does between ± this.
_EDGE = 5.6
# A polynomial of degree n exceeds its largest value at 16n points by under 2% (Bernstein).
_POINTS, _BETWEEN = 16, 1.02


@dataclass(frozen=True, eq=False)
class LongSeries:
    """For a block encoding that is multiplied by ``scale``, which makes λt this ``angle``.

    The ``sorter`` puts at most the amplitude ``leak`` on the wrong side.
    """

    angle: float
    scale: float
    gap: float
    sorter: Reals
    leak: float

    @classmethod
    def of(cls, angle: float, fill: float, error: float) -> LongSeries:
        """For λt, and a bound on the norm of H as the share of λ that it can ``fill``."""
        leak = min(max(_SORTER_SHARE * error, _LEAST_LEAK), _MOST_LEAK)
        steepness = float(scipy.special.erfcinv(leak / 1.1))
        # The sorters take about 3·steepness³ / gap queries, and scaling adds angle·gap² / 2.
        best, own = (3 * steepness**3 / angle) ** (1 / 3), math.acos(min(fill, 1.0))
        gap = min(own if own >= _OWN_GAP * best else best, _WIDEST_GAP)
        scale = 1.0 if gap <= own else math.cos(gap) / min(fill, 1.0)
        return cls(angle / scale, scale, gap, *_sorter(gap, steepness, leak))

    def error(self, steps: int, degree: int) -> float:
        """A bound, to which the phase factors are held."""
        errors = _series(self.angle / steps, self.gap)[1]
        return 2 * self.leak + steps * float(errors[min(degree // 2, len(errors) - 1)])

    def segments(self, error: float, steps: int | None, least: int) -> tuple[int, int] | None:
        """The steps, and the lowest degree from the least that meets the error, if one does."""
        steps = steps or math.ceil(self.angle / _LONGEST)
        if self.angle / steps > MOST_LONG_DEGREE:
            return None
        passes = 2 * self.leak + steps * _series(self.angle / steps, self.gap)[1] <= error
        degree = max(least, 2 * int(passes.argmax()))
        return (steps, degree) if passes.any() and degree <= MOST_LONG_DEGREE else None

    def fewest_steps(self, error: float, degree: int) -> int | None:
        """With which this degree meets the error."""
        steps = math.ceil(self.angle / degree)
        for _ in range(30):
            if self.error(steps, degree) <= error:
                return steps
            steps = math.ceil(1.03 * steps)
        return None

    def chain(self, steps: int, degree: int) -> Reals:
        """That of one segment, which is near diag(p, p*) with p = exp(-iτ·sin θ) for cos θ > 0."""
        return _segment(self.angle / steps, self.gap, degree)


def undone(chain: Reals) -> Reals:
    """The inverse. Between two half turns, the walk runs backward."""
    found = -chain[::-1]
    found[[0, -1]] += -math.pi, math.pi
    return found


def _sorter(gap: float, steepness: float, leak: float) -> tuple[Reals, float]:
    """The chain that takes (1, -z) to |0⟩ where cos θ > 0, and the most that it leaks.

    After a quarter turn that state is (cos θ/2, -i·sin θ/2). So the chain's second row (b, a) needs
    b/a = i·tan(θ/2), with θ brought smoothly back to -π/2 within the gap.
    """
    degree = math.ceil(0.8 * steepness**3 / gap)
    angles = _circle(4 * degree + 16)
    half = (angles + math.pi / 2) % math.pi - math.pi / 2
    back = scipy.special.erfc((math.pi / 2 - np.abs(half)) * steepness / gap)
    turned = (half - np.sign(half) * math.pi / 2 * back) / 2
    # The logarithm of a, which has no root in the disc, has no negative powers.
    powers = np.fft.fft(np.log(np.cos(turned))).real * (1 + np.sign(angles))
    wanted = np.fft.fft(1j * np.tan(turned) * np.exp(np.fft.ifft(powers))).real / len(angles)
    inside = np.abs(angles) <= math.pi / 2 - gap + angles[1]
    for _ in range(20):
        delay = math.ceil(_DELAY * degree)
        chain, b, a = _transformed(wanted[2 * np.arange(-delay, degree + 1 - delay)], len(angles))
        left = b * np.exp(-2j * delay * angles) * np.cos(angles / 2) - 1j * a * np.sin(angles / 2)
        if (found := _BETWEEN * float(np.abs(left[inside]).max())) <= leak:
            break
        degree = math.ceil(1.05 * degree)
    chain[0] += math.pi
    return np.concatenate([[-math.pi / 2], np.zeros(delay - 1), chain]), found


@functools.lru_cache(maxsize=4)
def _series(angle: float, gap: float) -> tuple[Reals, Reals]:
    """The coefficients of z⁰, z², ... and then of ..., z⁻²; and the error for each even degree.

    If the tail is δ, and the series is scaled by 1 - 1.5δ to leave room for a complement, the whole
    state is within √(5δ). The bound allows for the rounding of the transform as well.
    """
    angles = _circle(math.ceil(angle + 200 / gap) // 4)
    edge = (np.abs(angles) - math.pi / 2 + gap / 2) * 2 * _EDGE / gap
    values = scipy.special.erfc(edge) * np.exp(-1j * angle * np.sin(angles))
    series = np.fft.fft(values).real[::2] / len(angles)
    count = len(series) // 2
    sizes = np.abs(series[1:count]) + np.abs(series[:-count:-1])
    sizes[sizes < 4e-15 * (1 + angle / math.sqrt(len(angles)))] = 0.0  # Rounding.
    tails = np.cumsum(sizes[::-1])[::-1] + 1e-15 * (angle + 100)
    return series, np.sqrt(6 * tails)


@functools.lru_cache(maxsize=4)
def _segment(angle: float, gap: float, degree: int) -> Reals:
    series, errors = _series(angle, gap)
    half, angles = min(degree // 2, len(errors) - 1), _circle(degree)
    kept = np.pad(series[np.arange(-half, half + 1)], degree // 2 - half)
    chain, b, a = _transformed(kept / (1 + errors[half] ** 2 / 4), len(angles))
    off = np.hypot(np.abs(b * np.exp(1j * (angle * np.sin(angles) - degree * angles)) - 1), abs(a))
    if not _BETWEEN * off[np.abs(angles) <= math.pi / 2 - gap].max() <= errors[half]:
        raise InputError(f"no phase factors of degree {degree:,} were found; try more steps")
    chain[-1] -= math.pi
    return chain


def _transformed(b: Reals, points: int) -> tuple[Reals, Amplitudes, Amplitudes]:
    """The chain whose second row is (b, a) in z², up to a power of z; and that row's values."""
    from qsppack import inverse_nonlinear_FFT, weiss  # It takes a second to import.

    tangents, *row = inverse_nonlinear_FFT(weiss(b, points), b)
    first, second = (np.tile(np.fft.ifft(own, points // 2, norm="forward"), 2) for own in row)
    return 2 * np.arctan(tangents.real), first, second


def _circle(degree: int) -> Reals:
    """Enough angles for polynomials of this degree, in the order of a Fourier transform."""
    return np.asarray(np.fft.fftfreq(1 << (_POINTS * degree).bit_length(), 1 / math.tau), float)
