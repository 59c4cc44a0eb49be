"""The second-order bounds of Poulin et al. 2014. Each is a Γ, for an error of Γ·dt³ in a step."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from hamsim_compiler.bounds.commutator import Commutators, from_norms
from hamsim_compiler.ir.bits import Flags, Indices, Reals, Words
from hamsim_compiler.ir.commutation import anticommute
from hamsim_compiler.ir.factorisation import Factorisation
from hamsim_compiler.ir.fragments import Fragments
from hamsim_compiler.ir.kernels import inlined, kernel

_SAMPLES = 100_000


def clashing_sums(fragments: Fragments) -> tuple[Reals, Indices]:
    """For each fragment, the summed norm and the number of those that may not commute with it."""
    sums, counts = np.zeros(len(fragments)), np.zeros(len(fragments), np.int64)
    _sum_clashes(
        fragments.terms.x, fragments.terms.z, fragments.starts, fragments.norms, sums, counts
    )
    return sums, counts


def triangle_bound(norms: Reals, clashing: Reals) -> float:
    """Eq. 15."""
    return float(4 * norms @ clashing**2)


def sampled_triangle_bound(fragments: Fragments, seed: int) -> tuple[float, float]:
    """Eq. 15 by Monte Carlo, with its standard error, in a time that does not grow with the size.

    Eq. 18 draws triples evenly, which needs their number. Drawing by norm needs only their sum.
    """
    norms, terms = fragments.norms, fragments.terms
    if not norms.any():
        return 0.0, 0.0
    triples = np.random.default_rng(seed).choice(len(norms), (_SAMPLES, 3), p=norms / norms.sum())
    counts = np.empty(_SAMPLES, np.bool_)
    _test_triples(terms.x, terms.z, fragments.starts, triples, counts)
    scale, padded = 4 * norms.sum() ** 3, (counts.sum() + 1) / (_SAMPLES + 2)
    return float(scale * counts.mean()), float(scale * math.sqrt(padded * (1 - padded) / _SAMPLES))


def cauchy_schwarz_bound(norms: Reals, counts: Indices) -> float:
    """Eq. 25. In a triple that counts, one of the inner two fails to commute with both others."""
    triples = min(2 * float((counts.astype(float) ** 2).sum()), len(norms) ** 3)
    return float(4 * (norms @ norms) ** 1.5 * math.sqrt(triples))


@dataclass(frozen=True, eq=False)
class FreeFermions:
    """Fragments that are each a one-body operator G or its square, with the norms of the G."""

    matrices: np.ndarray
    norms: Reals
    is_square: Flags
    copies: int

    @classmethod
    def of(cls, factorisation: Factorisation) -> FreeFermions | None:
        """None if some fragment is of neither kind."""
        fragments = factorisation.fragments
        if any(f.root is None and f.pairs.any() for f in fragments):
            return None
        roots = np.array([np.append(f.singles, 0) if f.root is None else f.root for f in fragments])
        energies, shifts = roots[:, :-1], roots[:, -1]
        norms = np.abs(energies).sum(axis=1) / 2 + np.abs(energies.sum(axis=1) / 2 + shifts)
        matrices = np.array([f.matrix(row) for f, row in zip(fragments, energies, strict=True)])
        is_square = np.array([f.root is not None for f in fragments])
        return cls(matrices, norms, is_square, fragments[0].copies)

    @property
    def work(self) -> float:
        """What ``bounds`` costs, in the unit of ``measurement``."""
        return float(len(self.norms) ** 3 / 3 * (3000 + 200 * self.matrices.shape[1] ** 2))

    def bounds(self) -> tuple[float, Commutators]:
        """Eq. 21, and the commutator bounds that follow from the same norms.

        Eq. 21 leaves out the products of two commutators that [[G², G'²], G''²] also holds. The
        commutator bounds have them, and in the rare case that they are larger they replace it.
        """
        g, count = self.matrices, len(self.norms)
        slopes, bends = np.where(self.is_square, 2 * self.norms, 1.0), 2.0 * self.is_square
        pairs = np.array([self._norms(1j * (a @ g - g @ a)) for a in g])
        printed, first, second = 0.0, np.zeros(count), np.zeros(count)
        for m in range(count - 1):
            inner = (g[m] @ g[m + 1 :] - g[m + 1 :] @ g[m])[:, None]
            triple = self._norms(inner @ g[m:] - g[m:] @ inner)
            own, others = slopes[m], slopes[m + 1 :, None]
            leading = own * others * triple * slopes[m:]
            products = (
                others * bends[m] * pairs[m, m:] + own * bends[m + 1 :, None] * pairs[m + 1 :, m:]
            )
            whole = leading + pairs[m, m + 1 :, None] * products * slopes[m:]
            printed += leading[:, 1:].sum()
            first[m] = own * slopes[m + 1 :] @ pairs[m, m + 1 :] / 2
            second[m] = whole[:, 1:].sum() / 12 + whole[:, 0].sum() / 24
        plain = from_norms(self.norms ** (1 + self.is_square))
        found = replace(plain, first=first, second=second, pairs=float(first.sum()))
        return max(printed, float(second.sum())), found

    def _norms(self, matrices: np.ndarray) -> Reals:
        """Of the one-body operators with these Hermitian matrices, whose traces are zero."""
        return np.asarray(self.copies * np.abs(np.linalg.eigvalsh(matrices)).sum(axis=-1) / 2)


@inlined
def _clash(x: Words, z: Words, starts: Indices, a: int, b: int) -> bool:
    for i in range(starts[a], starts[a + 1] if a != b else 0):
        for j in range(starts[b], starts[b + 1]):
            if anticommute(x, z, i, j):
                return True
    return False


@kernel
def _sum_clashes(
    x: Words, z: Words, starts: Indices, norms: Reals, sums: Reals, counts: Indices
) -> None:
    for a in range(len(norms)):
        for b in range(a):
            if _clash(x, z, starts, a, b):
                sums[a] += norms[b]
                sums[b] += norms[a]
                counts[a] += 1
                counts[b] += 1


@kernel
def _test_triples(x: Words, z: Words, starts: Indices, triples: Indices, counts: Flags) -> None:
    for k in range(len(triples)):
        a, b, c = triples[k, 0], triples[k, 1], triples[k, 2]
        counts[k] = _clash(x, z, starts, a, b) and _clash(x, z, starts, a, c)
