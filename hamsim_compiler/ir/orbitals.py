"""Molecules, and circuits for them that consist of orbital rotations and layers between those.

Both spins have the same orbitals and the same gates, and every gate keeps the electrons' numbers.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hamsim_compiler.ir.bits import Flags, Indices, Reals
from hamsim_compiler.ir.kernels import serial_algebra

# A Fock matrix whose blocks are this near to diagonal keeps its orbitals.
_CANONICAL = 1e-6


class Determinants(NamedTuple):
    """Their ``weights``, each in its own state, and for each the ``electrons`` in every orbital."""

    weights: Reals
    electrons: Indices


@dataclass(frozen=True, eq=False)
class Molecule:
    """Real integrals, (pq|rs) in chemists' order. ``filled`` has the reference's row for each spin.

    Without a reference, every orbital counts as half full. Initial states that are more than the
    reference come as their leading ``determinants``.
    """

    constant: float
    one_body: Reals
    two_body: Reals
    filled: Flags | None
    determinants: Determinants | None = None

    def __len__(self) -> int:
        return len(self.one_body)

    @functools.cached_property
    def density(self) -> Reals:
        """The occupation of each orbital, averaged over the spins."""
        return np.full(len(self), 0.5) if self.filled is None else self.filled.mean(axis=0)

    @functools.cached_property
    @serial_algebra()
    def fock(self) -> Reals:
        """The one-body part with the mean field of that density."""
        coulomb, exchange = (np.einsum(k, self.two_body) for k in ("pqrr->pqr", "prrq->pqr"))
        return np.asarray(self.one_body + (2 * coulomb - exchange) @ self.density)

    @functools.cached_property
    @serial_algebra()
    def canonical(self) -> tuple[Reals, Reals]:
        """Energies and orbitals that make the Fock matrix diagonal among those filled alike."""
        kinds = np.zeros(len(self)) if self.filled is None else np.array([1, 2]) @ self.filled
        energies, orbitals = self.fock.diagonal().copy(), np.eye(len(self))
        for own in (np.flatnonzero(kinds == kind) for kind in np.unique(kinds)):
            block = self.fock[np.ix_(own, own)]
            if np.abs(np.triu(block, 1)).max() > _CANONICAL * np.ptp(energies):
                energies[own], orbitals[np.ix_(own, own)] = np.linalg.eigh(block)
        return energies, orbitals

    @functools.cached_property
    @serial_algebra()
    def canonical_two_body(self) -> Reals:
        """The two-body integrals in those orbitals."""
        return transformed(self.two_body, [self.canonical[1]] * 4)


class Rotation(NamedTuple):
    """The gates and angles of a Givens network, and what it does to one electron's amplitudes."""

    gates: Indices
    angles: Reals
    unitary: np.ndarray


@dataclass(frozen=True, eq=False)
class Layer:
    """An evolution for a ``share`` of a step, in the orbitals that are the columns of ``basis``.

    It is under Σ singles[p]·n_p and ``couplings[p, q]·n_p·n_q`` for each pair of spin orbitals.
    Row (p, q, r, s) of ``hops`` stands for (p†q + q†p) on spin up times (r†s + s†r) on spin down.
    Those follow one after the other, each with its strength. The Fock operator has run for the
    share ``moment`` of the step by then. A layer that ``is_excess`` is a one-body operator times
    the number of electrons less the reference's.
    """

    basis: np.ndarray
    share: float
    moment: float
    singles: Reals
    couplings: Reals
    hops: Indices
    strengths: Reals
    is_excess: bool = False

    @classmethod
    def of(cls, basis: np.ndarray, share: float, moment: float) -> Layer:
        """One with no terms yet."""
        terms = np.zeros(len(basis)), np.zeros(basis.shape)
        return cls(basis, share, moment, *terms, np.zeros((0, 4), np.int64), np.zeros(0))

    @property
    def pairs(self) -> Reals:
        """The same as ``Σ pairs[p, q]·n_p·n_q`` over modes in blocked order, without the hops."""
        pairs = np.tile(self.couplings / 2, (2, 2))
        np.fill_diagonal(pairs, np.tile(self.singles, 2))
        return pairs


@dataclass(frozen=True, eq=False)
class OrbitalCircuit:
    """Layer k follows rotation k. A step is all the layers, and the circuit so many ``steps``.

    Later steps start with the rotation ``again``, and ``home`` ends the last. The gates leave out
    the energy ``constant``, beside the molecule's own.
    """

    rotations: tuple[Rotation, ...]
    layers: tuple[Layer, ...]
    again: Rotation | None
    home: Rotation
    steps: int
    time: float
    constant: float

    def power(self, steps: int) -> OrbitalCircuit:
        """With so many steps of the same length. More than one need the rotation ``again``."""
        return replace(self, steps=steps, time=self.time * steps / self.steps)

    def step(self, number: int) -> list[tuple[Rotation, Layer]]:
        """The rotations and layers of one step."""
        first = self.again if number and self.again else self.rotations[0]
        return list(zip((first, *self.rotations[1:]), self.layers, strict=True))


def transformed(tensor: np.ndarray, matrices: list[np.ndarray]) -> np.ndarray:
    """Each index of a tensor, contracted with the rows of its matrix."""
    for matrix in matrices:
        tensor = (tensor.reshape(len(matrix), -1).T @ matrix).reshape(*tensor.shape[1:], -1)
    return tensor


def mean_field(couplings: Reals, density: np.ndarray) -> np.ndarray:
    """The field of a layer's couplings, for a density matrix of one spin in the layer's basis."""
    return np.asarray(np.diag(2 * couplings @ density.diagonal()) - couplings * density)


def propagator(matrix: np.ndarray, time: float) -> np.ndarray:
    """exp(-i·time·matrix) of a Hermitian matrix."""
    energies, orbitals = np.linalg.eigh(matrix)
    return np.asarray(orbitals * np.exp(-1j * time * energies) @ orbitals.conj().T)
