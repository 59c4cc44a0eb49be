"""The ways to put the electrons of one spin into the orbitals, and the hops between them."""

from __future__ import annotations

import functools
import itertools
from dataclasses import dataclass

import numpy as np

from hamsim_compiler.ir.bits import Flags, Indices, Reals


@dataclass(frozen=True, eq=False)
class Strings:
    """Bit p of a string says whether orbital p is filled. The strings are listed by value."""

    orbitals: int
    values: Indices

    @classmethod
    def of(cls, orbitals: int, electrons: int) -> Strings:
        """All with this many electrons."""
        chosen = itertools.combinations([1 << p for p in range(orbitals)], electrons)
        return cls(orbitals, np.sort(np.fromiter(map(sum, chosen), np.int64)))

    def __len__(self) -> int:
        return len(self.values)

    def index(self, filled: Flags) -> Indices:
        """The place of the string in each row."""
        return np.searchsorted(self.values, filled @ (1 << np.arange(self.orbitals)))

    @functools.cached_property
    def occupations(self) -> Reals:
        """A row of 0s and 1s for each string."""
        return np.asarray(self.values[:, None] >> np.arange(self.orbitals) & 1, float)

    @functools.cached_property
    def neighbours(self) -> Indices:
        """Entry [p, k] is a string with p filled and p + 1 empty, and the one after that hop."""
        found = []
        for p in range(self.orbitals - 1):
            before = np.flatnonzero(self.values >> p & 3 == 1)
            found.append([before, np.searchsorted(self.values, self.values[before] ^ 3 << p)])
        pairs = np.array(found, np.int64) if found else np.zeros((0, 2, 0), np.int64)
        return np.ascontiguousarray(pairs.transpose(0, 2, 1))

    @functools.cached_property
    def hops(self) -> tuple[Indices, Indices, Reals]:
        """For each string, every p†q + q†p or p†p that acts on it.

        Each has its place in ``numpy.tril_indices``, the string that it leads to, and its sign.
        """
        p, q = np.tril_indices(self.orbitals)
        filled = self.occupations > 0
        acts = np.where(p == q, filled[:, p], filled[:, p] != filled[:, q])
        pair = np.nonzero(acts)[1].reshape(len(self), -1)
        high, low, own = 1 << p[pair], 1 << q[pair], self.values[:, None]
        passed = np.bitwise_count(own & (high - 1) & ~(2 * low - 1))
        return pair, np.searchsorted(self.values, own ^ high ^ low), 1.0 - 2.0 * (passed & 1)

    def hop(self, p: int, q: int) -> tuple[Indices, Indices, Reals]:
        """The strings on which one of those acts, the strings that it leads to, and its signs."""
        pairs, targets, signs = self.hops
        acts = pairs == max(p, q) * (max(p, q) + 1) // 2 + min(p, q)
        return np.nonzero(acts)[0], targets[acts], signs[acts]
