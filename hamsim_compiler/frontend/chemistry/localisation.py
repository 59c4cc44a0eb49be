"""Orbitals that keep to one molecule each, where a geometry falls into several far apart.

An SCF mixes the degenerate orbitals of equal molecules at will. That leaves the determinant as it
is, but hides that the Hamiltonian falls apart too.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from hamsim_compiler.frontend.chemistry.mean_field import import_pyscf
from hamsim_compiler.ir.bits import Indices, Reals

# Two hydrogen atoms in STO-3G overlap by this much at 8 Å.
_APART = 1e-9
# What an SCF's convergence may leave of the density between molecules.
_SHARED = 1e-6
# Orbitals this near in energy are listed molecule by molecule, so that copies get the same order.
_LEVEL = 1e-4


def localised(field: Any, symmetric: Callable[[Any], Any]) -> Any:
    """A restricted calculation with the same determinant; itself, if that does not fall apart.

    ``symmetric`` gives a molecule its own point group, which keeps its integrals sparse.
    """
    whole, overlap = field.mol, field.get_ovlp()
    atom = np.repeat(np.arange(whole.natm), np.diff(whole.aoslice_by_atom()[:, 2:]).ravel())
    is_tied = (abs(overlap) > _APART) | (atom[:, None] == atom)
    count, owner = scipy.sparse.csgraph.connected_components(is_tied, directed=False)
    if count == 1 or field.mo_coeff.shape != overlap.shape:
        return field
    spread = np.array([abs(field.mo_coeff[owner == k]).max(axis=0) for k in range(count)])
    if (
        np.sort(spread, axis=0)[-2].max() < _APART
        and np.diff(np.sort(field.mo_energy)).min() > _LEVEL
    ):
        return field  # The SCF had no choice to make.
    spaces = (field.mo_coeff[:, field.mo_occ == filling] for filling in range(3))
    projectors = np.array([space @ space.T @ overlap for space in spaces])
    if abs(projectors[:, owner[:, None] != owner]).max() > _SHARED:
        return field
    fock, orbitals = np.asarray(field.get_fock()), np.zeros(overlap.shape)
    fillings = np.zeros(len(overlap))
    for number in range(count):
        block = np.ix_(own := np.flatnonzero(owner == number), own)
        molecule = symmetric(_molecule(whole, np.unique(atom[own])))
        guess = _by_symmetry(molecule, fock[block], overlap[block])
        # The neighbours break the symmetry a little, so each is projected on the true spaces.
        images = np.array([projector[block] @ guess for projector in projectors])
        weights = np.einsum("fpk,pq,qk->fk", images, overlap[block], guess)
        if weights.max(axis=0).min() < 0.99:
            return field
        fillings[own] = chosen = weights.argmax(axis=0)
        found = images[chosen, :, np.arange(len(own))].T
        values, vectors = np.linalg.eigh(found.T @ overlap[block] @ found)
        orbitals[block] = found @ (vectors / np.sqrt(values)) @ vectors.T
    energies = np.einsum("pk,pq,qk->k", orbitals, fock, orbitals)
    rising = np.sort(energies)
    levels = np.searchsorted(rising[1:][np.diff(rising) > _LEVEL], energies, "right")
    order = np.lexsort((owner, levels))
    return field.copy().set(
        mo_coeff=orbitals[:, order], mo_occ=fillings[order], mo_energy=energies[order]
    )


def _molecule(whole: Any, atoms: Indices) -> Any:
    return import_pyscf("an SCF").gto.M(
        atom=[whole._atom[k] for k in atoms],
        unit="bohr",
        basis=whole._basis,
        cart=whole.cart,
        spin=None,
        verbose=0,
    )


def _by_symmetry(molecule: Any, fock: Reals, overlap: Reals) -> Reals:
    """The eigenvectors within each irreducible representation."""
    bases = molecule.symm_orb if molecule.symmetry else [np.eye(len(fock))]
    return np.hstack([b @ scipy.linalg.eigh(b.T @ fock @ b, b.T @ overlap @ b)[1] for b in bases])
