"""A molecule's dipole operator."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hamsim_compiler.ir.bits import Indices, Reals
from hamsim_compiler.ir.fermion import FermionSum, LadderTerms

# Smaller integrals, in atomic units, are what an SCF leaves of those that symmetry forbids.
_NOISE = 1e-9


@dataclass(frozen=True, eq=False)
class Dipole:
    """μ = ``constant`` + Σ ``one_body``[spin, axis, p, q] p†q, in atomic units.

    It has the electrons' negative charge, and the axes and the origin of the geometry. The constant
    is that of the nuclei and the frozen orbitals.
    """

    constant: Reals
    one_body: Reals

    def along(self, direction: Reals) -> FermionSum:
        """Its inner product with a vector, over spin orbitals."""
        matrix = np.zeros((2 * self.one_body.shape[-1],) * 2)
        matrix[0::2, 0::2], matrix[1::2, 1::2] = np.tensordot(direction, self.one_body, (0, 1))
        matrix[np.abs(matrix) < _NOISE] = 0
        constant = LadderTerms.constant(float(direction @ self.constant))
        return FermionSum(len(matrix), (constant, LadderTerms.hops(matrix)))

    def folded(self, frozen: Sequence[Indices], kept: Sequence[Indices]) -> Dipole:
        """Over the orbitals of each spin that are kept, while the frozen ones stay filled."""
        cores = sum(own[:, f, f].sum(axis=1) for own, f in zip(self.one_body, frozen, strict=True))
        active = [own[:, k][:, :, k] for own, k in zip(self.one_body, kept, strict=True)]
        return Dipole(self.constant + cores, np.array(active))
