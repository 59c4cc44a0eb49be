"""Expectation values under exact evolution."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hamsim_compiler.analysis.measurement import StateSimulator
from hamsim_compiler.analysis.rotations import multiply
from hamsim_compiler.analysis.sector import Sector
from hamsim_compiler.ir.bits import Flags, count, pack, unpack
from hamsim_compiler.ir.pauli import PauliSum, PauliTerms, distinct_rows

_MOST_WORK = 3e10


def after_evolution(
    hamiltonian: PauliSum, state: Flags, time: float
) -> Callable[[PauliSum], float] | None:
    """Gives an operator's value in the evolved state; None if that state costs too much."""
    sector = Sector.around(hamiltonian, state)
    if (
        sector is None
        or (simulator := StateSimulator(hamiltonian, sector, time)).setup_work > _MOST_WORK
    ):
        return None
    return lambda operator: expectation(operator, sector, simulator.exact)


def expectation(operator: PauliSum, sector: Sector, state: np.ndarray) -> float:
    """In a unit vector of a sector. Terms that lead out of the sector add nothing."""
    size = operator.num_qubits
    steps = unpack(operator.x, size)[:, sector.pivots].astype(np.float32)
    inside = (pack(steps @ unpack(sector.basis, size) % 2 > 0) == operator.x).all(axis=1)
    image = 1j * multiply(sector.generators(operator.take(inside)), state)
    return operator.constant + float(np.vdot(state, image).real)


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
