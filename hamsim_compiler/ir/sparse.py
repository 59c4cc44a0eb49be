"""Sparse Hermitian matrices, their 1-sparse fragments, and oracles for those."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from hamsim_compiler.ir.bits import Amplitudes, Flags, Indices
from hamsim_compiler.ir.program import Block

MOST_MATRIX_QUBITS = 62


@dataclass(frozen=True, eq=False)
class SparseMatrix:
    """The non-zero entries with ``rows <= columns``, of a matrix of this ``size`` before padding.

    A function too large to list has none, and is not ``listed``.
    """

    size: int
    rows: Indices
    columns: Indices
    values: Amplitudes
    is_listed: bool = True

    def __len__(self) -> int:
        return len(self.values)

    @property
    def num_qubits(self) -> int:
        """At least one."""
        return max(1, (self.size - 1).bit_length())

    @property
    def is_diagonal(self) -> Flags:
        """Which entries are."""
        return np.asarray(self.rows == self.columns)

    @property
    def non_zeros(self) -> int:
        """In both triangles."""
        return 2 * len(self) - int(self.is_diagonal.sum())

    @functools.cached_property
    def flips(self) -> Indices:
        """The distinct values of row XOR column."""
        return np.unique(self.rows ^ self.columns)

    def take(self, chosen: Indices | Flags) -> SparseMatrix:
        """Some of the entries."""
        own = self.rows[chosen], self.columns[chosen], self.values[chosen]
        return SparseMatrix(self.size, *own, self.is_listed)

    def split(self, labels: Indices) -> list[SparseMatrix]:
        """The entries with each label that occurs, by rising label."""
        order = np.argsort(labels, kind="stable")
        pieces = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
        return [self.take(piece) for piece in pieces if len(piece)]

    def among(self, states: Indices) -> SparseMatrix:
        """Numbered by their places in a rising list that has all rows and columns."""
        rows, columns = np.searchsorted(states, [self.rows, self.columns])
        return SparseMatrix(len(states), rows, columns, self.values)

    def matrix(self, size: int | None = None) -> Any:
        """With both triangles, as SciPy's CSR array."""
        shape, apart = (size or self.size,) * 2, ~self.is_diagonal
        values = np.append(self.values, self.values[apart].conj())
        rows, columns = self.rows, self.columns
        places = np.append(rows, columns[apart]), np.append(columns, rows[apart])
        return scipy.sparse.csr_array((values if values.imag.any() else values.real, places), shape)


@dataclass(frozen=True, eq=False)
class FragmentOracle:
    """Gates for |x, 0, 0, 0> -> |x, y, label, 0> on ``width`` qubits: the last ones are for work.

    x and y are a pair of one 1-sparse fragment, and ``values[label]`` is its entry above the
    diagonal. A diagonal fragment has y = x, as has any x without an entry.
    """

    block: Block
    width: int
    values: Amplitudes
    is_diagonal: bool
