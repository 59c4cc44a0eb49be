"""Frozen cores and active spaces."""

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.chemistry.ci_vectors import in_active_space, with_vector
from hamsim_compiler.frontend.chemistry.reference import with_chosen_reference
from hamsim_compiler.frontend.text import warn
from hamsim_compiler.ir.bits import Flags, Indices, Reals
from hamsim_compiler.ir.integrals import SPIN_PAIRS, Integrals
from hamsim_compiler.ir.system import System, electron_counts
from hamsim_compiler.options import Reading

# Integrals name no atoms. Up to neon this parts core from valence: Li 1s is at -2.3, Ne 2s at -1.9.
_CORE_ENERGY = -2.0
_DEGENERATE = 1e-6
_CANONICAL = 1e-3


def active_orbitals(
    options: Reading, orbitals: int, electrons: tuple[int, int], core: int
) -> range:
    """Which orbitals stay, counting from the lowest. ``core`` is the size of the chemical core."""
    frozen = core if options.frozen_core is True else int(options.frozen_core)
    if frozen > min(electrons) or frozen >= orbitals:
        raise InputError(
            f"cannot freeze {frozen} of {orbitals} orbitals, with {min(electrons)} doubly occupied"
        )
    if options.active_space is None:
        return range(frozen, orbitals)
    inside, size = options.active_space
    below, odd = divmod(sum(electrons) - inside, 2)
    if odd or not frozen <= below <= min(electrons):
        fitting = range(sum(electrons) - 2 * min(electrons), sum(electrons) - 2 * frozen + 1, 2)
        raise InputError(
            f"an active space cannot have {inside} electrons, because those outside it fill whole "
            f"orbitals; it can have {fitting[0]} to {fitting[-1]}, in steps of 2"
        )
    if not max(electrons) - below <= size <= orbitals - below:
        raise InputError(
            f"an active space of {inside} electrons needs {max(electrons) - below} to "
            f"{orbitals - below} orbitals here, not {size}"
        )
    return range(below, below + size)


def warn_if_split(active: range, energies: Reals) -> None:
    """Warn where the result depends on an arbitrary choice among degenerate orbitals."""
    edges = [edge for edge in (active.start, active.stop) if 0 < edge < len(energies)]
    if energies.any() and any(abs(energies[e] - energies[e - 1]) < _DEGENERATE for e in edges):
        warn("the active space splits a set of degenerate orbitals")


def with_electrons_and_active_space(system: System, options: Reading) -> System:
    """The system in its active space, with the reference that the options ask for.

    ``electrons`` counts the active ones, unless the integrals do not say how many they have: then
    it counts them all, since the active space is found from that number.
    """
    if isinstance(system.hamiltonian, Integrals) and system.reference is None:
        missing = f"{system.name!r} does not say how many electrons it has"
        if options.electrons is not None and (options.frozen_core or options.active_space):
            whole = options.model_copy(
                update={"initial_state": None, "frozen_core": False, "active_space": None}
            )
            system = with_chosen_reference(system, whole)
            options = options.model_copy(update={"electrons": None})
        elif options.frozen_core or options.active_space:
            raise InputError(f"{missing}; set electrons to their number, with the core's")
        elif options.electrons is None and options.initial_state is None and options.spin is None:
            warn(
                f"{missing}, so there is no reference and every number of them counts; "
                "set electrons"
            )
    elif isinstance(system.hamiltonian, Integrals) and system.reference is not None:
        stated, chosen = system.reference.sum(), np.sum(options.electrons or 0)
        if chosen not in (0, stated) and not options.frozen_core and not options.active_space:
            warn(f"electrons {chosen} overrides the {stated} in {system.name!r}")
    return with_chosen_reference(restrict(system, options), options)


def restrict(system: System, options: Reading) -> System:
    """The integrals over the active orbitals, which keep their order.

    Orbitals are ranked by their occupation in the reference, and then by their Fock energy,
    unless they were put in order for an active space.
    """
    integrals, reference = system.hamiltonian, system.reference
    if not options.frozen_core and options.active_space is None:
        return system
    if not isinstance(integrals, Integrals) or reference is None:
        raise InputError("frozen_core and active_space apply to geometries and integrals only")
    singles, pairs = integrals.diagonal()
    energies, fillings = (
        (singles + pairs @ reference).reshape(-1, 2),
        reference.reshape(-1, 2) * 1.0,
    )
    if integrals.is_restricted:
        energies[:], fillings[:] = energies.mean(1, keepdims=True), fillings.mean(1, keepdims=True)
    core = int(((energies < _CORE_ENERGY) & (fillings == 1)).sum(axis=0).min())
    active = active_orbitals(options, len(energies), electron_counts(reference), core)
    if options.frozen_core is True:
        warn(
            f"freezing {core} orbitals, those below {_CORE_ENERGY:g} hartree; "
            "give frozen_core a number to choose"
        )
    ranks = [np.lexsort((energies[:, spin].round(8), -fillings[:, spin])) for spin in (0, 1)]
    if _is_sorted_already(integrals, reference):
        ranks = [np.arange(len(energies))] * 2
    frozen, kept = (
        [rank[: active.start] for rank in ranks],
        [np.sort(rank[active]) for rank in ranks],
    )
    occupations = np.column_stack([reference[spin::2][kept[spin]] for spin in (0, 1)])
    if occupations.sum() + 2 * active.start != reference.sum():
        raise InputError("the reference has singly occupied orbitals outside this active space")
    warn_if_split(active, energies[ranks[0], 0])
    folded, dipole = _folded(integrals, frozen, kept), system.dipole
    smaller = System(
        system.name, folded, occupations.ravel(), dipole=dipole and dipole.folded(frozen, kept)
    )
    if len(system.states) != 1:
        return smaller
    state, weight = in_active_space(system.states[0].listed("an active space"), frozen, kept)
    return with_vector(smaller, (state, weight * (system.overlap.value if system.overlap else 1)))


def _is_sorted_already(integrals: Integrals, reference: Flags) -> bool:
    """Whether the occupied orbitals come first and are not canonical, as from CASSCF."""
    fillings = reference.reshape(-1, 2).sum(axis=1)
    if not integrals.is_restricted or (np.diff(fillings) > 0).any():
        return False
    couplings = np.triu(integrals.mean_fock(reference), 1)[fillings[:, None] == fillings]
    return bool(np.abs(couplings).max() > _CANONICAL)


def _folded(integrals: Integrals, frozen: list[Indices], kept: list[Indices]) -> Integrals:
    """The frozen orbitals' energy joins the constant, and their field the one-body part."""
    core = np.zeros(integrals.num_modes, bool)
    core[2 * frozen[0]] = core[2 * frozen[1] + 1] = True
    constant = integrals.energy(core)
    one_body = [f[np.ix_(k, k)] for f, k in zip(integrals.fock(frozen), kept, strict=True)]
    two_body = (
        tensor[np.ix_(kept[a], kept[a], kept[b], kept[b])]
        for (a, b), tensor in zip(SPIN_PAIRS, integrals.two_body, strict=True)
    )
    if integrals.is_restricted:
        return Integrals.restricted(constant, one_body[0], next(two_body))
    return Integrals(constant, tuple(one_body), tuple(two_body))
