"""Which double excitations may be coalesced (Poulin et al. 2014, Secs. 6.1 and 6.2)."""

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Flags, Indices, Reals
from hamsim_compiler.ir.pauli import PauliTerms
from hamsim_compiler.ir.sparse import SparseMatrix
from hamsim_compiler.ir.system import QubitSystem, System
from hamsim_compiler.passes.grouping.excitation import excitations
from hamsim_compiler.passes.grouping.ordering import by_size

# The paper's cut-offs, in standard deviations of the logarithm above its mean.
_LOWER, _UPPER = 1.2, 3.0
# Below the lower one, its shares of the terms that get the second and the third period.
_SHARES = (0.25, 0.625)
# Orbital energies this close, relative to their range, are degenerate.
_DEGENERATE = 1e-9


def coalescing_classes(system: System, qubits: QubitSystem) -> Indices:
    """For each term, which of Poulin's four periods it gets, from 0 for every step to 3."""
    if isinstance(system.hamiltonian, PauliTerms | SparseMatrix) or system.reference is None:
        raise InputError(
            "formula 'coalesce' needs fermions with a reference determinant; try 'split'"
        )
    terms, labels = qubits.hamiltonian, excitations(qubits.hamiltonian)
    first = np.unique(labels, return_index=True)[1]
    flipped, strengths = qubits.flipped_modes(terms.x[first]), np.zeros(len(first))
    np.maximum.at(strengths, labels, np.abs(terms.coefficients))
    doubles = np.flatnonzero(flipped.sum(axis=1) == 4)
    modes = np.nonzero(flipped[doubles])[1].reshape(-1, 4)
    singles, pairs = system.hamiltonian.diagonal()
    energies = singles + pairs @ system.reference
    gaps, acts = _gaps(modes, energies, system.reference)
    # With no gap the importance is infinite, and the term is never coalesced.
    has_gap = np.isfinite(gaps) & (gaps > _DEGENERATE * np.ptp(energies))
    importance = strengths[doubles[has_gap]] ** 2 / gaps[has_gap]
    classes = np.zeros(len(first), np.int64)
    classes[doubles[has_gap]] = importance_classes(importance, acts[has_gap])
    return classes[labels]


def importance_classes(importance: Reals, acts_on_reference: Flags) -> Indices:
    """The classes for these importances (Eq. 27)."""
    if not len(importance):
        return np.zeros(0, np.int64)
    logarithms = np.log(np.maximum(importance, np.finfo(float).tiny))
    excess, spread = logarithms - logarithms.mean(), logarithms.std()
    classes = np.where((excess > _UPPER * spread) | acts_on_reference, 0, 1)
    low = np.flatnonzero(excess < _LOWER * spread - 1e-9)
    low = low[by_size(importance[low])]
    classes[low] = 1 + np.searchsorted(_SHARES, (np.arange(len(low)) + 0.5) / max(len(low), 1))
    return classes


def _gaps(modes: Indices, energies: Reals, reference: Flags) -> tuple[Reals, Flags]:
    """The least gap of Eq. 29, and whether the reference is moved, over pairings that keep spin."""
    signs = np.array([[1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]]).T
    keeps_spin = (modes % 2) @ signs == 0
    gaps = np.where(keeps_spin, np.abs(energies[modes] @ signs), np.inf).min(axis=1)
    return gaps, np.asarray((keeps_spin & (np.abs(reference[modes] @ signs) == 2)).any(axis=1))
