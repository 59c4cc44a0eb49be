"""Eigenvalues, norms and exponentials of operators that are known only by what they do."""

import cmath
from collections.abc import Callable, Iterator

import numpy as np
import scipy

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Amplitudes, Reals

Operator = Callable[[np.ndarray], np.ndarray]

# About how often each function applies its operator, for estimates of work.
LOWEST_STATE_PRODUCTS, NORM_PRODUCTS, PHASE_PRODUCTS, ROUGH_PRODUCTS = 150, 25, 24, 4

_MOST_AMPLITUDES = 1 << 26
# What the vectors of an exponential may take. With fewer, it needs more stretches of time.
_KEPT_BYTES, _MOST_VECTORS = 2.5e9, 80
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
        for basis, matrix, rest in krylov_spaces(apply, start, most=300, every=10):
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
    ((basis, matrix, rest),) = krylov_spaces(apply, start, most=most, every=most)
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
    ((basis, matrix, _),) = krylov_spaces(apply, state.astype(complex), most=most, every=most)
    # Where a weak level has not converged, the eigenvectors are not orthogonal. Schur's are.
    form, vectors = scipy.linalg.schur(matrix, output="complex")
    return np.angle(form.diagonal()), np.abs(vectors[0]) ** 2, vectors.T @ basis


def hermitian_norm(apply: Operator, start: np.ndarray, *, tolerance: float) -> float:
    """The largest size of an eigenvalue, approached from below."""
    for _, matrix, rest in krylov_spaces(apply, start, most=120, every=4):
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
    for _, matrix, rest in krylov_spaces(apply, start, most=200, every=6):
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
    for _, matrix, rest in krylov_spaces(apply, state.astype(complex), most=most, every=4):
        values, vectors = np.linalg.eig(matrix)
        k = int(np.abs(vectors[0]).argmax())
        phase, residual = cmath.phase(values[k]), rest * abs(vectors[-1, k])
        gap = np.abs(np.delete(values, k) - values[k]).min(initial=2.0)
        if residual**2 <= gap * (1e-5 * abs(phase) + 1e-17):
            break
    return phase


def spectral_weights(apply: Operator, state: np.ndarray, most: int) -> tuple[Reals, Reals, Reals]:
    """How a state is spread over the levels of a Hermitian operator, the outermost found first.

    Args:
        apply: The operator.
        state: A unit vector.
        most: How often the operator may be applied.

    Returns:
        Energies in rising order, the state's weight at each, and how far each is at most from
        a level. A level may come twice, and then shares its weight.
    """
    for _, matrix, rest in krylov_spaces(apply, state, most=most, every=1, lanczos_vectors=2):
        if rest <= 1e-12 * np.linalg.norm(matrix[-1]):
            break
    values, vectors = _tridiagonal_levels(matrix)
    return values, vectors[0] ** 2, rest * np.abs(vectors[-1])


def evolved_state(apply: Operator, state: np.ndarray, time: float, tolerance: float) -> Amplitudes:
    """exp(-iHt) times a unit vector, in as many stretches of time as the memory calls for.

    Args:
        apply: The Hermitian operator H.
        state: The vector. If it and H are real, the first stretch takes half the work.
        time: How long it evolves.
        tolerance: The distance by which the result may be off.
    """
    left = time
    while left:
        most = int(np.clip(_KEPT_BYTES / state.nbytes, 8, _MOST_VECTORS))
        state, reached = _advanced(apply, state, left, tolerance / abs(time), most)
        left -= reached
    return state.astype(complex, copy=False)


def _advanced(
    apply: Operator, state: np.ndarray, time: float, rate: float, most: int
) -> tuple[Amplitudes, float]:
    """As far toward a time as ``most`` vectors take a state, with this much error per time."""
    for basis, matrix, rest in krylov_spaces(
        apply, state, most=most, every=1, lanczos_vectors=most
    ):
        energies, modes = _tridiagonal_levels(matrix)
        # What leaks past the last vector, at any time on the way, bounds the error.
        for reached in time * 0.8 ** np.arange(200 if len(basis) == most else 1):
            times = np.linspace(0, reached, 17)[1:]
            weights = modes @ (modes[0, :, None] * np.exp(-1j * np.outer(energies, times)))
            if rest * np.abs(weights[-1]).mean() <= max(rate, 1e-14 * rest):
                final = weights[:, -1]  # As one product, it would make a complex copy of the basis.
                return final.real.copy() @ basis + 1j * (final.imag.copy() @ basis), float(reached)
    raise InputError("the exact evolution did not converge")


def _tridiagonal_levels(matrix: np.ndarray) -> tuple[Reals, Reals]:
    diagonal, beside = matrix.diagonal().real, matrix.diagonal(-1).real
    values, vectors = scipy.linalg.eigh_tridiagonal(diagonal, beside)
    return values, vectors


def krylov_spaces(
    apply: Operator, start: np.ndarray, *, most: int, every: int, lanczos_vectors: int = 0
) -> Iterator[tuple[np.ndarray, np.ndarray, float]]:
    """As a Krylov space grows: its basis, the operator in it, and the norm of what leaves it.

    Args:
        apply: The operator.
        start: The first vector, of any length.
        most: The largest size of the space.
        every: The sizes that are yielded are multiples of this, and the last.
        lanczos_vectors: By default each vector is made orthogonal to all before it (Arnoldi). With
            this, only to the last two, which suits a large Hermitian operator. Only so many vectors
            are then kept, the matrix has only its lower half, and the caller must stop once
            nothing leaves the space.
    """
    if not lanczos_vectors:
        most = min(most, len(start), max(20, _MOST_AMPLITUDES // len(start)))
    start = start / np.linalg.norm(start)
    image = apply(start)
    basis = np.empty((lanczos_vectors or most, len(start)), np.result_type(start, image))
    matrix = np.zeros((most, most), basis.dtype)
    basis[0], row, rest = start, 0, 0.0
    for size in range(1, most + 1):
        length = np.linalg.norm(image)
        if lanczos_vectors:
            if size > 1:
                image -= rest * basis[row - 1]
            matrix[size - 1, size - 1] = energy = np.vdot(basis[row], image).real
            image -= energy * basis[row]
        else:
            for _ in range(2):  # The second pass removes what rounding left of the first.
                overlaps = (basis[:size] @ image.conj()).conj()
                matrix[:size, size - 1] += overlaps
                image = image - overlaps @ basis[:size]
        rest = float(np.linalg.norm(image))
        is_whole = not lanczos_vectors and (size == len(start) or rest <= 1e-14 * length)
        if is_whole or size == most or size % every == 0:
            yield basis[:size], matrix[:size, :size], 0.0 if is_whole else rest
        if is_whole or size == most:
            return
        row = size % len(basis)
        basis[row], matrix[size, size - 1] = image / rest, rest
        image = apply(basis[row])
