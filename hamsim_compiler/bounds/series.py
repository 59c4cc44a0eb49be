"""Bounds on one step from nested commutators that are written out, so that their terms cancel.

All norms here are Pauli 1-norms. A symmetric step of length τ is S(τ) = W(−τ)†·W(τ), where W is its
first half. With K = −iH, let F(τ) = W′·W† − W·K·W†/2. Then

    S′ − (KS + SK)/2 = W(−τ)†·(F(τ) + F(−τ))·W(τ),

so the step's error is at most the integral of ‖F(s) + F(−s)‖ from 0 to τ. F starts as −K/2, and
each exponential exp(τaA) of W turns it into exp(τa·ad A)F + aA. That gives its Taylor coefficients
F₀, F₁, … as Pauli sums. If they are kept below degree n,

    error of a step ≤ 2·Σ over even d < n of ‖F_d‖·τ^(d+1)/(d+1) + 2·Rₙ·τ^(n+1)/(n+1).

For order p the first term that does not vanish is d = p, the exact leading error. Rₙ sums Taylor's
remainder ‖(a·ad A)^(n−d) F_d‖/(n−d)! over the exponentials and over d < n, with F_d as it stands
before each. Conjugation keeps norms, so this holds for steps of any length. The best n up to 8 is
taken, or up to 4 at order 2.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hamsim_compiler.bounds.nested import NestedCommutators
from hamsim_compiler.ir.bits import Reals


def low_order_constant(nested: NestedCommutators, order: int) -> float:
    """C for order 1 or 2, by Props. 9 and 10 of Childs et al. (2021); infinite past the reach."""
    if nested.reach(order) < order:
        return math.inf
    total, count = 0.0, len(nested.sums)
    for m in range(count - 1):
        inner = nested.commutator(m, 0, nested.sums[m + 1 :].sum(axis=0))
        if order == 1:
            total += _norm(inner) / 2
        else:
            outer = np.sum([nested.commutator(k, 1, inner) for k in range(m + 1, count)], axis=0)
            total += _norm(outer) / 12 + _norm(nested.commutator(m, 1, inner)) / 24
    return total


@dataclass(frozen=True, eq=False)
class DefectSeries:
    """The Taylor series of a symmetric step's defect, whose integral bounds the step's error.

    ``norms[d]`` is the norm of the coefficient of degree d. If the series is cut off after that
    degree, ``remainders[d]`` times the next power of the time bounds the rest.
    """

    norms: Reals
    remainders: Reals

    @classmethod
    def of(cls, nested: NestedCommutators, passes: Sequence[float], degree: int) -> DefectSeries:
        """For a palindrome of passes with these shares, up to a degree or else to the reach."""
        degree = nested.reach(degree)
        series, remainders = [-nested.sums.sum(axis=0) / 2], np.zeros(degree + 1)
        for fragment, share in _first_half(passes, len(nested.sums)):
            # Falling degrees, so that each is conjugated before the lower ones add to it.
            for start in reversed(range(len(series))):
                term = series[start]
                for depth in range(start, degree):
                    term = nested.commutator(fragment, depth, term) * (share / (depth + 1 - start))
                    remainders[depth] += _norm(term)
                    if depth + 1 < len(series):
                        series[depth + 1] += term
                    else:
                        series.append(term)
                last = nested.commutator_norm(fragment, term)
                remainders[degree] += last * abs(share) / (degree + 1 - start)
            series[0] += share * nested.sums[fragment]
        # The second half of the step doubles the even degrees, and cancels the odd ones.
        norms = [0.0 if d % 2 else 2 * _norm(each) for d, each in enumerate(series)]
        return cls(np.array(norms), 2 * remainders)

    def error(self, length: float) -> float:
        """The bound on a step of this length, at the best place to cut the series off."""
        degrees = np.arange(1, len(self.norms) + 2)
        with np.errstate(over="ignore", invalid="ignore"):
            integrals = length**degrees / degrees
            bounds = np.cumsum(self.norms * integrals[:-1]) + self.remainders * integrals[1:]
        return float(np.fmin.reduce(bounds, initial=math.inf))


def _first_half(passes: Sequence[float], count: int) -> Iterator[tuple[int, float]]:
    """The fragment and the share of each exponential, with neighbours merged."""
    ways = itertools.cycle([range(count), range(count)[::-1]])
    singly = [(m, share) for share in passes[: len(passes) // 2] for m in next(ways)]
    for fragment, alike in itertools.groupby(singly, key=lambda each: each[0]):
        yield fragment, sum(share for _, share in alike)


def _norm(pauli_sum: Reals) -> float:
    return float(np.abs(pauli_sum).sum())
