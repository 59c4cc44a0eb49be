"""A molecule in the forms that block encodings take.

They use the traceless hops F_pq = Σ_spin p†q - δ_pq, each half a sum of two Majorana products.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from hamsim_compiler.ir.bits import Flags, Reals
from hamsim_compiler.ir.orbitals import Molecule, transformed


@dataclass(frozen=True, eq=False)
class Hops:
    """``constant + Σ one_body[p,q]·F_pq + ½·Σ two_body[p,q,r,s]·F_pq·F_rs``, real and symmetric."""

    constant: float
    one_body: Reals
    two_body: Reals

    @classmethod
    def of(cls, molecule: Molecule) -> Hops:
        """The same operator."""
        one, two = molecule.one_body, molecule.two_body
        coulomb, exchange = np.einsum("pqrr->pq", two), np.einsum("prrq->pq", two)
        constant = molecule.constant + np.trace(one + (coulomb - exchange) / 2)
        return cls(float(constant), one + coulomb - exchange / 2, two)

    def molecule(self, filled: Flags | None) -> Molecule:
        """The inverse of ``of``, with this reference."""
        coulomb, exchange = (np.einsum(k, self.two_body) for k in ("pqrr->pq", "prrq->pq"))
        one = self.one_body - coulomb + exchange / 2
        constant = self.constant - np.trace(one + (coulomb - exchange) / 2)
        return Molecule(float(constant), one, self.two_body, filled)

    def __add__(self, other: Hops) -> Hops:
        one, two = self.one_body + other.one_body, self.two_body + other.two_body
        return Hops(self.constant + other.constant, one, two)

    def __sub__(self, other: Hops) -> Hops:
        one, two = self.one_body - other.one_body, self.two_body - other.two_body
        return Hops(self.constant - other.constant, one, two)

    def rotated(self, orbitals: Reals) -> Hops:
        """In the orbitals that are these columns."""
        one, two = (transformed(t, [orbitals] * t.ndim) for t in (self.one_body, self.two_body))
        return Hops(self.constant, one, two)

    def shifted(self, shift: Reals, level: float, electrons: int) -> Hops:
        """Plus (N - electrons)·(Σ shift[p,q]·F_pq + level), which is 0 for so many electrons.

        This is the symmetry shift (BLISS) of Loaiza and Izmaylov (2023).
        """
        unit, excess = np.eye(len(shift)), electrons - len(shift)
        two = self.two_body + np.multiply.outer(unit, shift) + np.multiply.outer(shift, unit)
        one = self.one_body - excess * shift + level * unit
        return Hops(self.constant - excess * level, one, two)

    @property
    def norm_bound(self) -> float:
        """On its norm: the 1-norm of its sparse form, with the one-body part diagonal."""
        singles = np.abs(np.linalg.eigvalsh(self.one_body)).sum()
        return float(abs(self.constant) + singles + np.abs(self.two_body).sum() / 2)


@dataclass(frozen=True, eq=False)
class Squares:
    """``constant + Σ one_body[p,q]·F_pq + ½·Σ signs[r,c]·O_rc²``: a double factorisation.

    O_rc is ``offsets[r,c] + Σ weights[r,c,b]·(n - 1)``, where n counts the electrons in orbital
    ``vectors[r,b]``. The squares of a fragment r share its orbitals, which need not be orthogonal.
    """

    constant: float
    one_body: Reals
    vectors: Reals
    weights: Reals
    offsets: Reals
    signs: Reals

    @property
    def matrices(self) -> Reals:
        """For each square, the coefficients of the hops in O."""
        scaled = self.weights[:, :, None] * self.vectors.transpose(0, 2, 1)[:, None]
        return np.asarray(scaled @ self.vectors[:, None]).reshape(-1, *self.one_body.shape)

    @property
    def hops(self) -> Hops:
        """Multiplied out."""
        matrices, signs, offsets = self.matrices, self.signs.ravel(), self.offsets.ravel()
        return Hops(
            self.constant + float(signs @ offsets**2) / 2,
            self.one_body + np.tensordot(signs * offsets, matrices, 1),
            np.tensordot(signs[:, None, None] * matrices, matrices, (0, 0)),
        )

    @property
    def sizes(self) -> Reals:
        """The 1-norm of each O."""
        return np.asarray(np.abs(self.weights).sum(axis=2) + np.abs(self.offsets))

    def joined(self, other: Squares) -> Squares:
        """With the other's fragments too, which have as many squares and orbitals each."""
        names = ("vectors", "weights", "offsets", "signs")
        arrays = (np.concatenate([getattr(self, name), getattr(other, name)]) for name in names)
        return Squares(self.constant, self.one_body, *arrays)

    def rotated(self, orbitals: Reals) -> Squares:
        """In the orbitals that are these columns."""
        one = orbitals.T @ self.one_body @ orbitals
        return replace(self, one_body=one, vectors=self.vectors @ orbitals)
