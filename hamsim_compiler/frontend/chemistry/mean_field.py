"""The integrals over the orbitals of a PySCF mean-field calculation."""

from typing import Any

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.chemistry.active_space import active_orbitals, restrict, warn_if_split
from hamsim_compiler.frontend.chemistry.dipole import dipole_of
from hamsim_compiler.frontend.numbers import real
from hamsim_compiler.frontend.text import warn
from hamsim_compiler.ir.bits import Flags, Reals
from hamsim_compiler.ir.integrals import SPIN_PAIRS, Integrals
from hamsim_compiler.ir.system import System
from hamsim_compiler.limits import check_memory, check_spin_orbitals
from hamsim_compiler.options import Reading

# PySCF reserves these bytes for integrals that it does not store, and exits if it cannot.
DIRECT_BUFFER = 3.2e9
_NOBLE_GASES = (0, 2, 10, 18, 36, 54, 86)
_ORTHONORMAL = 1e-11
_SAME_ENERGY = 2e-3  # Density fitting stays below this.


def import_pyscf(purpose: str) -> Any:
    """PySCF, which does not exist for Windows."""
    try:
        import pyscf
    except ImportError:
        raise InputError(f"{purpose} needs PySCF, which is not installed") from None
    return pyscf


def core_orbitals(molecule: Any) -> int:
    """The orbitals of each atom's last noble-gas shell, less those that a potential replaces."""
    total = 0
    for atom in range(molecule.natm):
        replaced = molecule.atom_nelec_core(atom)
        shell = max(
            (z for z in _NOBLE_GASES if z < molecule.atom_charge(atom) + replaced), default=0
        )
        total += max(0, shell - replaced) // 2
    return int(total)


def read_mean_field(field: Any, name: str, options: Reading) -> System:
    """The Hamiltonian over the active orbitals, with the calculation's own determinant."""
    pyscf = import_pyscf("a mean-field object")
    if options.frozen_core is True and not field.mol.natm:
        # A model has no atoms to tell its core by, so it goes by the orbitals' energies.
        return restrict(read_mean_field(field, name, Reading.parse({})), options)
    spins = _orbitals(field)
    occupied = [spins[0][1], spins[1][1]]
    electrons = (int(occupied[0].sum()), int(occupied[1].sum()))
    active = active_orbitals(options, len(occupied[0]), electrons, core_orbitals(field.mol))
    check_spin_orbitals(2 * len(active))
    check_memory(32 * len(active) ** 4, f"the integrals over {len(active)} orbitals")
    warn_if_split(active, spins[0][2])
    is_restricted = spins[0][0] is spins[1][0]
    orbitals = [spins[spin][0][:, active] for spin in (0, 1)]
    cores = [spins[spin][0][:, : active.start] for spin in (0, 1)]
    with pyscf.lib.with_omp_threads(1):  # The order of sums decides the last bits of every angle.
        hcore = real(field.get_hcore(), "the core Hamiltonian")
        constant, fields = _frozen_field(pyscf, field, hcore, cores)
        one_body = [c.T @ f @ c for c, f in zip(orbitals, fields, strict=True)]
        one_body = [(matrix + matrix.T) / 2 for matrix in one_body]
        two_body = [
            _two_body(pyscf, field, orbitals[first], orbitals[second])
            for first, second in SPIN_PAIRS[: 1 if is_restricted else 3]
        ]
    if is_restricted:
        integrals = Integrals.restricted(constant, one_body[0], two_body[0])
    else:
        integrals = Integrals(constant, tuple(one_body), tuple(two_body))
    reference = np.column_stack(occupied)[active].ravel()
    _warn_if_unlike(field, integrals, reference)
    return System(name, integrals, reference, dipole=dipole_of(field.mol, cores, orbitals))


def _warn_if_unlike(field: Any, integrals: Integrals, reference: Flags) -> None:
    """Another interaction, or a molecule changed after the SCF, shows in the energy."""
    energy = integrals.energy(reference)
    if field.e_tot and not hasattr(field, "xc") and abs(energy - field.e_tot) > _SAME_ENERGY:
        warn(
            f"the SCF's energy is {field.e_tot:.6f}, "
            f"but its determinant has {energy:.6f} in the bare Hamiltonian"
        )


def _orbitals(field: Any) -> list[tuple[Reals, Flags, Reals]]:
    """For each spin: the orbitals, occupied ones first, with their occupations and energies."""
    coefficients, fillings = real(field.mo_coeff, "an orbital"), np.asarray(field.mo_occ)
    if np.abs(fillings - fillings.round()).max() > 1e-6:
        raise InputError(
            "this mean-field object has fractional occupations, so it is no determinant"
        )
    fillings, overlap = fillings.round(), field.get_ovlp()
    energies = np.zeros(fillings.shape) if field.mo_energy is None else np.asarray(field.mo_energy)

    def in_order(orbitals: Reals, filling: Reals, energy: Reals) -> tuple[Reals, Reals, Reals]:
        order = np.argsort(-filling, kind="stable")
        return _orthonormal(orbitals[:, order], overlap), filling[order], energy[order]

    if coefficients.ndim == 3:
        spins = map(in_order, coefficients, fillings, energies)
        return [(orbitals, filling > 0, energy) for orbitals, filling, energy in spins]
    orbitals, filling, energy = in_order(coefficients, fillings, energies)
    up_is_fewer = field.mol.spin < 0
    return [
        (orbitals, filling > up_is_fewer, energy),
        (orbitals, filling > (not up_is_fewer), energy),
    ]


def _orthonormal(orbitals: Reals, overlap: Reals) -> Reals:
    """Symmetry-adapted orbitals of a geometry that is only nearly symmetric overlap slightly."""
    metric = orbitals.T @ overlap @ orbitals
    if np.abs(metric - np.eye(len(metric))).max() < _ORTHONORMAL:
        return orbitals
    values, vectors = np.linalg.eigh(metric)
    return np.asarray(orbitals @ (vectors / np.sqrt(values)) @ vectors.T)


def _frozen_field(pyscf: Any, field: Any, hcore: Reals, cores: list[Reals]) -> tuple[float, Reals]:
    """The energy of the nuclei and the frozen orbitals, and the one-body matrix for each spin."""
    densities = np.array([core @ core.T for core in cores])
    potentials = np.zeros_like(densities)
    if densities.any():
        if field._eri is None:
            check_memory(0, "the frozen orbitals' field", reserved=DIRECT_BUFFER)
            coulomb, exchange = pyscf.scf.hf.get_jk(field.mol, densities)
        else:
            coulomb, exchange = pyscf.scf.hf.dot_eri_dm(field._eri, densities, hermi=1)
        potentials = coulomb.sum(axis=0) - exchange
    energy = field.energy_nuc() + np.sum(densities * (hcore + potentials / 2))
    return float(energy), hcore + potentials


def _two_body(pyscf: Any, field: Any, first: Reals, second: Reals) -> Reals:
    # A model Hamiltonian exists only in _eri. Without it, PySCF transforms from the basis on disk.
    source = field.mol if field._eri is None else field._eri
    tensor = pyscf.ao2mo.general(source, (first, first, second, second), compact=False, verbose=0)
    return np.asarray(tensor).reshape((first.shape[1],) * 4)
