"""The levels behind the outcomes of phase estimation.

A level between two outcomes spreads over all of them by Fejér's kernel, whose tails are as high as
a weak level's peak. So the outcomes are fitted as a mixture of such kernels and of uniform noise.
"""

import numpy as np
import scipy

from hamsim_compiler.ir.bits import Indices, Reals

# A count makes a peak if the others would give it by this chance only, even were their tails
# higher by this factor.
_CHANCE, _SLACK = 1e-5, 1.3
# The least distance between two peaks, in outcomes.
_APART = 1.5
_MOST_PEAKS, _ROUNDS = 64, 30


def fitted_peaks(outcomes: Indices, size: int) -> list[tuple[float, float]]:
    """Each level's place, which may lie between two outcomes, and its weight.

    Args:
        outcomes: One for each shot, as a number.
        size: The number of possible outcomes.
    """
    seen, counts = np.unique(outcomes, return_counts=True)
    places, weights, expected = list[float](), np.ones(1), np.zeros(len(seen))
    is_new = np.ones(len(seen), bool)
    while is_new.any() and len(places) < _MOST_PEAKS:
        excess = (counts - expected).clip(0)
        strongest = seen[np.argmax(excess * is_new)]
        places.append(_place(dict(zip(seen, excess, strict=True)), strongest, size))
        distances = (seen - np.array(places)[:, None] + size / 2) % size - size / 2
        kernels = np.square(np.sinc(distances) / np.sinc(distances / size))
        kernels = np.vstack([kernels, np.full(len(seen), 1 / size)])
        weights = _likeliest_weights(kernels, counts)
        expected = len(outcomes) * weights @ kernels
        is_new = scipy.stats.poisson.sf(counts - 1, _SLACK * expected) < _CHANCE
        is_new &= np.abs(distances).min(axis=0) >= _APART
    return list(zip(places, weights[:-1].tolist(), strict=True))


def _place(counts: dict[int, float], peak: int, size: int) -> float:
    """The amplitudes of the two outcomes beside a level fall with their distance from it."""
    side = max((1, -1), key=lambda step: counts.get((peak + step) % size, 0.0))
    own, near = counts[peak] ** 0.5, counts.get((peak + side) % size, 0.0) ** 0.5
    return float(peak + side * near / (near + own))


def _likeliest_weights(kernels: Reals, counts: Indices) -> Reals:
    """By expectation-maximisation: each shot is shared among the kernels that may have made it."""
    weights = np.full(len(kernels), 1 / len(kernels))
    for _ in range(_ROUNDS):
        weights = weights * (kernels @ (counts / (weights @ kernels))) / counts.sum()
    return weights
