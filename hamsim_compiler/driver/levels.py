"""Where the levels of the initial state lie, which a phase estimation's window has to hold."""

from __future__ import annotations

import math
import weakref
from dataclasses import dataclass

import numpy as np

from hamsim_compiler.ir.integrals import Integrals
from hamsim_compiler.ir.squares import Hops
from hamsim_compiler.ir.system import QubitSystem
from hamsim_compiler.passes.block_encoding.compression import Compression
from hamsim_compiler.passes.block_encoding.factorised import Terms
from hamsim_compiler.passes.grouping.fermionic.tensors import molecule_of
from hamsim_compiler.planner.system import MappedSystem
from hamsim_compiler.simulation.krylov import spectral_weights
from hamsim_compiler.simulation.statevector.energies import basis_state_energy
from hamsim_compiler.simulation.statevector.evolution import hamiltonian_operator
from hamsim_compiler.simulation.statevector.expectations import energy_spread
from hamsim_compiler.simulation.statevector.sector import Sector
from hamsim_compiler.simulation.statevector.state_error import vector_work

_PRODUCTS, _MOST_WORK = 80, 2e10
_MOST_FACTORISED_MODES = 80
# Rounding brings in states of other symmetries, with far less weight than this.
_LEAST_WEIGHT = 1e-14
# The room at the window's ends, for a level's Trotter shift and for the width of its peak.
_MARGIN, _ERRORS = 1.05, 4

_FOUND = weakref.WeakKeyDictionary[QubitSystem, tuple[float, float, float]]()


@dataclass(frozen=True)
class Levels:
    """The reference has the energy ``centre``. The initial state's levels lie within ``reach``.

    The lowest level and most of the weight lie within ``bulk``, as far as that is known.
    """

    centre: float
    reach: float
    bulk: float

    @classmethod
    def of(cls, system: MappedSystem, error: float) -> Levels:
        """Measured where that is quick, and else bounded; with room for a readout of this error."""
        if system.qubits not in _FOUND:
            _FOUND[system.qubits] = _distances(system)
        centre, reach, bulk = _FOUND[system.qubits]
        return cls(centre, _MARGIN * reach + _ERRORS * error, max(bulk, _ERRORS * error))

    @property
    def longest_unit(self) -> float:
        """The longest time of a directional evolution in which no level wraps round."""
        return math.pi / 2 / self.reach

    @property
    def longest_step(self) -> float:
        """For a readout that may add short steps, which tell the other levels apart."""
        return math.pi / 2 / self.bulk


def window_of(centre: float, time: float) -> tuple[float, float]:
    """The energies that a directional evolution for this time tells apart."""
    return centre - math.pi / 2 / time, centre + math.pi / 2 / time


def _distances(system: MappedSystem) -> tuple[float, float, float]:
    terms, state = system.qubits.hamiltonian, system.qubits.initial_state
    if state is None:
        return terms.constant, terms.one_norm, terms.one_norm
    # A level with half the weight lies within one standard deviation.
    centre, spread = basis_state_energy(terms, state), 1.25 * energy_spread(terms, state)
    if not spread and not system.states:
        return centre, 0.0, 0.0
    sector = Sector.holding(terms, system.start)
    products = _PRODUCTS * len(terms)
    if sector is None or vector_work(products, sector.dimension, 20 * _PRODUCTS) > _MOST_WORK:
        reach = _bound(system, centre)
        return centre, reach, spread if system.is_fermionic or not system.states else reach
    apply = hamiltonian_operator(terms, sector)
    values, weights, doubts = spectral_weights(apply, sector.start(), _PRODUCTS)
    values, met = values + terms.constant - centre, weights > _LEAST_WEIGHT
    reach = min((np.abs(values) + doubts)[met].max(), _bound(system, centre))
    return centre, float(reach), float(max(spread, -_MARGIN * values[met][0]))


def _bound(system: MappedSystem, centre: float) -> float:
    """By the 1-norm of the Pauli terms, or of a molecule's shifted double factorisation."""
    terms, own = system.qubits.hamiltonian, system.hamiltonian
    ranges = [(terms.constant, terms.one_norm)]
    is_small = isinstance(own, Integrals) and 2 < own.num_modes <= _MOST_FACTORISED_MODES
    is_small = is_small and system.has_one_particle_number
    if is_small and isinstance(own, Integrals) and (molecule := molecule_of(own, system.reference)):
        target = Compression(Hops.of(molecule), molecule.filled, np.ones((len(molecule),) * 2))
        squares = Terms.of(target.completed(target.plain(len(target.spectrum)))[0])
        ranges.append((squares.centre, float(squares.norms.sum())))
    return min(abs(middle - centre) + norm for middle, norm in ranges)
