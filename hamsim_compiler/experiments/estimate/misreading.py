"""Whether phase estimation over a step reads the levels of its start where they are.

A long step may have the right ground energy and still mix the ground state with a level near it,
or move an excited level far down.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hamsim_compiler.ir.bits import Amplitudes, Reals, Words
from hamsim_compiler.ir.schedule import Schedule
from hamsim_compiler.simulation.krylov import Operator, ritz_states, unitary_states
from hamsim_compiler.simulation.statevector.energy_error import GroundShifts

# A level is followed from the first weight in the start, and held to its energy from the second.
_APPRECIABLE, _LARGE = 1e-3, 0.05
# So much of a level may be read astray, and so much of the start below the ground energy.
_ASTRAY, BELOW_GROUND = 0.03, 5e-4
# An excited level may read low by so many times the error.
_EXCITED_ERRORS = 3
_LEVEL_PRODUCTS, _STEP_PRODUCTS = 150, 32


class Eigenstates(NamedTuple):
    """Those of a step that make up the ground state, as ``vectors`` over these basis ``rows``.

    Each has its share of the ground state, and is read at an offset from the ground energy.
    """

    rows: Words
    vectors: Amplitudes
    shares: Reals
    offsets: Reals


class Misreading:
    """For a ``start`` among the simulator's vectors, and a readout of this ``error``."""

    def __init__(self, simulator: GroundShifts, start: np.ndarray, error: float) -> None:
        self._simulator, self._apply, self._error = simulator, simulator.operator(), error
        self._lowest, self._ground = simulator.ground
        overlap = np.vdot(self._ground, start)
        self._weight, rest = abs(overlap) ** 2, start - overlap * self._ground
        self._excited = []
        if self._weight < 1 - _APPRECIABLE:
            found = ritz_states(self._apply, rest, _LEVEL_PRODUCTS, _APPRECIABLE)
            self._excited = list(found)

    def of(self, schedule: Schedule) -> float:
        """How far the first level that fails is read off, over what it may be; else at most 1."""
        worst = 0.0
        for ratio in self._ratios(schedule):
            if (worst := max(worst, ratio)) > 1:
                break
        return worst

    def eigenstates(self, schedule: Schedule, rows: Words) -> Eigenstates:
        """For the basis states of the simulator."""
        evolve = self._simulator.evolution(schedule)
        read, shares, vectors = self._readings(evolve, schedule.time, self._ground)
        return Eigenstates(rows, vectors, shares, read - self._lowest)

    def _ratios(self, schedule: Schedule) -> Iterator[float]:
        evolve, time, error = self._simulator.evolution(schedule), schedule.time, self._error
        read, shares, _ = self._readings(evolve, time, self._ground)
        yield _exceeded(np.abs(read - self._lowest), shares, _ASTRAY) / error
        yield _exceeded(self._lowest - read, self._weight * shares, BELOW_GROUND) / error
        for energy, weight, doubt, state in self._excited:
            gap = energy - self._lowest
            # A vector that is still a blend of levels is spread out under exact evolution too.
            is_held = weight >= _LARGE and doubt < error / 4
            if not is_held and not 4 * doubt < gap < math.pi / 2 / time:
                continue
            read, shares, _ = self._readings(evolve, time, state)
            yield _exceeded(energy - read, weight * shares, BELOW_GROUND) / (gap + error)
            if is_held:
                yield _exceeded(energy - read, shares, _ASTRAY) / (_EXCITED_ERRORS * error)

    def _readings(
        self, evolve: Operator, time: float, state: np.ndarray
    ) -> tuple[Reals, Reals, Amplitudes]:
        """The energies at which the state is read, its share in each, and their eigenvectors.

        A phase gives an energy up to a multiple of π/time. The short steps, or the window, then
        pick the one nearest to the eigenvector's mean energy.
        """
        phases, shares, vectors = unitary_states(evolve, state, _STEP_PRODUCTS)
        means = np.array([np.vdot(each, self._apply(each)).real for each in vectors])
        turns = np.round((means * time + phases) / math.pi)
        return (math.pi * turns - phases) / time, shares, vectors


def _exceeded(values: Reals, weights: Reals, most: float) -> float:
    """The value above which lies no more than this weight; 0 if all of it is less."""
    order = np.argsort(-values)
    return float(values[order][np.cumsum(weights[order]) > most].max(initial=0.0))
