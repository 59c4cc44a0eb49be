"""Three groups: the diagonal terms, the heaviest excitations, and the others."""

from __future__ import annotations

import numpy as np

from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.passes.grouping.excitation import excitations
from hamsim_compiler.passes.grouping.ordering import by_size

_HEAVY_SHARE = 0.5


def tiers(terms: PauliSum) -> Indices:
    """The heaviest excitations make up half of the off-diagonal 1-norm.

    Their large terms nearly cancel. Scattered over a whole sweep they do so far less well, and
    keeping them together costs few gates.
    """
    labels = excitations(terms)
    norms = np.bincount(labels, np.abs(terms.coefficients) * ~terms.is_diagonal)
    order, tier = by_size(norms.astype(float)), np.empty(len(norms), np.int64)
    tier[order] = 1 + (np.cumsum(norms[order]) - norms[order] >= _HEAVY_SHARE * norms.sum())
    return np.where(terms.is_diagonal, 0, tier[labels])
