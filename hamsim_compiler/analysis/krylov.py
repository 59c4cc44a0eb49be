"""Eigenvalues and norms of operators that are known only by what they do to a vector."""

from __future__ import annotations

import cmath
from collections.abc import Callable, Iterator

import numpy as np

from hamsim_compiler.exceptions import InputError

Operator = Callable[[np.ndarray], np.ndarray]

# About how often each function applies its operator, for estimates of work.
LOWEST_STATE_PRODUCTS, NORM_PRODUCTS, PHASE_PRODUCTS, ROUGH_PRODUCTS = 150, 25, 24, 4

_MOST_AMPLITUDES = 1 << 26
_RESTARTS = 30
# A state with less weight in the start has another symmetry, and only rounding brought it in.
_LEAST_WEIGHT = 1e-10


def lowest_state(apply: Operator, start: np.ndarray) -> tuple[float, np.ndarray]:
    """The lowest eigenvalue of a Hermitian operator among the symmetries that ``start`` has."""
    for _ in range(_RESTARTS):
        for basis, matrix, rest in _arnoldi(apply, start, most=300, every=10):
            values, vectors = np.linalg.eigh(matrix)
            k = int((np.abs(vectors[0]) ** 2 > _LEAST_WEIGHT).argmax())
            start = vectors[:, k] @ basis
            if rest * abs(vectors[-1, k]) <= 1e-11 * np.abs(values).max():
                return float(values[k]), start
    raise InputError("the search for the ground state did not converge")


def hermitian_norm(apply: Operator, start: np.ndarray, *, tolerance: float) -> float:
    """The largest size of an eigenvalue, with its remaining uncertainty added."""
    for _, matrix, rest in _arnoldi(apply, start, most=120, every=4):
        values, vectors = np.linalg.eigh(matrix)
        ends = [0, -1]
        sizes = np.abs(values[ends])
        norm = float((sizes + rest * np.abs(vectors[-1, ends])).max())
        if len(matrix) >= 8 and norm <= (1 + tolerance) * sizes.max():
            break
    return norm


def eigenphase(apply: Operator, state: np.ndarray, most: int = 80) -> float:
    """The phase of a unitary's eigenvalue whose eigenvector is nearest to this state.

    With ``most`` small the figure is rough, but still right to first order in the state's change.
    """
    for _, matrix, rest in _arnoldi(apply, state.astype(complex), most=most, every=4):
        values, vectors = np.linalg.eig(matrix)
        k = int(np.abs(vectors[0]).argmax())
        phase, residual = cmath.phase(values[k]), rest * abs(vectors[-1, k])
        gap = np.abs(np.delete(values, k) - values[k]).min(initial=2.0)
        if residual**2 <= gap * (1e-5 * abs(phase) + 1e-17):
            break
    return phase


def _arnoldi(
    apply: Operator, start: np.ndarray, *, most: int, every: int
) -> Iterator[tuple[np.ndarray, np.ndarray, float]]:
    """As a Krylov space grows: its basis, the operator in it, and the norm of what leaves it."""
    most = min(most, len(start), max(20, _MOST_AMPLITUDES // len(start)))
    start = start / np.linalg.norm(start)
    image = apply(start)
    basis = np.empty((most, len(start)), np.result_type(start, image))
    matrix = np.zeros((most, most), basis.dtype)
    basis[0] = start
    for size in range(1, most + 1):
        length = np.linalg.norm(image)
        for _ in range(2):  # The second pass removes what rounding left of the first.
            overlaps = (basis[:size] @ image.conj()).conj()
            matrix[:size, size - 1] += overlaps
            image = image - overlaps @ basis[:size]
        rest = float(np.linalg.norm(image))
        is_whole = size == len(start) or rest <= 1e-14 * length
        if is_whole or size == most or size % every == 0:
            yield basis[:size], matrix[:size, :size], 0.0 if is_whole else rest
        if is_whole or size == most:
            return
        basis[size], matrix[size, size - 1] = image / rest, rest
        image = apply(basis[size])
