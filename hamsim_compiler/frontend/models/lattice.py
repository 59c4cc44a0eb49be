"""The sites of a model, its bonds, and the distances for couplings that reach further."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import scipy

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Flags, Reals

Bond = tuple[int, int, float]

# With a coupling between every two of them, more sites take minutes to read.
_MOST_COUPLED = 1000


@dataclass(frozen=True)
class Lattice:
    """Each bond has two sites and a weight. ``odd`` marks the squares of a chessboard.

    A grid has a ``shape``, and a graph has none.
    """

    sites: int
    bonds: list[Bond]
    odd: Flags
    shape: tuple[int, ...] = ()
    is_periodic: bool = False

    @classmethod
    def grid(cls, shape: tuple[int, ...], *, periodic: bool) -> Lattice:
        """Sites count along the first axis first."""
        sites = np.arange(math.prod(shape))
        pairs, parities, stride = list[tuple[int, int]](), np.zeros_like(sites), 1
        for length in shape:
            position = sites // stride % length
            # Two sites are neighbours once, even in a ring.
            chosen = (position < length - 1) | (periodic and length > 2)
            neighbours = sites + ((position + 1) % length - position) * stride
            pairs += zip(sites[chosen].tolist(), neighbours[chosen].tolist(), strict=True)
            parities += position
            stride *= length
        bonds = [(a, b, 1.0) for a, b in sorted(pairs)]
        return cls(len(sites), bonds, parities % 2 == 1, shape, periodic)

    @classmethod
    def of_graph(cls, sites: int, bonds: list[Bond]) -> Lattice:
        """A site is odd if it is an odd number of bonds from the first that it is joined to."""
        graph = _graph(sites, bonds)
        _, labels = scipy.sparse.csgraph.connected_components(graph, directed=False)
        firsts = np.unique(labels, return_index=True)[1]
        steps = scipy.sparse.csgraph.dijkstra(graph, directed=False, indices=firsts, min_only=True)
        return cls(sites, bonds, steps % 2 == 1)

    def power_law(self, alpha: float) -> list[Bond]:
        """Every pair of sites, with the weight 1 / distance^alpha. For infinity, the bonds."""
        if alpha == math.inf:
            return self.bonds
        if alpha < 0:
            raise InputError(f"alpha must be 0 or more, not {alpha:g}")
        if any(weight != 1 for *_, weight in self.bonds):
            raise InputError("a power law takes a graph without weights")
        distances = self._distances()
        a, b = np.nonzero(np.triu(np.isfinite(distances), 1))
        return list(zip(a.tolist(), b.tolist(), (distances[a, b] ** -alpha).tolist(), strict=True))

    def second_neighbours(self) -> list[Bond]:
        """Across the squares of a grid. On a chain or a graph, those that are two bonds apart."""
        near = _graph(self.sites, self.bonds)
        near = near + near.T
        paths = scipy.sparse.triu(near @ near, 1).todok()
        is_square = sum(length > 1 for length in self.shape) > 1
        places = np.transpose(
            np.unravel_index(np.arange(self.sites), self.shape[::-1] or self.sites)
        )
        bonded = {(min(a, b), max(a, b)) for a, b, _ in self.bonds}
        return [
            (int(a), int(b), 1.0)
            for a, b in sorted(set(paths.keys()) - bonded)
            if not is_square or np.count_nonzero(places[a] - places[b]) == 2
        ]

    def check_all_pairs(self) -> None:
        """Refuse a coupling between every two of too many sites."""
        if self.sites > _MOST_COUPLED:
            raise InputError(
                f"{self.sites:,} sites are more than the limit of {_MOST_COUPLED:,} for couplings "
                "between all pairs"
            )

    def _distances(self) -> Reals:
        """Straight on a grid, the shorter way round if it is periodic. On a graph, in bonds."""
        self.check_all_pairs()
        if not self.shape:
            graph = _graph(self.sites, self.bonds)
            return np.asarray(scipy.sparse.csgraph.shortest_path(graph, directed=False))
        squares, lengths = np.zeros((self.sites,) * 2), self.shape[::-1]
        for length, places in zip(lengths, np.indices(lengths), strict=True):
            apart = np.abs(places.reshape(-1, 1) - places.ravel())
            squares += (np.minimum(apart, length - apart) if self.is_periodic else apart) ** 2
        return np.sqrt(squares)


def _graph(sites: int, bonds: list[Bond]) -> scipy.sparse.csr_array:
    ends = np.array([bond[:2] for bond in bonds], np.int32).reshape(-1, 2).T
    return scipy.sparse.coo_array((np.ones(len(bonds)), ends), (sites, sites)).tocsr()
