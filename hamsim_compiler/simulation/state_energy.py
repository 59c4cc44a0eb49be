"""The energy of an initial state, where that is cheap."""

import numpy as np

from hamsim_compiler.ir.bits import pack, unpack
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.states import InitialState
from hamsim_compiler.ir.states.chain import ChainState
from hamsim_compiler.ir.states.circuit import CircuitState
from hamsim_compiler.simulation.mps.state import MatrixProductState
from hamsim_compiler.simulation.statevector.expectations import expectation
from hamsim_compiler.simulation.statevector.sector import Sector
from hamsim_compiler.simulation.subspace.basis import Subspace
from hamsim_compiler.simulation.subspace.links import Flips

_MOST_LOOKUPS = 1e8
_MOST_CONE = 12
# Python follows each term of a chain or a light cone by itself.
_MOST_TERMS = 3000


def state_energy(hamiltonian: PauliSum, state: InitialState) -> float | None:
    """The expectation value, or None if it would take more than a few seconds."""
    if isinstance(state, CircuitState) and state.is_product:
        zero, one = state.factors.T
        across = 2 * zero.conj() * one
        bloch = np.array(
            [np.ones(state.size), across.real, abs(zero) ** 2 - abs(one) ** 2, across.imag]
        )
        values = bloch[hamiltonian.letters(), np.arange(state.size)].prod(axis=1)
        return hamiltonian.constant + float(values @ hamiltonian.coefficients)
    if isinstance(state, ChainState) and len(hamiltonian) <= _MOST_TERMS:
        chain = MatrixProductState(list(state.tensors), state.bond, 0.0, 0.0, 0.0)
        return hamiltonian.constant + float(
            chain.expectations(hamiltonian, np.arange(state.size)).sum()
        )
    if isinstance(state, CircuitState) and state.size > _MOST_CONE:
        energy = _in_light_cones(hamiltonian, state)
        if energy is not None:
            return energy
    if (own := state.expanded) is None:
        return None
    flips = Flips.of(hamiltonian)
    if len(own) * min(len(own), len(flips) + 1) > _MOST_LOOKUPS:
        return None
    matrix = Subspace.of(flips, own.rows).matrix(hamiltonian)
    return hamiltonian.constant + float(np.vdot(own.amplitudes, matrix @ own.amplitudes).real)


def _in_light_cones(hamiltonian: PauliSum, state: CircuitState) -> float | None:
    if len(hamiltonian) > _MOST_TERMS:
        return None
    energy, size = hamiltonian.constant, state.size
    supports, groups = np.unique(hamiltonian.x | hamiltonian.z, axis=0, return_inverse=True)
    for group, support in enumerate(unpack(supports, size)):
        if len(cone := state.light_cone(np.flatnonzero(support))) > _MOST_CONE:
            return None
        terms = hamiltonian.take(groups.ravel() == group)
        x, z = (pack(unpack(words, size)[:, cone]) for words in (terms.x, terms.z))
        local, vector = (
            PauliSum(len(cone), x, z, terms.coefficients),
            state.restricted(cone).vector(),
        )
        energy += expectation(local, Sector.everything(len(cone)), vector)
    return energy
