"""A state on its way back to all zeros. Every method undoes a state, and the gates are mirrored."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from hamsim_compiler.ir.bits import Flags, Indices, Words
from hamsim_compiler.ir.program import (
    AND,
    CX,
    PAULI_X,
    T_PER_TOFFOLI,
    TDG,
    TOFFOLI,
    UNAND,
    Block,
    T,
    are_rotations,
)

# About what gridsynth takes for a rotation at the errors that jobs ask for.
T_PER_ROTATION = 50
# A distance this small is what rounding leaves of an exact circuit.
EXACT = 1e-10


@dataclass(frozen=True, eq=False)
class Remainder:
    """What the ``blocks`` leave of a state, within ``distance``.

    Basis state r has the value ``bits[k, r]`` on ``qubits[k]``. The ``spare`` qubits are 0.
    The ``amplitudes`` have a real type if they are real.
    """

    qubits: Indices
    bits: Flags
    amplitudes: np.ndarray
    spare: tuple[int, ...] = ()
    blocks: tuple[Block, ...] = ()
    cnots: int = 0
    distance: float = 0.0

    def __len__(self) -> int:
        return len(self.amplitudes)

    @property
    def width(self) -> int:
        """The number of qubits that are not yet 0."""
        return len(self.qubits)

    @property
    def t_cost(self) -> int:
        """The T gates that its blocks will take, roughly."""
        block = Block.joined([Block.of([]), *self.blocks])
        angles, tally = block.rates[are_rotations(block.gates)], block.tally
        inexact = np.abs(np.sin(4 * angles)) > EXACT
        eighths = np.count_nonzero(~inexact & (np.abs(np.sin(2 * angles)) > 0.5))
        exact = eighths + tally[T] + tally[TDG] + T_PER_TOFFOLI * (tally[TOFFOLI] + tally[AND])
        return int(exact + T_PER_ROTATION * np.count_nonzero(inexact))

    def after(self, blocks: Iterable[Block], bits: Flags, amplitudes: np.ndarray) -> Remainder:
        """With more gates, which leave these. X gates then make each qubit mostly 0."""
        added = list(blocks)
        ones = np.count_nonzero(bits, axis=1)
        if (flipped := 2 * ones > len(amplitudes)).any():
            added.append(Block.of((PAULI_X, qubit) for qubit in self.qubits[flipped].tolist()))
            bits = bits ^ flipped[:, None]
        live = (ones > 0) & (ones < len(amplitudes))
        return replace(
            self,
            qubits=self.qubits[live],
            bits=bits[live],
            amplitudes=amplitudes,
            spare=tuple(sorted([*self.spare, *self.qubits[~live].tolist()])),
            blocks=(*self.blocks, *added),
            cnots=self.cnots + sum(int(each.tally[CX] + each.tally[UNAND]) for each in added),
        )

    def finished(self, blocks: Iterable[Block], amplitude: complex) -> Remainder:
        """With the gates that leave only this amplitude, on all zeros."""
        return self.after(blocks, np.zeros((self.width, 1), bool), np.array([amplitude]))

    def vector(self) -> np.ndarray:
        """All amplitudes, with the first of its qubits as the lowest bit."""
        vector = np.zeros(1 << self.width, self.amplitudes.dtype)
        vector[numbers(self.bits)] = self.amplitudes
        return vector


def numbers(bits: Flags) -> Indices:
    """Each column as a number, the lowest bit first."""
    found = np.zeros(bits.shape[1], np.int64)
    for row in bits[::-1]:
        found += found + row
    return found


@functools.cache
def salts(count: int) -> Words:
    """A fixed random word for each qubit."""
    return np.random.default_rng(0).integers(0, 1 << 64, count, np.uint64)


def hashes(bits: Flags) -> Words:
    """For each column, the XOR of the salts of its set bits."""
    words, keys = salts(len(bits))[:, None], np.zeros(bits.shape[1], np.uint64)
    step = 1 + (1 << 20) // bits.shape[1]
    for k in range(0, len(bits), step):
        keys ^= np.bitwise_xor.reduce(bits[k : k + step] * words[k : k + step], axis=0)
    return keys


def real_if_possible(values: np.ndarray) -> np.ndarray:
    """Without imaginary parts that are only rounding."""
    return values.real if np.linalg.norm(values.imag) < 1e-3 * EXACT else values


def weight_within(distance: float) -> float:
    """The weight that a projection may remove, for a unit vector at this distance."""
    square = min(distance, 1.0) ** 2
    return square * (1 - square / 4)


def distance_after(lost: float) -> float:
    """The inverse of ``weight_within``."""
    return float(np.sqrt(2 * lost / (1 + np.sqrt(1 - lost))))
