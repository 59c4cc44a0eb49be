"""Eigenvalues and norms of operators that are known only by what they do to a vector."""

from __future__ import annotations

import cmath
from collections.abc import Callable, Iterator

import numpy as np
import scipy

from hamsim_compiler.exceptions import InputError

Operator = Callable[[np.ndarray], np.ndarray]

# About how often each function applies its operator, for estimates of work.
LOWEST_STATE_PRODUCTS, NORM_PRODUCTS, PHASE_PRODUCTS, ROUGH_PRODUCTS = 150, 25, 24, 4

_MOST_AMPLITUDES = 1 << 26
_RESTARTS = 30
_DENSE_SIZE = 128
_FAILURE = 1e-5
_FACTORS = 1 + np.geomspace(1e-4, 100, 100)
# A state with less weight in the start has another symmetry, and only rounding brought it in.
_LEAST_WEIGHT = 1e-10


def lowest_state(
    apply: Operator,
    start: np.ndarray,
    least_weight: float = _LEAST_WEIGHT,
    tolerance: float = 1e-11,
) -> tuple[float, np.ndarray]:
    """The lowest level of a Hermitian operator with this share of the most weight in ``start``."""
    for _ in range(_RESTARTS):
        for basis, matrix, rest in _arnoldi(apply, start, most=300, every=10):
            values, vectors = np.linalg.eigh(matrix)
            weights = np.abs(vectors[0]) ** 2
            k = int((weights > least_weight * weights.max()).argmax())
            start = vectors[:, k] @ basis
            if rest * abs(vectors[-1, k]) <= tolerance * np.abs(values).max():
                return float(values[k]), start
    raise InputError("the search for the ground state did not converge")


def ritz_states(
    apply: Operator, start: np.ndarray, most: int, least_weight: float
) -> Iterator[tuple[float, float, float, np.ndarray]]:
    """The levels of a Hermitian operator in ``start``, as far as ``most`` products find them.

    Yields:
        From the lowest, and for those with ``least_weight``: the energy, the squared norm of the
        part of ``start``, the norm of the residual, and the unit vector.
    """
    ((basis, matrix, rest),) = _arnoldi(apply, start, most=most, every=most)
    values, vectors = np.linalg.eigh(matrix)
    weights = np.abs(vectors[0] * np.linalg.norm(start)) ** 2
    for k in np.flatnonzero(weights >= least_weight):
        yield values[k], weights[k], rest * abs(vectors[-1, k]), vectors[:, k] @ basis


def unitary_states(
    apply: Operator, state: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A unitary's eigenphases in a state, its shares in them, and their eigenvectors as rows.

    Unless ``most`` products span all that the state reaches, close phases come as one.
    """
    ((basis, matrix, _),) = _arnoldi(apply, state.astype(complex), most=most, every=most)
    # Where a weak level has not converged, the eigenvectors are not orthogonal. Schur's are.
    form, vectors = scipy.linalg.schur(matrix, output="complex")
    return np.angle(form.diagonal()), np.abs(vectors[0]) ** 2, vectors.T @ basis


def hermitian_norm(apply: Operator, start: np.ndarray, *, tolerance: float) -> float:
    """The largest size of an eigenvalue, approached from below."""
    for _, matrix, rest in _arnoldi(apply, start, most=120, every=4):
        values, vectors = np.linalg.eigh(matrix)
        ends = np.abs(values[[0, -1]])
        unsure = (ends + rest * np.abs(vectors[-1, [0, -1]])).max()
        if len(matrix) >= 16 and unsure <= (1 + tolerance) * ends.max():
            break
    return float(ends.max())


def norm_bound(apply: Operator, size: int, *, tolerance: float) -> float:
    """An upper bound on the norm of a Hermitian operator, within about ``tolerance`` of it.

    A small operator is diagonalised. Otherwise the bound is Hochstenbach's (2013): the Lanczos
    polynomial takes the start to a unit vector, so it cannot be large at any eigenvalue in which
    the start has weight. A random start lacks that weight with odds below ``_FAILURE``.
    """
    if size <= _DENSE_SIZE:
        return float(np.abs(np.linalg.eigvalsh(apply(np.eye(size)))).max())
    start = np.random.default_rng(0).normal(size=size)
    for _, matrix, rest in _arnoldi(apply, start, most=200, every=6):
        values = np.linalg.eigvalsh(matrix)
        lower = float(np.abs(values).max())
        if rest == 0 or lower == 0:
            return lower
        lengths = np.append(np.abs(matrix.diagonal(-1)), rest)
        limit = np.log(lengths / lower).sum() + np.log(2 * np.sqrt(size) / _FAILURE)
        # The least factor on the norm so far at which the polynomial is too large, at both ends.
        sizes = (np.log(_FACTORS[:, None] + sign * values / lower).sum(axis=1) for sign in (1, -1))
        factor = _FACTORS[np.minimum(*sizes) >= limit].min(initial=np.inf)
        if factor <= 1 + tolerance:
            break
    return float(lower * factor)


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
