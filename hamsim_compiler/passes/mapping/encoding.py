"""The one routine behind every mapping: multiply out Majorana strings."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hamsim_compiler.ir.bits import Amplitudes, Flags, Indices, Words, count, pack, unpack
from hamsim_compiler.ir.fermion import FermionSum, LadderTerms
from hamsim_compiler.ir.pauli import PauliSum

_POWERS_OF_I = np.array([1, 1j, -1, -1j])
# Smaller terms are noise, such as an SCF leaves in integrals that symmetry forbids. If all terms
# are below 1, as in other units, the limit is relative to the largest.
_NOISE = 1e-10


@dataclass(frozen=True, eq=False)
class Encoding:
    """The Majorana operators ``a + a†`` and ``i(a† - a)`` of each mode, as Pauli strings.

    Entry ``[mode, k]`` is ``i**power · X**x · Z**z``. The vacuum is the all-zero state.
    """

    x: Words
    z: Words
    power: Indices

    @classmethod
    def linear(cls, stores: Flags) -> Encoding:
        """Qubit q holds the parity of the modes in ``stores[q]``, a unit lower triangle."""
        flips = pack(stores.T)
        # Row j of the inverse names the qubits whose parity is the occupation of mode j.
        reads = pack(np.eye(len(stores), dtype=bool))
        for mode in range(1, len(stores)):
            reads[mode] ^= np.bitwise_xor.reduce(reads[:mode][stores[mode, :mode]], axis=0)
        through = np.bitwise_xor.accumulate(reads, axis=0)
        return cls(
            np.stack([flips, flips], axis=1),
            np.stack([through ^ reads, through], axis=1),
            np.tile([0, 1], (len(stores), 1)),
        )

    def state(self, occupations: Flags) -> Flags:
        """The qubit values of a determinant."""
        return unpack(np.bitwise_xor.reduce(self.x[occupations, 0], axis=0), len(self.x))

    def operator(self, operator: FermionSum) -> PauliSum:
        """The Pauli sum of a Hermitian fermionic operator."""
        x, z, coefficients = zip(*map(self._expand, operator.products), strict=True)
        result = PauliSum.collect(
            len(self.x), np.concatenate(x), np.concatenate(z), np.concatenate(coefficients)
        )
        sizes = np.abs(result.coefficients)
        return result.take(sizes > _NOISE * min(1.0, sizes.max(initial=0.0)))

    def _expand(self, terms: LadderTerms) -> tuple[Words, Words, Amplitudes]:
        """Each ladder operator is half a sum of two strings, so each doubles the products."""
        size, words = len(terms.modes), self.x.shape[2]
        x = z = np.zeros((size, 1, 1, words), np.uint64)
        power = np.zeros((size, 1, 1), np.int64)
        for place, dagger in enumerate(terms.daggers):
            modes = terms.modes[:, place]
            next_x, next_z = self.x[modes, None], self.z[modes, None]
            power = power + (self.power[modes, None] + (0, 3 if dagger else 1))
            power += 2 * count(z & next_x)
            shape = (size, 2 << place, 1)
            x, z = (x ^ next_x).reshape(*shape, words), (z ^ next_z).reshape(*shape, words)
            power = power.reshape(shape)
        scaled = terms.coefficients[:, None, None] / 2 ** len(terms.daggers)
        coefficients = scaled * _POWERS_OF_I[(power - count(x & z)) & 3]  # Y = iXZ
        return x.reshape(-1, words), z.reshape(-1, words), coefficients.ravel()
