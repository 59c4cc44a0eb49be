"""The measured error of a schedule, in the ``state`` and ``operator`` metrics."""

import functools
import math
import weakref
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hamsim_compiler.ir.bits import Amplitudes, Flags, Reals
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import Combination, Schedule, has_sums
from hamsim_compiler.simulation.krylov import hermitian_norm
from hamsim_compiler.simulation.protocol import Deviation, Simulator, StateSimulation
from hamsim_compiler.simulation.statevector.evolution import (
    chebyshev_degree,
    exact_matrix,
    exact_state,
    matrix_operations,
    scheduled_matrix,
    scheduled_state,
)
from hamsim_compiler.simulation.statevector.sector import Sector

_LARGEST_MATRIX = 2048
_KEPT_AMPLITUDES = 1 << 25  # Half a gigabyte of exact matrices.
# What one call into NumPy or a kernel costs, in amplitude updates.
_CALL = 100_000


def mixture_distance(weights: list[float], states: list[Amplitudes], exact: Amplitudes) -> float:
    """Half the trace norm between a weighted sum of states' density matrices and the exact one."""
    columns = np.linalg.qr(np.column_stack([*states, exact])).R
    return float(np.abs(np.linalg.eigvalsh(columns * [*weights, -1] @ columns.conj().T)).sum() / 2)


def state_deviation(
    schedule: Schedule, final: Callable[[Schedule], Amplitudes], exact: Amplitudes
) -> Deviation:
    """From a way to find a schedule's ``final`` state. That of a sum is normalised."""
    root = schedule.root
    if isinstance(root, Combination) and root.mixes:
        states = [final(replace(schedule, root=child)) for child, _ in root.items]
        return Deviation(mixture_distance([weight for _, weight in root.items], states, exact), 0.0)
    state = final(schedule)
    if not np.isfinite(length := np.linalg.norm(state)) or length == 0:
        return Deviation(2.0, 0.0)
    return Deviation.between(state / length if has_sums(root) else state, exact)


def spectral_norm(matrix: Amplitudes) -> float:
    """The largest singular value."""
    if not np.abs(matrix).max() < 1e100:  # A power of a sum can overflow.
        return math.inf
    return math.sqrt(max(0.0, np.linalg.eigvalsh(matrix.conj().T @ matrix)[-1]))


def simulator_noise(schedule: Schedule) -> float:
    """About how much the simulator's own rounding adds to a measured error."""
    # Each sweep repeats the rounding of its sines and cosines, so it adds up linearly.
    sweeps = schedule.calls.total()
    return float(np.finfo(float).eps) * math.sqrt(sweeps * schedule.rotation_count) / 4


def step_error_norm(hamiltonian: PauliSum, step: Schedule, sector: Sector, allowed: Flags) -> float:
    """The spectral norm of a short step's error on the allowed basis states, with no matrix."""

    def apply(vector: Amplitudes) -> Amplitudes:
        # The unitary there and back is so near to 1 that i times the difference is Hermitian.
        there = scheduled_state(step, sector, vector)
        return 1j * allowed * (exact_state(hamiltonian, sector, -step.time, there) - vector)

    start = np.random.default_rng(0).normal(size=sector.dimension) * allowed
    return hermitian_norm(apply, start + 0j, tolerance=2e-3)


def _matrix_work(terms: int, dimension: int, schedule: Schedule | None = None) -> float:
    """About the work of a schedule's dense evolution, or without one of the exact evolution."""
    if dimension > _LARGEST_MATRIX:
        return math.inf
    rotations, sweeps, products = (
        (3 * terms, 3, 4) if schedule is None else matrix_operations(schedule)
    )
    return vector_work(rotations, dimension**2, sweeps) + products * (dimension**3 / 3 + _CALL)


def vector_work(rotations: float, dimension: int, sweeps: float) -> float:
    """What it costs to apply this many terms to a vector, in this many calls."""
    return rotations * max(dimension, 64) + sweeps * (_CALL + 16 * dimension)


class StateSimulator(StateSimulation[Schedule]):
    """Measures the distance from the exactly evolved initial state, within its sector.

    With ``is_random`` it starts from a random state of the sector. ``with_phase`` counts the phase.
    """

    def __init__(
        self,
        hamiltonian: PauliSum,
        sector: Sector,
        time: float,
        is_random: bool = False,
        with_phase: bool = False,
    ) -> None:
        self.sector, self._is_random, self._with_phase = sector, is_random, with_phase or is_random
        self._hamiltonian, self._time = hamiltonian, time
        self._deviations = weakref.WeakKeyDictionary[Schedule, Deviation]()
        degree = chebyshev_degree(hamiltonian, time)
        self._series_work = vector_work(degree * len(hamiltonian), sector.dimension, degree)
        self.setup_work = min(self._series_work, _matrix_work(len(hamiltonian), sector.dimension))
        self.shortcut: Callable[[], Amplitudes] | None = None

    @functools.cached_property
    def exact(self) -> Amplitudes:
        """The exactly evolved state, up to the phase of the constant term; by any ``shortcut``."""
        if self.shortcut is not None:
            return self.shortcut()
        if self.setup_work < self._series_work:
            matrix = exact_matrix(self._hamiltonian, self.sector, self._time)
            return matrix @ self._start()
        return exact_state(self._hamiltonian, self.sector, self._time, self._start())

    def work(self, schedule: Schedule) -> float:
        return min(self._ways(schedule))

    def error(self, schedule: Schedule) -> float:
        return self.deviation(schedule).at(0.0 if self._with_phase else None)

    def deviation(self, schedule: Schedule) -> Deviation:
        if schedule not in self._deviations:
            self._deviations[schedule] = state_deviation(schedule, self.final, self.exact)
        return self._deviations[schedule]

    @property
    def amplitudes(self) -> Reals:
        """The typical size of each entry on the way."""
        return np.asarray(np.sqrt((np.abs(self._start()) ** 2 + 2 * np.abs(self.exact) ** 2) / 3))

    def final(self, schedule: Schedule) -> Amplitudes:
        """The state that a schedule leads to."""
        by_vector, by_matrix = self._ways(schedule)
        if by_matrix < by_vector:
            return scheduled_matrix(schedule, self.sector) @ self._start()
        return scheduled_state(schedule, self.sector, self._start())

    def _start(self) -> Amplitudes:
        if self._is_random:
            phases = np.random.default_rng(0).uniform(0, math.tau, self.sector.dimension)
            return np.asarray(np.exp(1j * phases) / math.sqrt(len(phases)))
        return self.sector.start()

    def _ways(self, schedule: Schedule) -> tuple[float, float]:
        sweeps, dimension = schedule.calls.total(), self.sector.dimension
        return (
            vector_work(schedule.rotation_count, dimension, sweeps),
            _matrix_work(len(self._hamiltonian), dimension, schedule),
        )


class OperatorSimulator(Simulator[Schedule]):
    """Measures the spectral norm of the difference from exp(-iHt), the largest over all sectors."""

    def __init__(
        self, hamiltonian: PauliSum, sectors: list[Sector], time: float, target: float
    ) -> None:
        self._hamiltonian, self._sectors, self._target = hamiltonian, sectors, target
        self._suspects = [sectors[len(sectors) // 3]]
        remember = functools.lru_cache(_KEPT_AMPLITUDES // sectors[0].dimension ** 2)
        self._exact = remember(lambda sector: exact_matrix(hamiltonian, sector, time))
        self._error_in = functools.cache(self._new_error)
        self._probe = functools.cache(self._new_probe)
        self.setup_work = len(sectors) * _matrix_work(len(hamiltonian), sectors[0].dimension)

    def work(self, schedule: Schedule) -> float:
        return _matrix_work(len(self._hamiltonian), self._sectors[0].dimension, schedule)

    def screen(self, schedule: Schedule) -> float:
        """A lower bound on the error, from the sectors that have been the worst before.

        Most schedules that miss the target already miss it on one random state, which is cheap.
        """
        if (error := self._probe(schedule, self._suspects[-1])) > self._target:
            return error
        return max(self._error_in(schedule, sector) for sector in self._suspects)

    def error(self, schedule: Schedule) -> float:
        """The schedule's error. If it misses the target, ``screen`` says so from then on."""
        worst = max(self._sectors, key=lambda sector: self._error_in(schedule, sector))
        if worst not in self._suspects:
            self._suspects.append(worst)
        return self._error_in(schedule, worst)

    def _new_probe(self, schedule: Schedule, sector: Sector) -> float:
        """The error on one random state, or 0 where that is hardly cheaper than the matrix."""
        sweeps = schedule.calls.total()
        work = vector_work(schedule.rotation_count, sector.dimension, sweeps)
        if 8 * work >= self.work(schedule):
            return 0.0
        state = np.random.default_rng(0).normal(size=2 * sector.dimension).view(complex)
        difference = scheduled_state(schedule, sector, state) - self._exact(sector) @ state
        return float(np.linalg.norm(difference) / np.linalg.norm(state))

    def _new_error(self, schedule: Schedule, sector: Sector) -> float:
        return spectral_norm(scheduled_matrix(schedule, sector) - self._exact(sector))
