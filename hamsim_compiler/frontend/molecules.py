"""The built-in molecules, by restricted Hartree-Fock in PySCF with point-group symmetry."""

from __future__ import annotations

import math
from dataclasses import dataclass
from types import ModuleType

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.system import Integrals, System

Atom = tuple[str, tuple[float, float, float]]


@dataclass(frozen=True)
class Molecule:
    """Atoms with positions in ångström, and a basis."""

    atoms: tuple[Atom, ...]
    basis: str = "sto-3g"


def _linear(bond: float, *symbols: str) -> tuple[Atom, ...]:
    return tuple((symbol, (0.0, 0.0, k * bond)) for k, symbol in enumerate(symbols))


def _hydride(centre: str, hydrogens: int, bond: float, degrees: float) -> tuple[Atom, ...]:
    """Hydrogens spaced evenly round an axis, with this angle between neighbouring bonds."""
    radius = bond * math.sin(math.radians(degrees) / 2) / math.sin(math.pi / hydrogens)
    height = math.sqrt(bond**2 - radius**2)
    angles = (math.tau * k / hydrogens for k in range(hydrogens))
    ring = (("H", (radius * math.cos(a), radius * math.sin(a), height)) for a in angles)
    return ((centre, (0.0, 0.0, 0.0)), *ring)


# The first five have the geometries of Mehendale et al., in which water and ammonia are stretched.
MOLECULES = {
    "h2": Molecule(_linear(1.0, "H", "H")),
    "lih": Molecule(_linear(1.0, "Li", "H")),
    "beh2": Molecule(_linear(1.0, "H", "Be", "H")),
    "h2o": Molecule(_hydride("O", 2, 1.9, 104.5)),
    "nh3": Molecule(_hydride("N", 3, 1.9, 107.0)),
    "n2": Molecule(_linear(1.098, "N", "N")),
    "h2o_631g": Molecule(_hydride("O", 2, 0.958, 104.5), "6-31g"),
}


def import_pyscf(purpose: str) -> ModuleType:
    """PySCF, which does not exist for Windows."""
    try:
        import pyscf
    except ImportError:
        raise InputError(f"{purpose} needs PySCF, which is not installed") from None
    return pyscf  # type: ignore[no-any-return]


def build_molecule(name: str) -> System:
    """The integrals over a built-in molecule's orbitals, with its Hartree-Fock determinant."""
    pyscf = import_pyscf(f"the built-in molecule {name!r}")
    molecule = MOLECULES[name]
    # Threads would change the order of sums, and with it the last bits of every angle.
    with pyscf.lib.with_omp_threads(1):
        mol = pyscf.gto.M(atom=list(molecule.atoms), basis=molecule.basis, symmetry=True, verbose=0)
        field = pyscf.scf.RHF(mol).run(conv_tol=1e-12, max_cycle=200, chkfile=None)
        if not field.converged:
            raise InputError(f"Hartree-Fock did not converge for {name!r}")
        orbitals = np.asarray(field.mo_coeff)
        two_body = pyscf.ao2mo.restore(
            1, pyscf.ao2mo.full(mol.intor("int2e", aosym="s8"), orbitals), mol.nao
        )
    one_body = orbitals.T @ field.get_hcore() @ orbitals
    integrals = Integrals(float(mol.energy_nuc()), (one_body + one_body.T) / 2, two_body)
    return System(name, integrals, np.repeat(field.mo_occ > 0, 2))
