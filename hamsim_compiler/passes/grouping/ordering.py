"""Orders of the terms in a sweep."""

from collections.abc import Callable

import numpy as np

from hamsim_compiler.ir.bits import Indices, Reals, pack
from hamsim_compiler.ir.system import QubitSystem

_ALPHABETICAL = np.array([0, 1, 3, 2], np.uint8)  # The letters I, X, Z, Y.
# Sizes this close are equal but for rounding, as those of spin partners are.
_TIE = 1e-9


def by_size(sizes: Reals) -> Indices:
    """Largest first. Equal sizes stay as they came, so that rounding does not decide the order."""
    order = np.argsort(-sizes, kind="stable")
    falls = np.diff(sizes[order], prepend=np.inf) < -_TIE * sizes[order]
    return order[np.lexsort((order, np.cumsum(falls)))]


def given(system: QubitSystem) -> Indices:
    """As they came."""
    return np.arange(len(system.hamiltonian))


def magnitude(system: QubitSystem) -> Indices:
    """Largest coefficient first."""
    return by_size(np.abs(system.hamiltonian.coefficients))


def lexicographic(system: QubitSystem) -> Indices:
    """Alphabetical by Qiskit's label."""
    return np.lexsort(_ALPHABETICAL[system.hamiltonian.letters()].T)


def interleaved(system: QubitSystem) -> Indices:
    """Diagonal terms, single excitations and double ones (Poulin et al. 2014, Secs. 2.2 and 6).

    Each hop p†q stands with the terms p†r†rq that cancel it in Hartree-Fock orbitals.
    """
    flipped, order = system.flipped_modes(system.hamiltonian.x), lexicographic(system)
    return order[np.lexsort((*pack(flipped[order]).T, flipped[order].sum(axis=1)))]


ORDERINGS: dict[str, Callable[[QubitSystem], Indices]] = {
    "given": given,
    "magnitude": magnitude,
    "lexicographic": lexicographic,
    "interleaved": interleaved,
    # Synthesis chooses. It sees a window of this list at a time, so like terms should be near.
    "free": lexicographic,
}
