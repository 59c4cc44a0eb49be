"""Bounds on the error of a formula under a drive, from the derivatives of its coefficients."""

from __future__ import annotations

import functools
import math

import numpy as np

from hamsim_compiler.ir.bits import Reals, unpack
from hamsim_compiler.ir.drive.course import Course
from hamsim_compiler.ir.drive.terms import DrivenSum
from hamsim_compiler.ir.locality import LocalTerms

# With more terms that are not local, every two are taken to anticommute.
_MOST_TERMS = 4000
_RADII = 1.25 ** np.arange(60)
_AT_ONCE, _FEW_WAVES = 1 << 21, 8


class DrivenBounds:
    """For any order of the terms. ``local`` has the same terms, if they are a lattice's."""

    def __init__(self, driven: DrivenSum, local: LocalTerms | None) -> None:
        self._weights, self._sizes, terms = driven.weights, driven.sizes, driven.outline
        self._magnitudes = np.abs(self._weights)
        # Entry [k, j] is the 1-norm of the terms of H_k that anticommute with string j.
        self._clashing = np.repeat(self._sizes[:, None], len(terms), axis=1)
        if local is not None:
            self._clashing = (local.clashes(local) @ self._magnitudes.T).T
        elif len(terms) <= _MOST_TERMS:
            x, z = (unpack(own, terms.num_qubits).astype(np.float32) for own in (terms.x, terms.z))
            self._clashing = self._magnitudes @ ((x @ z.T + z @ x.T) % 2)

    def averaged(self, course: Course, ends: Reals) -> float:
        """For Strang's formula under the mean Hamiltonian of each step.

        The mean is off by at most ½∫∫‖[H(s), H(t)]‖ over s < t (An, Fang and Lin 2022), and
        [H(s), H(t)] = [H(s) - H(t), H(t)]. Strang's nested commutators (Childs et al. 2021) are at
        most ⅓ Σ_j θ_j·λ_j², where λ_j sums the angles of the terms that anticommute with term j.
        """
        lengths, (values, slopes), (jumps,) = np.diff(ends)[:, None], *_sizes(course, ends, 1)
        changes = slopes * lengths / 6 + jumps / 4
        pairs = 2 * self._magnitudes @ self._clashing.T
        total = float(np.einsum("sk,kl,sl->", changes * lengths, pairs, values * lengths)) / 2
        amounts = np.abs(np.diff(course.amounts(ends), axis=0))
        if len(self._weights) <= _FEW_WAVES:
            return total + float(np.einsum("sk,sl,sm,klm->", *[amounts] * 3, self._triples)) / 3
        for own in np.array_split(amounts, 1 + len(amounts) * self._weights.shape[1] // _AT_ONCE):
            total += float(((own @ self._magnitudes) * (own @ self._clashing) ** 2).sum()) / 3
        return total

    @functools.cached_property
    def _triples(self) -> Reals:
        """Σ θ·λ² as a cubic form in the amounts, so that its cost does not grow with the terms."""
        return np.asarray(np.einsum("kj,lj,mj->klm", self._magnitudes, *[self._clashing] * 2))

    def of_order(self, course: Course, ends: Reals, order: int, variation: float) -> float:
        """For any formula of this order whose clocks move by at most ``variation`` steps in a step.

        In each step the rates are their Taylor polynomials, plus a rest that is bounded alone. The
        formula's generator is then a sum of nested commutators, each of which is a tree of terms
        that anticommute, so the tree function majorises it. Its series agrees with H(t) below the
        order, and Cauchy's estimate bounds the tail.
        """
        lengths, (derivatives, jumps) = np.diff(ends)[:, None], _sizes(course, ends, order)
        powers = [lengths ** (j + 1) / math.factorial(j + 1) for j in range(order + 1)]
        rests = sum(
            own * power for own, power in zip([*jumps, derivatives[-1]], powers, strict=True)
        )
        terms = np.array(
            [own * power for own, power in zip(derivatives[:-1], powers, strict=False)]
        )
        norms, spreads = (variation * terms @ own for own in (self._sizes, self._clashing.max(1)))
        least, exponents = np.full(len(lengths), math.inf), np.arange(1, order + 1)
        with np.errstate(all="ignore"):
            for radius in _RADII:
                x = 2 * radius**exponents @ spreads
                trees = np.where(x < 1 / math.e, np.exp(math.e * x), math.inf)
                rate = (exponents * radius ** (exponents - 1)) @ norms
                least = np.fmin(least, rate * trees / radius**order / (order + 1))
        return float(least.sum() + (1 + variation * (order + 1)) * np.sum(rests @ self._sizes))


def _sizes(course: Course, ends: Reals, order: int) -> tuple[list[Reals], list[Reals]]:
    """For each step and wave: the most of each derivative, and the lower ones' summed jumps."""
    inner = course.breaks[1:-1]
    firsts, lasts = np.searchsorted(inner, ends[:-1], "right"), np.searchsorted(inner, ends[1:])
    lasts = np.maximum(firsts, lasts)
    ranges = np.column_stack([firsts, lasts + 1]).ravel()
    largest = (np.abs(course.derivative(j)).sum(axis=2) for j in range(order + 1))
    most = [np.maximum.reduceat(np.vstack([own, own[-1:]]), ranges)[::2] for own in largest]
    sums = (np.pad(np.abs(course.jumps(j)), ((1, 0), (0, 0))).cumsum(0) for j in range(order))
    return most, [own[lasts] - own[firsts] for own in sums]
