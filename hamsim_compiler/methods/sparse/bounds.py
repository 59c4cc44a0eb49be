"""Error bounds for formulas over the 1-sparse fragments of a matrix."""

import numpy as np

from hamsim_compiler.bounds import Bounds
from hamsim_compiler.bounds.commutator import Commutators
from hamsim_compiler.ir.sparse import SparseMatrix
from hamsim_compiler.simulation.statevector.one_sparse import row_norm

_MOST_PRODUCT_ENTRIES = 3e7


def fragment_bounds(fragments: list[SparseMatrix]) -> Bounds:
    """From the fragments' exact norms, and where they are few from their commutators' row sums."""
    norms = np.array([np.abs(each.values).max() for each in fragments])
    states = np.unique(np.concatenate([ends for f in fragments for ends in (f.rows, f.columns)]))
    count, unit = len(fragments), norms.sum()
    if len(states) * count**3 > _MOST_PRODUCT_ENTRIES:
        return Bounds(norms, None, commute=False)
    matrices = [each.among(states).matrix() / unit for each in fragments]
    first, second, pairs = np.zeros(count), np.zeros(count), 0.0
    for k, own in enumerate(matrices[:-1]):
        later = sum(matrices[k + 2 :], matrices[k + 1])
        inner = later @ own - own @ later
        first[k] = row_norm(inner) / 2
        with_later, with_own = later @ inner - inner @ later, own @ inner - inner @ own
        second[k] = row_norm(with_later) / 12 + row_norm(with_own) / 24
        pairs += sum(row_norm(own @ other - other @ own) for other in matrices[k + 1 :]) / 2
    return Bounds(norms, None, commute=False, known=Commutators(first, second, pairs, 1.0, 1.0))
