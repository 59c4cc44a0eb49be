"""Operators from terms that name the qubits or modes that they act on."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from hamsim_compiler.ir.bits import Amplitudes, word_count
from hamsim_compiler.ir.fermion import FermionSum, LadderTerms
from hamsim_compiler.ir.pauli import LETTERS, PauliTerms
from hamsim_compiler.limits import check_memory, check_qubits

# A qubit and one of "IXYZ", each qubit at most once; or a mode and 1 for a dagger, else 0.
PauliString = Sequence[tuple[int, str]]
LadderString = Sequence[tuple[int, int]]


def pauli_terms(
    strings: Sequence[PauliString], coefficients: Sequence[complex] | Amplitudes, size: int = 1
) -> PauliTerms:
    """The terms on ``size`` qubits, or on as many as they name."""
    size = _register_size(strings, size)
    check_memory(64 * len(strings) * word_count(size), f"{len(strings):,} terms on {size:,} qubits")
    factors = [(row, q, LETTERS.index(p)) for row, string in enumerate(strings) for q, p in string]
    rows, qubits, letters = np.array(factors, np.int64).reshape(-1, 3).T
    x, z = np.zeros((2, len(strings), word_count(size)), np.uint64)
    for words, bits in ((x, letters & 1), (z, letters >> 1)):
        np.bitwise_or.at(words, (rows, qubits >> 6), (bits << (qubits & 63)).view(np.uint64))
    return PauliTerms(size, x, z, np.asarray(coefficients, complex))


def fermion_sum(
    strings: Sequence[LadderString], coefficients: Sequence[complex] | Amplitudes, size: int = 1
) -> FermionSum:
    """The terms on ``size`` modes, or on as many as they name."""
    size, values = _register_size(strings, size), np.asarray(coefficients, complex)
    by_pattern: dict[tuple[bool, ...], list[int]] = defaultdict(list)
    for row, string in enumerate(strings):
        by_pattern[tuple(bool(dagger) for _, dagger in string)].append(row)
    products = []
    for daggers, rows in by_pattern.items():
        modes = np.array([[mode for mode, _ in strings[row]] for row in rows], np.int64)
        products.append(LadderTerms(daggers, modes, values[rows]))
    return FermionSum(size, tuple(products))


def ladder_words(operator: FermionSum) -> Iterator[tuple[complex, str]]:
    """Each coefficient with its factors as OpenFermion prints them, such as ``1^ 0``."""
    for terms in operator.products:
        for modes, value in zip(terms.modes.tolist(), terms.coefficients.tolist(), strict=True):
            factors = zip(modes, terms.daggers, strict=True)
            yield value, " ".join(f"{mode}{'^' * dagger}" for mode, dagger in factors)


def _register_size(strings: Sequence[PauliString] | Sequence[LadderString], least: int) -> int:
    size = max(
        least, 1 + int(max((factor[0] for string in strings for factor in string), default=0))
    )
    check_qubits(size)
    return size
