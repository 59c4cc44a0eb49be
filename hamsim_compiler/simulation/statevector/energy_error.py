"""The error in the ``energy`` metric: how far a formula shifts the ground state's eigenvalue."""

from __future__ import annotations

import cmath
import functools
import weakref
from abc import abstractmethod

import numpy as np

from hamsim_compiler.ir.bits import Amplitudes, Reals
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import Schedule
from hamsim_compiler.ir.states import InitialState
from hamsim_compiler.simulation import krylov
from hamsim_compiler.simulation.krylov import Operator, eigenphase, lowest_state
from hamsim_compiler.simulation.protocol import Simulator
from hamsim_compiler.simulation.statevector.evolution import hamiltonian_operator, scheduled_state
from hamsim_compiler.simulation.statevector.sector import Sector
from hamsim_compiler.simulation.statevector.state_error import vector_work


def energy_shift(
    evolve: Operator, time: float, energy: float, ground: np.ndarray, products: int | None = None
) -> float:
    """The eigenvalue of an evolution's effective Hamiltonian minus the true one, with its sign."""
    if time == 0:
        return 0.0
    unwind = cmath.exp(1j * energy * time)
    return -eigenphase(lambda vector: unwind * evolve(vector), ground, products or 80) / time


class GroundShifts(Simulator[Schedule]):
    """Finds how far schedules shift a ground state's level, in whatever space holds that state."""

    @property
    @abstractmethod
    def ground(self) -> tuple[float, np.ndarray]:
        """The energy without the constant term, and the state."""

    @abstractmethod
    def operator(self) -> Operator:
        """The Hamiltonian without its constant term."""

    @abstractmethod
    def evolution(self, schedule: Schedule) -> Operator:
        """The schedule's unitary."""

    @property
    def energy(self) -> float:
        """The first of those."""
        return self.ground[0]

    def shift(self, schedule: Schedule, products: int | None = None) -> float:
        """The shift, with its sign; from only so many products, if that is given."""
        return energy_shift(self.evolution(schedule), schedule.time, *self.ground, products)

    def error(self, schedule: Schedule) -> float:
        """The size of the shift."""
        return abs(self.shift(schedule))


class EnergySimulator(GroundShifts):
    """Measures the shift of the lowest level that has the initial state's symmetries, if any."""

    def __init__(
        self, hamiltonian: PauliSum, sector: Sector, has_reference: bool, rough: bool = False
    ) -> None:
        self.hamiltonian, self.sector, self._has_reference = hamiltonian, sector, has_reference
        self._rough = rough
        self._shifts = weakref.WeakKeyDictionary[Schedule, float]()
        products = min(krylov.LOWEST_STATE_PRODUCTS, sector.dimension)
        self.setup_work = vector_work(products * len(hamiltonian), sector.dimension, 20 * products)

    @classmethod
    def of(
        cls, hamiltonian: PauliSum, reach: PauliSum, state: InitialState | None
    ) -> EnergySimulator | None:
        """For formulas whose rotations are among ``reach``; None if the space is far too large."""
        sector = Sector.holding(reach, state)
        return None if sector is None else cls(hamiltonian, sector, state is not None)

    @functools.cached_property
    def ground(self) -> tuple[float, Amplitudes]:
        size, generator = self.sector.dimension, np.random.default_rng(0)
        start = self.sector.start() if self._has_reference else generator.normal(size=size)
        return lowest_state(self.operator(), start + 0j)

    def operator(self) -> Operator:
        return hamiltonian_operator(self.hamiltonian, self.sector)

    def evolution(self, schedule: Schedule) -> Operator:
        return functools.partial(scheduled_state, schedule, self.sector)

    @property
    def amplitudes(self) -> Reals:
        """The size of each entry of the ground state."""
        return np.abs(self.ground[1])

    def work(self, schedule: Schedule) -> float:
        """What ``shift`` costs."""
        once = vector_work(schedule.rotation_count, self.sector.dimension, schedule.calls.total())
        return (krylov.ROUGH_PRODUCTS if self._rough else krylov.PHASE_PRODUCTS) * once

    def error(self, schedule: Schedule) -> float:
        if schedule not in self._shifts:
            products = krylov.ROUGH_PRODUCTS if self._rough else None
            self._shifts[schedule] = self.shift(schedule, products)
        return abs(self._shifts[schedule])
