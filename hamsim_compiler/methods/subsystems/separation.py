"""Integrals cut into subsystems that pass no electrons to each other.

With E = Σ p†q over the spins and δE its difference from the reference's value, the Hamiltonian is
a constant, the subsystems in each other's mean field, the *coupling* Σ (pq|rs)·δE_pq·δE_rs / 2
with pq in one subsystem and rs in another, and whatever moves electrons between them.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from hamsim_compiler.ir.bits import Flags, Indices, Reals, pack
from hamsim_compiler.ir.integrals import Integrals
from hamsim_compiler.ir.pauli import PauliSum

# Smaller integrals do not tell the signs of two subsystems' orbitals apart.
_TELLS_SIGN = 1e-5


def _norm(one_body: Reals, two_body: Reals) -> float:
    """A product of ladder operators has norm 1, and each integral has one for each spin."""
    return 2 * float(abs(one_body).sum() + abs(two_body).sum())


@dataclass(frozen=True, eq=False)
class Subsystem:
    """Some ``orbitals`` of the whole, each times its sign, in the mean field of the others."""

    orbitals: Indices
    signs: Reals
    one_body: Reals
    two_body: Reals
    reference: Flags

    @property
    def modes(self) -> Indices:
        """Its spin orbitals among those of the whole."""
        return np.add.outer(2 * self.orbitals, [0, 1]).ravel()

    @property
    def integrals(self) -> Integrals:
        """Its Hamiltonian."""
        return Integrals.restricted(0.0, self.one_body, self.two_body)

    def rearranged(self, order: Indices, signs: Reals) -> Subsystem:
        """With its orbitals in this order, and then times these signs."""
        products = np.outer(signs, signs)
        return Subsystem(
            self.orbitals[order],
            self.signs[order] * signs,
            self.one_body[np.ix_(order, order)] * products,
            self.two_body[np.ix_(*[order] * 4)] * np.multiply.outer(products, products),
            self.reference.reshape(-1, 2)[order].ravel(),
        )

    def above(self, floor: float) -> Subsystem:
        """Without the integrals that are smaller."""
        one, two = (each * (abs(each) >= floor) for each in (self.one_body, self.two_body))
        return replace(self, one_body=one, two_body=two)

    @property
    def energy(self) -> float:
        """That of its reference."""
        return self.integrals.energy(self.reference)

    def distance(self, model: Subsystem) -> float:
        """A bound on the norm by which their Hamiltonians differ, but for a uniform potential.

        At a fixed number of electrons, that potential is a phase.
        """
        if not np.array_equal(self.reference, model.reference):
            return np.inf
        difference = self.one_body - model.one_body
        difference -= difference.diagonal().mean() * np.eye(len(difference))
        return _norm(difference, self.two_body - model.two_body)

    def signed_like(self, model: Subsystem) -> Subsystem:
        """With the signs that make its integrals agree with the model's, the largest first."""
        size = len(self.orbitals)
        pairs = np.bitwise_xor.outer(*[np.array([1 << p for p in range(size)], object)] * 2)
        orbitals = np.append(pairs, np.bitwise_xor.outer(pairs, pairs))
        products = np.append(self.one_body * model.one_body, self.two_body * model.two_body)
        largest = np.argsort(-abs(products))[: np.count_nonzero(abs(products) > _TELLS_SIGN**2)]
        # Each integral fixes the parity of its orbitals' flips. This is Gaussian elimination.
        rows: dict[int, tuple[int, bool]] = {}
        for row, is_odd in zip(orbitals[largest], (products[largest] < 0).tolist(), strict=True):
            while row.bit_length() in rows:
                other, parity = rows[row.bit_length()]
                row, is_odd = row ^ other, is_odd ^ parity
            if row:
                rows[row.bit_length()] = row, is_odd
        flips = 0
        for length, (row, is_odd) in sorted(rows.items()):
            flips |= ((row & flips).bit_count() + is_odd) % 2 << length - 1
        signs = np.array([1.0 - 2 * (flips >> p & 1) for p in range(size)])
        return self.rearranged(np.arange(size), signs)

    def matched(self, model: Subsystem) -> Subsystem:
        """As near to a model of its size as it gets in its own order, or in order of energy."""
        energies = (each.one_body.diagonal().round(5) for each in (self, model))
        ours, theirs = (np.argsort(each, kind="stable") for each in energies)
        ranked = self.rearranged(ours[np.argsort(theirs)], np.ones(len(ours)))
        found = (each.signed_like(model) for each in (self, ranked))
        return min(found, key=lambda each: round(each.distance(model), 10))


def separate_orbitals(integrals: Integrals, threshold: float) -> list[Indices]:
    """The sets of orbitals between which no integral above the threshold moves an electron."""
    hops = np.maximum(abs(integrals.one_body[0]), abs(integrals.two_body[0]).max(axis=(2, 3)))
    count, labels = scipy.sparse.csgraph.connected_components(hops > threshold, directed=False)
    return [np.flatnonzero(labels == label) for label in range(count)]


class Separation:
    """Restricted integrals over real orbitals, cut into these sets of orbitals."""

    def __init__(self, integrals: Integrals, reference: Flags, sets: Sequence[Indices]) -> None:
        self._one_body, self._two_body = integrals.one_body[0], integrals.two_body[0]
        self._reference = reference
        owner, spins = np.empty(len(self._one_body), int), reference.reshape(-1, 2)
        owner[np.concatenate(sets)] = np.repeat(np.arange(len(sets)), list(map(len, sets)))
        self._is_within, fillings = owner[:, None] == owner, spins.sum(axis=1)
        field = np.einsum("pqrr,pr,r->pq", self._two_body, ~self._is_within, fillings)
        self.constant = integrals.constant - float(field.diagonal() @ fillings) / 2
        self.subsystems = [
            Subsystem(
                own,
                np.ones(len(own)),
                (self._one_body + field)[np.ix_(own, own)],
                self._two_body[np.ix_(*[own] * 4)],
                spins[own].ravel(),
            )
            for own in sets
        ]

    @functools.cached_property
    def transfer(self) -> float:
        """A bound on the norm of the terms that move electrons between the subsystems."""
        stays = np.logical_and.outer(self._is_within, self._is_within)
        return _norm(self._one_body[~self._is_within], self._two_body[~stays])

    @functools.cached_property
    def potentials(self) -> Reals:
        """Between two orbitals, the mean repulsion of their subsystems' electrons; 0 within one."""
        means = self._is_within / self._is_within.sum(axis=0)
        return np.asarray(means @ np.einsum("ppqq->pq", self._two_body) @ means * ~self._is_within)

    def charge_coupling(self, offsets: Reals) -> PauliSum:
        """Σ V·δN·δN over the pairs of subsystems, which acts only if two of them are charged.

        It has a qubit for each mode, whose δn is half of what Z is below the reference's value.
        Each δn also meets the potential among the ``offsets``.
        """
        pairs, signs = np.kron(self.potentials, np.ones((2, 2))) / 4, 1.0 - 2 * self._reference
        (p, q), unit = np.nonzero(np.triu(pairs)), pack(np.eye(len(signs), dtype=bool))
        z, fields = np.vstack([unit, unit[p] ^ unit[q]]), pairs @ signs + offsets / 2
        constant = float(signs @ (pairs @ signs + offsets)) / 2
        return PauliSum(len(signs), 0 * z, z, np.append(-fields, pairs[p, q]), constant)

    def polarisation(self, orbital: int) -> float:
        """How fast an electron more or less in an orbital excites the other subsystems."""
        is_outside, spins = ~self._is_within[orbital], self._reference.reshape(-1, 2).T
        field = self._two_body[orbital, orbital] * self._is_within * is_outside
        return math.sqrt(sum((field[np.ix_(own, ~own)] ** 2).sum() for own in spins))

    def coupling(self, subsystems: Sequence[Subsystem]) -> Reals:
        """(pq|rs) between them, over each one's pairs p ≥ q in the order of ``tril_indices``.

        What couples to a subsystem's number of electrons is taken out, since δE has no trace.
        """
        columns, projectors = [], []
        for number, own in enumerate(subsystems):
            p, q = np.tril_indices(len(own.orbitals))
            signs = own.signs[p] * own.signs[q]
            columns.append((own.orbitals[p], own.orbitals[q], signs, np.full(len(p), number)))
            projectors.append(np.eye(len(p)) - np.outer(p == q, p == q) / len(own.orbitals))
        p, q, signs, owner = map(np.concatenate, zip(*columns, strict=True))
        between = self._two_body[p, q][:, p, q] * np.outer(signs, signs) * (owner[:, None] != owner)
        projector = scipy.linalg.block_diag(*projectors)
        return np.asarray(projector @ between @ projector)
