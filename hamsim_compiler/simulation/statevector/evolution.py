"""Evolution within a sector: exactly, and as a schedule does it. The constant term is left out."""

import cmath
import functools
import math
from collections.abc import Iterator

import numpy as np
import scipy

from hamsim_compiler.ir.bits import Amplitudes, Reals
from hamsim_compiler.ir.orbitals import propagator
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import (
    Combination,
    Node,
    Repeat,
    Schedule,
    Sequence,
    Sweep,
    evolved,
    folding,
    walk,
)
from hamsim_compiler.simulation.krylov import Operator
from hamsim_compiler.simulation.statevector.rotations import multiply, rotate
from hamsim_compiler.simulation.statevector.sector import Generators, Sector


def hamiltonian_operator(hamiltonian: PauliSum, sector: Sector) -> Operator:
    """H, as what it does to a vector or to a power of two of columns."""
    terms = sector.generators(hamiltonian)
    return lambda vectors: 1j * multiply(terms, vectors)


def exact_matrix(hamiltonian: PauliSum, sector: Sector, time: float) -> Amplitudes:
    """exp(-iHt) as a matrix, at the same cost for any time."""
    matrix = hamiltonian_operator(hamiltonian, sector)(np.eye(sector.dimension, dtype=complex))
    return propagator(matrix if matrix.imag.any() else matrix.real, time)


def chebyshev_degree(hamiltonian: PauliSum, time: float) -> float:
    """How often ``exact_state`` applies H to reach machine precision."""
    angle = hamiltonian.one_norm * abs(time)
    return float(angle + 12 * angle ** (1 / 3) + 8)


def exact_state(
    hamiltonian: PauliSum, sector: Sector, time: float, state: Amplitudes
) -> Amplitudes:
    """exp(-iHt) applied to a state, by its Chebyshev series (Tal-Ezer and Kosloff 1984)."""
    norm, terms = hamiltonian.one_norm, sector.generators(hamiltonian)
    if norm == 0:
        return state
    weights = scipy.special.jv(np.arange(int(chebyshev_degree(hamiltonian, time))), norm * time)
    previous, current = state, multiply(terms, state) / norm
    result = weights[0] * state
    for weight in weights[1:]:
        result += 2 * weight * current
        previous, current = current, previous + multiply(terms, current) * (2 / norm)
    return np.asarray(result)


def scheduled_state(schedule: Schedule, sector: Sector, state: Amplitudes) -> Amplitudes:
    """The schedule applied to a state, one rotation after the other."""
    product = functools.partial(_apply, schedule, sector)
    state = evolved(schedule.root, schedule.time, state, product)
    return state * cmath.exp(-1j * schedule.fixed_phase)


def scheduled_matrix(schedule: Schedule, sector: Sector) -> Amplitudes:
    """The schedule as a matrix. Repeats are powers, so the cost hardly grows with the steps."""
    identity = np.eye(sector.dimension, dtype=complex)

    @functools.lru_cache(maxsize=8)
    def matrix(node: Node, time: float) -> Amplitudes:
        if isinstance(node, Repeat):
            return np.linalg.matrix_power(matrix(node.body, time), node.count)
        if isinstance(node, Combination):
            return sum((weight * matrix(child, time) for child, weight in node.items), 0 * identity)
        product, factors = identity, dict[tuple[Node, float], Amplitudes]()
        for child, share in [(node, 1.0)] if isinstance(node, Sweep) else node.items:
            if isinstance(child, Sweep):
                product = _apply(schedule, sector, child, share * time, product)
            else:
                if (child, share) not in factors:
                    factors[child, share] = matrix(child, share * time)
                factor = factors[child, share]
                product = factor if product is identity else factor @ product
        return product

    result = matrix(schedule.root, schedule.time)
    matrix.cache_clear()  # The closure refers to itself, so it would keep its matrices for long.
    return result * cmath.exp(-1j * schedule.fixed_phase)


def matrix_operations(schedule: Schedule) -> tuple[float, float, float]:
    """About how many rotations and sweeps ``scheduled_matrix`` runs, and how many products."""

    def of_sequence(node: Sequence, items: list[tuple[Reals, float]]) -> Reals:
        """Sweeps run in place. Any other item is a matrix, which is made once for each share."""
        total, matrices = np.zeros(3), []
        for item, (own, _) in zip(node.items, items, strict=True):
            if isinstance(item[0], Sweep):
                total += own
            else:
                matrices.append((item, own))
        return sum(dict(matrices).values(), total + np.array([0, 0, max(0, len(matrices) - 1)]))

    count = folding(
        lambda sweep: np.array([len(schedule.parts[sweep.part].terms), 1.0, 0.0]),
        of_sequence,
        lambda body, rounds: np.add(body, [0, 0, 1.5 * math.log2(rounds)]),
    )
    rotations, sweeps, products = count(schedule.root).tolist()
    return rotations, sweeps, products


def _apply(
    schedule: Schedule, sector: Sector, node: Node, time: float, vectors: Amplitudes
) -> Amplitudes:
    def sweeps() -> Iterator[tuple[Generators, float]]:
        for sweep, _, length in walk(node, time):
            part = schedule.parts[sweep.part]
            yield sector.sweep(part, sweep.direction), part.factor(sweep.direction, length)

    return rotate(sweeps, vectors)
