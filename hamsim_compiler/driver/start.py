"""The basis state that phase estimation starts from: one that overlaps with the ground state."""

import weakref
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hamsim_compiler.driver.ground import (
    DEGENERATE,
    LEAST_WEIGHT,
    ground_if_quick,
    ground_level,
    ground_weight,
    has_full_ci,
    is_quick,
    sector_notes,
)
from hamsim_compiler.driver.job import Job
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.chemistry.reference import find_reference, first_filled, is_stationary
from hamsim_compiler.ir.bits import Flags, bit_string
from hamsim_compiler.ir.integrals import Integrals
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.system import electron_counts
from hamsim_compiler.planner.system import MappedSystem
from hamsim_compiler.simulation.krylov import lowest_state
from hamsim_compiler.simulation.statevector.energies import (
    GroundState,
    determinant_count,
    nested_spaces,
)
from hamsim_compiler.simulation.statevector.evolution import hamiltonian_operator
from hamsim_compiler.simulation.statevector.sector import Sector

# Full CI of so many takes some seconds.
_MOST_DETERMINANTS = 100_000

_FOUND = weakref.WeakKeyDictionary[object, dict[object, GroundState | None]]()


def overlapping(job: Job) -> Job:
    """With a better initial state, unless the user named one.

    The options then name the new state, so that the recipe keeps it.
    """
    plain = replace(job.system.plain, order=None)
    if job.asked.initial_state is not None or plain.states or (start := _better(plain)) is None:
        return job
    job = job.on(replace(job.system, reference=start, _mappings={}))
    return replace(
        job,
        evolution=replace(job.evolution, states=job.system.initial_states, is_pinned=True),
        asked=job.asked.changed(initial_state=bit_string(start)),
    )


def start_bits(system: MappedSystem) -> Flags | None:
    """On its qubits: the initial state, or else the ground state's leading one, if soon found.

    None too for a state that is no basis state.
    """
    if system.start is not None and system.start.bits is None:
        return None
    if system.reference is not None or not is_quick(system):
        return system.reference_bits
    ground = _lowest(system.qubits.hamiltonian, None)
    return ground and ground.leading(system.num_qubits)


def start_notes(system: MappedSystem) -> Iterator[str]:
    """What to say if one run is unlikely to find the ground state."""
    if system.reference is None:
        return
    if (ground := _ground(system)) is None:
        yield from sector_notes(system)
        return
    weight = _overlap(system, ground)
    yield from sector_notes(system, ground, weight)
    if LEAST_WEIGHT <= weight < 0.5:
        yield (
            f"The ground state has a weight of only {weight:.2g} in the initial state, so one run "
            f"in about {round(1 / weight):,} finds it. The others find another one, above it."
        )


def _overlap(system: MappedSystem, ground: GroundState) -> float:
    """The initial state's weight in the ground level, of which the solver finds only one state."""
    weight = ground_weight(system, ground)
    if weight < 0.5 and not system.states and (level := ground_level(system)):
        return level[1] if abs(level[0] - ground.energy) < DEGENERATE else weight
    return weight


def _better(system: MappedSystem) -> Flags | None:
    own, reference = system.hamiltonian, system.reference
    if reference is None:
        return None
    ground = _ground(system)
    weight = 0.0 if ground is None else _overlap(system, ground)
    if isinstance(own, Integrals) and weight < LEAST_WEIGHT:
        counts = electron_counts(reference)
        first = first_filled(own.num_modes, counts)
        if not any((reference == each).all() for each in (first, find_reference(own, counts))):
            return None  # The input asked for its symmetry, as an FCIDUMP's ISYM does.
        # In a stretched bond, other determinants lie below the SCF's own, but overlap far less.
        if determinant_count(reference) > _MOST_DETERMINANTS and (first != reference).any():
            return first if is_stationary(own, first) else None
    if ground is None or 2 * weight >= ground.weights.max():
        return None
    return ground.leading(len(reference))


def _ground(system: MappedSystem) -> GroundState | None:
    """Over the modes, and for fermions with the reference's electrons; None unless soon found."""
    own, reference = system.hamiltonian, system.reference
    assert reference is not None
    counts = electron_counts(reference) if system.is_fermionic else None
    known = _FOUND.setdefault(own, {})
    if counts not in known and is_quick(system, _MOST_DETERMINANTS):
        if has_full_ci(system):
            known[counts] = ground_if_quick(system, _MOST_DETERMINANTS)
        else:
            terms = replace(system.plain, order=None).qubits.hamiltonian
            known[counts] = _lowest(terms, reference if counts else None)
    return known.get(counts)


def _lowest(terms: PauliSum, like: Flags | None) -> GroundState | None:
    """The search starts in all basis states, or in those with the electrons of one."""
    if not len(terms):
        return None
    size = terms.num_qubits
    states, start = next(nested_spaces(size, like)), np.zeros(2**size, complex)
    start[states] = np.random.default_rng(0).normal(size=2**size)[states]
    try:
        energy, vector = lowest_state(hamiltonian_operator(terms, Sector.everything(size)), start)
    except InputError:
        return None
    return GroundState(energy + terms.constant, states, np.abs(vector[states]) ** 2)
