"""The diagonal terms as a group of their own."""

from __future__ import annotations

import numpy as np

from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.pauli import PauliSum


def diagonal_apart(terms: PauliSum) -> Indices:
    """Group 0 for strings of I and Z, and group 1 for the rest.

    In a molecule these are the largest terms. Scattered among the others they cause most of the
    Trotter error; together they are one exact exponential.
    """
    return np.asarray(~terms.is_diagonal, np.int64)
