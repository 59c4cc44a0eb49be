"""One fragment for each set of flipped orbitals."""

import numpy as np

from hamsim_compiler.ir.bits import Indices, parities
from hamsim_compiler.ir.pauli import PauliSum, distinct_rows


def excitations(terms: PauliSum) -> Indices:
    """The group of each term: the diagonal ones first, and the others as they come.

    Every mapping sends one set of flipped orbitals to one set of flipped qubits. Such a group
    conserves whatever occupation numbers the Hamiltonian does. Its real terms commute, and so do
    its imaginary ones, which form a group of their own.
    """
    is_imaginary = np.zeros_like(terms.z)
    is_imaginary[:, 0] = parities(terms.x & terms.z)
    _, groups = distinct_rows(terms.x, is_imaginary)
    return np.unique(np.where(terms.is_diagonal, -1, groups), return_inverse=True)[1]
