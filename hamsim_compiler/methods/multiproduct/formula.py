"""Multi-product formulas (Childs and Wiebe 2012): Σ C_q·S(t/ℓ_q)^ℓ_q over *multiples* ℓ_q.

With m branches on a symmetric formula S of order p, the sum has order p + 2(m - 1).
"""

import functools
import itertools
import math
from collections import abc
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.schedule import Combination, Node, Repeat, Sequence

# 1 + log(η)/2, with the η of Eq. 21.
CRITICAL_GAMMA = 1 + math.log(0.3081202) / 2
_MOST_ROUNDS = 8


@dataclass(frozen=True)
class Multiproduct:
    """Rising multiples, the order of the base formula, and how the sum is carried out."""

    multiples: tuple[int, ...]
    order: int
    combination: str = "post-select"
    attempts: int = 1

    @functools.cached_property
    def coefficients(self) -> list[Fraction]:
        """The solution of Eq. 19. The paper's closed form holds for order 2 only."""
        points = [Fraction(1, multiple**2) for multiple in self.multiples]
        sizes = [
            1 / (x ** (self.order // 2) * math.prod(x - other for other in points if other != x))
            for x in points
        ]
        return [size / sum(sizes) for size in sizes]

    @functools.cached_property
    def weights(self) -> Reals:
        """The coefficients as doubles."""
        return np.array(self.coefficients, float)

    @property
    def one_norm(self) -> float:
        """The circuit's block is the sum divided by this."""
        return float(np.abs(self.weights).sum())

    @property
    def kappa(self) -> float:
        """The positive coefficients over the negative ones (Theorem 3)."""
        return float(self.weights[self.weights > 0].sum() / -self.weights[self.weights < 0].sum())

    @property
    def full_order(self) -> int:
        """The order of the sum."""
        return self.order + 2 * (len(self.multiples) - 1)

    @property
    def rounds(self) -> int:
        """The rounds of amplification that bring the block to a norm of 1."""
        return max(1, math.ceil(math.pi / (4 * math.asin(1 / self.one_norm)) - 0.5 - 1e-12))

    @property
    def can_amplify(self) -> bool:
        """Whether those are few enough to be of use."""
        return self.rounds <= _MOST_ROUNDS

    @property
    def amplified(self) -> np.polynomial.Polynomial:
        """What amplification makes of each singular value of the sum."""
        degree = 2 * self.rounds + 1
        powers = np.polynomial.chebyshev.cheb2poly([0] * degree + [(-1) ** self.rounds])
        scales = math.sin(math.pi / 2 / degree) ** np.arange(degree + 1)
        return np.polynomial.Polynomial(powers * scales)

    def step(self, base: Callable[[int], Node]) -> Combination:
        """One step, from the base formula's tree for a number of steps."""
        branches = zip(map(base, self.multiples), self.weights.tolist(), strict=True)
        return Combination("sum", tuple(branches))

    def mean(self, base: Callable[[int], Node]) -> Combination:
        """What a failed subtraction applies: both signs' sums with equal weights (Eq. 3)."""
        odds = balanced(self.weights).tolist()
        return Combination("mean", tuple(zip(map(base, self.multiples), odds, strict=True)))

    def tree(self, base: Callable[[int], Node], steps: int, failures: int = 0) -> Node:
        """What a successful run applies, if each step's subtraction first fails this often."""
        if self.combination == "classical":
            whole = self.step(lambda multiple: base(multiple * steps))
            return Combination("mixture", whole.items, mixes=True)
        step: Node = self.step(base)
        if self.combination == "amplify":
            powers = (
                (Sequence("power", tuple((step, (-1.0) ** k) for k in range(power))), weight.real)
                for power, weight in enumerate(self.amplified.coef.tolist())
                if power % 2
            )
            step = Combination("amplified", tuple(powers))
        if failures:
            mean = self.mean(base)
            step = Sequence("retried", ((mean, 1.0), (mean, -1.0)) * failures + ((step, 1.0),))
        return Sequence("evolution", ((Repeat(step, steps), 1 / steps),))


def balanced(weights: Reals) -> Reals:
    """The sizes of the weights, scaled so that those of each sign add up to a half."""
    totals = np.where(weights > 0, weights[weights > 0].sum(), weights[weights < 0].sum())
    return np.asarray(weights / totals / 2)


def richardson(branches: int) -> tuple[int, ...]:
    """1, 2, 3, ...: the fewest steps, and a 1-norm that grows exponentially."""
    return tuple(range(1, branches + 1))


def childs_wiebe(branches: int, failure: float = 0.5) -> tuple[int, ...]:
    """Definition 1, with the γ of Corollary 7 for these odds of a failed subtraction."""
    k = branches - 1
    gamma = CRITICAL_GAMMA + math.log((2 * k) ** 2.5 / failure) / (2 * k)
    return (*range(1, branches), math.ceil(math.exp(gamma * branches)))


@functools.cache
def small_norm(branches: int, order: int, most_norm: float = 2.0) -> tuple[int, ...]:
    """The multiples with the lowest last one, among those found with a 1-norm within the limit."""
    best, norm = richardson(branches), functools.partial(_norm, order=order)
    while norm(best) > most_norm:
        best = (*best[:-1], best[-1] + 1 + best[-1] // 16)
        while norm(other := min(_near(best), key=norm)) < norm(best):
            best = other
    return best


def _near(multiples: tuple[int, ...]) -> abc.Iterator[tuple[int, ...]]:
    yield multiples
    for k, change in itertools.product(range(len(multiples) - 1), (-1, 1)):
        if (new := multiples[k] + change) > 0 and new not in multiples:
            yield (*multiples[:k], new, *multiples[k + 1 :])


@functools.lru_cache(4096)
def _norm(multiples: tuple[int, ...], order: int) -> float:
    return Multiproduct(multiples, order).one_norm
