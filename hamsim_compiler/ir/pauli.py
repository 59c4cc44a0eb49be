"""Sums of Pauli strings, bit-packed."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Amplitudes, Flags, Indices, Reals, Words, count, int64, unpack
from hamsim_compiler.ir.kernels import kernel

# A letter is the integer x + 2z, so the product of two letters is their XOR, up to a phase.
X, Z, Y = 1, 2, 3
LETTERS = "IXZY"
PAULI_MATRICES = np.array(
    [[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1j], [1j, 0]]]
)
# The string a + 4b has the letter a on the low bit.
PAIR_MATRICES = np.array([np.kron(b, a) for b in PAULI_MATRICES for a in PAULI_MATRICES])

# A sum this small beside its summands is what rounding left of a cancellation.
_CANCELLED = 4 * np.finfo(float).eps
# An imaginary part this small beside the largest coefficient is noise from the user's program.
_IMAGINARY_NOISE = 1e-10
_LARGEST = 1e290  # Leaves room for sums over all terms.


@dataclass(frozen=True, eq=False)
class PauliTerms:
    """Pauli terms as they come: in any number, perhaps repeated, with complex coefficients.

    Row ``k`` of ``x`` and ``z`` holds string k, one bit a qubit; both bits set mean Y.
    """

    num_qubits: int
    x: Words
    z: Words
    coefficients: Amplitudes

    @classmethod
    def joined(cls, lists: Sequence[PauliTerms]) -> PauliTerms:
        """One or more lists after each other."""
        return cls(lists[0].num_qubits, *_stacked(lists))

    def take(self, terms: Flags | slice) -> PauliTerms:
        """The chosen terms."""
        return PauliTerms(self.num_qubits, self.x[terms], self.z[terms], self.coefficients[terms])

    def combined(self) -> PauliTerms:
        """Equal strings added up, in order of first appearance, without those that cancel."""
        first, group = distinct_rows(self.x, self.z)
        sums = np.zeros(len(first), complex)
        for part in (np.real, np.imag):
            summands, result = part(self.coefficients), part(sums)
            total = np.bincount(group, summands, len(first))
            size = np.bincount(group, np.abs(summands), len(first))
            if not np.isfinite(size).all():
                raise InputError("the coefficients overflow floating point")
            result[:] = np.where(np.abs(total) > _CANCELLED * size, total, 0)
        kept = np.flatnonzero(sums)
        return PauliTerms(self.num_qubits, self.x[first[kept]], self.z[first[kept]], sums[kept])

    def hermitian(self) -> PauliSum:
        """The sum as a Hamiltonian."""
        terms = self.combined()
        x, z, real = terms.x, terms.z, terms.coefficients.real
        identity = count(x | z) == 0
        scale = np.abs(terms.coefficients[~identity]).max(initial=0.0)
        noise = _IMAGINARY_NOISE * np.maximum(scale, np.abs(real))
        excess = np.abs(terms.coefficients.imag) - noise
        if (excess > 0).any():
            k = int(excess.argmax())
            name = _sparse_label(self.num_qubits, x[k : k + 1], z[k : k + 1])
            raise InputError(
                f"the operator is not Hermitian: the Pauli term {name} has the coefficient "
                f"{complex(terms.coefficients[k]):.6g}"
            )
        kept = ~identity & (real != 0)
        if np.abs(real).max(initial=0.0) > _LARGEST:
            raise InputError("the coefficients overflow floating point")
        return PauliSum(self.num_qubits, x[kept], z[kept], real[kept], float(real[identity].sum()))


@dataclass(frozen=True, eq=False)
class PauliSum:
    """``constant + Σ coefficients[k] · P_k``, with strings that are not the identity."""

    num_qubits: int
    x: Words
    z: Words
    coefficients: Reals
    constant: float = 0.0

    @classmethod
    def joined(cls, sums: Sequence[PauliSum]) -> PauliSum:
        """One or more sums after each other, as a list of terms in which strings may repeat."""
        return cls(sums[0].num_qubits, *_stacked(sums), math.fsum(each.constant for each in sums))

    def __len__(self) -> int:
        return len(self.coefficients)

    @property
    def term_count(self) -> int:
        """The number of terms as users count them, with the identity."""
        return len(self) + (self.constant != 0)

    @functools.cached_property
    def one_norm(self) -> float:
        """The sum of the coefficients' sizes, without the constant."""
        return math.fsum(np.abs(self.coefficients).tolist())

    @property
    def weights(self) -> Indices:
        """The number of qubits that each term acts on."""
        return count(self.x | self.z)

    @property
    def is_diagonal(self) -> Flags:
        """Which terms are strings of I and Z."""
        return np.asarray(~self.x.any(axis=1))

    def take(self, terms: Indices | Flags | slice) -> PauliSum:
        """The chosen terms in the chosen order, with the same constant."""
        own = self.x[terms], self.z[terms], self.coefficients[terms]
        return PauliSum(self.num_qubits, *own, self.constant)

    def places_of(self, others: PauliSum) -> Indices:
        """Where each of the others' strings is among these, which must be distinct and have all."""
        both = PauliSum.joined([self, others])
        return distinct_rows(both.x, both.z)[1][len(self) :]

    def as_terms(self) -> PauliTerms:
        """The same operator, with the constant as its first term if there is one."""
        first = 0 if self.constant else 1
        x, z = (np.pad(words, ((1, 0), (0, 0)))[first:] for words in (self.x, self.z))
        coefficients = np.append(self.constant + 0j, self.coefficients)[first:]
        return PauliTerms(self.num_qubits, x, z, coefficients)

    def letters(self) -> np.ndarray:
        """One row for each term and one letter for each qubit."""
        return _letters(self.num_qubits, self.x, self.z)

    def end_axes(self) -> tuple[Indices, Indices]:
        """``4 * qubit + letter`` for the first qubit that each term acts on, and for the last."""
        letters, rows = self.letters(), np.arange(len(self))
        first = (letters > 0).argmax(axis=1)
        last = self.num_qubits - 1 - (letters[:, ::-1] > 0).argmax(axis=1)
        return 4 * first + letters[rows, first], 4 * last + letters[rows, last]

    def labels(self) -> list[str]:
        """The strings as Qiskit writes them, qubit 0 last."""
        characters = np.frombuffer(LETTERS.encode(), np.uint8)[self.letters()[:, ::-1]]
        return [row.tobytes().decode() for row in characters]


def _stacked(lists: Sequence[PauliTerms | PauliSum]) -> tuple[Words, Words, np.ndarray]:
    columns = zip(*((each.x, each.z, each.coefficients) for each in lists), strict=True)
    x, z, coefficients = map(np.concatenate, columns)
    return x, z, coefficients


def _letters(num_qubits: int, x: Words, z: Words) -> np.ndarray:
    return unpack(x, num_qubits).view(np.uint8) + 2 * unpack(z, num_qubits).view(np.uint8)


def _sparse_label(num_qubits: int, x: Words, z: Words) -> str:
    (row,) = _letters(num_qubits, x, z)
    return " ".join(f"{LETTERS[row[q]]}{q}" for q in np.flatnonzero(row)) or "I"


def distinct_rows(x: Words, z: Words) -> tuple[Indices, Indices]:
    """Where each distinct string first appears, ascending, and each row's place in that list."""
    first, group = np.empty((2, len(x)), np.int64)
    slots = np.full(2 << len(x).bit_length(), -1, np.int32)
    distinct = _number_rows(np.ascontiguousarray(x), np.ascontiguousarray(z), slots, first, group)
    return first[:distinct], group


@kernel
def _number_rows(x: Words, z: Words, slots: np.ndarray, first: Indices, group: Indices) -> int:
    """``slots`` is a hash table with linear probing, of places in ``first``."""
    distinct = 0
    for row in range(len(x)):
        key = 0
        for word in range(x.shape[1]):
            for bits in (x[row, word], z[row, word]):
                key = (key ^ int64(bits)) * 0x2545F4914F6CDD1D
                key ^= key >> 32
        while True:
            key &= len(slots) - 1
            if slots[key] < 0:
                slots[key], first[distinct] = distinct, row
                distinct += 1
            other, same = first[slots[key]], True
            for word in range(x.shape[1]):
                same &= x[row, word] == x[other, word] and z[row, word] == z[other, word]
            if same:
                break
            key += 1
        group[row] = slots[key]
    return distinct
