"""The active space of a PySCF CASCI or CASSCF calculation."""

from typing import Any

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.chemistry.ci_vectors import first_root, string_state, with_vector
from hamsim_compiler.frontend.chemistry.dipole import dipole_of
from hamsim_compiler.frontend.chemistry.mean_field import import_pyscf
from hamsim_compiler.frontend.chemistry.reference import find_reference, split_by_spin
from hamsim_compiler.frontend.chemistry.scf import converged
from hamsim_compiler.frontend.numbers import is_a, real
from hamsim_compiler.frontend.text import warn
from hamsim_compiler.ir.bits import Flags
from hamsim_compiler.ir.integrals import Integrals
from hamsim_compiler.ir.system import System
from hamsim_compiler.limits import check_memory, check_spin_orbitals
from hamsim_compiler.options import Reading


def read_casci(calculation: Any, name: str, options: Reading) -> System:
    """The Hamiltonian that the calculation's CI solver is given, in its present orbitals.

    If it has been run, its vector is the state.
    """
    pyscf, size = import_pyscf("a CASCI object"), int(calculation.ncas)
    check_spin_orbitals(2 * size)
    check_memory(32 * size**4, f"the integrals over {size} orbitals")
    # A solvent would add its last reaction field to the core Hamiltonian, without its energy.
    bare = getattr(calculation, "undo_solvent", calculation.copy)()
    if bare.mo_coeff is None:
        bare._scf = converged(bare._scf)
        bare.mo_coeff = bare._scf.mo_coeff
    if hasattr(bare, "mc1step") and not bare.converged:
        warn(
            f"this CASSCF has not {'been run' if bare.ci is None else 'converged'}, "
            "so its orbitals are not the optimised ones"
        )
    orbitals = real(bare.mo_coeff, "an orbital").shape[-1]
    electrons = _electrons(bare)
    try:
        fits = min(electrons) >= 0 and 0 < size <= orbitals - np.max(bare.ncore)
    except AssertionError:  # PySCF's word for electrons that leave no whole orbitals to the core.
        fits = False
    if not fits:
        raise InputError(
            f"an active space of {sum(electrons)} electrons in {size} orbitals does not fit "
            f"this {name}'s {bare.mol.nelectron} electrons in {orbitals} orbitals"
        )
    with pyscf.lib.with_omp_threads(1):  # The order of sums decides the last bits of every angle.
        (one_body, constant), two_body = bare.get_h1eff(), bare.get_h2eff()
    one_body = (np.asarray(one_body) + np.swapaxes(one_body, -1, -2)) / 2
    if is_a(bare, "pyscf.mcscf.ucasci", "UCASBase"):
        tensors = tuple(pyscf.ao2mo.restore(1, tensor, size) for tensor in two_body)
        integrals = Integrals(float(constant), tuple(one_body), tensors)
    else:
        tensor = pyscf.ao2mo.restore(1, two_body, size)
        integrals = Integrals.restricted(float(constant), one_body, tensor)
    reference = _leading_determinant(bare.ci, size, electrons)
    part = None
    if bare.ci is not None and options.ci_vector is not False:
        if (part := string_state(first_root(bare.ci, name, options), size, electrons)) is None:
            warn(
                f"this {name}'s solver gives no vector of its electrons, so a determinant is taken"
            )
        elif reference is None:
            reference = part[0].leading
    if reference is None:
        reference = find_reference(integrals, electrons)
    both = np.broadcast_to(np.real(bare.mo_coeff), (2, *np.shape(bare.mo_coeff)[-2:]))
    spins = zip(both, np.broadcast_to(bare.ncore, 2), strict=True)
    cores, active = zip(*((c[:, :n], c[:, n : n + size]) for c, n in spins), strict=True)
    system = System(name, integrals, reference, dipole=dipole_of(bare.mol, cores, active))
    return system if part is None else with_vector(system, part)


def _electrons(calculation: Any) -> tuple[int, int]:
    """The active electrons up and down. A spin set on the solver goes first, as in PySCF."""
    counts, spin = calculation.nelecas, getattr(calculation.fcisolver, "spin", None)
    if spin is None and np.ndim(counts):
        return int(counts[0]), int(counts[1])
    return split_by_spin(int(np.sum(counts)), calculation.mol.spin if spin is None else spin)


def _leading_determinant(vectors: Any, size: int, electrons: tuple[int, int]) -> Flags | None:
    """The largest part of the first state, which has the symmetry that was asked of the solver."""
    from pyscf.fci import cistring

    vector = vectors[0] if isinstance(vectors, list | tuple) else vectors
    shape = tuple(cistring.num_strings(size, count) for count in electrons)
    if not isinstance(vector, np.ndarray) or vector.shape != shape:
        return None
    weights = np.abs(np.asarray(vector))
    places = np.unravel_index(np.argmax(weights > weights.max() - 1e-6), shape)
    occupied = np.zeros((size, 2), bool)
    for spin, count in enumerate(electrons):
        occupied[cistring.gen_occslst(range(size), count)[places[spin]], spin] = True
    return occupied.ravel()
