"""The bounds of Childs and Wiebe (2012), for m terms of norm up to h. k is the branches less 1."""

import math
from typing import NamedTuple

_GROWTH = 1 + math.log(0.3081202) / 2 + math.log(25 / 3)


class Parameters(NamedTuple):
    """A base formula of order 2k with k + 1 branches, and the steps that are sure to do."""

    k: int
    steps: int


def parameters(m: int, ht: float, error: float, k: int | None = None) -> Parameters:
    """Lemma 12, with a failure as unlikely as the error is small. By default k is Eq. 81's."""
    k = k or max(1, math.ceil(math.sqrt(max(0.0, math.log(m * ht / min(1, error))) / _GROWTH) / 2))
    tolerance = min(1, error, m * ht * k ** (-4.0 * k))
    accurate = lemma_11_steps(2 * m, ht, tolerance, k)  # The lemma doubles the constant.
    return Parameters(k, max(accurate, math.ceil(13 * math.log(2 / min(1, error)))))


def lemma_11_steps(m: int, ht: float, error: float, k: int) -> int:
    """Eq. 64."""
    size = 2 * m * (5 / 3) ** (k - 1) * ht
    return math.ceil(size * math.pow(5 * size / error, 1 / (4 * k)))


def lemma_8_error(m: int, ht: float, k: int) -> float:
    """Of one step, for a base of order 2k and coefficients up to 2; infinite if it is too long."""
    if ht > 3 * math.log(2) / (4 * m * k * (5 / 3) ** (k - 1)):
        return math.inf
    return (2 * m * (5 / 3) ** (k - 1) * ht) ** (4 * k + 1)


def taylor_error(angle: float, stretch: float, one_norm: float, order: int) -> float:
    """Of one step, by Lemma 9 with the true norms, for any base and coefficients.

    ``angle`` is the time times the terms' summed norms, and ``stretch`` the base formula's summed
    sizes of shares.
    """

    def remainder(x: float) -> float:
        exponent = (order + 1) * math.log(x) + x - math.lgamma(order + 2) if x else -math.inf
        return math.exp(min(exponent, 600))

    return remainder(angle) + one_norm * remainder(stretch * angle)


def addition_failure(k: int, distance: float) -> float:
    """Eq. 5, for unitaries no further apart than this."""
    return k * min(distance, 2) ** 2 / 4


def subtraction_failure(kappa: float) -> float:
    """Eq. 6."""
    return 4 * kappa / (kappa + 1) ** 2
