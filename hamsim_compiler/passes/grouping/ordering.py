"""Orders of the terms in a sweep."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.pauli import PauliSum

_ALPHABETICAL = np.array([0, 1, 3, 2], np.uint8)  # The letters I, X, Z, Y.


def given(terms: PauliSum) -> Indices:
    """As they came."""
    return np.arange(len(terms))


def magnitude(terms: PauliSum) -> Indices:
    """Largest coefficient first; equal ones stay as they came."""
    return np.argsort(-np.abs(terms.coefficients), kind="stable")


def lexicographic(terms: PauliSum) -> Indices:
    """Alphabetical by Qiskit's label."""
    return np.lexsort(_ALPHABETICAL[terms.letters()].T)


ORDERINGS: dict[str, Callable[[PauliSum], Indices]] = {
    "given": given,
    "magnitude": magnitude,
    "lexicographic": lexicographic,
    # Synthesis chooses. It sees a window of this list at a time, so like terms should be near.
    "free": lexicographic,
}
