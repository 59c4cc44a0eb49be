"""The geometry of a Hamiltonian whose terms each act on a few sites."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np
import scipy

from hamsim_compiler.ir.bits import Indices, Reals, unpack
from hamsim_compiler.ir.pauli import PauliSum, X, Y, Z

# A lattice has no wider terms than plaquettes, and no more neighbours of a site than bcc has.
_WIDEST, _MOST_NEIGHBOURS = 6, 14
# A bond is in a tail if it has less than the first share of its sites' strongest. Past those
# neighbours, tails may hold the second share of a site's couplings; clusters would miss more.
_STRONG, _MOST_IN_TAILS = 0.3, 0.25
_ROWS_AT_ONCE = 2048
# What a site passes on to the next, at the strongest coupling. Below 1, clusters are round.
_DECAY = 0.3


@dataclass(frozen=True, eq=False)
class LocalTerms:
    """Term k has ``letters[k]`` on ``sites[k]``, which rise and are padded with -1.

    A site is a qubit, or if the terms are fermionic a mode. The Jordan-Wigner strings are then
    left out: X and Y stand for a mode's two Majorana operators, and Z for both.
    """

    num_sites: int
    sites: Indices
    letters: Indices
    coefficients: Reals
    is_fermionic: bool

    @classmethod
    def of(cls, terms: PauliSum, is_fermionic: bool | None = None) -> LocalTerms | None:
        """By default as qubits or as fermions, whichever is narrower. None if they are wide."""
        if is_fermionic is None:
            both = filter(None, (cls.of(terms, each) for each in (False, True)))
            return min(both, key=lambda each: np.count_nonzero(each.letters), default=None)
        sites = np.full((len(terms), _WIDEST), -1)
        letters = np.zeros((len(terms), _WIDEST), np.int64)
        for start in range(0, len(terms), _ROWS_AT_ONCE):
            chunk = slice(start, start + _ROWS_AT_ONCE)
            x, z = (unpack(words[chunk], terms.num_qubits) for words in (terms.x, terms.z))
            if is_fermionic:
                odd = np.logical_xor.accumulate(x, axis=1)
                if odd[:, -1].any():
                    return None
                z = z ^ odd
            rows, columns = np.nonzero(x | z)
            places = np.arange(len(rows)) - np.searchsorted(rows, rows)
            if places.max(initial=0) >= _WIDEST:
                return None
            sites[start + rows, places] = columns
            letters[start + rows, places] = x[rows, columns] + 2 * z[rows, columns]
        width = max(2, int((sites >= 0).sum(axis=1).max(initial=0)))
        sites, letters = sites[:, :width], letters[:, :width]
        return cls(terms.num_qubits, sites, letters, terms.coefficients, is_fermionic)

    @property
    def is_lattice(self) -> bool:
        """Whether, but for tails, each site has few neighbours and most others are not such."""
        degrees = np.diff(self.graph.indptr)
        is_sparse = degrees.mean() < 0.7 * (self.num_sites - 1)
        return bool(0 < degrees.max() <= _MOST_NEIGHBOURS and is_sparse) or self.has_tails

    @functools.cached_property
    def has_tails(self) -> bool:
        """Whether it is a sparse lattice of spins, with many more bonds that fall off quickly."""
        if self.is_fermionic or self.sites.shape[1] > 2 or not self.graph.nnz:
            return False
        degrees, whole = np.diff(self._strong.indptr), self.graph.sum(axis=1)
        if self.graph.nnz < 2.5 * self._strong.nnz or degrees.mean() > 0.35 * (self.num_sites - 1):
            return False
        is_short = (self.beyond(self.graph, _MOST_NEIGHBOURS) <= _MOST_IN_TAILS * whole).all()
        return bool(is_short and degrees.max() <= _MOST_NEIGHBOURS)

    @property
    def backbone(self) -> scipy.sparse.csr_array:
        """The ``graph`` without its tails."""
        return self._strong if self.has_tails else self.graph

    def beyond(self, graph: scipy.sparse.csr_array, count: int) -> Reals:
        """For each site, its sum in another graph without the ``count`` strongest bonds in this."""
        own, found = self.graph, np.zeros(self.num_sites)
        for site in np.flatnonzero(np.diff(own.indptr) > count):
            row = slice(*own.indptr[site : site + 2])
            far = own.indices[row][np.argsort(-own.data[row], kind="stable")[count:]]
            found[site] = graph[[site]].toarray()[0, far].sum()
        return found

    def light_cone(self, seeds: Indices, time: float) -> Indices:
        """The sites from which a front can reach the seeds and a few more, the nearest first."""
        steps = scipy.sparse.csgraph.dijkstra(
            self.backbone, indices=seeds, unweighted=True, min_only=True
        )
        front = self.speed * abs(time)
        count = np.count_nonzero(steps <= front + 2 * front ** (1 / 3) + 2)
        return np.argsort(steps, kind="stable")[: None if self.has_tails else count]

    @property
    def speed(self) -> float:
        """In bonds: that of a free particle whose hops are the ``graph``. No front is faster."""
        return float(self.graph.sum(axis=1).max())

    @functools.cached_property
    def _strong(self) -> scipy.sparse.csr_array:
        """The bonds that are strong for at least one of their sites."""
        graph = self.graph.tocoo()
        strongest = self.graph.max(axis=1).toarray()
        kept = graph.data >= _STRONG * np.minimum(strongest[graph.row], strongest[graph.col])
        entries = graph.data[kept], (graph.row[kept], graph.col[kept])
        return scipy.sparse.csr_array(entries, graph.shape)

    def take(self, terms: Indices) -> LocalTerms:
        """The chosen terms, on the same sites."""
        own = self.sites[terms], self.letters[terms], self.coefficients[terms]
        return LocalTerms(self.num_sites, *own, self.is_fermionic)

    @functools.cached_property
    def incidence(self) -> scipy.sparse.csr_array:
        """A row for each site, with a 1 for each term on it."""
        terms, places = np.nonzero(self.sites >= 0)
        entries = np.ones(len(terms)), (self.sites[terms, places], terms)
        return scipy.sparse.csr_array(entries, (self.num_sites, len(self.sites)))

    @functools.cached_property
    def graph(self) -> scipy.sparse.csr_array:
        """Between two sites, the summed sizes of the terms on both."""
        both = (self.incidence * np.abs(self.coefficients)) @ self.incidence.T
        both = scipy.sparse.csr_array(both - scipy.sparse.diags_array(both.diagonal()))
        both.eliminate_zeros()
        return both

    def clashes(self, others: LocalTerms) -> scipy.sparse.csr_array:
        """A row for each term, with a 1 for each of the others that it anticommutes with."""

        def having(terms: LocalTerms, letter: int) -> scipy.sparse.csr_array:
            rows, places = np.nonzero((terms.letters == letter) | (terms.letters == both))
            entries = np.ones(len(rows), np.int64), (rows, terms.sites[rows, places])
            return scipy.sparse.csr_array(entries, (len(terms.sites), terms.num_sites))

        # Majorana operators count where two terms share one, and Pauli letters where X meets Z.
        pairs, both = (((X, X), (Y, Y)), Z) if self.is_fermionic else (((X, Z), (Z, X)), Y)
        first, second = (having(self, a) @ having(others, b).T for a, b in pairs)
        found = scipy.sparse.csr_array(first + second)
        found.data %= 2
        found.eliminate_zeros()
        return found

    def nearest(
        self, seeds: list[int], count: int, is_allowed: np.ndarray | None = None
    ) -> list[int]:
        """Up to so many sites from the seeds outward, each the most strongly tied to the others."""
        found, scores = list[int](), dict.fromkeys(seeds, 1e9)
        while scores and len(found) < count:
            # Of equal scores the first is taken, so a shifted seed gets the shifted cluster.
            site = max(scores, key=scores.__getitem__)
            found.append(site)
            score = min(scores.pop(site), 1.0)
            for other, weight in self._neighbours[site]:
                if other not in found and (is_allowed is None or is_allowed[other]):
                    scores[other] = scores.get(other, 0.0) + score * weight
        return found

    def within(self, sites: Indices) -> Indices:
        """The terms that act on these sites alone."""
        terms = np.concatenate([self._starting[site] for site in sites.tolist()])
        own = self.sites[terms]
        is_inside = sites[np.searchsorted(sites, own).clip(max=len(sites) - 1)] == own
        return np.asarray(terms[(is_inside | (own < 0)).all(axis=1)])

    def on(self, sites: Indices) -> PauliSum:
        """With these rising sites, which hold all of the terms', as the only qubits."""
        bits = 1 << np.searchsorted(sites, self.sites)
        x, z = ((self.letters & 1) * bits).sum(axis=1), ((self.letters >> 1) * bits).sum(axis=1)
        if self.is_fermionic:
            above = x >> 1
            for shift in (1, 2, 4, 8, 16, 32):
                above ^= above >> shift
            z ^= above
        x, z = x.view(np.uint64)[:, None], z.view(np.uint64)[:, None]
        return PauliSum(len(sites), x, z, self.coefficients)

    @functools.cached_property
    def _neighbours(self) -> list[list[tuple[int, float]]]:
        graph = self.graph.sorted_indices()
        weights = _DECAY * np.sqrt(graph.data / graph.data.max(initial=1e-300))
        pairs = list(zip(graph.indices.tolist(), weights.tolist(), strict=True))
        return [pairs[a:b] for a, b in zip(graph.indptr, graph.indptr[1:], strict=False)]

    @functools.cached_property
    def _starting(self) -> list[Indices]:
        order = np.argsort(self.sites[:, 0], kind="stable")
        return np.split(order, np.searchsorted(self.sites[order, 0], np.arange(1, self.num_sites)))
