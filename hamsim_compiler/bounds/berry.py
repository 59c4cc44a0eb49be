"""Bounds from the number of fragments and the largest norm (Berry, Ahokas, Cleve and Sanders 2007).

The order is 2k, ``count`` is the paper's m, and ``tau`` is the time times the largest norm.
"""

import math

_LARGEST_EXPONENT = 700.0


def error_bound(count: int, tau: float, order: int, steps: int) -> float:
    """Eq. 4.24, which holds without conditions."""
    if tau == 0:
        return 0.0
    exponentials = 2 * (count - 1) * 5 ** (order // 2 - 1) + 1
    angles = (tau * count / steps, tau * _largest_share(order) * exponentials / steps)
    one_step = sum(_exp(_log_taylor_term(angle, order) + angle) for angle in angles)
    return math.expm1(min(steps * math.log1p(one_step), _LARGEST_EXPONENT))


def lemma_bound(count: int, tau: float, order: int, steps: int) -> float:
    """Lemma 4.1, for order 4 and up, with the least δ₁ and δ₂ that Eq. 4.17 allows."""
    if tau == 0:
        return 0.0
    spread = _spread(order)
    first = count * spread * tau / steps
    second = (1 + spread ** -(order + 1)) * steps * _exp(_log_taylor_term(first, order) + first)
    return math.expm1(min(second, _LARGEST_EXPONENT))


def exponentials_bound(count: int, tau: float, order: int, error: float) -> float | None:
    """Theorem 4.1: how many exponentials suffice. None where its conditions fail."""
    demand = math.factorial(order + 1) * error
    if order < 4 or not demand <= 1 <= count * _spread(order) * tau:
        return None
    angle = count * _largest_share(order) * tau
    return float(count * 5**order * angle ** (1 + 1 / order) / demand ** (1 / order))


def best_order(count: int, tau: float, error: float) -> int:
    """Twice the k of Eq. 4.29."""
    return 2 * max(1, round(math.sqrt(math.log(max(count * tau / error, 1), 5) + 1) / 2))


def _largest_share(order: int) -> float:
    """q_k."""
    return math.prod(abs(1 - 4 / (4 - 4 ** (1 / (level - 1)))) for level in range(4, order + 1, 2))


def _spread(order: int) -> float:
    return float(2 * 5 ** (order // 2 - 1) * _largest_share(order))


def _log_taylor_term(angle: float, order: int) -> float:
    return (order + 1) * math.log(max(angle, 1e-300)) - math.lgamma(order + 2)


def _exp(exponent: float) -> float:
    return math.exp(min(exponent, _LARGEST_EXPONENT))
