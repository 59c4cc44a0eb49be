"""The levels of a molecule's state among its determinants, and how a circuit shifts the lowest."""

import functools
import itertools
import math

import numpy as np

from hamsim_compiler.ir.bits import Amplitudes
from hamsim_compiler.ir.kernels import serial_algebra
from hamsim_compiler.ir.orbitals import OrbitalCircuit
from hamsim_compiler.simulation.determinants import DeterminantSimulator
from hamsim_compiler.simulation.krylov import PHASE_PRODUCTS, ROUGH_PRODUCTS, lowest_state
from hamsim_compiler.simulation.protocol import Simulator
from hamsim_compiler.simulation.statevector.energy_error import energy_shift

_GROUND_PRODUCTS = 60
# A circuit that moves more of the ground state into other levels is no formula for it, even if its
# shift happens to be small.
_MOST_LEAK = 0.05


class LevelSimulator(Simulator[OrbitalCircuit]):
    """Measures the shift of the lowest level that a simulator's initial state reaches."""

    def __init__(self, own: DeterminantSimulator) -> None:
        self._own, self.setup_work = own, _GROUND_PRODUCTS * own.product_work

    def apply(self, vector: np.ndarray) -> np.ndarray:
        """H without its constant, on a flat vector."""
        rows = len(self._own.strings[0])
        return self._own.hamiltonian.apply(vector.reshape(rows, -1)).ravel()

    def evolve(self, circuit: OrbitalCircuit, vector: np.ndarray) -> Amplitudes:
        """The circuit on a flat vector."""
        return self._own.repeated(circuit, vector)

    @functools.cached_property
    @serial_algebra()
    def ground(self) -> tuple[float, np.ndarray]:
        """The energy without the constant, and the state."""
        return lowest_state(self.apply, self._own.start().ravel(), tolerance=1e-7)

    def work(self, circuit: OrbitalCircuit) -> float:
        return self._products(circuit) * self._own.work(circuit.power(1))

    @serial_algebra()
    def error(self, circuit: OrbitalCircuit) -> float:
        """The size of the shift, which is that of one step."""
        (energy, ground), step = self.ground, circuit.power(1)
        first, calls = self.evolve(step, ground), itertools.count()
        if abs(np.vdot(ground, first)) ** 2 < 1 - _MOST_LEAK**2:
            return math.pi / abs(step.time)

        def evolve(vector: np.ndarray) -> Amplitudes:
            return self.evolve(step, vector) if next(calls) else first

        return abs(energy_shift(evolve, step.time, energy, ground, self._products(circuit)))

    def _products(self, circuit: OrbitalCircuit) -> int:
        """A few give the shift to second order, and more are taken where they cost little."""
        return PHASE_PRODUCTS if self._own.work(circuit.power(1)) < 2e8 else ROUGH_PRODUCTS
