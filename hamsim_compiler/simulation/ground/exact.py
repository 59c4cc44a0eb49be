"""The ground state of a small system, and the particle numbers that it keeps."""

import functools
from typing import Any

import numpy as np

from hamsim_compiler.ir.bits import Indices, pack
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.states import Superposition
from hamsim_compiler.simulation.krylov import lowest_state
from hamsim_compiler.simulation.statevector.expectations import conserves
from hamsim_compiler.simulation.subspace.basis import Subspace
from hamsim_compiler.simulation.subspace.links import Flips

MOST_STATES = 1 << 16
_MOST_QUBITS = 22
_MOST_LINKS = 4e7
_TOLERANCE = 1e-9


def conserved_charges(hamiltonian: PauliSum) -> Indices:
    """A number for each mode, whose sum over the filled ones H conserves.

    The sum tells the electrons of each spin, or else all of them, or else nothing.
    """
    size = hamiltonian.num_qubits
    masks, is_down = pack(np.eye(size, dtype=bool)), np.arange(size) % 2
    if not conserves(hamiltonian, PauliSum(size, 0 * masks, masks, np.ones(size))):
        return np.zeros(size, np.int64)
    has_spin = conserves(hamiltonian, PauliSum(size, 0 * masks, masks, is_down.astype(float)))
    return np.asarray(1 + is_down * size * has_spin)


def exact_ground(hamiltonian: PauliSum, charges: Indices, total: int) -> Superposition | None:
    """Among the basis states whose charges add up to the ``total``; None if they are too many."""
    if hamiltonian.num_qubits > _MOST_QUBITS:
        return None
    sums = functools.reduce(lambda known, own: np.append(known, known + own), charges, np.zeros(1))
    rows, flips = np.flatnonzero(sums == total).astype(np.uint64)[:, None], Flips.of(hamiltonian)
    if len(rows) > MOST_STATES or len(rows) * min(len(rows), len(flips)) > _MOST_LINKS:
        return None
    vector = lowest_vector(Subspace.of(flips, rows).matrix(hamiltonian))
    return Superposition.of(hamiltonian.num_qubits, rows, vector)


def lowest_vector(matrix: Any) -> np.ndarray:
    """Of a sparse Hermitian matrix: the part of one heavy basis state that is in the lowest level.

    That settles the phase and any degeneracy, and keeps to one sector of each Z2 symmetry.
    """
    size = matrix.shape[0]
    start = np.random.default_rng(0).normal(size=size).astype(matrix.dtype)
    sizes = np.abs(lowest_state(matrix.dot, start, tolerance=_TOLERANCE)[1])
    heavy = int(np.argmax(sizes > 0.99 * sizes.max()))
    start = np.eye(1, size, heavy, dtype=matrix.dtype).ravel()
    vector = lowest_state(matrix.dot, start, tolerance=_TOLERANCE)[1]
    return np.asarray(vector / vector[heavy])
