"""Fermionic operators."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hamsim_compiler.ir.bits import Amplitudes, Flags, Indices, Reals


@dataclass(frozen=True, eq=False)
class LadderTerms:
    """Products of ladder operators that share one pattern of daggers.

    Term ``k`` is ``coefficients[k]`` times the operators on ``modes[k]``, left to right.
    """

    daggers: tuple[bool, ...]
    modes: Indices
    coefficients: Amplitudes

    @classmethod
    def constant(cls, value: complex) -> LadderTerms:
        """The empty product."""
        return cls((), np.zeros((1, 0), np.int64), np.array([value], complex))

    @classmethod
    def hops(cls, matrix: np.ndarray) -> LadderTerms:
        """``Σ matrix[p, q] p†q``."""
        entries = np.nonzero(matrix)
        return cls((True, False), np.column_stack(entries), matrix[entries].astype(complex))


@dataclass(frozen=True, eq=False)
class FermionSum:
    """A sum of products of ladder operators. Mode 2p is orbital p with spin up, 2p+1 spin down."""

    num_modes: int
    products: tuple[LadderTerms, ...]

    @classmethod
    def from_tensors(
        cls, constant: complex, one_body: np.ndarray, two_body: np.ndarray
    ) -> FermionSum:
        """``constant + Σ one_body[p,q] p†q + Σ two_body[p,q,r,s] p†q†rs`` over spin orbitals."""
        p, q = np.triu_indices(len(one_body), 1)
        pairs = two_body[p, q] - two_body[q, p]
        pairs = pairs[:, p, q] - pairs[:, q, p]
        left, right = np.nonzero(pairs)
        modes = np.column_stack([p[left], q[left], p[right], q[right]])
        quartic = LadderTerms((True, True, False, False), modes, pairs[left, right].astype(complex))
        products = LadderTerms.constant(constant), LadderTerms.hops(one_body), quartic
        return cls(len(one_body), products)

    def diagonal(self) -> tuple[Reals, Reals]:
        """h and W, such that a determinant n has the energy ``h·n + n·W·n / 2`` plus a constant.

        Terms on three or more modes are left out.
        """
        singles, pairs = np.zeros(self.num_modes), np.zeros((self.num_modes,) * 2)
        for terms in self.products:
            if not terms.daggers:
                continue
            low, high = terms.modes.min(axis=1), terms.modes.max(axis=1)
            is_low = terms.modes == low[:, None]
            chosen = (is_low | (terms.modes == high[:, None])).all(axis=1)
            none, only_low, only_high, both = (
                _expectations(terms.daggers, is_low[chosen], *state)
                * terms.coefficients[chosen].real
                for state in ((0, 0), (1, 0), (0, 1), (1, 1))
            )
            low, high = low[chosen], high[chosen]
            np.add.at(singles, low, only_low - none)
            np.add.at(singles, high, only_high - none)
            for first, second in ((low, high), (high, low)):
                np.add.at(pairs, (first, second), both - only_low - only_high + none)
        return singles, pairs


def _expectations(daggers: tuple[bool, ...], is_low: Flags, low: int, high: int) -> Reals:
    """Of products on two modes, in the state in which those have these occupations."""
    lows, highs = np.full(len(is_low), low), np.full(len(is_low), high)
    values = np.ones(len(is_low))
    for place in reversed(range(len(daggers))):
        on_low, dagger = is_low[:, place], daggers[place]
        values *= np.where(on_low, lows != dagger, (highs != dagger) * (1 - 2 * lows))
        lows, highs = lows ^ on_low, highs ^ ~on_low
    return np.asarray(values * ((lows == low) & (highs == high)))
