"""A matrix as Pauli terms: a Walsh transform for each value of row XOR column."""

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import walsh
from hamsim_compiler.ir.pauli import PauliSum, PauliTerms
from hamsim_compiler.ir.sparse import SparseMatrix

_MOST_TERMS = 1 << 22
_ZERO = 2e-15


def can_decompose(entries: SparseMatrix) -> bool:
    """Whether the terms are few enough. One entry alone has as many as there are rows."""
    return entries.is_listed and max(1, len(entries.flips)) << entries.num_qubits <= _MOST_TERMS


def pauli_decomposition(entries: SparseMatrix) -> PauliSum:
    """Of the padded matrix."""
    size = entries.num_qubits
    if not can_decompose(entries):
        raise InputError(
            f"this needs Pauli terms, and a matrix like this on {size} qubits has too many"
        )
    table = np.zeros((len(entries.flips), 1 << size), complex)
    flip = np.searchsorted(entries.flips, entries.rows ^ entries.columns)
    table[flip, entries.columns], table[flip, entries.rows] = entries.values, entries.values.conj()
    sums = walsh(table) / (1 << size)
    flip, z = np.nonzero(np.abs(sums) > _ZERO * np.abs(table).max(axis=1, keepdims=True))
    x = entries.flips[flip]
    coefficients = (
        sums[flip, z] * np.array([1, -1j, -1, 1j])[np.bitwise_count(x & z) % 4]
    )  # Y = iXZ
    flips, phases = (each.astype(np.uint64)[:, None] for each in (x, z))
    return PauliTerms(size, flips, phases, coefficients).hermitian()
