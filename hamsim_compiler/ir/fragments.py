"""Fragments: the pieces of a Hamiltonian that a product formula exponentiates exactly."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hamsim_compiler.ir.bits import Indices, Reals
from hamsim_compiler.ir.commutation import commuting_runs
from hamsim_compiler.ir.pauli import PauliSum


@dataclass(frozen=True, eq=False)
class Fragments:
    """Fragment m is the sum of the terms from ``starts[m]`` up to ``starts[m + 1]``.

    A symmetric formula has the first fragment outermost.
    """

    terms: PauliSum
    starts: Indices

    @classmethod
    def of(cls, fragments: Sequence[PauliSum]) -> Fragments:
        """From one or more sums."""
        return cls(PauliSum.joined(fragments), np.cumsum([0, *map(len, fragments)]))

    @classmethod
    def runs(cls, terms: PauliSum) -> Fragments:
        """The longest runs of commuting terms, which a sweep exponentiates exactly."""
        return cls(terms, commuting_runs(terms))

    def __len__(self) -> int:
        return len(self.starts) - 1

    def between(self, first: int, end: int) -> PauliSum:
        """The terms of the fragments from ``first`` up to ``end``."""
        return replace(self.terms.take(slice(self.starts[first], self.starts[end])), constant=0.0)

    @functools.cached_property
    def labels(self) -> Indices:
        """The fragment of each term."""
        return np.repeat(np.arange(len(self)), np.diff(self.starts))

    def sums(self, values: Reals) -> Reals:
        """One value for each term, added up in each fragment."""
        return np.bincount(self.labels, values, len(self)).astype(float)

    @property
    def norms(self) -> Reals:
        """The 1-norm of each fragment, which bounds its spectral norm."""
        return self.sums(np.abs(self.terms.coefficients))
