"""The determinants beside a molecule's reference, on which its circuit must be good too.

They lose an electron from the highest filled orbital, gain one in the lowest empty one, or do both.
"""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np

from hamsim_compiler.ir.bits import Flags
from hamsim_compiler.planner.problem import Problem
from hamsim_compiler.simulation.determinants import DeterminantSimulator


def frontier_modes(problem: Problem) -> tuple[list[int], list[int]]:
    """For each spin that has them: its highest filled mode, and its lowest empty one."""
    reference, molecule = problem.system.reference, problem.molecule
    assert reference is not None
    energies = np.zeros(len(reference)) if molecule is None else molecule.fock.diagonal().repeat(2)
    modes = np.argsort(energies[: len(reference)].round(6), kind="stable").tolist()
    spins = [[mode for mode in modes if mode % 2 == spin] for spin in (0, 1)]
    filled = [mode for own in spins for mode in [k for k in own if reference[k]][-1:]]
    return filled, [mode for own in spins for mode in [k for k in own if not reference[k]][:1]]


def neighbours(problem: Problem, *, are_spins_alike: bool = False) -> list[Flags]:
    """Their occupations. A pinned state and a lattice have none.

    If the circuit's spins ``are_spins_alike``, one of two mirror images is left out.
    """
    system = problem.system
    if problem.is_pinned or not (problem.metric.has_deviation and system.is_fermionic):
        return []
    if system.reference is None or system.local is not None:
        return []
    found = dict[bytes, Flags]()
    for changed in itertools.product(*([-1, *own] for own in frontier_modes(problem))):
        own = system.reference ^ np.isin(np.arange(system.num_modes), changed)
        mirrored = own.reshape(-1, 2)[:, ::-1].tobytes() if are_spins_alike else b""
        if mirrored not in found:
            found[own.tobytes()] = own
    return list(found.values())[1:]


def determinants_from(problem: Problem, occupations: Flags) -> DeterminantSimulator:
    """The simulator of a molecule that starts from a neighbour."""
    assert problem.molecule is not None
    molecule = replace(problem.molecule, filled=occupations.reshape(-1, 2).T)
    return DeterminantSimulator(molecule, problem.time, problem.budget.formula, is_rough=True)
