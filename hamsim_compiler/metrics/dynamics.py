"""Exact evolution on all of a system's qubits, identity term included, to hold circuits to."""

import cmath
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Amplitudes
from hamsim_compiler.metrics.driven import DrivenDynamics
from hamsim_compiler.metrics.exact_state import state_simulator
from hamsim_compiler.planner.accuracy import Accuracy
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.simulation.statevector.energy_error import EnergySimulator
from hamsim_compiler.simulation.statevector.evolution import exact_matrix, exact_state
from hamsim_compiler.simulation.statevector.one_sparse import row_norm
from hamsim_compiler.simulation.statevector.sector import Sector

_MOST_WORK = 4e12


@dataclass(frozen=True, eq=False)
class PauliDynamics:
    """Works within the initial state's sector wherever it can."""

    evolution: Evolution
    accuracy: Accuracy

    def ends(self) -> tuple[Amplitudes, Amplitudes]:
        """What the circuit starts from, and the final state."""
        evolution, state = self.evolution, self.evolution.start
        assert state is not None
        terms, time = evolution.hamiltonian, evolution.time
        sector = Sector.holding(terms, state)
        simulator = sector and state_simulator(
            evolution, self.accuracy, sector, is_for_search=False
        )
        if not simulator or simulator.setup_work > _MOST_WORK:
            raise InputError(f"exact evolution to time {time:g} takes too long at this size")
        exact = np.zeros(1 << terms.num_qubits, complex)
        exact[simulator.sector.basis_states()[:, 0]] = simulator.exact * self._phase(time)
        return _input(evolution), exact

    def ground(self) -> tuple[float, Amplitudes]:
        """The lowest level with the initial state's symmetries."""
        terms = self.evolution.hamiltonian
        simulator = EnergySimulator.of(terms, terms, self.evolution.system.start)
        assert simulator is not None
        ground = np.zeros(1 << terms.num_qubits, complex)
        energy, ground[simulator.sector.basis_states()[:, 0]] = simulator.ground
        return energy + terms.constant, ground

    def matrix(self) -> Amplitudes:
        """The unitary."""
        terms, time = self.evolution.hamiltonian, self.evolution.time
        return exact_matrix(terms, Sector.everything(terms.num_qubits), time) * self._phase(time)

    def evolve(self, state: Amplitudes, time: float) -> Amplitudes:
        """Any state, for any time."""
        terms, phase = self.evolution.hamiltonian, self._phase(time)
        return exact_state(terms, Sector.everything(terms.num_qubits), time, state) * phase

    def _phase(self, time: float) -> complex:
        return cmath.exp(-1j * self.evolution.hamiltonian.constant * time)


@dataclass(frozen=True, eq=False)
class MatrixDynamics:
    """The same for a matrix, by SciPy."""

    hamiltonian: Any
    evolution: Evolution

    def ends(self) -> tuple[Amplitudes, Amplitudes]:
        (state,) = self.evolution.states
        return _input(self.evolution), self.evolve(state.vector(), self.evolution.time)

    def matrix(self) -> Amplitudes:
        return np.asarray(scipy.linalg.expm(-1j * self.evolution.time * self.hamiltonian.toarray()))

    def evolve(self, state: Amplitudes, time: float) -> Amplitudes:
        if row_norm(self.hamiltonian) * abs(time) * (self.hamiltonian.nnz + 1e4) > _MOST_WORK / 30:
            raise InputError(f"exact evolution to time {time:g} takes too long at this size")
        return np.asarray(scipy.sparse.linalg.expm_multiply(-1j * time * self.hamiltonian, state))


def exact_dynamics(
    evolution: Evolution, accuracy: Accuracy
) -> PauliDynamics | MatrixDynamics | DrivenDynamics:
    """Of an evolution. The accuracy says how precise it must be."""
    system = evolution.system
    if evolution.driven is not None:
        return DrivenDynamics(evolution, evolution.driven, lambda: _input(evolution))
    if (matrix := system.entries) is None or system.taper:
        return PauliDynamics(evolution, accuracy)
    if not matrix.is_listed:
        raise InputError("this function is too large to list, so its evolution is not known")
    padded = matrix.matrix(1 << system.num_qubits)
    return MatrixDynamics(padded, evolution)


def _input(evolution: Evolution) -> Amplitudes:
    (state,) = evolution.system.starts
    if evolution.is_prepared and state.bits is None:  # A basis state's X gates are cancelled.
        return np.eye(1, 1 << state.size, dtype=complex).ravel()
    return state.vector()
