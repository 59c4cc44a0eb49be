"""Estimated errors, for systems past the size of a state vector.

The formula and the exact evolution are both run in a subspace of selected basis states. That
covers every order and every schedule, long steps included, for as long as the state stays sparse.
"""

from __future__ import annotations

import functools
import itertools
import logging
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from hamsim_compiler.ir.bits import Amplitudes, Reals
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import Direction, Node, Part, Schedule, evolved, walk
from hamsim_compiler.ir.states import InitialState
from hamsim_compiler.simulation.krylov import PHASE_PRODUCTS, ROUGH_PRODUCTS, lowest_state
from hamsim_compiler.simulation.protocol import Deviation, StateSimulation
from hamsim_compiler.simulation.statevector.energy_error import energy_shift
from hamsim_compiler.simulation.statevector.sector import Sector
from hamsim_compiler.simulation.statevector.state_error import state_deviation
from hamsim_compiler.simulation.subspace.basis import LINK_WORK, Subspace
from hamsim_compiler.simulation.subspace.selection import grown_subspace

# An estimate must stay this far below the target; a wider margin costs gates. The evidence is in
# docs/benchmarks/large-molecules.md. A state's goes by its weight outside the
# core, and past the last there is no estimate at all.
MARGINS = ((1e-5, 1.2), (1e-2, 1.6), (0.3, 3.0))
# The subspace reaches one flip past its core. A state with more flips at once than this is held in
# by that edge, so its weight outside the core only looks small. Six stretched copies of H4 at
# t = 3, which are estimated well, have 3; an Ising chain of 100 at t = 2, which is not, has 23.
_MOST_EXCITATIONS = 6
_ENERGY_MARGIN = 1.2
# About how many sweeps a figure takes, if the time is short.
_SWEEPS = 20
_SLOW_WORK = 5e9
# Runs of at least this many diagonal terms are added up beforehand.
_DIAGONAL_RUN = 12
_SNAPSHOTS = 4
# A subspace grows from up to so many basis states of the start, which may lack this weight.
_MOST_SEEDS, _MOST_LACK, _LEAST_LACK = 2000, 0.03, 1e-6
_LEAST_WEIGHT, _TOLERANCE = 0.3, 2e-6
# In a larger space, an eigenvalue comes from a few products only, and may be a tenth off.
_MOST_CONVERGED_STATES = 512

# Applies a part for a time, forward or backward, in place.
_Action = Callable[[float, bool, Amplitudes], None]


class SubspaceSimulator(StateSimulation[Schedule]):
    """Estimates the ``state`` error at a time, or without one the ``energy`` error.

    The initial state has the amplitudes ``start`` on the first states of the space. If those are
    not all of it, the weight that they ``lack`` counts as leakage.
    """

    setup_work = 0.0  # The exact answer is found while the subspace is grown.

    def __init__(
        self,
        hamiltonian: PauliSum,
        space: Subspace,
        time: float | None,
        with_phase: bool = False,
        start: ArrayLike = (1.0,),
        lack: float = 0.0,
    ) -> None:
        self.space, self._of_energy, self._with_phase = space, time is None, with_phase
        self._start, self._lack = _padded(start, space), lack
        self._exact = _solve(hamiltonian, time, space, self._start)
        self._is_rough = space.dimension > _MOST_CONVERGED_STATES
        self._errors = weakref.WeakKeyDictionary[Schedule, float]()
        self._deviations = weakref.WeakKeyDictionary[Schedule, Deviation]()
        self._actions = weakref.WeakKeyDictionary[Part, tuple[_Action, float]]()

    @classmethod
    def of(
        cls,
        hamiltonian: PauliSum,
        state: InitialState,
        time: float | None,
        work: float,
        with_phase: bool = False,
    ) -> SubspaceSimulator | None:
        """One whose figures cost about ``work`` each; None if the state is too spread out."""
        if (whole := state.expanded) is None:
            return None
        seeds, lack = whole.cut(max(_LEAST_LACK, whole.weights[_MOST_SEEDS:].sum() * 1.001))
        if lack > _MOST_LACK:
            return None
        start = seeds.amplitudes if seeds.amplitudes.imag.any() else seeds.amplitudes.real

        def amplitudes(space: Subspace) -> Reals:
            return _solve(hamiltonian, time, space, _padded(start, space))[2]

        grow = functools.partial(grown_subspace, hamiltonian, seeds, amplitudes)
        first = grow(0.0)
        matrix = first.matrix(hamiltonian)
        width = np.ptp(matrix.diagonal().real) + abs(matrix[[0]]).sum() - abs(matrix[0, 0])
        sweeps = _SWEEPS + (0 if time is None else width * abs(time) / 2)
        if first.work(first.terms(hamiltonian)) * sweeps > 10 * work:
            return None
        is_spread = _excitations(matrix, time) > _MOST_EXCITATIONS
        if is_spread and Sector.holding(hamiltonian, state) is None:
            return None
        if work > _SLOW_WORK:
            logging.getLogger(__name__).info("estimating the error on the most important states")
        subspace = cls(hamiltonian, grow(work / sweeps), time, with_phase, start, lack)
        return subspace if subspace.leakage <= MARGINS[0 if is_spread else -1][0] else None

    @property
    def amplitudes(self) -> Reals:
        """The typical size of the exact state's entries."""
        return self._exact[2]

    @property
    def leakage(self) -> float:
        """The mean weight of the exact state outside the core."""
        return float((self.amplitudes[self.space.core :] ** 2).sum()) + self._lack

    @property
    def margin(self) -> float:
        """The factor by which an estimate should stay below a target."""
        is_exact = self.space.core == self.space.dimension and not self._lack
        if is_exact and not (self._of_energy and self._is_rough):
            return 1.0
        if self._of_energy:
            return _ENERGY_MARGIN
        return next((own for most, own in MARGINS if self.leakage <= most), MARGINS[-1][1])

    def work(self, schedule: Schedule) -> float:
        once = sum(self._action(schedule.parts[s.part])[1] * n for s, n in schedule.calls.items())
        products = ROUGH_PRODUCTS if self._is_rough else PHASE_PRODUCTS
        return once * (products if self._of_energy else 1)

    def error(self, schedule: Schedule) -> float:
        """The schedule's error within the subspace."""
        if not self._of_energy:
            return self.deviation(schedule).at(0.0 if self._with_phase else None)
        if schedule not in self._errors:
            self._errors[schedule] = abs(self.shift(schedule, ROUGH_PRODUCTS))
        return self._errors[schedule]

    def deviation(self, schedule: Schedule) -> Deviation:
        """Of the schedule's final state within the subspace."""
        if schedule not in self._deviations:
            final = functools.partial(self._evolve, state=self._start)
            self._deviations[schedule] = state_deviation(schedule, final, self._exact[1])
        return self._deviations[schedule]

    @property
    def energy(self) -> float:
        """The ground energy within the subspace, without the constant term."""
        return self._exact[0]

    def shift(self, schedule: Schedule, products: int | None = None) -> float:
        """How far the schedule shifts that energy, with the sign."""
        evolve = functools.partial(self._evolve, schedule)
        products = (products or PHASE_PRODUCTS) if self._is_rough else None
        return energy_shift(evolve, schedule.time, *self._exact[:2], products)

    def _evolve(self, schedule: Schedule, state: np.ndarray) -> Amplitudes:
        def product(node: Node, time: float, state: Amplitudes) -> Amplitudes:
            state = state.astype(complex)
            for sweep, _, length in walk(node, time):
                apply = self._action(schedule.parts[sweep.part])[0]
                apply(length, sweep.direction is Direction.BACKWARD, state)
            return state

        return evolved(schedule.root, schedule.time, state.astype(complex), product)

    def _action(self, part: Part) -> tuple[_Action, float]:
        if part not in self._actions:
            if part.operator is not None:
                self._actions[part] = _as_matrix(self.space, part.operator())
            else:  # Fragments with an operator are applied in the register's basis throughout.
                terms = part.terms.take(slice(0)) if part.is_fixed else part.terms
                self._actions[part] = _term_by_term(self.space, terms)
        return self._actions[part]


def _excitations(matrix: Any, time: float | None) -> float:
    """About how many flips the state has at once, by first-order perturbation theory."""
    couplings, energies = np.abs(matrix[[0]].toarray()[0, 1:]), matrix.diagonal().real
    gaps = np.abs(energies[1:] - energies[0])
    # A flip's amplitude grows for as long as its gap allows, and never passes 1.
    lasting = 1 / np.maximum(
        gaps if time is None else np.maximum(gaps / 2, 1 / (abs(time) or 1e-300)), 1e-300
    )
    return float((np.minimum(couplings * lasting, 1.0) ** 2).sum())


def _padded(start: ArrayLike, space: Subspace) -> np.ndarray:
    return np.pad(start, (0, space.dimension - np.size(start)))


def _solve(
    hamiltonian: PauliSum, time: float | None, space: Subspace, start: np.ndarray
) -> tuple[float, Amplitudes, Reals]:
    """The ground energy and state, or the final state; and each state's typical amplitude."""
    matrix = space.matrix(hamiltonian)
    if time is None:
        # A sample that stands for many can pull a weak state far down, below the true ground.
        guard = [_LEAST_WEIGHT, _TOLERANCE] if space.graph.scales.max() > 1 else []
        energy, ground = lowest_state(matrix.dot, start, *guard)
        return energy, ground, np.abs(ground)
    weights, state = np.zeros(len(start)), start.astype(complex)
    for _ in range(_SNAPSHOTS):
        state = _exponential(matrix, time / _SNAPSHOTS, state)
        weights += np.abs(state) ** 2 / _SNAPSHOTS
    return 0.0, state, np.sqrt(weights)


def _exponential(matrix: Any, time: float, state: Amplitudes) -> Amplitudes:
    return np.asarray(scipy.sparse.linalg.expm_multiply(-1j * time * matrix, state))


def _as_matrix(space: Subspace, fragment: PauliSum) -> tuple[_Action, float]:
    matrix = space.matrix(fragment)

    def apply(time: float, _: bool, state: Amplitudes) -> None:
        state[:] = _exponential(matrix, time, state)

    return apply, 15 * LINK_WORK * (matrix.nnz + 20_000)


def _term_by_term(space: Subspace, terms: PauliSum) -> tuple[_Action, float]:
    is_diagonal = terms.is_diagonal
    edges = np.flatnonzero(np.diff(is_diagonal, prepend=False, append=False)).reshape(-1, 2)
    cuts = [0, *edges[edges[:, 1] - edges[:, 0] >= _DIAGONAL_RUN].ravel(), len(terms)]
    runs = [terms.take(slice(*pair)) for pair in itertools.pairwise(cuts)]
    pieces = [space.diagonal(run) if k % 2 else space.terms(run) for k, run in enumerate(runs)]

    def apply(time: float, backward: bool, state: Amplitudes) -> None:
        for piece in pieces[::-1] if backward else pieces:
            if isinstance(piece, np.ndarray):
                state *= np.exp(-1j * time * piece)
            else:
                space.rotate(piece, time, backward, state)

    work = sum(100 * len(p) if isinstance(p, np.ndarray) else space.work(p) for p in pieces)
    return apply, work + 50_000
