"""Nested commutators of local fragments as Pauli sums, in a time linear in the sites.

The strings that commutators reach are numbered, the shallowest first. A Pauli sum is then a
vector, and the commutator with a fragment is a sparse matrix.
"""

from __future__ import annotations

import numpy as np
import scipy
from numpy.typing import NDArray

from hamsim_compiler.ir.bits import Indices, Reals
from hamsim_compiler.ir.fragments import Fragments
from hamsim_compiler.ir.kernels import inlined, kernel
from hamsim_compiler.ir.locality import LocalTerms
from hamsim_compiler.ir.pauli import distinct_rows

# A row for each string: 4·site + letter for its rising sites, and then at least one ``_END``.
Strings = NDArray[np.int32]
_END = 2**31 - 4

# A lattice has few layers, and a molecule has many fragments.
_MOST_FRAGMENTS = 10
# For one depth: the entries of its strings, and those times the terms that meet on a site. They
# come to about 300 MB and a few seconds.
_MOST_ENTRIES, _MOST_WORK = 3e7, 6e8
# The power of i in the product of two of I, X, Z and Y.
_PHASES = np.array([[0, 0, 0, 0], [0, 0, 3, 1], [0, 1, 0, 3], [0, 3, 1, 0]])


class NestedCommutators:
    """``sums[m]`` is fragment m. A sum of depth d has been through d commutators."""

    def __init__(self, local: LocalTerms, labels: Indices, count: int) -> None:
        self._local, self._labels = local, labels
        entries = np.where(local.sites < 0, _END, 4 * local.sites + local.letters)
        self._terms = _padded(entries, entries.shape[1] + 1, len(entries))
        self.strings, places = _distinct(self._terms)
        self.sums = np.zeros((count, len(self.strings)))
        np.add.at(self.sums, (labels, places), local.coefficients)
        self._matrices: list[list[scipy.sparse.csc_array]] = []
        self._clashes = np.zeros((count, 0))
        self._links = self._survey()

    @classmethod
    def of(cls, fragments: Fragments) -> NestedCommutators | None:
        """None unless the fragments are few and their terms local."""
        terms = fragments.terms
        if not 1 < len(fragments) <= _MOST_FRAGMENTS or (local := LocalTerms.of(terms)) is None:
            return None
        is_affordable = _is_affordable(local, local.sites.size)
        return cls(local, fragments.labels, len(fragments)) if is_affordable else None

    def reach(self, depth: int) -> int:
        """Prepare commutators up to this depth, and return how deep the ceilings allow."""
        while len(self._matrices) < depth:
            known, width = self.strings.shape
            width += self._local.sites.shape[1] - 1
            if not _is_affordable(self._local, (known + self._links) * width):
                break
            self._deepen(_padded(self.strings, width, known + self._links))
        return min(depth, len(self._matrices))

    def commutator(self, fragment: int, depth: int, operand: Reals) -> Reals:
        """-i[fragment, operand], for an operand of this depth, which is below the reach."""
        return np.asarray(self._matrices[depth][fragment] @ operand)

    def commutator_norm(self, fragment: int, operand: Reals) -> float:
        """A bound on its 1-norm with nothing cancelled, which serves at the reach too."""
        return 2 * float(self._clashes[fragment, : len(operand)] @ np.abs(operand))

    def _survey(self) -> int:
        """Find each string's clashes, and count the products that the next depth takes."""
        self._clashes = np.zeros((len(self.sums), len(self.strings)))
        return self._multiply(self.strings[:0], np.empty((2, 0), np.int32), np.empty(0))

    def _deepen(self, rows: Strings) -> None:
        known = len(self.strings)
        origins, values = np.empty((2, self._links), np.int32), np.empty(self._links)
        self._multiply(rows[known:], origins, values)
        rows, places = _distinct(rows)
        self.strings = _padded(rows, int((rows < _END).any(axis=0).sum()) + 1, len(rows))
        (labels, sources), targets = origins, places[known:].astype(np.int32)
        self._matrices.append(
            [
                scipy.sparse.csc_array(
                    (values[own], (targets[own], sources[own])), (len(rows), known)
                )
                for own in (labels == m for m in range(len(self.sums)))
            ]
        )
        self._links = self._survey()

    def _multiply(self, products: Strings, origins: NDArray[np.int32], values: Reals) -> int:
        local, incidence = self._local, self._local.incidence
        starts, on_site = incidence.indptr.astype(np.int64), incidence.indices.astype(np.int64)
        coefficients = np.ascontiguousarray(local.coefficients)
        terms = self._terms, coefficients, self._labels, starts, on_site, local.is_fermionic
        return _products(self.strings, *terms, self._clashes, products, origins, values)


def _is_affordable(local: LocalTerms, entries: int) -> bool:
    busiest = int(np.diff(local.incidence.indptr).max())
    return entries <= _MOST_ENTRIES and entries * busiest <= _MOST_WORK


def _padded(strings: np.ndarray, width: int, count: int) -> Strings:
    """The strings as the first of so many rows, of an even width so that they make whole words."""
    rows = np.full((count, width + width % 2), _END, np.int32)
    rows[: len(strings), : min(width, strings.shape[1])] = strings[:, :width]
    return rows


def _distinct(strings: Strings) -> tuple[Strings, Indices]:
    words = strings.view(np.uint64)
    first, places = distinct_rows(words, words)
    return strings[first], places


@kernel
def _products(
    strings: Strings,
    terms: Strings,
    coefficients: Reals,
    labels: Indices,
    starts: Indices,
    on_site: Indices,
    is_fermionic: bool,
    clashes: Reals,
    products: Strings,
    origins: NDArray[np.int32],
    values: Reals,
) -> int:
    """Count the pairs of a string and a term that anticommute, and write out their commutators.

    With no room for ``products``, it adds up each fragment's ``clashes`` with each string instead.
    """
    found = 0
    for row in range(len(strings)):
        for entry in strings[row]:
            if entry == _END:
                break
            site = entry >> 2
            for k in range(starts[site], starts[site + 1]):
                term = on_site[k]
                phase = _phase(terms[term], strings[row], site, is_fermionic)
                if phase & 1 == 0:
                    continue
                if len(products):
                    _write_product(terms[term], strings[row], products[found])
                    origins[0, found], origins[1, found] = labels[term], row
                    values[found] = 2 * (2 - phase) * coefficients[term]
                else:
                    clashes[labels[term], row] += abs(coefficients[term])
                found += 1
    return found


@inlined
def _phase(left: Strings, right: Strings, shared: int, is_fermionic: bool) -> int:
    """The power of i in the product; but 0 if they share an earlier site, to count a pair once."""
    i = j = phase = left_odd = right_odd = 0
    while left[i] < _END or right[j] < _END:
        site = min(left[i], right[j]) >> 2
        a = left[i] & 3 if left[i] >> 2 == site else 0
        b = right[j] & 3 if right[j] >> 2 == site else 0
        if a and b and site < shared:
            return 0
        i, j = i + (a > 0), j + (b > 0)
        if is_fermionic:  # This puts the Jordan-Wigner strings back.
            left_odd, right_odd = left_odd ^ (a & 1), right_odd ^ (b & 1)
        phase += _PHASES[a ^ 2 * left_odd, b ^ 2 * right_odd]
    return phase & 3


@inlined
def _write_product(left: Strings, right: Strings, product: Strings) -> None:
    i = j = length = 0
    while left[i] < _END or right[j] < _END:
        site = min(left[i], right[j]) >> 2
        a = left[i] & 3 if left[i] >> 2 == site else 0
        b = right[j] & 3 if right[j] >> 2 == site else 0
        i, j = i + (a > 0), j + (b > 0)
        if a != b:
            product[length] = 4 * site + (a ^ b)
            length += 1
