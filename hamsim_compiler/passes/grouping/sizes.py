"""Terms grouped, or dropped, by their size (Hadfield and Papageorgiou 2018)."""

import numpy as np

from hamsim_compiler.ir.bits import Flags, Indices
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.passes.grouping.ordering import by_size


def negligible(terms: PauliSum, norm: float) -> Flags:
    """The smallest terms, as many as add up to at most this 1-norm (Prop. 1)."""
    rising = by_size(np.abs(terms.coefficients))[::-1]
    is_dropped = np.zeros(len(terms), bool)
    is_dropped[rising] = np.cumsum(np.abs(terms.coefficients[rising])) <= norm
    return is_dropped


def largest_first(terms: PauliSum, *, diagonal_first: bool) -> Indices:
    """The ranking that groups are cut from."""
    order = by_size(np.abs(terms.coefficients))
    return order[np.argsort(~terms.is_diagonal[order], kind="stable")] if diagonal_first else order
