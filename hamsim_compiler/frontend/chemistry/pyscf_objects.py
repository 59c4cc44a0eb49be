"""PySCF's objects, and geometries, which become such objects."""

from typing import Any

from hamsim_compiler.exceptions import InputError, located
from hamsim_compiler.frontend.chemistry.active_space import restrict
from hamsim_compiler.frontend.chemistry.basis import warn_of_potentials, with_core_potentials
from hamsim_compiler.frontend.chemistry.casci import read_casci
from hamsim_compiler.frontend.chemistry.cisd import read_cisd
from hamsim_compiler.frontend.chemistry.geometry import Geometry, warn_unused
from hamsim_compiler.frontend.chemistry.mean_field import read_mean_field
from hamsim_compiler.frontend.chemistry.scf import build_molecule, converged, hartree_fock
from hamsim_compiler.frontend.numbers import is_a
from hamsim_compiler.ir.system import System
from hamsim_compiler.options import Reading


def read_geometry(geometry: Geometry, options: Reading) -> System:
    """The Hamiltonian of a geometry in its Hartree-Fock orbitals."""
    with located(repr(geometry.name)):
        molecule = build_molecule(geometry, options)
        warn_of_potentials(molecule)
        return read_mean_field(hartree_fock(molecule, options), geometry.name, options)


def read_pyscf(source: Any, options: Reading) -> System | None:
    """The Hamiltonian of a ``Mole``, an SCF, a CAS or a CISD; None if it is not PySCF's."""
    name = type(source).__name__
    is_casci = is_a(source, "pyscf.mcscf.casci", "CASBase")
    is_cisd = is_a(source, "pyscf.ci.cisd", "CISD")
    field = source._scf if is_casci or is_cisd else source
    if is_a(source, "pyscf.pbc.gto", "Cell") or is_a(field, "pyscf.pbc.scf.hf", "SCF"):
        raise InputError("periodic PySCF calculations are not read")
    if is_a(source, "pyscf.gto", "Mole"):
        if not source.natm:
            raise InputError("this Mole has no atoms; call its build() first")
        return read_mean_field(hartree_fock(with_core_potentials(source), options), "Mole", options)
    if is_a(field, "pyscf.scf.hf", "RHF") or is_a(field, "pyscf.scf.uhf", "UHF"):
        warn_of_potentials(field.mol)
        warn_unused(name, _outside_the_hamiltonian(source, field))
        if is_casci or is_cisd:
            system = (read_casci if is_casci else read_cisd)(source, name, options)
            system = restrict(system, options)
            return (
                system.starting(*system.states, overlap=system.overlap) if system.states else system
            )
        if not field.mol.natm and field._eri is None:
            raise InputError(f"this {name} has neither atoms nor two-electron integrals in _eri")
        return read_mean_field(converged(field), name, options)
    if is_a(field, "pyscf.scf.hf", "SCF"):
        raise InputError(
            f"a {type(field).__name__} has general spin orbitals; use RHF, ROHF or UHF"
        )
    if is_a(source, "pyscf.fci.direct_spin1", "FCIBase"):
        raise InputError(
            "a PySCF CI solver keeps no orbitals; make it the fcisolver of a CASCI, and pass that"
        )
    if is_a(source, "pyscf.lib", "StreamObject"):
        raise InputError(f"a PySCF {name} is not read; pass the SCF or CASCI that it started from")
    return None


def _outside_the_hamiltonian(source: Any, field: Any) -> list[str]:
    """What a calculation adds to its energy besides the core Hamiltonian and the repulsion."""
    solvent = getattr(source, "with_solvent", None) or getattr(field, "with_solvent", None)
    has_dispersion = any(getattr(field, key, None) for key in ("disp", "with_dftd3", "with_dftd4"))
    parts = {
        f"the solvent model {type(solvent).__name__}, which only shapes the orbitals": solvent,
        "the dispersion correction": has_dispersion or field.do_disp(),
        "the Hubbard U": hasattr(field, "U_val"),
        "the periodic images of the MM charges": is_a(field, "pyscf.qmmm.pbc.itrf", "QMMM"),
    }
    return [part for part, is_there in parts.items() if is_there]
