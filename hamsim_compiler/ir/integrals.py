"""Molecular integrals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hamsim_compiler.ir.bits import Flags, Indices, Reals
from hamsim_compiler.ir.fermion import FermionSum, LadderTerms
from hamsim_compiler.limits import check_memory

# The spins of the two electrons in each two-body tensor; 0 is up.
SPIN_PAIRS = ((0, 0), (0, 1), (1, 1))


@dataclass(frozen=True, eq=False)
class Integrals:
    """Real integrals over spatial orbitals, which may differ between the spins.

    ``one_body`` has a matrix for each spin, and ``two_body`` a tensor (pq|rs), in chemists' order,
    for each of ``SPIN_PAIRS``. Restricted integrals repeat one and the same array. The orbitals
    themselves may be complex, so (pq|rs) equals (qp|sr) but not always (qp|rs).
    """

    constant: float
    one_body: tuple[Reals, ...]
    two_body: tuple[Reals, ...]

    @classmethod
    def restricted(cls, constant: float, one_body: Reals, two_body: Reals) -> Integrals:
        """The same orbitals for both spins."""
        return cls(constant, (one_body,) * 2, (two_body,) * 3)

    @property
    def is_restricted(self) -> bool:
        """Whether both spins have the same orbitals."""
        return self.one_body[0] is self.one_body[1]

    @property
    def has_real_orbitals(self) -> bool:
        """Whether the two-body integrals have the 8-fold symmetry, and not just the 4-fold one."""
        return all(
            np.abs(tensor - tensor.transpose(1, 0, 2, 3)).max() < 1e-10
            for tensor in self.two_body[: 1 if self.is_restricted else 3]
        )

    @property
    def num_modes(self) -> int:
        """The number of spin orbitals."""
        return 2 * len(self.one_body[0])

    def diagonal(self) -> tuple[Reals, Reals]:
        """h and W, such that a determinant n has the energy ``constant + h·n + n·W·n / 2``."""
        pairs = np.zeros((self.num_modes,) * 2)
        for (first, second), tensor in zip(SPIN_PAIRS, self.two_body, strict=True):
            coulomb, exchange = np.einsum("ppqq->pq", tensor), np.einsum("pqqp->pq", tensor)
            block = coulomb - (first == second) * exchange
            pairs[first::2, second::2], pairs[second::2, first::2] = block, block.T
        return np.column_stack([matrix.diagonal() for matrix in self.one_body]).ravel(), pairs

    def energy(self, occupations: Flags) -> float:
        """The energy of a determinant."""
        singles, pairs = self.diagonal()
        modes = np.flatnonzero(occupations)
        return float(self.constant + singles[modes].sum() + pairs[np.ix_(modes, modes)].sum() / 2)

    def fock(self, occupied: Sequence[Indices]) -> list[Reals]:
        """For each spin, the one-body matrix in the field of these orbitals of each spin."""
        mixed, matrices = self.two_body[1], []
        for spin, other in ((0, mixed), (1, mixed.transpose(2, 3, 0, 1))):
            same, own, opposite = self.two_body[2 * spin], occupied[spin], occupied[1 - spin]
            field = same[:, :, own, own].sum(axis=2) - same[:, own, own, :].sum(axis=1)
            coulomb = other[:, :, opposite, opposite].sum(axis=2)
            matrices.append(self.one_body[spin] + field + coulomb)
        return matrices

    def mean_fock(self, reference: Flags) -> Reals:
        """The Fock matrix of a determinant, averaged over the spins."""
        up, down = self.fock([np.flatnonzero(reference[spin::2]) for spin in (0, 1)])
        return (up + down) / 2

    def operator(self) -> FermionSum:
        """The Hamiltonian over spin orbitals."""
        entries = sum(int(np.count_nonzero(tensor)) for tensor in self.two_body)
        check_memory(80 * entries, f"a Hamiltonian of {self.num_modes} spin orbitals")
        one_body = np.zeros((self.num_modes,) * 2)
        one_body[0::2, 0::2], one_body[1::2, 1::2] = self.one_body
        two_body = (_two_body(*each) for each in zip(SPIN_PAIRS, self.two_body, strict=True))
        products = (LadderTerms.constant(self.constant), LadderTerms.hops(one_body), *two_body)
        return FermionSum(self.num_modes, products)


def _two_body(spins: tuple[int, int], tensor: Reals) -> LadderTerms:
    """(pq|rs) multiplies p†r†sq, where p and q have the first spin."""
    modes: Indices
    if spins[0] == spins[1]:
        low, high = np.triu_indices(len(tensor), 1)
        p, r = low[:, None], high[:, None]
        pairs = tensor[p, low, r, high] - tensor[p, high, r, low]
        left, right = np.nonzero(pairs)
        values = pairs[left, right]
        modes = np.column_stack([low[left], high[left], high[right], low[right]])
    else:
        p, q, r, s = np.nonzero(tensor)
        values, modes = tensor[p, q, r, s], np.column_stack([p, r, s, q])
    modes = 2 * modes + (*spins, *spins[::-1])
    return LadderTerms((True, True, False, False), modes, values.astype(complex))
