"""The energy error of formulas that keep each excitation's terms side by side.

Those terms commute, so their rotations amount to the exponential of their sum, which conserves
whatever the Hamiltonian does. It turns a few pairs of basis states and leaves the rest alone. For
N2 that is a hundred times less work than one rotation after the other on the whole sector.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from hamsim_compiler.ir.bits import Amplitudes, Flags, Indices, Reals, Words
from hamsim_compiler.ir.kernels import kernel
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import Direction, Schedule, walk
from hamsim_compiler.simulation.krylov import PHASE_PRODUCTS, Operator, lowest_state
from hamsim_compiler.simulation.statevector.energy_error import GroundShifts
from hamsim_compiler.simulation.statevector.sector import Generators, Sector
from hamsim_compiler.simulation.subspace.basis import LINK_WORK
from hamsim_compiler.simulation.subspace.pair_rotation import cos_sin, turn_pair

_MOST_PAIRS = 2e7  # They take a gigabyte with their matrix.
# Terms that cancel leave this share of the largest at most. An eigenvalue feels only its square.
_ROUNDING = 1e-11


class _Pairs(NamedTuple):
    """Excitation e has the pairs from ``starts[e]`` up to ``starts[e + 1]``, by rising size.

    Times -i, it takes ``first`` to ``second`` with the factor ``sizes · phases[e]``.
    """

    starts: Indices
    phases: Amplitudes
    first: np.ndarray
    second: np.ndarray
    sizes: Reals


@dataclass(frozen=True, eq=False)
class ExcitationSimulator(GroundShifts):
    """Measures the shift of the lowest level among the ``states`` that the first one can reach.

    ``labels`` numbers the excitation of each term from 0, and is -1 for the diagonal ones.
    """

    hamiltonian: PauliSum
    labels: Indices
    states: Words
    diagonal: Reals
    pairs: _Pairs
    kept: Flags
    setup_work = 0.0  # Beside finding the pairs, the ground state costs little.

    @classmethod
    def of(
        cls, hamiltonian: PauliSum, labels: Indices, sector: Sector
    ) -> ExcitationSimulator | None:
        """From the sector's first state. None if too little is conserved for this to pay."""
        diagonal, *each = (
            sector.generators(hamiltonian.take(labels == e)) for e in range(-1, labels.max() + 1)
        )
        least = _ROUNDING * np.abs(hamiltonian.coefficients).max()
        most = min(_MOST_PAIRS, len(hamiltonian) * max(sector.dimension, 64) / LINK_WORK)
        if (reached := _reached(each, sector.dimension, least, most)) is None:
            return None
        columns = []
        for terms in each:
            sizes, partners = _elements(terms, reached), reached ^ terms.flips[0] >> 1
            first = np.flatnonzero((np.abs(sizes) > least) & (reached < partners))
            first = first[np.argsort(np.abs(sizes[first]), kind="stable")]
            second = np.searchsorted(reached, partners[first])
            columns.append((first.astype(np.uint32), second.astype(np.uint32), sizes[first]))
        pairs = _Pairs(
            np.cumsum([0, *(len(first) for first, _, _ in columns)]),
            np.array([1j if terms.flips[0] & 1 else 1 + 0j for terms in each]),
            *map(np.concatenate, zip(*columns, strict=True)),
        )
        states, energies = sector.basis_states()[reached], -_elements(diagonal, reached)
        return cls(hamiltonian, labels, states, energies, pairs, np.ones(len(each), bool))

    def only(self, terms: PauliSum) -> ExcitationSimulator:
        """For the Hamiltonian that has lost all excitations but those of these terms."""
        return replace(self, kept=np.isin(np.arange(len(self.kept)), self._order(terms)))

    @functools.cached_property
    def ground(self) -> tuple[float, np.ndarray]:
        return lowest_state(self.operator(), np.eye(1, len(self.states)).ravel())

    def operator(self) -> Operator:
        starts, phases, first, second, sizes = self.pairs
        factors = np.real_if_close(1j * phases * self.kept)
        entries = np.repeat(factors, np.diff(starts)) * sizes
        lower = scipy.sparse.csr_array((entries, (second, first)), (len(self.states),) * 2)
        upper = lower.conj().T
        return lambda vector: lower @ vector + upper @ vector + self.diagonal * vector

    def work(self, schedule: Schedule) -> float:
        """What ``shift`` costs."""
        counts = np.diff(self.pairs.starts)
        once = sum(
            calls * (counts[self._order(schedule.parts[sweep.part].terms)].sum() + len(self.states))
            for sweep, calls in schedule.calls.items()
        )
        return float(PHASE_PRODUCTS * LINK_WORK * once)

    def evolution(self, schedule: Schedule) -> Operator:
        """The schedule's unitary. A part has either all diagonal terms or whole excitations."""
        orders = {name: self._order(part.terms) for name, part in schedule.parts.items()}
        layer = functools.cache(lambda time: np.exp(-1j * time * self.diagonal))
        sweeps = list(walk(schedule.root, schedule.time))

        def evolve(state: Amplitudes) -> Amplitudes:
            state = state.copy()
            for sweep, _, time in sweeps:
                if len(order := orders[sweep.part]):
                    order = order[::-1].copy() if sweep.direction is Direction.BACKWARD else order
                    _turn(self.pairs, order, time, state)
                else:
                    state *= layer(time)
            return state

        return evolve

    def _order(self, terms: PauliSum) -> Indices:
        labels = self.labels[self.hamiltonian.places_of(terms)]
        return np.asarray(labels[(np.diff(labels, prepend=-1) != 0) & (labels >= 0)])


def _elements(terms: Generators, entries: Indices) -> Reals:
    """The real or imaginary factor with which terms of one flip move each of a sector's entries."""
    odd = np.bitwise_count(terms.signs[:, None] >> 1 & entries) & 1
    return np.asarray(terms.coefficients @ (1.0 - 2.0 * odd))


def _reached(each: list[Generators], dimension: int, least: float, most: float) -> Indices | None:
    """The entries that the excitations lead to from entry 0; None past ``most`` pairs of them."""
    is_known, fresh, pairs = np.arange(dimension) == 0, np.zeros(1, np.int64), 0.0
    while len(fresh):
        before = is_known.copy()
        for terms in each:
            moved = fresh[np.abs(_elements(terms, fresh)) > least]
            is_known[moved ^ terms.flips[0] >> 1] = True
            if (pairs := pairs + len(moved) / 2) > most:
                return None
        fresh = np.flatnonzero(is_known & ~before)
    return np.flatnonzero(is_known)


@kernel
def _turn(pairs: _Pairs, order: Indices, time: float, state: Amplitudes) -> None:
    starts, phases, first, second, sizes = pairs
    for place in range(len(order)):
        e = order[place]
        size, cosine, ratio, is_imaginary = 0.0, 1.0, 0.0, phases[e].real == 0
        for k in range(np.uint64(starts[e]), np.uint64(starts[e + 1])):
            if abs(sizes[k]) != size:
                size = abs(sizes[k])
                cosine, sine = cos_sin(size * time)
                ratio = sine / size
            turn_pair(state, first[k], second[k], cosine, ratio * sizes[k], is_imaginary)
