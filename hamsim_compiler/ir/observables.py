"""Several observables as one list of Pauli terms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hamsim_compiler.ir.bits import Indices, Reals
from hamsim_compiler.ir.pauli import PauliSum


@dataclass(frozen=True, eq=False)
class Observables:
    """Term k belongs to observable ``owners[k]``. Constants are left out."""

    terms: PauliSum
    owners: Indices

    @classmethod
    def of(cls, groups: Sequence[Observables]) -> Observables:
        """All of one or more."""
        firsts = np.cumsum([0, *(each.owners.max(initial=0) + 1 for each in groups)])
        owners = [each.owners + first for each, first in zip(groups, firsts, strict=False)]
        return cls(PauliSum.joined([each.terms for each in groups]), np.concatenate(owners))

    @property
    def norm(self) -> float:
        """A bound on the largest one's norm."""
        return self.largest(np.abs(self.terms.coefficients))

    def largest(self, values: Reals) -> float:
        """The largest size of an observable's sum, from a value for each term."""
        return float(np.abs(np.bincount(self.owners, values)).max(initial=0.0))
