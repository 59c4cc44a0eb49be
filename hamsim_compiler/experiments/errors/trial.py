"""Classical stand-ins for the ground state."""

import itertools
import math

import numpy as np

from hamsim_compiler.ir.bits import Flags, Indices, Words
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.span import span
from hamsim_compiler.simulation.krylov import lowest_state
from hamsim_compiler.simulation.statevector.sector import Sector
from hamsim_compiler.simulation.subspace.basis import Subspace
from hamsim_compiler.simulation.subspace.links import Flips


def cisd_size(occupations: Flags) -> int:
    """The number of determinants in ``cisd_determinants``."""
    spins = [(int(own.sum()), int((~own).sum())) for own in (occupations[::2], occupations[1::2])]
    up, down = (full * empty for full, empty in spins)
    alike = sum(math.comb(full, 2) * math.comb(empty, 2) for full, empty in spins)
    return 1 + up + down + up * down + alike


def cisd_determinants(occupations: Flags) -> Flags:
    """The reference, and its single and double excitations that keep each electron's spin."""
    size = len(occupations)
    modes = np.eye(size, dtype=bool)

    def excitations(spin: int, rank: int) -> Flags:
        own = np.arange(spin, size, 2)
        subsets = (_subsets(own[occupations[own] == value], rank) for value in (1, 0))
        holes, particles = (np.logical_or.reduce(modes[each], axis=1) for each in subsets)
        return np.asarray(holes[:, None] | particles).reshape(-1, size)

    up, down = excitations(0, 1), excitations(1, 1)
    mixed = (up[:, None] | down).reshape(-1, size)
    changes = [excitations(0, 0), up, down, mixed, excitations(0, 2), excitations(1, 2)]
    return np.asarray(np.vstack(changes) ^ occupations)


def lowest_among(hamiltonian: PauliSum, states: Words) -> tuple[Words, np.ndarray]:
    """The lowest state over those basis states that have the first one's symmetry."""
    flips, size = Flips.of(hamiltonian), hamiltonian.num_qubits
    found = span(flips.bits, size)
    assert found is not None
    states = states[Sector(*found, states[0]).has_flips(states ^ states[0], size)]
    matrix = Subspace.of(flips, states).matrix(hamiltonian)
    return states, lowest_state(matrix.dot, np.eye(1, len(states)).ravel())[1]


def _subsets(items: Indices, size: int) -> Indices:
    subsets = list(itertools.combinations(items.tolist(), size))
    return np.array(subsets, np.int64).reshape(len(subsets), size)
