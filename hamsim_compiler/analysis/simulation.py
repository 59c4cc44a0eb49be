"""Evolution within a sector: exactly, and as a schedule does it. The constant term is left out."""

from __future__ import annotations

import functools
import math

import numpy as np

from hamsim_compiler.analysis.rotations import multiply, rotate
from hamsim_compiler.analysis.sector import Generators, Sector
from hamsim_compiler.ir.bits import Amplitudes
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import (
    Direction,
    Node,
    Repeat,
    Schedule,
    Sweep,
    expand,
    occurrences,
)


def dense_hamiltonian(hamiltonian: PauliSum, sector: Sector) -> Amplitudes:
    """H as a matrix."""
    return 1j * multiply(sector.generators(hamiltonian), np.eye(sector.dimension, dtype=complex))


def exact_matrix(hamiltonian: PauliSum, sector: Sector, time: float) -> Amplitudes:
    """exp(-iHt) as a matrix, at the same cost for any time."""
    matrix = dense_hamiltonian(hamiltonian, sector)
    energies, states = np.linalg.eigh(matrix if matrix.imag.any() else matrix.real)
    return np.asarray((states * np.exp(-1j * energies * time)) @ states.conj().T)


def chebyshev_degree(hamiltonian: PauliSum, time: float) -> float:
    """How often ``exact_state`` applies H to reach machine precision."""
    angle = hamiltonian.one_norm * abs(time)
    return float(angle + 12 * angle ** (1 / 3) + 8)


def exact_state(
    hamiltonian: PauliSum, sector: Sector, time: float, state: Amplitudes
) -> Amplitudes:
    """exp(-iHt) applied to a state, by its Chebyshev series (Tal-Ezer and Kosloff 1984)."""
    from scipy.special import jv

    norm, terms = hamiltonian.one_norm, sector.generators(hamiltonian)
    if norm == 0:
        return state
    weights = jv(np.arange(int(chebyshev_degree(hamiltonian, time))), norm * time)
    previous, current = state, multiply(terms, state) / norm
    result = weights[0] * state
    for weight in weights[1:]:
        result += 2 * weight * current
        previous, current = current, previous + multiply(terms, current) * (2 / norm)
    return np.asarray(result)


def scheduled_state(schedule: Schedule, sector: Sector, state: Amplitudes) -> Amplitudes:
    """The schedule applied to a state, one rotation after the other."""
    sweeps = _sweeps(schedule, sector)
    for sweep, time in expand(schedule.root, schedule.time):
        state = rotate(sweeps[sweep], time, state)
    return state


def scheduled_matrix(schedule: Schedule, sector: Sector) -> Amplitudes:
    """The schedule as a matrix. Repeats are powers, so the cost hardly grows with the steps."""
    sweeps, identity = _sweeps(schedule, sector), np.eye(sector.dimension, dtype=complex)

    @functools.lru_cache(maxsize=8)
    def matrix(node: Node, time: float) -> Amplitudes:
        if isinstance(node, Sweep):
            return rotate(sweeps[node], time, identity)
        if isinstance(node, Repeat):
            return np.linalg.matrix_power(matrix(node.body, time), node.count)
        factors = {item: matrix(item[0], item[1] * time) for item in dict.fromkeys(node.items)}
        return functools.reduce(np.matmul, (factors[item] for item in reversed(node.items)))

    result = matrix(schedule.root, schedule.time)
    matrix.cache_clear()  # The closure refers to itself, so it would keep its matrices for long.
    return result


def matrix_operations(root: Node) -> tuple[float, float]:
    """About how many whole sweeps ``scheduled_matrix`` runs, and how many matrix products."""

    @functools.cache
    def count(node: Node) -> tuple[float, float]:
        if isinstance(node, Sweep):
            return 0.5, 0.0  # The parts share the terms.
        if isinstance(node, Repeat):
            sweeps, products = count(node.body)
            return sweeps, products + 1.5 * math.log2(node.count)
        counts = [count(child) for child, _ in dict.fromkeys(node.items)]
        return sum(c[0] for c in counts), sum(c[1] for c in counts) + len(node.items) - 1

    return count(root)


def _sweeps(schedule: Schedule, sector: Sector) -> dict[Sweep, Generators]:
    parts = {name: sector.generators(part) for name, part in schedule.parts.items()}
    return {
        s: parts[s.part].reversed() if s.direction is Direction.BACKWARD else parts[s.part]
        for s in occurrences(schedule.root)
    }
