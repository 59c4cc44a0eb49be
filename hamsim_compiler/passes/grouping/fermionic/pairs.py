"""Symmetric matrices as vectors over the pairs of orbitals, which halves the size of every fit."""

import functools

import numpy as np

from hamsim_compiler.ir.bits import Reals


class OrbitalPairs:
    """The pairs p ≥ q of so many orbitals, in the order of ``numpy.tril_indices``.

    A packed matrix has its entry for each pair, times that pair's scale. Packing acts on the last
    axes of an array, and keeps its precision.

    Attributes:
        indices: The orbitals p of all pairs, and the orbitals q.
        scales: The factor on each pair that keeps a matrix's norm.
        unit: The packed identity.
    """

    def __init__(self, size: int) -> None:
        self.indices = p, q = np.tril_indices(size)
        self.scales, self.unit = np.where(p == q, 1.0, 2**0.5), 1.0 * (p == q)
        self._places = np.empty((size, size), np.int64)
        self._places[p, q] = self._places[q, p] = np.arange(len(p))

    def entries(self, matrices: np.ndarray) -> np.ndarray:
        """The entry of symmetric matrices for each pair, without the scales."""
        return matrices[..., *self.indices]

    def symmetric(self, entries: np.ndarray) -> np.ndarray:
        """The matrices that have these ``entries``."""
        return np.take(entries, self._places, axis=-1)

    def packed(self, matrices: Reals) -> Reals:
        """Symmetric matrices as vectors of the same norm."""
        return np.asarray(self.entries(matrices) * self.scales)

    def densities(self, orbitals: np.ndarray) -> np.ndarray:
        """The packed outer square of each orbital, which is its number operator."""
        (p, q), scales = self.indices, self.scales.astype(orbitals.dtype)
        return np.asarray(orbitals.take(p, axis=-1) * orbitals.take(q, axis=-1) * scales)


@functools.cache
def pairs_of(size: int) -> OrbitalPairs:
    """The pairs of so many orbitals. Their arrays are shared, and must not be changed."""
    return OrbitalPairs(size)


def packed_integrals(two_body: Reals) -> Reals:
    """The integrals (pq|rs) as a matrix over pairs, with the same norm."""
    pairs = pairs_of(len(two_body))
    return np.asarray(pairs.packed(two_body[pairs.indices]) * pairs.scales[:, None])


def leading_squares(integrals: Reals) -> tuple[Reals, Reals]:
    """Packed integrals as a weighted sum of squares.

    Returns:
        The weights by falling size, and for each the packed matrix of norm 1 that is squared.
    """
    weights, vectors = np.linalg.eigh(integrals)
    order = np.argsort(-np.abs(weights), kind="stable")
    return weights[order], vectors.T[order]
