"""Expectation values under exact evolution."""

import functools
import math
import weakref
from collections.abc import Callable

import numpy as np

from hamsim_compiler.ir.bits import Flags, Indices, Reals, count, pack, popcount
from hamsim_compiler.ir.kernels import kernel
from hamsim_compiler.ir.observables import Observables
from hamsim_compiler.ir.pauli import PauliSum, PauliTerms, distinct_rows
from hamsim_compiler.ir.schedule import Schedule
from hamsim_compiler.ir.states import InitialState
from hamsim_compiler.simulation.statevector.sector import Sector
from hamsim_compiler.simulation.statevector.state_error import StateSimulator

_MOST_WORK = 3e10


def after_evolution(
    hamiltonian: PauliSum, state: InitialState, time: float
) -> Callable[[PauliSum], float] | None:
    """Gives an operator's value in the evolved state; None if that state costs too much."""
    if (sector := Sector.holding(hamiltonian, state)) is None:
        return None
    if (simulator := StateSimulator(hamiltonian, sector, time)).setup_work > _MOST_WORK:
        return None
    return lambda operator: expectation(operator, sector, simulator.exact)


def expectation(operator: PauliSum, sector: Sector, state: np.ndarray) -> float:
    """In a unit vector of a sector."""
    return operator.constant + float(term_expectations(operator, sector, state).sum())


def term_expectations(terms: PauliSum, sector: Sector, state: np.ndarray) -> Reals:
    """Of each term with its coefficient. Those that lead out of the sector have none."""
    inside, values = sector.has_flips(terms.x, terms.num_qubits), np.zeros(len(terms))
    own, found = sector.generators(terms.take(inside)), np.empty(int(inside.sum()))
    state = np.ascontiguousarray(state, complex)
    _overlaps(own.flips, own.signs, state.view(float), (-1j * state).view(float), found)
    values[inside] = found * own.coefficients
    return values


@kernel
def _overlaps(flips: Indices, signs: Indices, state: Reals, other: Reals, found: Reals) -> None:
    for k in range(len(flips)):
        total = 0.0
        for j in range(len(state)):
            total += (1 - 2 * (popcount(j & signs[k]) & 1)) * state[j] * other[j ^ flips[k]]
        found[k] = total


class ObservableSimulator(StateSimulator):
    """Measures the largest error of an expectation value, from the initial state."""

    def __init__(
        self, hamiltonian: PauliSum, sector: Sector, time: float, observables: Observables
    ) -> None:
        super().__init__(hamiltonian, sector, time)
        self._observables = observables
        self._errors = weakref.WeakKeyDictionary[Schedule, float]()

    def work(self, schedule: Schedule) -> float:
        return super().work(schedule) + 8 * len(self._observables.terms) * self.sector.dimension

    def error(self, schedule: Schedule) -> float:
        if schedule not in self._errors:
            state, self._errors[schedule] = self.final(schedule), math.inf
            if 0 < (length := np.linalg.norm(state)) < math.inf:  # A sum is not unitary.
                values = term_expectations(self._observables.terms, self.sector, state / length)
                self._errors[schedule] = self._observables.largest(values - self._values)
        return self._errors[schedule]

    @functools.cached_property
    def _values(self) -> Reals:
        return term_expectations(self._observables.terms, self.sector, self.exact)


def conserves(hamiltonian: PauliSum, parities: PauliSum) -> bool:
    """Whether the Hamiltonian commutes with a sum of strings of Z."""
    products = []
    for z, weight in zip(parities.z, parities.coefficients, strict=True):
        terms = hamiltonian.take(count(hamiltonian.x & z) % 2 == 1)
        turns = count(terms.x & terms.z) - count(terms.x & (terms.z ^ z))  # Y = iXZ
        products.append((terms.x, terms.z ^ z, weight * terms.coefficients * 1j ** (turns % 4)))
    if not products:
        return True
    x, z, values = map(np.concatenate, zip(*products, strict=True))
    rest = PauliTerms(hamiltonian.num_qubits, x, z, values).combined().coefficients
    return bool(np.abs(rest).sum() <= 1e-7 * hamiltonian.one_norm)


def energy_spread(hamiltonian: PauliSum, state: Flags) -> float:
    """The standard deviation of the energy in a basis state."""
    terms = hamiltonian.take(~hamiltonian.is_diagonal)
    turns = count(terms.x & terms.z) + 2 * count(terms.z & pack(state))
    _, flips = distinct_rows(terms.x, np.zeros_like(terms.x))
    elements = np.bincount(2 * flips + turns % 2, terms.coefficients * (1 - (turns & 2)))
    return float(np.linalg.norm(elements))
