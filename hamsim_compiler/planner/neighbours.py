"""The determinants beside a molecule's reference, on which its circuit must be good too.

They lose an electron from the highest filled orbital, gain one in the lowest empty one, or do both.
"""

import itertools
import weakref
from dataclasses import replace

import numpy as np

from hamsim_compiler.ir.bits import Flags
from hamsim_compiler.ir.orbitals import Molecule
from hamsim_compiler.ir.states import Superposition
from hamsim_compiler.planner.accuracy import Accuracy
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.simulation.determinants import DeterminantSimulator, by_spin_sector
from hamsim_compiler.simulation.determinants.driven import DrivenDeterminants
from hamsim_compiler.simulation.determinants.levels import LevelSimulator

Sectors = list[tuple[float, DeterminantSimulator]]
_LEVELS = weakref.WeakKeyDictionary[object, dict[bytes, LevelSimulator]]()
_SIMULATORS = weakref.WeakKeyDictionary[Evolution, dict[float, Sectors]]()


def frontier_modes(evolution: Evolution) -> tuple[list[int], list[int]]:
    """For each spin that has them: its highest filled mode, and its lowest empty one."""
    reference, molecule = evolution.system.reference, evolution.molecule
    assert reference is not None
    energies = np.zeros(len(reference)) if molecule is None else molecule.fock.diagonal().repeat(2)
    modes = np.argsort(energies.round(6), kind="stable").tolist()
    spins = [[mode for mode in modes if mode % 2 == spin] for spin in (0, 1)]
    filled = [mode for own in spins for mode in [k for k in own if reference[k]][-1:]]
    return filled, [mode for own in spins for mode in [k for k in own if not reference[k]][:1]]


def neighbours(
    evolution: Evolution, accuracy: Accuracy, *, are_spins_alike: bool = False
) -> list[Flags]:
    """Their occupations. A pinned state and a lattice have none.

    If the circuit's spins ``are_spins_alike``, one of two mirror images is left out.
    """
    system = evolution.system
    if evolution.is_pinned or not (accuracy.metric.has_deviation and system.is_fermionic):
        return []
    if system.reference is None or system.local is not None:
        return []
    found = dict[bytes, Flags]()
    for changed in itertools.product(*([-1, *own] for own in frontier_modes(evolution))):
        own = system.reference ^ np.isin(np.arange(system.num_modes), changed)
        mirrored = own.reshape(-1, 2)[:, ::-1].tobytes() if are_spins_alike else b""
        if mirrored not in found:
            found[own.tobytes()] = own
    return list(found.values())[1:]


def sectors_of(evolution: Evolution, accuracy: Accuracy) -> Sectors:
    """For a molecule's state: the weight and the simulator of each number of electrons in it.

    They are kept, since their exact states are dear.
    """
    molecule, states = evolution.molecule, evolution.states
    if molecule is None or len(states) != 1 or states[0].expanded is None:
        return []
    known, error = _SIMULATORS.setdefault(evolution, {}), accuracy.formula_error
    if error not in known:
        known[error] = [
            (weight, _simulator(evolution, molecule, part, error, False))
            for weight, part in by_spin_sector(states[0].expanded)
        ]
    return known[error]


def determinants_of(evolution: Evolution, accuracy: Accuracy) -> DeterminantSimulator | None:
    """The simulator of a molecule whose state has one number of electrons of each spin."""
    found = sectors_of(evolution, accuracy)
    return found[0][1] if len(found) == 1 else None


def levels_of(evolution: Evolution) -> LevelSimulator:
    """For a state that ``determinants_of`` takes. Evolutions for all times share it."""
    system, molecule = evolution.system, evolution.molecule
    assert molecule is not None
    (state,), known = evolution.states, _LEVELS.setdefault(system.hamiltonian, {})
    listed = state.listed("a simulation")
    if (key := listed.rows.tobytes() + listed.amplitudes.tobytes()) not in known:
        known.clear()
        known[key] = LevelSimulator(DeterminantSimulator(molecule, listed, 1.0, 1.0))
    return known[key]


def determinants_from(
    evolution: Evolution, accuracy: Accuracy, occupations: Flags
) -> DeterminantSimulator:
    """The simulator of a molecule that starts from a neighbour."""
    assert evolution.molecule is not None
    molecule = replace(evolution.molecule, filled=occupations.reshape(-1, 2).T)
    state, error = Superposition.basis(occupations), accuracy.formula_error
    return _simulator(evolution, molecule, state, error, True)


def _simulator(
    evolution: Evolution, molecule: Molecule, state: Superposition, error: float, is_rough: bool
) -> DeterminantSimulator:
    arguments = molecule, state, evolution.time, error, is_rough
    if evolution.driven is None:
        return DeterminantSimulator(*arguments)
    assert evolution.one_body_drive is not None
    return DrivenDeterminants(evolution.one_body_drive, evolution.timeline, *arguments)
