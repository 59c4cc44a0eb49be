"""The time-ordered evolution that delivered circuits are held to, by SciPy's Runge-Kutta solver.

It works on the waves themselves, and shares neither its clock nor its method with the planner.
"""

from __future__ import annotations

import cmath
import itertools
import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy.integrate

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Amplitudes, Reals
from hamsim_compiler.ir.drive.terms import DrivenSum
from hamsim_compiler.ir.drive.waveform import NODES, SAME_TIME, common_period, series_of
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.simulation.statevector.evolution import exact_state
from hamsim_compiler.simulation.statevector.rotations import multiply
from hamsim_compiler.simulation.statevector.sector import Sector

_MOST_WORK, _LARGEST_MATRIX = 1e12, 1024
# What one call of the right-hand side costs beside its terms, in amplitude updates.
_CALL = 3e5


@dataclass(frozen=True, eq=False)
class DrivenDynamics:
    """On all of a system's qubits, identity term included."""

    evolution: Evolution
    driven: DrivenSum
    start: Callable[[], Amplitudes]

    def ends(self) -> tuple[Amplitudes, Amplitudes]:
        """What the circuit starts from, and the final state."""
        sector = Sector.holding(self.driven.outline, self.evolution.start)
        assert sector is not None
        exact = np.zeros(1 << self.driven.outline.num_qubits, complex)
        exact[sector.basis_states()[:, 0]] = self._solved(sector, sector.start(), False)
        return self.start(), exact

    def matrix(self) -> Amplitudes:
        """The unitary."""
        size = 1 << self.driven.outline.num_qubits
        return self.evolve(np.eye(size, dtype=complex), self.evolution.time)

    def evolve(self, state: Amplitudes, time: float) -> Amplitudes:
        """Any state, for the evolution's time. With minus that time, the evolution is undone."""
        assert abs(time) == abs(self.evolution.time)
        space = Sector.everything(self.driven.outline.num_qubits)
        return self._solved(space, state, time != self.evolution.time)

    def _solved(self, sector: Sector, state: Amplitudes, is_undone: bool) -> Amplitudes:
        first, time = self.evolution.clock, self.evolution.time
        period = common_period(own.period for own in self.driven.waves if not own.is_constant)
        count = int(abs(time) // period) if period and sector.dimension <= _LARGEST_MATRIX else 0
        if count * (state.size + 3000) < 2 * (sector.dimension**2 + 3000):
            return self._between(sector, state, *(first, first + time)[:: -1 if is_undone else 1])
        unit, period = np.eye(sector.dimension, dtype=complex), math.copysign(period, time)
        whole = np.linalg.matrix_power(self._between(sector, unit, first, first + period), count)
        whole = self._between(sector, whole, first, first + time - count * period)
        return np.asarray((whole.conj().T if is_undone else whole) @ state)

    def _between(self, sector: Sector, state: Amplitudes, first: float, last: float) -> Amplitudes:
        """From one time to another, which may be earlier. The solver starts anew at each break."""
        (low, high), waves, way = (
            sorted((first, last)),
            self.driven.waves,
            1 if last > first else -1,
        )
        kicks = defaultdict[float, Reals](lambda: np.zeros(len(waves)))
        for k, wave in enumerate(waves):
            for moment, area in wave.kicks_in(low, high).tolist():
                same = (own for own in kicks if abs(own - moment) <= SAME_TIME * max(-low, high))
                kicks[next(same, max(moment, low)) if k > 1 else max(moment, low)][k] += area
        breaks = [own.breaks_in(low, high) for own in waves]
        edges = np.unique(np.concatenate([[low, high], list(kicks), *breaks]))
        calls = 30 * (self.driven.outline.one_norm * (high - low) + len(edges))
        if calls * (_CALL + state.size * (len(self.driven.outline) + 30)) > _MOST_WORK:
            raise InputError(f"exact evolution to time {high - low:g} takes too long at this size")
        for a, b in list(itertools.pairwise(edges.tolist()))[::way]:
            if way < 0:
                state = self._smooth(sector, state, b, a)
            if a in kicks:
                kick = self.driven.combined(kicks[a])
                state = exact_state(kick, sector, way, state) * cmath.exp(-1j * way * kick.constant)
            if way > 0:
                state = self._smooth(sector, state, a, b)
        return state

    def _smooth(self, sector: Sector, state: Amplitudes, first: float, last: float) -> Amplitudes:
        """Over an interval in which each wave is one polynomial."""
        driven, length, shape = self.driven, last - first, state.shape
        middle, times = np.array([first + length / 2]), first + length * NODES[None]
        series = series_of(np.vstack([own.within(middle, times) for own in driven.waves])) * length
        strings = sector.generators(
            replace(driven.outline, coefficients=np.ones(len(driven.outline)))
        )
        weights, orders = series.T @ (driven.weights * strings.coefficients), np.arange(len(NODES))

        def slope(place: float, flat: Amplitudes) -> Amplitudes:
            values = np.cos(orders * math.acos(min(1.0, max(-1.0, 2 * place - 1)))) @ weights
            return multiply(replace(strings, coefficients=values), flat.reshape(shape)).ravel()

        scale = 1e-12 / math.sqrt(shape[0])
        solver = scipy.integrate.DOP853(slope, 0.0, state.ravel(), 1.0, rtol=1e-12, atol=scale)
        while solver.status == "running":
            solver.step()
        means = series[:, ::2] @ (1 / (1 - orders[::2] ** 2))
        return np.asarray(solver.y.reshape(shape) * cmath.exp(-1j * means @ driven.constants))
