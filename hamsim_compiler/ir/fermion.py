"""Fermionic Hamiltonians."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hamsim_compiler.ir.bits import Amplitudes, Indices


@dataclass(frozen=True, eq=False)
class LadderTerms:
    """Products of ladder operators that share one pattern of daggers.

    Term ``k`` is ``coefficients[k]`` times the operators on ``modes[k]``, left to right.
    """

    daggers: tuple[bool, ...]
    modes: Indices
    coefficients: Amplitudes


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
        size = len(one_body)
        p, q = np.triu_indices(size, 1)
        pairs = two_body[p, q] - two_body[q, p]
        pairs = pairs[:, p, q] - pairs[:, q, p]
        left, right = np.nonzero(pairs)
        modes = np.column_stack([p[left], q[left], p[right], q[right]])
        hops = np.nonzero(one_body)
        return cls(
            size,
            (
                LadderTerms((), np.zeros((1, 0), np.int64), np.array([constant], complex)),
                LadderTerms((True, False), np.column_stack(hops), one_body[hops].astype(complex)),
                LadderTerms((True, True, False, False), modes, pairs[left, right].astype(complex)),
            ),
        )
