"""Whether an SCF has ended on a saddle point, and the way down (Seeger and Pople 1977)."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from hamsim_compiler.frontend.chemistry.mean_field import import_pyscf
from hamsim_compiler.frontend.text import warn
from hamsim_compiler.ir.bits import Reals

# A smaller gain in hartree, or a flatter curvature, is what convergence leaves.
LOWER = 1e-6
_FLAT = 1e-4
_DEGENERATE = 1e-5
_MOST_DESCENTS = 8
# The angles in radians by which the orbitals are tried along an instability.
_ANGLES = np.pi / 2 * np.array([1 / 32, 1 / 8, 1 / 4, 1 / 2, 3 / 4, 1])
# The norm of the residual at which the search for the lowest curvature ends, and its steps.
_RESIDUAL, _MOST_PRODUCTS = 1e-3, 60

# Gives a molecule's calculation, perhaps unconverged, from these orbitals and occupations.
Solver = Callable[[Any, Reals, Reals], Any]


def stabilised(field: Any, symmetric: Any, solve: Solver) -> Any:
    """The lowest restricted solution downhill of ``field`` that has all of its symmetry.

    A lower one that breaks the point group is only named, because its orbitals would cost more
    terms and tapering, and its determinant would mix states of several symmetries.

    Args:
        field: A converged RHF or ROHF calculation. It is returned itself if it is stable.
        symmetric: Its molecule, with the point group if it has one.
        solve: Converges the calculations on the way.
    """
    if (start := _downhill(field, keeps_symmetry=False)) is None:
        return field
    plain = field.mol.copy().build(symmetry=False)
    broken = _descended(field, plain, start, solve)
    # Square H4 has lost its symmetry already, and has none to keep.
    own = _symmetrised(field, symmetric, solve) if symmetric.symmetry else None
    if own is None or abs(own.e_tot - field.e_tot) > LOWER:
        return broken
    found = [field, _symmetrised(broken, symmetric, solve)]
    found += [
        _descended(each, symmetric, _downhill(each, keeps_symmetry=True), solve)
        for each in (own, found[1])
        if each is not None
    ]
    # The SCF works in an abelian subgroup. The rest of the group shows in degenerate orbitals.
    least = _degeneracy(field) / 2 * (symmetric.topgroup != symmetric.groupname)
    found = [each for each in found if each is not None and _degeneracy(each) >= least]
    lowest = min(each.e_tot for each in found)
    best = next(each for each in found if each.e_tot < lowest + LOWER)
    if broken.e_tot < best.e_tot - LOWER:
        warn(
            f"the Hartree-Fock solution is unstable: one that breaks the point group "
            f"{symmetric.topgroup} is {1000 * (best.e_tot - broken.e_tot):.3g} mHa lower. "
            "The symmetric orbitals are kept; pass a PySCF mean field to use others"
        )
    return best


def _degeneracy(field: Any) -> int:
    return int((np.diff(np.sort(field.mo_energy)) < _DEGENERATE).sum())


def _descended(field: Any, molecule: Any, start: Reals | None, solve: Solver) -> Any:
    """From one saddle point to the next, within the symmetry of ``molecule``."""
    for _ in range(_MOST_DESCENTS):
        if start is None:
            break
        lower = solve(molecule, start, field.mo_occ)
        if not lower.converged or lower.e_tot > field.e_tot - LOWER:
            break
        field, start = lower, _downhill(lower, keeps_symmetry=True)
    return field


def _downhill(field: Any, *, keeps_symmetry: bool) -> Reals | None:
    """The best orbitals along the rotation of the lowest curvature, if that is negative."""
    from pyscf.scf import hf
    from pyscf.soscf import newton_ah

    orbitals, fillings = field.mo_coeff, field.mo_occ
    is_free = hf.uniq_var_indices(fillings)
    hessian = newton_ah.gen_g_hop_rohf if field.istype("ROHF") else newton_ah.gen_g_hop_rhf
    _, product, diagonal = hessian(field, orbitals, fillings, with_symmetry=keeps_symmetry)
    # PySCF's own check starts from the gradient, which lacks the rotations that break a symmetry.
    # This start is drawn over the basis, so that the orbitals' arbitrary signs do not steer it.
    drawn = np.random.default_rng(0).normal(size=(len(orbitals),) * 2)
    duals = field.get_ovlp() @ orbitals
    scale = diagonal - diagonal.min(initial=0.0) + 0.1
    guess = (duals.T @ drawn @ duals)[is_free] * (diagonal != 0) / scale**2
    if not guess.any():
        return None
    curvature, rotation = import_pyscf("an SCF").lib.davidson(
        product,
        guess,
        lambda residual, *_: residual / scale,
        tol=_RESIDUAL**2,
        max_cycle=_MOST_PRODUCTS,
        max_space=_MOST_PRODUCTS,
        verbose=0,
    )
    if curvature > -_FLAT:
        return None
    generator = hf.unpack_uniq_var(rotation * np.copysign(1, rotation @ guess), fillings)
    generator /= np.linalg.norm(generator, 2)
    tried = (np.asarray(orbitals @ scipy.linalg.expm(angle * generator)) for angle in _ANGLES)
    return min(tried, key=lambda each: round(field.energy_tot(field.make_rdm1(each, fillings)), 8))


def _symmetrised(field: Any, symmetric: Any, solve: Solver) -> Any:
    """The solution from the natural orbitals in each irreducible representation, if any."""
    overlap = field.get_ovlp()
    density = overlap @ (field.mo_coeff * field.mo_occ) @ field.mo_coeff.T @ overlap
    if field.mo_coeff.shape != overlap.shape:
        return None
    blocks = [scipy.linalg.eigh(b.T @ density @ b, b.T @ overlap @ b) for b in symmetric.symm_orb]
    weights = np.concatenate([values for values, _ in blocks])
    orbitals = np.hstack([b @ v for b, (_, v) in zip(symmetric.symm_orb, blocks, strict=True)])
    order = np.argsort(-weights.round(4), kind="stable")
    found = solve(symmetric, orbitals[:, order], np.sort(field.mo_occ)[::-1])
    return found if found.converged else None
