"""Removal of the qubits that Z₂ symmetries fix (Bravyi, Gambetta, Mezzacapo and Temme 2017).

The terms flip only sets of bits in a GF(2) span, so from the initial state they reach that span
shifted by it. Such a state is fixed by its bits on the span's pivots, and those qubits are kept.
Each other qubit stands for one symmetry of the Hamiltonian that is a string of Zs.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from hamsim_compiler.ir.bits import Flags, Indices, Words, count, pack, parities, unpack
from hamsim_compiler.ir.kernels import in_parallel
from hamsim_compiler.ir.pauli import PauliTerms
from hamsim_compiler.ir.span import span

_TERMS_AT_ONCE = 1 << 14  # Their unpacked bits stay in the cache.


@dataclass(frozen=True, eq=False)
class Tapering:
    """On the ``removed`` qubits, a state has ``signs`` XOR ``checks`` times its ``kept`` bits."""

    kept: Indices
    removed: Indices
    checks: Words
    signs: Flags

    @classmethod
    def of(cls, flips: Words, state: Flags) -> Tapering:
        """Every diagonal symmetry of terms that flip these sets, in the sector of a basis state."""
        size = len(state)
        # A diagonal Hamiltonian would leave no qubit, and a circuit needs one.
        flips = flips if flips.any() else pack(np.eye(1, size, dtype=bool))
        found = span(flips, size)
        assert found is not None
        basis, kept = found
        removed = np.setdiff1d(np.arange(size), kept)
        checks = pack(unpack(basis, size)[:, removed].T)
        return cls(kept, removed, checks, state[removed] ^ parities(checks & pack(state[kept])))

    def operator(self, terms: PauliTerms) -> PauliTerms:
        """The terms within the sector. Those that lead out of it are projected away."""
        starts = range(0, max(1, len(terms.x)), _TERMS_AT_ONCE)
        pieces = (terms.take(slice(start, start + _TERMS_AT_ONCE)) for start in starts)
        return PauliTerms.joined(in_parallel(functools.partial(self._piece, p) for p in pieces))

    def _piece(self, terms: PauliTerms) -> PauliTerms:
        flips, phases = (unpack(words, terms.num_qubits) for words in (terms.x, terms.z))
        x, z = pack(flips.take(self.kept, axis=1)), pack(phases.take(self.kept, axis=1))
        stays, negations = np.ones(len(x), bool), np.zeros(len(x), np.int64)
        for qubit, check, sign in zip(self.removed, self.checks, self.signs, strict=True):
            stays &= flips[:, qubit] == parities(x & check)
            z[phases[:, qubit]] ^= check
            negations += phases[:, qubit] & sign
        negations += (count(terms.x & terms.z) - count(x & z)) // 2  # Y = iXZ
        coefficients = terms.coefficients * (1 - 2 * (negations & 1))
        return PauliTerms(len(self.kept), x[stays], z[stays], coefficients[stays])

    def restore(self, bits: Flags) -> Flags:
        """A basis state of the kept qubits, on the whole register."""
        whole = np.empty(len(self.kept) + len(self.removed), bool)
        whole[self.kept], whole[self.removed] = (
            bits,
            self.signs ^ parities(self.checks & pack(bits)),
        )
        return whole
