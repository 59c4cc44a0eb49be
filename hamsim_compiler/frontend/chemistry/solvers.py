"""PySCF's CISD and selected CI on a molecule's integrals, in whichever orbitals they have."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.chemistry.ci_vectors import cisd_state, string_state
from hamsim_compiler.frontend.chemistry.mean_field import import_pyscf
from hamsim_compiler.ir.bits import Flags
from hamsim_compiler.ir.integrals import SPIN_PAIRS, Integrals
from hamsim_compiler.ir.states import Superposition
from hamsim_compiler.ir.system import electron_counts
from hamsim_compiler.limits import check_memory

# Determinants times the squared number of orbital pairs. One product then takes up to a second.
_MOST_SELECTED_WORK = 3e9
_MOST_STRING_ORBITALS = 63
_CUTOFFS = np.geomspace(0.1, 1e-4, 25)


class Solved(NamedTuple):
    """A state, its energy, its method's name, and how far its ⟨S²⟩ lies above the least."""

    state: Superposition
    energy: float
    method: str
    contamination: float = 0.0


def cisd(integrals: Integrals, reference: Flags) -> Solved:
    """The lowest state among the reference and its single and double excitations."""
    pyscf = import_pyscf("initial_state 'cisd'")
    from pyscf import ci

    filled = reference.reshape(-1, 2).T
    if (filled.all(axis=1) | ~filled.any(axis=1)).all():
        return Solved(Superposition.basis(reference), integrals.energy(reference), "CISD")
    with pyscf.lib.with_omp_threads(1):  # The order of sums decides the last bits of every angle.
        field = _field(pyscf, integrals, filled)
        solver = (ci.RCISD if field.mo_coeff.ndim == 2 else ci.UCISD)(field)
        solver.set(max_cycle=300, max_space=24, conv_tol=1e-10, async_io=False).kernel()
    if not solver.converged:
        raise InputError("CISD does not converge; try initial_state 'ground'")
    state, _ = cisd_state(solver, solver.ci, reference)
    return Solved(state, integrals.energy(reference) + solver.e_corr, "CISD")


def selected_ci(
    integrals: Integrals, reference: Flags, least: int, share: float = 1.0
) -> Solved | None:
    """In spaces that grow from the reference up to a ``share`` of the ceiling on work.

    None if PySCF's solver does not apply, or the ceiling is below the ``least`` determinants.
    """
    pyscf = import_pyscf("initial_state 'ground'")
    from pyscf.fci import selected_ci

    size, electrons = integrals.num_modes // 2, electron_counts(reference)
    most = share * _MOST_SELECTED_WORK / math.comb(size + 1, 2) ** 2
    if not integrals.is_restricted or size > _MOST_STRING_ORBITALS or most < least:
        return None
    one_body, two_body = integrals.one_body[0], np.ascontiguousarray(integrals.two_body[0])
    solver = selected_ci.SCI().set(verbose=0, conv_tol=1e-6)
    folded = solver.absorb_h1e(one_body, two_body, size, electrons, 0.5)
    strings = tuple((reference.reshape(-1, 2).T @ (1 << np.arange(size)))[:, None])
    vector = selected_ci._as_SCIvector(np.ones((1, 1)), strings)
    energy = integrals.energy(reference)
    with pyscf.lib.with_omp_threads(1):
        for cutoff in _CUTOFFS:
            solver.select_cutoff = solver.ci_coeff_cutoff = cutoff
            larger = selected_ci.enlarge_space(solver, vector, folded, size, electrons)
            if larger.size > most:
                break
            if larger.size > 1.5 * vector.size or cutoff == _CUTOFFS[-1]:
                energy, vector = selected_ci.kernel_fixed_space(
                    solver,
                    *(one_body, two_body, size, electrons, larger._strs),
                    ci0=larger,
                    ecore=integrals.constant,
                )
    part = string_state(vector, size, electrons)
    spin = abs(electrons[0] - electrons[1]) / 2
    excess = selected_ci.spin_square(vector, size, electrons)[0] - spin * (spin + 1)
    return part and Solved(part[0], float(energy), "selected-CI", abs(float(excess)))


def _field(pyscf: Any, integrals: Integrals, filled: Flags) -> Any:
    """An SCF object at the reference. Unrestricted orbitals get a basis function each."""
    size, (up, down) = filled.shape[1], filled.sum(axis=1).tolist()
    width = size if integrals.is_restricted else 2 * size
    check_memory(16 * width**4, f"CISD in {size} orbitals")
    hcore, tensor, spans = integrals.one_body[0], integrals.two_body[0], [slice(size)] * 2
    if not integrals.is_restricted:
        spans[1] = slice(size, None)
        hcore, tensor = scipy.linalg.block_diag(*integrals.one_body), np.zeros((width,) * 4)
        for (s, t), own in zip(SPIN_PAIRS, integrals.two_body, strict=True):
            tensor[spans[s], spans[s], spans[t], spans[t]] = own
            tensor[spans[t], spans[t], spans[s], spans[s]] = own.transpose(2, 3, 0, 1)
    orders = np.argsort(~filled, kind="stable")
    orbitals = np.array([np.eye(width)[:, spans[s]][:, orders[s]] for s in (0, 1)])
    fillings = np.take_along_axis(filled, orders, 1).astype(float)
    shell = pyscf.gto.M(verbose=0)
    shell.nelectron, shell.spin, shell.incore_anyway, shell.nao = up + down, up - down, True, width
    if integrals.is_restricted and (filled[0] == filled[1]).all():
        field = pyscf.scf.hf.RHF(shell).set(mo_coeff=orbitals[0], mo_occ=2 * fillings[0])
    else:
        field = pyscf.scf.uhf.UHF(shell).set(mo_coeff=orbitals, mo_occ=fillings)
    field.get_hcore, field.get_ovlp = lambda *_: hcore, lambda *_: np.eye(width)
    field._eri, field.chkfile = pyscf.ao2mo.restore(8, np.ascontiguousarray(tensor), width), None
    return field
