"""Chains with hops between neighbours and a Coulomb term, as in the Schwinger model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hamsim_compiler.ir.bits import Indices, Reals
from hamsim_compiler.ir.locality import LocalTerms
from hamsim_compiler.ir.pauli import PauliSum, X, Y, Z

# Couplings may differ from the form by this share of the largest, which is rounding.
_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class CoulombChain:
    """Σ hops[k] (XX + YY) on k and k + 1, Σ fields[k] Z, and Σ (first[a] + second[b]) ZZ on a < b.

    Those couplings cover squares of prefix sums, and distances b - a. The sum of all Z is kept, so
    a site feels the others only through the sum of those before it.
    """

    hops: Reals
    fields: Reals
    first: Reals
    second: Reals

    @classmethod
    def of(cls, terms: PauliSum) -> CoulombChain | None:
        """None unless the terms have this form."""
        size = terms.num_qubits
        if size < 3 or len(terms) > size * (size + 5) // 2 or terms.weights.max(initial=0) > 2:
            return None
        local = LocalTerms.of(terms, False)
        assert local is not None
        (a, b), (letter, other), values = local.sites.T, local.letters.T, local.coefficients
        is_suited = np.where(letter == Z, (b < 0) | (other == Z), (other == letter) & (b == a + 1))
        if not is_suited.all():
            return None
        xx, yy, fields = (
            np.bincount(a[own], values[own], size).astype(float)
            for own in (letter == X, letter == Y, (letter == Z) & (b < 0))
        )
        couplings, is_pair = np.zeros((size, size)), other == Z
        np.add.at(couplings, (a[is_pair], b[is_pair]), values[is_pair])
        first, second = couplings[:, -1] - couplings[0, -1], couplings[0].copy()
        missed = np.abs(np.triu(first[:, None] + second, 1) - couplings).max()
        if (xx != yy).any() or missed > _ROUNDING * np.abs(couplings).max():
            return None
        return cls(xx[:-1], fields, first, second)

    @property
    def has_long_range(self) -> bool:
        """Whether it has ZZ terms, beside hops on both even and odd bonds."""
        return bool(self.hops[::2].any() and self.hops[1::2].any() and self.second.any())

    def energies(self, site: int, before: Indices, total: int) -> Reals:
        """A site's part of the diagonal, by the sum of Z before it and by its own bit."""
        z, sums = np.array([1, -1]), before[:, None]
        felt = self.second[site] * sums + self.first[site] * (total - sums - z)
        return np.asarray(z * (self.fields[site] + felt))


def coulomb_layers(terms: PauliSum) -> Indices:
    """Each term's layer: the whole diagonal, the even hops or the odd hops."""
    return np.where(terms.is_diagonal, 0, 1 + (terms.letters() > 0).argmax(axis=1) % 2)
