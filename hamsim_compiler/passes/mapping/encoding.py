"""The one routine behind every mapping: multiply out Majorana strings."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hamsim_compiler.ir.bits import Amplitudes, Flags, Indices, Words, pack, popcount, unpack
from hamsim_compiler.ir.fermion import FermionSum
from hamsim_compiler.ir.kernels import kernel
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
        ends = np.cumsum([0, *(len(t.modes) << len(t.daggers) for t in operator.products)])
        x, z = np.empty((2, ends[-1], self.x.shape[2]), np.uint64)
        coefficients = np.empty(ends[-1], complex)
        for terms, start, end in zip(operator.products, ends, ends[1:], strict=False):
            daggers, modes = np.array(terms.daggers, bool), np.ascontiguousarray(terms.modes)
            products = (x[start:end], z[start:end], coefficients[start:end])
            _expand((self.x, self.z, self.power), daggers, modes, terms.coefficients, *products)
        result = PauliSum.collect(len(self.x), x, z, coefficients)
        sizes = np.abs(result.coefficients)
        return result.take(sizes > _NOISE * min(1.0, sizes.max(initial=0.0)))


@kernel
def _expand(
    majoranas: tuple[Words, Words, Indices],
    daggers: Flags,
    modes: Indices,
    coefficients: Amplitudes,
    x: Words,
    z: Words,
    products: Amplitudes,
) -> None:
    """A ladder operator is half of one string ± i times another, so d of them give 2^d products."""
    majorana_x, majorana_z, majorana_power = majoranas
    length = len(daggers)
    for row in range(len(products)):
        term, power = row >> length, 0
        for word in range(x.shape[1]):
            flips = phases = np.uint64(0)
            for place in range(length):
                mode, which = modes[term, place], row >> place & 1
                if word == 0:
                    power += majorana_power[mode, which] + which * (3 if daggers[place] else 1)
                power += 2 * popcount(phases & majorana_x[mode, which, word])
                flips ^= majorana_x[mode, which, word]
                phases ^= majorana_z[mode, which, word]
            x[row, word], z[row, word] = flips, phases
            power -= popcount(flips & phases)  # Y = iXZ
        products[row] = coefficients[term] * (_POWERS_OF_I[power & 3] * 0.5**length)
