"""Matrix-product states that keep their particle numbers when they are cut."""

from __future__ import annotations

import bisect
import functools
from dataclasses import dataclass

import numpy as np

from hamsim_compiler.ir.bits import Flags, Indices
from hamsim_compiler.ir.states.chain import ChainState

# Squared Schmidt values below this are rounding, and those this close in ratio are one multiplet.
_LEAST_WEIGHT = 1e-14
_TIED = 0.999


@dataclass(frozen=True, eq=False)
class ChargedChain:
    """Right-canonical ``tensors``, whose axes are left bond, qubit and right bond.

    A qubit in 1 has its own of the ``charges``. ``labels`` has, for each state of each bond and of
    the two ends, the charge that lies to its left.
    """

    tensors: list[np.ndarray]
    charges: Indices
    labels: list[Indices]

    @classmethod
    def basis(cls, bits: Flags, charges: Indices) -> ChargedChain:
        """One basis state."""
        tensors = [np.eye(2)[int(value)].reshape(1, 2, 1) for value in bits]
        return cls(tensors, charges, list(np.append(0, np.cumsum(charges * bits))[:, None]))

    @classmethod
    def of_vector(cls, vector: np.ndarray) -> ChargedChain:
        """Without charges. Qubit 0 is the lowest bit of the index."""
        rest, tensors = (vector if vector.imag.any() else vector.real)[None], []
        while rest.shape[1] > 1:
            basis, rest = np.linalg.qr(rest.reshape(2 * len(rest), -1))
            tensors.append(basis.reshape(-1, 2, len(rest)))
        labels = [np.zeros(size, np.int64) for size in [*map(len, tensors), 1]]
        return cls(tensors, np.zeros(len(tensors), np.int64), labels).mirrored()

    def mirrored(self) -> ChargedChain:
        """From its other end, which makes left-canonical tensors right-canonical."""
        labels = [self.labels[-1][0] - own for own in self.labels[::-1]]
        return ChargedChain([own.T for own in self.tensors[::-1]], self.charges[::-1], labels)

    def overlap(self, other: ChargedChain) -> float:
        """Squared."""
        left = np.ones((1, 1))
        for bra, ket in zip(self.tensors, other.tensors, strict=True):
            left = np.tensordot(bra.conj(), np.tensordot(left, ket, 1), ((0, 1), (0, 1)))
        return min(1.0, abs(left.item()) ** 2)

    def cut(self, overlap: float) -> tuple[ChainState, float]:
        """With the least bond that keeps this squared overlap, and the overlap that it keeps."""
        bonds = range(1, max(map(len, self.tensors)))
        least = 1 + bisect.bisect_left(bonds, overlap, key=lambda n: self.overlap(self._within(n)))
        tensors = (found := self._within(least)).tensors
        state = ChainState(len(tensors), tuple(own.astype(complex) for own in tensors))
        # The phase is the solver's accident, so the leading amplitude is made positive.
        chosen = (own[:, int(value)] for own, value in zip(tensors, state.leading, strict=True))
        leading = functools.reduce(lambda row, own: _unit(row @ own), chosen, np.ones(1)).item()
        state = ChainState(state.size, (state.tensors[0] / leading, *state.tensors[1:]))
        return state, self.overlap(found)

    def _within(self, bond: int) -> ChargedChain:
        return self._swept(bond)._swept(bond)

    def _swept(self, bond: int) -> ChargedChain:
        """Cut from left to right, and mirrored."""
        tensors, labels, rest = [], [self.labels[0]], np.ones((1, 1))
        for tensor, charge in zip(self.tensors, self.charges, strict=True):
            matrix = _unit(np.tensordot(rest, tensor, 1).reshape(2 * len(rest), -1))
            rows = np.add.outer(labels[-1], [0, charge]).ravel()
            basis, kept = heaviest(matrix @ matrix.conj().T, rows, bond)
            tensors.append(basis.reshape(len(rest), 2, -1))
            labels.append(kept)
            rest = basis.conj().T @ matrix
        return ChargedChain(tensors, self.charges, labels).mirrored()


def heaviest(density: np.ndarray, labels: Indices, most: int) -> tuple[np.ndarray, Indices]:
    """The leading eigenvectors of a density matrix as columns, each with one of the rows' labels.

    No multiplet is split, since rounding would decide which part of it stays.
    """
    weights, vectors = np.zeros(len(labels)), np.zeros_like(density)
    for label in np.unique(labels):
        own = np.flatnonzero(labels == label)
        weights[own], vectors[np.ix_(own, own)] = np.linalg.eigh(density[np.ix_(own, own)])
    order = np.argsort(-weights, kind="stable")
    ranked = np.append(weights[order], 0.0)
    most = min(most, int(np.count_nonzero(ranked > _LEAST_WEIGHT)))
    gaps = np.flatnonzero(ranked[1 : most + 1] < _TIED * ranked[:most])
    kept = order[: gaps[-1] + 1 if len(gaps) else most]
    return vectors[:, kept], labels[kept]


def _unit(array: np.ndarray) -> np.ndarray:
    return np.asarray(array / np.linalg.norm(array))
