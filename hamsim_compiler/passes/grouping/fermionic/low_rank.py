"""The two-body part as a sum of squares of one-body operators (LR).

See Poulin et al. 2014, Sec. 4, and Motta et al. 2021.
"""

import numpy as np
import scipy

from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.factorisation import Factorisation, OrbitalFragment
from hamsim_compiler.passes.grouping.ordering import by_size

# Entries this small beside the largest are noise in what symmetry forbids.
_NOISE = 1e-13


def low_rank(two_body: np.ndarray, copies: int, *, tolerance: float) -> Factorisation:
    """The squares, without the smallest whose norms add up to ``tolerance``.

    They come by rising weight. With the largest innermost, a symmetric formula has less error.
    """
    size = len(two_body)
    # A real matrix M stands for the Hermitian one ((1+i)M + (1-i)Mᵀ)/2, which has the same norm.
    matrix = two_body
    if np.iscomplexobj(matrix) or np.abs(matrix - matrix.transpose(1, 0, 2, 3)).any():
        matrix = ((1 - 1j) * matrix + (1 + 1j) * matrix.transpose(1, 0, 2, 3)) / 2
        matrix = (((1 - 1j) * matrix + (1 + 1j) * matrix.transpose(0, 1, 3, 2)) / 2).real
    weights, vectors = eigenbasis(matrix.reshape(size**2, size**2))
    chosen = np.flatnonzero(weights)
    roots = [_hermitian(vectors[:, k].reshape(size, size)) for k in chosen]
    order = by_size(np.abs(weights[chosen]))
    squares = [_square(roots[k], weights[chosen[k]], copies) for k in order]
    if not squares:
        return Factorisation((), 0.0)
    # What was rounded away on the way counts as left over, too.
    factors = np.array([s.matrix(s.root).ravel() for s in squares if s.root is not None])
    rebuilt = (factors.T * np.sign(weights[chosen[order]])) @ factors
    rounding = copies**2 * float(np.abs(rebuilt.ravel() - two_body.ravel()).sum())
    norms = [np.abs(s.root).sum() ** 2 for s in squares if s.root is not None]
    rests = np.cumsum([rounding, *norms[::-1]])
    dropped = int(np.searchsorted(rests[1:], tolerance, side="right"))
    return Factorisation(tuple(squares[::-1][dropped:]), float(rests[dropped]))


def eigenbasis(matrix: np.ndarray) -> tuple[Reals, np.ndarray]:
    """A Hermitian matrix's eigenvalues and eigenvectors. Those of a block stay within it."""
    floor = _NOISE * np.abs(matrix).max()
    values, vectors = np.zeros(len(matrix)), np.zeros_like(matrix)
    count, labels = scipy.sparse.csgraph.connected_components(
        np.abs(matrix) > floor, directed=False
    )
    for rows in (np.flatnonzero(labels == label) for label in range(count)):
        block = np.ix_(rows, rows)
        values[rows], vectors[block] = np.linalg.eigh(matrix[block])
    return np.where(np.abs(values) > floor, values, 0.0), vectors


def _hermitian(matrix: Reals) -> np.ndarray:
    even, odd = (matrix + matrix.T) / 2, (matrix - matrix.T) / 2
    return even + 1j * odd if np.abs(odd).max() > 1e4 * _NOISE else even


def _square(root: np.ndarray, weight: float, copies: int) -> OrbitalFragment:
    energies, basis = eigenbasis(root)
    energies = np.tile(energies, copies) * np.sqrt(abs(weight))
    pairs = np.sign(weight) * np.outer(energies, energies)
    return OrbitalFragment(basis, np.zeros(len(energies)), pairs, root=np.append(energies, 0.0))
