"""Expectation values of Pauli terms in a state that is held as determinants."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from hamsim_compiler.ir.bits import Amplitudes, Indices, Reals, Words, count, pack
from hamsim_compiler.ir.kernels import serial_algebra
from hamsim_compiler.ir.observables import Observables
from hamsim_compiler.ir.orbitals import OrbitalCircuit
from hamsim_compiler.ir.states import Superposition
from hamsim_compiler.ir.system import spin_order_signs
from hamsim_compiler.passes.mapping.register import Register
from hamsim_compiler.passes.mapping.states import mapped_state
from hamsim_compiler.simulation.determinants import DeterminantSimulator
from hamsim_compiler.simulation.protocol import Simulator

_MOST_QUBITS = 64


class ExpectationSimulator(Simulator[OrbitalCircuit]):
    """Measures the largest error of the observables, which are on a register's qubits.

    The initial state has ``sectors``: a weight and a simulator for each number of electrons.
    """

    def __init__(
        self,
        sectors: Sequence[tuple[float, DeterminantSimulator]],
        register: Register,
        observables: Observables,
    ) -> None:
        self._sectors, self._register, self._observables = sectors, register, observables
        terms, size = observables.terms, sum(own.dimension for _, own in sectors)
        self._flips, self._groups = np.unique(terms.x[:, 0], return_inverse=True)
        self._work = size * (200.0 * len(self._flips) + 20 * len(terms))
        self.setup_work = self._work + sum(own.setup_work for _, own in sectors)
        if register.num_modes > _MOST_QUBITS:
            self.setup_work = math.inf

    def work(self, circuit: OrbitalCircuit) -> float:
        return self._work + sum(own.work(circuit) for _, own in self._sectors)

    def error(self, circuit: OrbitalCircuit) -> float:
        values = self._values([own.applied(circuit, own.start()) for _, own in self._sectors])
        return self._observables.largest(values - self._exact)

    @functools.cached_property
    def _exact(self) -> Reals:
        return self._values([own.exact for _, own in self._sectors])

    @functools.cached_property
    def _basis(self) -> tuple[Words, Indices, Amplitudes]:
        """The determinants' basis states in rising order, that order, and their factors."""
        rows, factors, size = [], [], self._register.num_modes
        for weight, own in self._sectors:
            up, down = (each.occupations > 0 for each in own.strings)
            filled = np.stack(np.broadcast_arrays(up[:, None], down), axis=-1).reshape(-1, size)
            # Amplitudes of one size keep their order.
            even = Superposition.of(size, pack(filled), spin_order_signs(filled))
            mapped = mapped_state(even, self._register).listed("an observable")
            rows.append(mapped.rows[:, 0])
            factors.append(mapped.amplitudes * math.sqrt(weight * len(mapped)))
        order = np.argsort(states := np.concatenate(rows))
        return states[order], order, np.concatenate(factors)

    @serial_algebra()
    def _values(self, parts: list[Amplitudes]) -> Reals:
        """Of each term, with its coefficient."""
        (states, order, factors), terms = self._basis, self._observables.terms
        vector = (np.concatenate([own.ravel() for own in parts]) * factors)[order]
        values = 1j ** (count(terms.x & terms.z) % 4) * terms.coefficients  # Y = iXZ
        for group, flip in enumerate(self._flips):
            places = np.searchsorted(states, states ^ flip) % len(states)
            stays = states[places] == states ^ flip
            own, products = states[stays], vector[places[stays]].conj() * vector[stays]
            for k in np.flatnonzero(self._groups == group):
                values[k] *= products @ (1.0 - 2.0 * (np.bitwise_count(own & terms.z[k, 0]) & 1))
        return np.asarray(values.real)
