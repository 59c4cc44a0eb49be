"""A classical ground state with evidence for it, and the overlaps of starts with the true one."""

from __future__ import annotations

import contextlib
import functools
import importlib.util
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hamsim_compiler.driver.ground import LEAST_WEIGHT, has_full_ci
from hamsim_compiler.driver.job import Job
from hamsim_compiler.driver.solved_states import full_ci_state, in_leading_sector, shares_of
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.chemistry.solvers import cisd, selected_ci
from hamsim_compiler.ir.bits import pack
from hamsim_compiler.ir.integrals import Integrals
from hamsim_compiler.ir.orbitals import Molecule
from hamsim_compiler.ir.states import InitialState, Superposition
from hamsim_compiler.ir.states.chain import ChainState
from hamsim_compiler.passes.grouping.fermionic.compressed.spectrum import double_excitations
from hamsim_compiler.planner.system import MappedSystem
from hamsim_compiler.simulation.ground.chain import ChargedChain
from hamsim_compiler.simulation.ground.dmrg import dmrg
from hamsim_compiler.simulation.ground.exact import conserved_charges
from hamsim_compiler.simulation.mps.state import OutOfReachError
from hamsim_compiler.simulation.statevector.energies import determinant_count
from hamsim_compiler.simulation.statevector.energy_error import EnergySimulator

# By effort. Full CI of the second takes some seconds, and the search for the start has done it.
_MOST_DETERMINANTS = (100_000, 100_000, 250_000, 1_000_000)
_MOST_WORK, _MOST_SIMULATED_MODES = 2e10, 40
# CISD stands for the ground state up to this weight of excitations beside the reference's, and up
# to this many orbitals. It underrates that weight, which the factor allows for.
_MOST_EXCITED, _MOST_CISD_ORBITALS, _UNDERRATED = 0.25, 60, 2
# By effort, the share of its ceiling on work that selected CI gets, if that holds enough
# determinants. Its state is trusted up to this weight in the lighter half of its strings and this
# spin contamination, which shows where it is stuck. It is taken to lack so many times their sum,
# and more for a level close by that it may have mixed in.
_SELECTED_WORK, _FEWEST_SELECTED = (0.0, 0.05, 0.5, 2.0), 2000
_MOST_LIGHT, _MOST_CONTAMINATION, _LACKING, _MIXED = 0.003, 0.005, 4, 0.02
# By effort, the most terms across a cut of the chain for which DMRG is tried. A Hubbard chain has
# 5, and each further leg of a spin ladder adds 3.
_MOST_CROSSING = (5, 9, 24, 64)
# DMRG aims at the first weight cut off or changed in a sweep, and is trusted up to the second.
# Its state is taken to lack this many times that.
_TOLERANCE, _MOST_DOUBT, _DOUBTED = 3e-4, 0.01, 10
# A smaller overlap with an approximate state says little about that with the true one.
_LEAST_ESTIMATED = 1e-3
_MOST_CHAIN_QUBITS, _MOST_LISTED = 18, 50_000


@dataclass(frozen=True, eq=False)
class Solution:
    """A ``method``'s state over the modes, which has this ``fidelity`` to the true ground state."""

    state: Superposition | ChargedChain
    method: str
    fidelity: float = 1.0
    kind: str = "measured"

    def overlap(self, start: InitialState) -> float | None:
        """With the true ground state, unless that cannot be said."""
        own, listed = self.state, None if isinstance(start, ChainState) else start.expanded
        if isinstance(own, Superposition):
            listed = listed or start.expanded
            value = None if listed is None else abs(shares_of(listed, own).sum()) ** 2
        elif isinstance(start, ChainState):
            value = own.overlap(replace(own, tensors=list(start.tensors)))
        else:
            value = None if listed is None else _chain_overlap(own, listed)
        if value is None or (self.kind != "measured" and value < _LEAST_ESTIMATED):
            return None
        return min(1.0, float(value)) * self.fidelity

    def determinants(self, losses: list[float]) -> Iterator[tuple[InitialState, float]]:
        """Its cuts that lose at most these weights, each with its overlap."""
        if isinstance(self.state, Superposition):
            for kept, lost in map(self.state.cut, losses):
                if len(kept) <= _MOST_LISTED:
                    yield kept, (1 - lost) * self.fidelity

    def chains(self, losses: list[float]) -> Iterator[tuple[InitialState, float]]:
        """The same as matrix-product states."""
        if isinstance(own := self.state, Superposition):
            if not 2 < own.size <= _MOST_CHAIN_QUBITS:
                return
            own = ChargedChain.of_vector(own.vector())
        for lost in losses:
            chain, value = own.cut(1 - lost)
            yield chain, value * self.fidelity


def solution_of(job: Job) -> Solution | None:
    """For the lowest level that the job's initial state reaches. None if no solver is trusted."""
    system, effort = replace(job.system.plain, order=None), job.search.effort
    is_molecule = has_full_ci(system) and system.has_one_particle_number
    is_molecule = is_molecule and importlib.util.find_spec("pyscf") is not None
    with contextlib.suppress(InputError, OutOfReachError):
        if is_molecule:
            assert system.reference is not None
            if determinant_count(system.reference) <= _MOST_DETERMINANTS[effort]:
                return _by_full_ci(system)
            # Mapping a large molecule, only to see that it is no lattice, would take long.
            own = system.hamiltonian
            assert isinstance(own, Integrals)
            if np.count_nonzero(own.two_body[0]) > 100 * own.num_modes or not system.local:
                if (molecule := job.evolution.molecule) is None:
                    return None
                return _by_cisd(system, molecule) or _by_selection(system, _SELECTED_WORK[effort])
        return _by_lanczos(system) or _by_dmrg(system, _MOST_CROSSING[effort])
    return None


def _by_full_ci(system: MappedSystem) -> Solution:
    found = Solution(full_ci_state(system), "full CI")
    if (overlap := found.overlap(system.initial_states[0])) is not None and overlap < LEAST_WEIGHT:
        return replace(found, state=full_ci_state(system, system.reference))
    return found


def _by_lanczos(system: MappedSystem) -> Solution | None:
    if system.num_modes > _MOST_SIMULATED_MODES:
        return None
    terms = system.qubits.hamiltonian
    simulator = EnergySimulator.of(terms, terms, system.start)
    if simulator is None or simulator.setup_work > _MOST_WORK:
        return None
    state = Superposition.of(
        system.num_qubits, simulator.sector.basis_states(), simulator.ground[1]
    )
    return Solution(state, "Lanczos's method")


def _by_cisd(system: MappedSystem, molecule: Molecule) -> Solution | None:
    """If double excitations happen independently, so many on average, CISD lacks two or more."""
    assert isinstance(system.hamiltonian, Integrals) and system.reference is not None
    if len(molecule) > _MOST_CISD_ORBITALS or not system.hamiltonian.has_real_orbitals:
        return None
    places, energies = double_excitations(molecule)[0], molecule.canonical[0]
    gaps = sum(sign * energies[own] for sign, own in zip((1, -1, 1, -1), places, strict=True))
    couplings = molecule.canonical_two_body[places]
    weights = np.abs(couplings * (2 * couplings - couplings.transpose(0, 3, 2, 1)))
    if (excited := float((weights / np.maximum(gaps, 1e-3) ** 2).sum())) > _MOST_EXCITED:
        return None
    state = in_leading_sector(system, cisd(system.hamiltonian, system.reference).state)[0]
    excited = max(excited, 1 / float(state.weights[0]) - 1)
    if excited > _MOST_EXCITED or (state.leading != system.reference).any():
        return None
    mean = _UNDERRATED * excited
    return Solution(state, "CISD", (1 + mean) * math.exp(-mean), "estimated")


def _by_selection(system: MappedSystem, work: float) -> Solution | None:
    assert isinstance(system.hamiltonian, Integrals) and system.reference is not None
    if (found := selected_ci(system.hamiltonian, system.reference, _FEWEST_SELECTED, work)) is None:
        return None
    state = in_leading_sector(system, found.state)[0]
    bits, is_light = state.occupations(), np.zeros(len(state), bool)
    for spin in (0, 1):
        strings = np.unique(pack(bits[:, spin::2]), axis=0, return_inverse=True)[1].ravel()
        weights = np.bincount(strings, state.weights)
        is_light |= (weights <= np.median(weights))[strings]
    light = float(state.weights[is_light].sum())
    if light > _MOST_LIGHT or found.contamination > _MOST_CONTAMINATION:
        return None
    lacking = _MIXED + _LACKING * (light + found.contamination)
    return Solution(state, "selected CI", 1 - lacking, "estimated")


def _by_dmrg(system: MappedSystem, most_crossing: int) -> Solution | None:
    if system.local is None:
        return None
    terms, size = system.qubits.hamiltonian, system.num_modes
    firsts, lasts = (np.bincount(each // 4, minlength=size) for each in terms.end_axes())
    if np.cumsum(firsts - lasts).max() > most_crossing:
        return None
    start, charges = system.reference, np.zeros(size, np.int64)
    if start is not None:
        charges = conserved_charges(terms)
    chain, doubt = dmrg(terms, charges, charges > 0 if start is None else start, _TOLERANCE)
    if doubt > _MOST_DOUBT:
        return None
    return Solution(chain, "DMRG", 1 - _DOUBTED * max(doubt, _TOLERANCE), "estimated")


def _chain_overlap(chain: ChargedChain, state: Superposition) -> float:
    def grown(rows: np.ndarray, site: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        tensor, bits = site
        return np.asarray(np.where(bits[:, None], rows @ tensor[:, 1], rows @ tensor[:, 0]))

    sites = zip(chain.tensors, state.occupations().T, strict=True)
    amplitudes = functools.reduce(grown, sites, np.ones((len(state), 1)))
    return float(abs(np.vdot(amplitudes.ravel(), state.amplitudes)) ** 2)
