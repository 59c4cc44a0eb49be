"""Commutator bounds on the Trotter error (Childs, Su, Tran, Wiebe and Zhu 2021).

They bound the spectral norm, and so the error on every state. Here the norms of commutators are
bounded by 1-norms, for any number of qubits.

Let H = Σ cᵢPᵢ in the order of a sweep, and λ = Σ|cᵢ|. Write i≁j if Pᵢ and Pⱼ anticommute. Let aⱼ⁽ⁱ⁾
be the sum of |cₖ| over k > i with k≁j, and a the largest such sum over all k. Then r steps of
order p have an error of at most C·|t|^(p+1)/r^p, where C is

    p = 1:  C₁ = Σ over i<j, i≁j of |cᵢcⱼ|
    p = 2:  Σ over i<j, i≁j of |cᵢcⱼ|·(min(aᵢ⁽ⁱ⁾ + aⱼ⁽ⁱ⁾, Σ over k > i of |cₖ|)/3 + |cᵢ|/6)
    p ≥ 4:  2^(p+1)·C₁·Πₗ₌₂..ₚ min(λ, l·a)·hₚ₊₁ / (p+1)

hₚ₊₁ is the complete symmetric polynomial of degree p+1 in the sizes of the sweeps' shares of a
step. It counts the ways in which nested commutators can be spread over the sweeps.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hamsim_compiler.ir.bits import Reals, Words, unpack
from hamsim_compiler.ir.commutation import anticommute
from hamsim_compiler.ir.fragments import Fragments
from hamsim_compiler.ir.kernels import kernel
from hamsim_compiler.ir.pauli import PauliSum, distinct_rows

# For each level of a formula's recursion, the shares of time of its stages.
Stages = Sequence[Sequence[float]]

_ROWS_AT_ONCE = 512
_MOST_PAIRED_TERMS = 60_000


@dataclass(frozen=True, eq=False)
class Commutators:
    """Bounds on the commutators of each fragment A with the sum B of those after it.

    ``first`` bounds ‖[B, A]‖/2, and ``second`` ‖[B, [B, A]]‖/12 + ‖[A, [A, B]]‖/24. Higher orders
    take the terms, or the fragments, singly: ``pairs`` bounds the sum of ‖[H_i, H_j]‖/2 over i < j,
    ``norm`` the sum of their norms, and ``clashes`` that sum over those that miss any one.
    """

    first: Reals
    second: Reals
    pairs: float
    norm: float
    clashes: float

    def in_units_of(self, energy: float) -> Commutators:
        """The bounds for the fragments divided by this energy."""
        powers = {"first": 2, "second": 3, "pairs": 2, "norm": 1, "clashes": 1}
        return Commutators(**{name: getattr(self, name) / energy**k for name, k in powers.items()})

    def constant(self, order: int, stages: Stages) -> float:
        """C such that a step of length dt has an error of at most C·dt^(order + 1)."""
        if order <= 2:
            return float((self.first if order == 1 else self.second).sum())
        # A further term must fail to commute with one of those already in the nested commutator.
        growth = math.prod(min(self.norm, depth * self.clashes) for depth in range(2, order + 1))
        return float(
            2**order * 2 * self.pairs * growth * _stage_factor(order, stages) / (order + 1)
        )


def from_norms(norms: Reals) -> Commutators:
    """From the fragments' norms alone, as if no two commuted."""
    later = np.cumsum(norms[::-1])[::-1] - norms
    first, total = norms * later, float(norms.sum())
    return Commutators(first, first * (later / 3 + norms / 6), float(first.sum()), total, total)


def from_commuting_terms(fragments: Fragments) -> Commutators:
    """For fragments whose own terms commute, in a time quadratic in the number of terms.

    Of too many terms, only the norms are used.
    """
    terms = fragments.terms
    if len(terms) > _MOST_PAIRED_TERMS:
        return from_norms(fragments.norms)
    first, second, clashes = np.zeros((3, len(terms)))
    x, z, sizes = (
        np.ascontiguousarray(terms.x),
        np.ascontiguousarray(terms.z),
        abs(terms.coefficients),
    )
    _pair_sums(x, z, sizes, first, second, clashes, np.empty(len(terms), np.int64))
    totals = (float(first.sum()), float(sizes.sum()), float(clashes.max(initial=0.0)))
    return Commutators(fragments.sums(first), fragments.sums(second), *totals)


def from_shared_strings(fragments: Fragments) -> Commutators:
    """For any fragments, in a time quadratic in the number of distinct strings."""
    terms = fragments.terms
    first_use, string = distinct_rows(terms.x, terms.z)
    own = np.zeros((len(first_use), len(fragments)))
    np.add.at(own, (string, fragments.labels), terms.coefficients)
    later = np.abs(np.cumsum(own[:, ::-1], axis=1)[:, ::-1] - own)
    own = np.abs(own)
    # For each string, the 1-norm of the terms of A, and of B, that anticommute with it.
    in_own, in_later = np.hsplit(_clashing(terms.take(first_use), np.hstack([own, later])), 2)
    outer = (own * in_later**2 + later * in_later * in_own).sum(axis=0)
    inner = (later * in_own**2 + own * in_own * in_later).sum(axis=0)
    pairs, norm = float(np.triu(own.T @ in_own, 1).sum()), float(own.sum())
    return Commutators((own * in_later).sum(axis=0), outer / 3 + inner / 6, pairs, norm, norm)


def _clashing(strings: PauliSum, sizes: Reals) -> Reals:
    x, z = (
        unpack(words, strings.num_qubits).astype(np.float32) for words in (strings.x, strings.z)
    )
    left, right = np.hstack([x, z]), np.hstack([z, x]).T
    blocks = np.array_split(left, 1 + len(left) // _ROWS_AT_ONCE)
    return np.vstack(
        [((block @ right).astype(np.int32) & 1).astype(float) @ sizes for block in blocks]
    )


def _stage_factor(order: int, stages: Stages) -> float:
    """The complete symmetric polynomial of degree order + 1 in the sizes of all sweeps' shares."""
    power_sums = [
        2 * 0.5**k * math.prod(sum(abs(share) ** k for share in shares) for shares in stages)
        for k in range(order + 2)
    ]
    complete = [1.0]
    for degree in range(1, order + 2):  # Newton's identities
        complete.append(sum(power_sums[k] * complete[-k] for k in range(1, degree + 1)) / degree)
    return complete[-1]


@kernel
def _pair_sums(
    x: Words,
    z: Words,
    sizes: Reals,
    first: Reals,
    second: Reals,
    clashes: Reals,
    partners: np.ndarray,
) -> None:
    """Each term's share in the constants of orders 1 and 2.

    Going backward, ``clashes[j]`` is the 1-norm of the terms after i that anticommute with term j.
    """
    later = 0.0
    for i in range(len(sizes) - 1, -1, -1):
        found = 0
        for j in range(i + 1, len(sizes)):
            partners[found] = j
            found += anticommute(x, z, i, j)
        own = nested = 0.0
        for k in range(found):
            own += sizes[partners[k]]
        for k in range(found):
            j = partners[k]
            # A term anticommutes with the product of i and j if it does with exactly one of them.
            nested += sizes[j] * min(own + clashes[j], later)
            clashes[j] += sizes[i]
        clashes[i] = own
        later += sizes[i]
        first[i] = sizes[i] * own
        second[i] = sizes[i] * nested / 3 + sizes[i] ** 2 * own / 6
