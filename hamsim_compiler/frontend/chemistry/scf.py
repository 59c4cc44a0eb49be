"""Hartree-Fock orbitals for a geometry, through PySCF."""

import contextlib
import functools
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.chemistry.active_space import active_orbitals
from hamsim_compiler.frontend.chemistry.basis import core_potentials
from hamsim_compiler.frontend.chemistry.geometry import GHOST, Geometry, settings_of
from hamsim_compiler.frontend.chemistry.localisation import localised
from hamsim_compiler.frontend.chemistry.mean_field import DIRECT_BUFFER, core_orbitals, import_pyscf
from hamsim_compiler.frontend.chemistry.stability import LOWER, stabilised
from hamsim_compiler.frontend.text import warn
from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.limits import check_memory, check_spin_orbitals
from hamsim_compiler.options import Reading

_NEAREST_ATOMS = 0.1  # bohr
_FARTHEST_ATOM = 1e6
# With its default memory, PySCF stores the integrals up to a size in bytes between these two.
_ALWAYS_STORED, _NEVER_STORED = 3e9, 3.8e9
_CONVERGENCE = {"conv_tol": 1e-12, "max_cycle": 200, "chkfile": None, "verbose": 0}
# In the full groups, a partly filled shell would be forced to have one radial shape.
_ABELIAN = {"SO3": "D2h", "Dooh": "D2h", "Coov": "C2v"}


def build_molecule(geometry: Geometry, options: Reading) -> Any:
    """A PySCF ``Mole`` with point-group symmetry."""
    pyscf = import_pyscf(f"the geometry {geometry.name!r}")
    if geometry.has_own_unit and options.unit == "bohr":
        raise InputError("a built-in molecule is in ångström, so unit does not apply")
    chosen = settings_of(geometry, options)
    atoms = [(_symbol(pyscf, element), position) for element, position in geometry.atoms]
    if not atoms:
        raise InputError("it has no atoms")
    _check_positions(np.array([position for _, position in atoms]), chosen.unit == "bohr")
    basis, charge = chosen.basis or geometry.basis, chosen.charge or 0
    settings = {"atom": atoms, "basis": basis, "unit": chosen.unit or "angstrom", "verbose": 0}
    settings |= core_potentials(basis, {symbol for symbol, _ in atoms})
    settings["cart"] = geometry.is_cartesian and options.basis is None
    neutral = pyscf.gto.M(**settings, spin=None)
    if neutral.cart and max(map(neutral.bas_angular, range(neutral.nbas))) > 2:
        raise InputError(
            "Cartesian d functions beside f functions are not read; set basis to make all spherical"
        )
    electrons = neutral.nelectron - charge
    spin = electrons % 2 if chosen.spin is None else chosen.spin
    if (
        options.spin is None
        and (charge - (geometry.stated.charge or 0)) % 2
        and chosen.spin is not None
    ):
        spin = electrons % 2
        warn(f"the file's spin does not fit charge {charge}, so spin is {spin}")
    if (
        electrons < 1
        or (electrons - spin) % 2
        or not abs(spin) <= min(electrons, 2 * neutral.nao - electrons)
    ):
        raise InputError(
            f"{electrons} electrons in {neutral.nao} orbitals cannot have spin {spin}"
            + ", which the file states; set charge or spin" * (options.spin != chosen.spin)
            + "; spin counts the electrons up minus those down"
        )
    molecule = pyscf.gto.M(**settings, charge=charge, spin=spin)
    _check_size(molecule, options)
    return _with_symmetry(molecule)


def _with_symmetry(molecule: Any) -> Any:
    pyscf = import_pyscf("a point group")
    # PySCF fails to find the group of some geometries that are nearly symmetric.
    with contextlib.suppress(pyscf.lib.exceptions.PointGroupSymmetryError, IndexError):
        symmetric = molecule.copy().build(symmetry=True)
        return symmetric.build(symmetry_subgroup=_ABELIAN.get(symmetric.groupname))
    return molecule


def hartree_fock(molecule: Any, options: Reading) -> Any:
    """A converged restricted calculation, open-shell if the molecule has spin."""
    pyscf = import_pyscf("a PySCF molecule")
    _check_size(molecule, options)
    fields = [_solved(pyscf.scf.RHF(molecule).set(**_CONVERGENCE))]
    stored = fields[0]._eri
    if molecule.symmetry:
        plain = molecule.copy().build(symmetry=False)
        fields.append(_solved(pyscf.scf.RHF(plain).set(**_CONVERGENCE, _eri=stored)))
    # Symmetry gives fewer terms, but it can hold the SCF in an excited state, as in square H4.
    is_lower = fields[-1].converged and fields[-1].e_tot < fields[0].e_tot - LOWER
    field = _checked(fields[-1] if is_lower or not fields[0].converged else fields[0])
    with _quiet_and_repeatable():
        if options.stabilise:
            symmetric = molecule if molecule.symmetry else _with_symmetry(molecule)
            field = stabilised(field, symmetric, functools.partial(_solved_from, stored))
        return localised(field, _with_symmetry) if options.localise else field


def _solved_from(stored: Reals | None, molecule: Any, orbitals: Reals, fillings: Reals) -> Any:
    """A second-order solver only goes downhill, where the usual one may return to the saddle."""
    field = import_pyscf("an SCF").scf.RHF(molecule).set(**_CONVERGENCE, _eri=stored)
    solver = field.newton().set(max_cycle=100, conv_tol=1e-10)
    solver.kernel(orbitals, fillings)
    return solver.undo_soscf()


def converged(field: Any) -> Any:
    """A user's calculation, finished if need be. Orbitals that no SCF has touched stay as given."""
    if (
        field.mo_coeff is not None
        and field.mo_occ is not None
        and (field.converged or not field.e_tot)
    ):
        return field
    if field.mo_coeff is not None:
        warn("this SCF has not converged; going on with a copy of it")
    return _checked(_solved(field.copy()))


def _solved(field: Any) -> Any:
    """Run the calculation if it has not been, and retry it with a second-order solver."""
    with _quiet_and_repeatable():
        if field.mo_coeff is None or field.mo_occ is None:
            field.kernel()
        if not field.converged:
            field = field.newton().set(max_cycle=100, conv_tol=max(field.conv_tol, 1e-10))
            field.kernel(field.mo_coeff, field.mo_occ)
    return field


def _checked(field: Any) -> Any:
    if not field.converged:
        raise InputError(
            "the SCF did not converge, even with a second-order solver; check the geometry, "
            "charge and spin, or pass a converged PySCF mean-field object"
        )
    return field


@contextlib.contextmanager
def _quiet_and_repeatable() -> Iterator[None]:
    # Threads would change the order of sums, and with it the last bits of every angle.
    with import_pyscf("an SCF").lib.with_omp_threads(1), warnings.catch_warnings(action="ignore"):
        try:
            yield
        except (np.linalg.LinAlgError, RuntimeError) as failure:
            raise InputError(f"the SCF failed: {' '.join(str(failure).split())}") from None


def _symbol(pyscf: Any, element: str) -> str:
    if element.startswith(GHOST):
        return GHOST + _symbol(pyscf, element.removeprefix(GHOST))
    symbols = pyscf.data.elements.ELEMENTS
    if element.isdigit() and 0 < int(element) < len(symbols):
        return str(symbols[int(element)])
    if element not in symbols[1:]:
        raise InputError(f"{element!r} is not an element's symbol or atomic number")
    return element


def _check_positions(positions: np.ndarray, in_bohr: bool) -> None:
    from scipy.spatial import KDTree

    if np.abs(positions).max() > _FARTHEST_ATOM:
        raise InputError(f"a coordinate is beyond {_FARTHEST_ATOM:g}")
    distances, nearest = KDTree(positions).query(positions, k=2)
    if distances[first := distances[:, 1].argmin(), 1] < _NEAREST_ATOMS * (1 if in_bohr else 0.529):
        a, b = sorted(nearest[first] + 1)
        raise InputError(f"atoms {a} and {b} are at nearly the same place")


def _check_size(molecule: Any, options: Reading) -> None:
    """Refuse before the SCF what would be refused after it."""
    active = active_orbitals(options, molecule.nao, molecule.nelec, core_orbitals(molecule))
    check_spin_orbitals(2 * len(active))
    size, stored = molecule.nao, molecule.nao**4
    # The solvers keep about a hundred matrices over the basis.
    matrices, purpose = 800 * size**2, f"an SCF with {size:,} basis functions"
    check_memory(matrices + stored * (stored < _NEVER_STORED), purpose)
    check_memory(matrices, purpose, reserved=DIRECT_BUFFER * (stored > _ALWAYS_STORED))
