"""qDRIFT (Campbell 2019): terms drawn by their size, each turned by the same angle."""

import math
from dataclasses import replace

import numpy as np

from hamsim_compiler.ir.pauli import PauliSum


def drawn_terms(terms: PauliSum, samples: int, generator: np.random.Generator) -> PauliSum:
    """A sweep whose mean is the terms' sum. Equal neighbours are merged."""
    drawn = generator.choice(len(terms), samples, p=np.abs(terms.coefficients) / terms.one_norm)
    starts = np.flatnonzero(np.diff(drawn, prepend=-1))
    sweep, counts = terms.take(drawn[starts]), np.diff(starts, append=samples)
    coefficients = np.sign(sweep.coefficients) * counts * terms.one_norm / samples
    return replace(sweep, coefficients=coefficients)


def channel_error(angle: float, samples: int) -> float:
    """A bound on the mean channel, as half the diamond norm; ``angle`` is time times 1-norm."""
    return 2 * angle**2 / samples * math.exp(min(2 * angle / samples, 700.0))
