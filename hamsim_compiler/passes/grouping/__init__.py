"""Groups of terms, and the order of the terms within them."""

from __future__ import annotations

import numpy as np

from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.passes.grouping.diagonal import diagonal_apart
from hamsim_compiler.passes.grouping.ordering import ORDERINGS

GROUPINGS = {
    "none": lambda terms: np.zeros(len(terms), np.int64),
    "diagonal": diagonal_apart,
}


def arrange(hamiltonian: PauliSum, *, grouping: str, ordering: str) -> list[Indices]:
    """The groups in time order, each with its terms in order. There is at least one."""
    order = ORDERINGS[ordering](hamiltonian)
    group = GROUPINGS[grouping](hamiltonian)[order]
    return [order[group == label] for label in np.unique(group)] or [order]
