"""Exact evolution on all of a system's qubits, identity term included, to hold circuits to."""

from __future__ import annotations

import cmath
import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Amplitudes, Flags
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.state import InitialState
from hamsim_compiler.metrics.exact_state import state_simulator
from hamsim_compiler.planner.accuracy import Accuracy
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.simulation.statevector.energy_error import EnergySimulator
from hamsim_compiler.simulation.statevector.evolution import exact_matrix, exact_state
from hamsim_compiler.simulation.statevector.one_sparse import row_norm
from hamsim_compiler.simulation.statevector.sector import Sector
from hamsim_compiler.simulation.statevector.state_error import StateSimulator

_MOST_WORK = 4e12


@dataclass(frozen=True, eq=False)
class PauliDynamics:
    """Works within the initial state's sector wherever it can."""

    hamiltonian: PauliSum
    state: Flags | None
    time: float
    simulator: Callable[[Sector], StateSimulator]

    def ends(self) -> tuple[Amplitudes, Amplitudes]:
        """The initial state and the final one."""
        assert self.state is not None
        sector = Sector.around(self.hamiltonian, self.state)
        simulator = sector and self.simulator(sector)
        if not simulator or simulator.setup_work > _MOST_WORK:
            raise InputError(f"exact evolution to time {self.time:g} takes too long at this size")
        start, exact = np.zeros((2, 1 << self.hamiltonian.num_qubits), complex)
        entries = simulator.sector.basis_states()[:, 0]
        start[entries[0]], exact[entries] = 1, simulator.exact * self._phase(self.time)
        return start, exact

    def ground(self) -> tuple[float, Amplitudes]:
        """The lowest level with the initial state's symmetries."""
        simulator = EnergySimulator.of(self.hamiltonian, self.hamiltonian, self.state)
        assert simulator is not None
        ground = np.zeros(1 << self.hamiltonian.num_qubits, complex)
        energy, ground[simulator.sector.basis_states()[:, 0]] = simulator.ground
        return energy + self.hamiltonian.constant, ground

    def matrix(self) -> Amplitudes:
        """The unitary."""
        space = Sector.everything(self.hamiltonian.num_qubits)
        return exact_matrix(self.hamiltonian, space, self.time) * self._phase(self.time)

    def evolve(self, state: Amplitudes, time: float) -> Amplitudes:
        """Any state, for any time."""
        space = Sector.everything(self.hamiltonian.num_qubits)
        return exact_state(self.hamiltonian, space, time, state) * self._phase(time)

    def _phase(self, time: float) -> complex:
        return cmath.exp(-1j * self.hamiltonian.constant * time)


@dataclass(frozen=True, eq=False)
class MatrixDynamics:
    """The same for a matrix, by SciPy."""

    hamiltonian: Any
    state: InitialState | None
    time: float

    def ends(self) -> tuple[Amplitudes, Amplitudes]:
        assert self.state is not None
        return (start := self.state.vector()), self.evolve(start, self.time)

    def matrix(self) -> Amplitudes:
        return np.asarray(scipy.linalg.expm(-1j * self.time * self.hamiltonian.toarray()))

    def evolve(self, state: Amplitudes, time: float) -> Amplitudes:
        if row_norm(self.hamiltonian) * abs(time) * (self.hamiltonian.nnz + 1e4) > _MOST_WORK / 30:
            raise InputError(f"exact evolution to time {time:g} takes too long at this size")
        return np.asarray(scipy.sparse.linalg.expm_multiply(-1j * time * self.hamiltonian, state))


def exact_dynamics(evolution: Evolution, accuracy: Accuracy) -> PauliDynamics | MatrixDynamics:
    """Of an evolution. The accuracy says how precise it must be."""
    if evolution.system.entries is None or evolution.system.taper:
        return pauli_dynamics(evolution, accuracy)
    if not evolution.system.entries.is_listed:
        raise InputError("this function is too large to list, so its evolution is not known")
    return MatrixDynamics(
        evolution.system.entries.matrix(1 << evolution.system.num_qubits),
        evolution.state,
        evolution.time,
    )


def pauli_dynamics(evolution: Evolution, accuracy: Accuracy) -> PauliDynamics:
    """Of an evolution's Pauli terms."""
    simulator = functools.partial(state_simulator, evolution, accuracy, is_for_search=False)
    return PauliDynamics(
        evolution.hamiltonian, evolution.system.initial_bits, evolution.time, simulator
    )
