"""Ground states of a molecule's integrals, through PySCF."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.chemistry.mean_field import import_pyscf
from hamsim_compiler.ir.bits import Flags, Reals
from hamsim_compiler.ir.integrals import Integrals
from hamsim_compiler.ir.orbitals import Molecule
from hamsim_compiler.simulation.statevector.energies import full_ci_vector

FCI, CCSD_T, MP2 = "full CI", "CCSD(T)", "MP2"
# Beyond this size of one amplitude, the reference is too poor for perturbation theory.
_LARGEST_AMPLITUDE = 0.6
# Further iterations of CISD lower its bound too little to save steps.
_CI_CYCLES = 10


class Solution(NamedTuple):
    """An energy, density matrices summed over the spins, and a start for a similar molecule."""

    energy: float
    one_body: Reals
    two_body: Reals
    guess: Any


class UnsolvedError(Exception):
    """The method does not converge on this molecule."""


def hartree_fock(molecule: Molecule, *, must_converge: bool) -> tuple[Reals, Reals, Flags]:
    """The SCF from the reference: its orbitals, their energies, and those that each spin fills.

    Perturbation theory rests on a converged SCF. Full CI is right in any orbitals.
    """
    assert molecule.filled is not None
    size, counts = len(molecule), np.sort(molecule.filled.sum(axis=1))[::-1]
    filled = np.arange(size) < counts[:, None]
    orbitals = np.eye(size)[:, np.argsort(-molecule.density, kind="stable")]
    occupations = filled.sum(axis=0).astype(float)
    with _pyscf() as pyscf:
        field = _field(pyscf, molecule)
        if np.ptp(occupations):
            solver = field.newton()
            solver.kernel(orbitals, occupations)
            if must_converge and not solver.converged:
                raise UnsolvedError
            orbitals = solver.mo_coeff[:, np.argsort(-solver.mo_occ, kind="stable")]
        fock = field.get_veff(dm=field.make_rdm1(orbitals, occupations)).reshape(-1, size, size)
    energies = np.einsum("pq,pk,qk->k", molecule.one_body + fock.mean(axis=0), orbitals, orbitals)
    return orbitals, energies, filled


def solved(molecule: Molecule, method: str, tolerance: float, near: Solution | None) -> Solution:
    """In Hartree-Fock orbitals. Given a ``near`` molecule's solution, only the energy is new."""
    assert molecule.filled is not None
    size, counts = len(molecule), tuple(molecule.filled.sum(axis=1).tolist())
    guess = near and near.guess
    densities: tuple[Reals, ...]
    with _pyscf() as pyscf:
        if method == FCI:
            integrals = Integrals.restricted(
                molecule.constant, molecule.one_body, molecule.two_body
            )
            try:
                residual = max(tolerance, 1e-7)
                energy, guess = full_ci_vector(
                    integrals, molecule.filled.T.ravel(), guess, residual
                )
            except InputError:
                raise UnsolvedError from None
            densities = () if near else pyscf.fci.direct_spin1.make_rdm12(guess, size, counts)
        else:
            energy, densities, guess = _perturbed(pyscf, molecule, method, tolerance, guess)
    one, two = densities if near is None else (near.one_body, near.two_body)
    return Solution(float(energy), one, two, guess)


def variational_energy(molecule: Molecule) -> float:
    """Of single and double excitations from a closed-shell reference, in the molecule's orbitals.

    Converged or not, it is the energy of a state, and so a bound on the ground energy.
    """
    with _pyscf() as pyscf:
        field = _field(pyscf, molecule)
        order = np.argsort(-field.mo_occ, kind="stable")
        field.mo_coeff, field.mo_occ = field.mo_coeff[:, order], field.mo_occ[order]
        field.e_tot, field.converged = field.energy_tot(), False
        solver = pyscf.ci.CISD(field).set(verbose=0, max_cycle=_CI_CYCLES, conv_tol=1e-5)
        # The reference is its start. PySCF's own divides by gaps, which may be 0.
        return float(field.e_tot + solver.kernel(np.eye(1, solver.vector_size())[0])[0])


def _perturbed(
    pyscf: Any, molecule: Molecule, method: str, tolerance: float, guess: Any
) -> tuple[float, tuple[Reals, ...], Any]:
    """The amplitudes stand in for the multipliers in the density matrices."""
    field = _field(pyscf, molecule)
    field.e_tot, field.converged = field.energy_tot(), False
    solver = pyscf.cc.CCSD(field).set(verbose=0, max_cycle=80, level_shift=0.1, diis_space=10)
    solver.conv_tol, solver.conv_tol_normt = tolerance / 10, max(tolerance * 30, 1e-8)
    integrals = solver.ao2mo()
    if method == MP2:
        gain, *amplitudes = solver.init_amps(integrals)
    else:
        gain, *amplitudes = solver.kernel(*(guess or ()), eris=integrals)
        if not solver.converged:
            raise UnsolvedError
        gain += solver.ccsd_t(eris=integrals) if field.mol.nelectron > 2 else 0.0
    if not np.abs(solver.amplitudes_to_vector(*amplitudes)).max(initial=0) < _LARGEST_AMPLITUDE:
        raise UnsolvedError
    if guess:
        return field.e_tot + gain, (), guess
    one, two = (make(*amplitudes, *amplitudes) for make in (solver.make_rdm1, solver.make_rdm2))
    if isinstance(one, tuple):
        one, two = sum(one), two[0] + two[1] + two[1].transpose(2, 3, 0, 1) + two[2]
    return field.e_tot + gain, (one, two), amplitudes


@contextlib.contextmanager
def _pyscf() -> Iterator[Any]:
    """One thread gives the same last bits on every machine."""
    pyscf = import_pyscf("the error of a truncation")
    from pyscf import ao2mo, cc, ci, fci  # noqa: F401

    with pyscf.lib.with_omp_threads(1), warnings.catch_warnings(action="ignore"):
        try:
            yield pyscf
        except np.linalg.LinAlgError:
            raise UnsolvedError from None


def _field(pyscf: Any, molecule: Molecule) -> Any:
    """A restricted SCF object that stands at the molecule's reference."""
    assert molecule.filled is not None
    size, (up, down) = len(molecule), molecule.filled.sum(axis=1).tolist()
    shell = pyscf.gto.M(verbose=0)
    shell.nelectron, shell.spin, shell.incore_anyway = up + down, abs(up - down), True
    shell.nao, shell.energy_nuc = size, lambda *_: molecule.constant
    field = (pyscf.scf.hf.RHF if up == down else pyscf.scf.rohf.ROHF)(shell)
    field.get_hcore, field.get_ovlp = lambda *_: molecule.one_body, lambda *_: np.eye(size)
    field._eri, field.chkfile = pyscf.ao2mo.restore(8, molecule.two_body, size), None
    field.mo_coeff, field.mo_occ = np.eye(size), molecule.filled.sum(axis=0).astype(float)
    field.mo_energy = np.zeros(size)  # The solvers work these out, but only if there are some.
    return field
