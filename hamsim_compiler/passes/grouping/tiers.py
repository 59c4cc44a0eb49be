"""The diagonal terms, the heaviest excitations and the others, as groups of their own."""

import numpy as np

from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.passes.grouping.excitation import excitations
from hamsim_compiler.passes.grouping.ordering import by_size

# A double excitation has up to this many terms. A single one has two for each spectator.
_FEW_TERMS = 8
# Each further group apart lowers the error, and shares fewer CNOTs with the others.
_MOST_APART = 24


def diagonal_apart(terms: PauliSum) -> Indices:
    """Group 0 for strings of I and Z, and group 1 for the rest.

    In a molecule these are the largest terms. Scattered among the others they cause most of the
    Trotter error; together they are one exact exponential.
    """
    return np.asarray(~terms.is_diagonal, np.int64)


def tiers(terms: PauliSum, *, heavy_share: float) -> Indices:
    """The heaviest excitations make up this share of the off-diagonal 1-norm.

    Those of them that have many terms each form a group. Their large terms nearly cancel, which
    they do far less well when scattered over a sweep, and keeping them together costs few gates.
    """
    labels = excitations(terms)
    norms = np.bincount(labels, np.abs(terms.coefficients) * ~terms.is_diagonal).astype(float)
    order = by_size(norms)
    heavy = order[np.cumsum(norms[order]) - norms[order] < heavy_share * norms.sum()]
    apart = heavy[np.bincount(labels)[heavy] > _FEW_TERMS][:_MOST_APART]
    tier = np.full(len(norms), len(apart) + 2)
    tier[heavy] = len(apart) + 1
    tier[apart] = 1 + np.arange(len(apart))
    return np.where(terms.is_diagonal, 0, tier[labels])
