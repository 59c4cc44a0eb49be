"""Simulation on a list of basis states, for any number of qubits.

Ancillas that hold functions of other qubits add no states. Each qubit is a row of packed bits, so
a reversible gate acts on 64 states at a time.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Amplitudes, Flags, Indices

_NEGLIGIBLE, _ROUNDING = 1e-13, 1e-14
# So many qubits' gates are multiplied into one matrix.
_AT_ONCE = 4


class SpreadError(InputError):
    """The list has grown too long."""


class BasisStates:
    """A superposition, given as a row of bits for each qubit and an amplitude for each column."""

    def __init__(self, bits: Flags, amplitudes: Amplitudes, most_states: float = np.inf) -> None:
        self._most_states = most_states
        self._keys = np.random.default_rng(0).integers(0, 2**64, len(bits), np.uint64)
        self._amplitudes: Amplitudes
        self._words: np.ndarray
        self._ones: np.ndarray
        self._signs: np.ndarray
        self._store(bits, amplitudes)

    def __len__(self) -> int:
        return len(self._amplitudes)

    @property
    def bits(self) -> Flags:
        """A row for each qubit."""
        return self._unpacked(self._words)

    @property
    def amplitudes(self) -> Amplitudes:
        """One for each column of the bits."""
        return np.where(self._unpacked(self._signs), -self._amplitudes, self._amplitudes)

    def multiplex(self, target: int, controls: Sequence[int], matrices: Amplitudes) -> None:
        """Apply the matrix that the controls' value chooses."""
        if splits(matrices):
            self.branch([target], [matrices[self.values(controls)]])
            return
        qubits, is_entry = [target, *controls], np.abs(matrices) > _NEGLIGIBLE
        phases = (matrices * is_entry).sum(axis=1).ravel()
        if np.abs(phases**2 - 1).max() < _ROUNDING:
            self._signs ^= self._where(qubits, phases.real < 0)
        else:
            self._amplitudes *= phases.take(self.values(qubits))
        self._words[target] ^= self._where(controls, is_entry[:, 1, 0])

    def _where(self, qubits: Sequence[int], table: Flags) -> np.ndarray:
        """Each state's entry of a truth table, as packed bits."""
        if table.all() or not table.any():
            return np.asarray(self._ones * table[0])
        low, high = (self._where(qubits[:-1], half) for half in table.reshape(2, -1))
        return np.asarray(low ^ (low ^ high) & self._words[qubits[-1]])

    def values(self, qubits: Sequence[int]) -> Indices:
        """The number that these qubits hold in each state, the lowest bit first."""
        values = np.zeros(len(self), np.min_scalar_type(1 << len(qubits)))
        for qubit in reversed(qubits):
            values += values
            values |= self._unpacked(self._words[qubit])
        return values.astype(np.int64)

    def split_off(self, qubits: Sequence[int]) -> BasisStates | None:
        """Take out the states in which any of these qubits is 1, if there are some."""
        if not self._words[qubits].any():
            return None
        bits, amplitudes = self.bits, self.amplitudes
        is_out = bits[qubits].any(axis=0)
        self._store(bits[:, ~is_out], amplitudes[~is_out])
        return BasisStates(bits[:, is_out], amplitudes[is_out])

    def hashes(self, qubits: Iterable[int]) -> np.ndarray:
        """A random number for each state, which depends on these qubits alone."""
        keys = np.zeros(len(self), np.uint64)
        for qubit in (qubit for qubit in qubits if self._words[qubit].any()):
            keys ^= self._unpacked(self._words[qubit]) * self._keys[qubit]
        return keys

    def branch(self, qubits: Sequence[int], matrices: Sequence[np.ndarray]) -> None:
        """A matrix on each qubit, or for a single qubit one for each state.

        States that differ in these qubits alone are found by a random hash of the others.
        """
        others = [q for q in np.flatnonzero(self._words.any(axis=1)).tolist() if q not in qubits]
        keys, groups = np.unique(self.hashes(others), return_inverse=True)
        if len(qubits) > 1 and len(keys) << len(qubits) > self._most_states:
            for qubit, matrix in zip(qubits, matrices, strict=True):
                self.branch([qubit], [matrix])
            return
        firsts, dense = np.zeros(len(keys), np.int64), np.zeros(len(keys) << len(qubits), complex)
        firsts[groups] = np.arange(len(self))
        np.add.at(dense, self.values(qubits) * len(keys) + groups, self.amplitudes)
        if matrices[0].ndim == 3:
            dense = np.einsum("kij,jk->ik", matrices[0][firsts], dense.reshape(2, -1)).ravel()
        else:
            for k in range(0, len(qubits), _AT_ONCE):
                matrix = functools.reduce(np.kron, matrices[k : k + _AT_ONCE][::-1])
                dense = (matrix @ dense.reshape(-1, len(matrix), len(keys) << k)).ravel()
        places = np.flatnonzero(np.abs(dense) > _NEGLIGIBLE)
        if len(places) > self._most_states:
            raise SpreadError(
                f"the state spreads over more than {self._most_states:,} basis states"
            )
        values, kept = np.divmod(places, len(keys))
        bits, origins = np.zeros((len(self._words), len(kept)), bool), firsts[kept]
        for qubit in others:
            bits[qubit] = self._unpacked(self._words[qubit]).take(origins)
        for k, qubit in enumerate(qubits):
            bits[qubit] = values & 1 << k
        self._store(bits, dense[places])

    def _store(self, bits: Flags, amplitudes: Amplitudes) -> None:
        self._amplitudes = amplitudes.astype(complex)
        self._words, self._ones = _packed(bits), _packed(np.ones(len(amplitudes), bool))
        self._signs = np.zeros_like(self._ones)

    def _unpacked(self, words: np.ndarray) -> Flags:
        return np.unpackbits(words.view(np.uint8), -1, len(self._amplitudes)).view(bool)


def splits(matrices: Amplitudes) -> bool:
    """Whether any of these takes a basis state to two."""
    return bool((np.abs(matrices[:, 0]) > _NEGLIGIBLE).all(axis=1).any())


def _packed(bits: Flags) -> np.ndarray:
    octets = np.packbits(bits, axis=-1)
    words = np.zeros((*octets.shape[:-1], -(-octets.shape[-1] // 8) * 8), np.uint8)
    words[..., : octets.shape[-1]] = octets
    return words.view(np.uint64)
