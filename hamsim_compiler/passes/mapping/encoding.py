"""The one routine behind every mapping: multiply out Majorana strings."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np

from hamsim_compiler.ir.bits import (
    Amplitudes,
    Flags,
    Indices,
    Words,
    pack,
    parities,
    popcount,
    unpack,
)
from hamsim_compiler.ir.fermion import FermionSum, LadderTerms
from hamsim_compiler.ir.kernels import in_parallel, kernel
from hamsim_compiler.ir.pauli import PauliTerms, distinct_rows
from hamsim_compiler.limits import check_memory
from hamsim_compiler.passes.mapping.long_products import LONGEST_PLAIN, shortened

_MOST_TERMS_WHOLE = 1 << 17
_TERMS_AT_ONCE = 1 << 13  # Their strings stay in the cache while they are added up.
_POWERS_OF_I = np.array([1, 1j, -1, -1j])


@dataclass(frozen=True, eq=False)
class Encoding:
    """The Majorana operators ``a + a†`` and ``i(a† - a)`` of each mode, as Pauli strings.

    Entry ``[mode, k]`` is ``i**power · X**x · Z**z``. The vacuum is the all-zero state.
    """

    x: Words
    z: Words
    power: Indices

    @classmethod
    def linear(cls, starts: Indices) -> Encoding:
        """Qubit q holds the parity of the modes from ``starts[q]`` to q."""
        modes = np.arange(len(starts))
        flips = pack((starts <= modes[:, None]) & (modes[:, None] <= modes))
        # Row j names the qubits whose parity is that of all modes up to j.
        through = pack(np.eye(len(starts), dtype=bool))
        for mode in np.flatnonzero(starts):
            through[mode] ^= through[starts[mode] - 1]
        before = np.pad(through[:-1], ((1, 0), (0, 0)))
        return cls(
            np.stack([flips, flips], axis=1),
            np.stack([before, through], axis=1),
            np.tile([0, 1], (len(starts), 1)),
        )

    @property
    def numbers(self) -> Words:
        """For each mode, the Zs that its two strings multiply to. They give its occupation."""
        return np.asarray(self.z[:, 0] ^ self.z[:, 1])

    def state(self, occupations: Flags) -> Flags:
        """The qubit values of a determinant, or of each row of several."""
        bits = np.zeros((*occupations.shape[:-1], self.x.shape[2]), np.uint64)
        for mode, flips in enumerate(self.x[:, 0]):
            bits ^= flips * occupations[..., mode, None]
        return unpack(bits, len(self.x))

    def occupations(self, bits: Flags) -> Flags:
        """The determinant that has these qubit values."""
        return parities(self.numbers & pack(bits))

    def real_operator(self, operator: FermionSum) -> PauliTerms:
        """The same for the operator of real integrals, added up on the way if it is large.

        Its imaginary products all cancel, so they are not kept.
        """

        def real(products: tuple[LadderTerms, ...]) -> PauliTerms:
            found = self.operator(FermionSum(operator.num_modes, products))
            return found.take(found.coefficients.real != 0)

        def added(terms: LadderTerms, start: int) -> PauliTerms:
            own = slice(start, start + _TERMS_AT_ONCE)
            some = LadderTerms(terms.daggers, terms.modes[own], terms.coefficients[own])
            return real((some,)).combined()

        if sum(len(terms.modes) for terms in operator.products) <= _MOST_TERMS_WHOLE:
            return real(operator.products)
        halves = [_without_adjoints(terms, operator.num_modes) for terms in operator.products]
        # Terms that share strings are mostly neighbours, and each leaves about four of its own.
        size = 4 * sum(len(terms.modes) for terms in halves) * (32 * self.x.shape[2] + 90)
        check_memory(size, f"mapping {len(self.x)} modes")
        return PauliTerms.joined(
            in_parallel(
                functools.partial(added, terms, start)
                for terms in halves
                for start in range(0, len(terms.modes), _TERMS_AT_ONCE)
            )
        )

    def operator(self, operator: FermionSum) -> PauliTerms:
        """The Pauli terms of a fermionic operator, not yet added up."""
        factors, majoranas = operator.products, (self.x, self.z, self.power)
        if any(len(terms.daggers) > LONGEST_PLAIN for terms in factors):
            factors = tuple(part for terms in factors for part in shortened(terms, len(self.x)))
            majoranas = self._with_numbers()
        sizes = [len(terms.modes) << min(len(terms.daggers), 100) for terms in factors]
        # The strings of a long product are all distinct, so adding them up copies every one.
        copies = [4 if len(terms.daggers) > LONGEST_PLAIN else 1 for terms in factors]
        check_memory(
            sum(map(math.prod, zip(sizes, copies, strict=True))) * (16 * self.x.shape[2] + 64),
            f"mapping this operator on {len(self.x)} modes",
        )
        ends = np.cumsum([0, *sizes])
        x, z = np.empty((2, ends[-1], self.x.shape[2]), np.uint64)
        coefficients = np.empty(ends[-1], complex)
        for terms, start, end in zip(factors, ends, ends[1:], strict=False):
            daggers, modes = np.array(terms.daggers, bool), np.ascontiguousarray(terms.modes)
            products = (x[start:end], z[start:end], coefficients[start:end])
            _expand(majoranas, daggers, modes, terms.coefficients, *products)
        return PauliTerms(len(self.x), x, z, coefficients)

    def _with_numbers(self) -> tuple[Words, Words, Indices]:
        """The strings, followed by the pair (1, AB) for each mode with the strings A and B.

        As ``a = (A + iB)/2``, so ``a†a = (1 + iAB)/2``, and a dagger on that pair gives ``aa†``.
        """
        x, z, power = np.zeros_like(self.x), np.zeros_like(self.z), np.zeros_like(self.power)
        x[:, 1], z[:, 1] = self.x[:, 0] ^ self.x[:, 1], self.numbers
        power[:, 1] = self.power.sum(axis=1) + 2 * parities(self.z[:, 0] & self.x[:, 1])
        return np.vstack([self.x, x]), np.vstack([self.z, z]), np.vstack([self.power, power])


def _without_adjoints(terms: LadderTerms, num_modes: int) -> LadderTerms:
    """A product of creators and as many annihilators has the real part of its reverse."""
    places = num_modes ** np.arange(len(terms.daggers))
    keys = np.minimum(terms.modes @ places, terms.modes @ places[::-1]).astype(np.uint64)[:, None]
    first, group = distinct_rows(keys, keys)
    sums = np.bincount(group, terms.coefficients.real).astype(complex)
    return LadderTerms(terms.daggers, terms.modes[first], sums)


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
