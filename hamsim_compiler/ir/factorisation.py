"""Fermionic fragments: operators that are diagonal in some basis of orbitals.

Modes are in *blocked* order here: all those with spin up, and then all those with spin down.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from hamsim_compiler.ir.bits import Flags, Indices, Reals
from hamsim_compiler.ir.fermion import FermionSum, LadderTerms

# Entries this small beside the largest are what rounding left of zeros.
_ROUNDING = 1e-14


def blocked_modes(num_modes: int) -> Indices:
    """The mode at each place of the blocked order."""
    return np.argsort(np.arange(num_modes) % 2, kind="stable")


@dataclass(frozen=True, eq=False)
class OrbitalFragment:
    """``constant + Σ singles[p]·n_p + Σ pairs[p, q]·n_p·n_q``, in rotated orbitals.

    The columns of ``basis`` are those orbitals. If it has half as many as there are modes, it
    rotates both spins alike. If the fragment is plus or minus a square, ``root`` holds the
    coefficients of the n_p in what is squared, and then a constant.
    """

    basis: np.ndarray
    singles: Reals
    pairs: Reals
    constant: float = 0.0
    root: Reals | None = None

    @property
    def copies(self) -> int:
        """How many sets of modes the basis rotates."""
        return len(self.singles) // len(self.basis)

    @property
    def acts_on(self) -> Flags:
        """Which columns of the basis matter."""
        used = (self.singles != 0) | self.pairs.any(axis=0)
        return np.asarray(used.reshape(self.copies, -1).any(axis=0))

    def matrix(self, energies: Reals) -> np.ndarray:
        """The one-body matrix over one set of modes that has these energies in this basis."""
        return np.asarray((self.basis * energies[: len(self.basis)]) @ self.basis.conj().T)

    def reordered(self, order: Indices) -> OrbitalFragment:
        """The same operator, with its orbitals listed in another order."""
        modes = (np.arange(self.copies)[:, None] * len(order) + order).ravel()
        return replace(
            self,
            basis=self.basis[:, order],
            singles=self.singles[modes],
            pairs=self.pairs[np.ix_(modes, modes)],
            root=None if self.root is None else self.root[[*modes, -1]],
        )

    def diagonal(self) -> FermionSum:
        """The operator in its own basis."""
        modes = blocked_modes(len(self.singles))
        singles = self.singles + self.pairs.diagonal()
        p, q = np.nonzero(np.triu(self.pairs, 1))
        quartets, couplings = modes[np.column_stack([p, p, q, q])], 2 * self.pairs[p, q]
        products = (
            LadderTerms.constant(self.constant),
            LadderTerms((True, False), np.column_stack([modes, modes]), singles.astype(complex)),
            LadderTerms((True, False) * 2, quartets, couplings.astype(complex)),
        )
        return FermionSum(len(modes), products)

    def operator(self) -> FermionSum:
        """The operator in the original orbitals."""
        size = len(self.singles)
        basis = np.kron(np.eye(self.copies), self.basis)[np.argsort(blocked_modes(size))]
        one_body = (basis * (self.singles + self.pairs.diagonal())) @ basis.conj().T
        projectors = (basis[:, None] * basis.conj()).reshape(-1, size)
        two_body = (projectors @ self.pairs @ projectors.T).reshape((size,) * 4)
        for tensor in (one_body, two_body):
            tensor[np.abs(tensor) < _ROUNDING * np.abs(tensor).max()] = 0
        return FermionSum.from_tensors(self.constant, one_body, two_body.transpose(0, 2, 3, 1))


@dataclass(frozen=True, eq=False)
class Factorisation:
    """Fragments that add up to a Hamiltonian, but for a rest whose norm is at most ``leftover``."""

    fragments: tuple[OrbitalFragment, ...]
    leftover: float
