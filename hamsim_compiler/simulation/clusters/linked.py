"""The state's error under a formula, on a lattice of any size, from its clusters.

The logarithm of the overlap with the exact state is a sum over linked clusters. So add the sites
one at a time: what a site adds depends only on the earlier sites near it, and is the difference
between two clusters, with it and without.

The figure is worked out for clusters of rising size, until it settles. Where the larger ones are
too many, those with the most error are the likeliest to be run, and the others follow them.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from hamsim_compiler.ir.bits import Amplitudes, Flags, Indices, Reals
from hamsim_compiler.ir.locality import LocalTerms
from hamsim_compiler.ir.schedule import Schedule
from hamsim_compiler.ir.states import Superposition
from hamsim_compiler.simulation.clusters import (
    Cluster,
    Clusters,
    ClusterSimulator,
    SplitSchedule,
    Splitting,
)
from hamsim_compiler.simulation.clusters.spreading import escaping_amplitude
from hamsim_compiler.simulation.clusters.starts import BasisStarts
from hamsim_compiler.simulation.protocol import Deviation

_FEWEST_SAMPLES = 4
_GOLDEN = (math.sqrt(5) - 1) / 2


class Figure(NamedTuple):
    """An error, the one from the next smaller clusters, the size of its own, and the work done.

    The formula's state is ahead of the exact one by the ``phase``.
    """

    value: float
    previous: float
    size: int
    work: float
    phase: float

    @property
    def change(self) -> float:
        """How far the last sites moved it."""
        return abs(self.value - self.previous)

    @property
    def limit(self) -> float:
        """Where it is heading, if it is still rising and each change is a third of the last."""
        return self.value + max(0.0, self.value - self.previous) / 2


class LinkedClusters:
    """The error is taken at the best global phase, unless it is ``with_phase``.

    The sites are added a ``block`` at a time.
    """

    def __init__(self, clusters: Clusters, with_phase: bool = False, block: int = 1) -> None:
        self._clusters, self._with_phase, self._block = clusters, with_phase, block
        self._items, self._near = functools.cache(self._new_items), functools.cache(self._new_near)
        self._classes = functools.cache(self._new_classes)
        self.sizes = sorted({min(each, clusters.local.num_sites) for each in Clusters.sizes})
        self.escape, self._hops = functools.cache(self._escape), functools.cache(self._new_hops)

    def figures(
        self, formula: SplitSchedule, work: float, *, is_random: bool = False
    ) -> Iterator[Figure]:
        """From ever larger clusters, for as long as a size takes no more than about this work."""
        values, previous, sites = np.zeros(0, complex), math.inf, self._clusters.local.num_sites
        for size in self.sizes:
            classes, items = self._classes(size, formula.splitting), self._items(size)
            firsts = np.unique(classes, return_index=True)[1]
            largest = max((items[k][0] for k in firsts), key=lambda c: len(c.terms))
            each = self._clusters.work(largest, formula) * (1 if size == sites else 2)
            count = len(firsts) if not len(values) else int(work / each)
            if count < min(len(firsts), _FEWEST_SAMPLES):
                return
            chosen, new = np.arange(len(firsts)), np.zeros(len(firsts), complex)
            if is_sampled := count < len(firsts):
                activity = self._activity(size, values)
                chosen = _sampled(np.bincount(classes, activity).astype(float), count)
            own = [items[k] for k in firsts[chosen]]
            new[chosen] = self._values(own, formula, is_random)
            new, doubt = new[classes], 0.0
            if is_sampled:
                new, doubt = _extended(values, new, activity, classes, np.isin(classes, chosen))
            values, phase = new, float(new.imag.sum())
            distance = math.sqrt(-2 * math.expm1(-abs(new.real.sum()) - doubt))
            whole = Deviation(distance, min(abs(phase), math.pi))
            value = whole.at(0.0 if self._with_phase else None)
            last = value if size == sites else previous
            yield Figure(value, last, size, each * len(chosen), phase)
            previous = value

    def _escape(self, size: int, time: float) -> float:
        """The largest amplitude that passes between a site and earlier ones outside its cluster.

        What that leads to, no cluster of this size sees.
        """
        if size == self._clusters.local.num_sites:
            return 0.0
        return max(escaping_amplitude(*own, time) for own in self._hops(size))

    def _new_hops(self, size: int) -> list[tuple[Reals, Reals]]:
        """For each kind of cluster: the hops within it, and those to earlier sites outside."""
        graph, ranks, found = self._clusters.local.graph, np.argsort(self.order), {}
        for near in self._near(size):
            rows = graph[near]
            outside = np.setdiff1d(rows.indices[ranks[rows.indices] < ranks[near[0]]], near)
            hops = rows[:, np.append(near, outside)].toarray()
            found[hops.tobytes()] = hops[:, : len(near)], hops[:, len(near) :].T
        return list(found.values())

    def _new_near(self, size: int) -> list[list[int]]:
        """Each block of sites in turn, with the earlier ones that are nearest to it."""
        local, found = self._clusters.local, list[list[int]]()
        if self._clusters.starts.is_chain:
            return [list(range(site, max(site - size, -1), -1)) for site in self.order]
        is_earlier = np.zeros(local.num_sites, bool)
        for block in self._blocks:
            found.append(local.nearest(block, size, is_earlier))
            is_earlier[block] = True
        return found

    @functools.cached_property
    def _blocks(self) -> list[list[int]]:
        return [self.order[k : k + self._block] for k in range(0, len(self.order), self._block)]

    def _new_items(self, size: int) -> list[tuple[Cluster, ...]]:
        """For each block its cluster, and that without it."""
        of = self._clusters.of
        if size == self._clusters.local.num_sites:
            return [(of(list(range(size))),)]
        return [
            tuple(of(sites) for sites in (near, near[len(block) :]) if sites)
            for block, near in zip(self._blocks, self._near(size), strict=True)
        ]

    @functools.cached_property
    def order(self) -> list[int]:
        """As the sites are numbered, unless that leaves many with no neighbour on one side."""
        graph = self._clusters.local.backbone
        ends = sum(
            int((part(graph).sum(axis=1) == 0).sum())
            for part in (scipy.sparse.tril, scipy.sparse.triu)
        )
        lengths = np.abs(np.subtract(*graph.nonzero()))
        is_regular = ends <= 4 + 0.2 * graph.shape[0] and len(np.unique(lengths)) <= 12
        if is_regular or self._clusters.starts.is_chain:
            return list(range(graph.shape[0]))
        return list(scipy.sparse.csgraph.reverse_cuthill_mckee(graph, symmetric_mode=True).tolist())

    def _new_classes(self, size: int, splitting: Splitting) -> Indices:
        """Equal numbers for the items that have equal values."""
        keys = (tuple(self._clusters.key(c, splitting) for c in item) for item in self._items(size))
        numbers: dict[tuple[bytes, ...], int] = {}
        return np.array([numbers.setdefault(key, len(numbers)) for key in keys])

    def _activity(self, size: int, values: Amplitudes) -> Reals:
        """For each block, the error that smaller clusters found within its own."""
        by_site = np.abs(values.real).repeat(self._block)[np.argsort(self.order)]
        found = np.array([by_site[near].sum() for near in self._near(size)])
        return np.asarray(found + 1e-6 * found.max() + 1e-300)

    def _values(
        self, items: list[tuple[Cluster, ...]], formula: SplitSchedule, is_random: bool
    ) -> Amplitudes:
        """What each of these items adds to minus the log of the overlap."""
        clusters, splitting = self._clusters, formula.splitting
        distinct = {clusters.key(own, splitting): own for item in items for own in item}

        def logarithm(_: int, simulator: ClusterSimulator, own: Schedule) -> complex:
            distance, phase = Deviation.between(simulator.final(own), simulator.exact)
            return complex(-math.log1p(-(min(distance, 1.4) ** 2) / 2), phase)

        found = clusters.evolved(list(distinct.values()), formula, logarithm, is_random)
        known = dict(zip(distinct, found, strict=True))
        each = [[known[clusters.key(own, splitting)] for own in item] for item in items]
        return np.array([first - sum(rest) for first, *rest in each])


class Branches:
    """The error of a sum of a few basis states, from the clusters of each.

    Their errors are added by size, with their relative phases. Only those of basis states that
    differ on more sites than two clusters have are taken to be orthogonal.
    """

    def __init__(self, local: LocalTerms, state: Superposition, with_phase: bool) -> None:
        rows, self._state, self._with_phase = state.occupations(), state, with_phase
        self._each = [LinkedClusters(Clusters(local, BasisStarts(bits))) for bits in rows]
        self._is_near = (rows[:, None] != rows).sum(axis=2) <= 2 * Clusters.sizes[-1]
        self.sizes, self.escape = self._each[0].sizes, self._each[0].escape

    def figures(self, formula: SplitSchedule, work: float) -> Iterator[Figure]:
        """As those of ``LinkedClusters``."""
        weights, previous = self._state.weights, math.inf
        share = work / math.sqrt(len(weights))
        for own in zip(*(each.figures(formula, share) for each in self._each), strict=False):
            phase = float(weights @ [each.phase for each in own])
            at = 0.0 if self._with_phase else phase
            errors = np.sqrt(weights) * [Deviation(each.value, each.phase).at(at) for each in own]
            value, size = math.sqrt(errors @ self._is_near @ errors), own[0].size
            last = value if size == self._state.size else previous
            yield Figure(value, last, size, sum(each.work for each in own), phase)
            previous = value


def _sampled(weights: Reals, count: int) -> Indices:
    """Evenly spread, with odds that go by the weights (priority sampling)."""
    draws = (np.arange(len(weights)) * _GOLDEN + 0.5) % 1
    return np.argsort(draws / weights, kind="stable")[:count]


def _extended(
    old: Amplitudes, new: Amplitudes, activity: Reals, classes: Indices, is_known: Flags
) -> tuple[Amplitudes, float]:
    """All values, if the others change with their activity as the known ones do.

    Also the standard error that this leaves in the real part of their sum.
    """
    changes, known = (new - old)[is_known], activity[is_known]
    rate = changes.sum() / known.sum()
    scatter = np.linalg.norm(np.bincount(classes[is_known], (changes - rate * known).real))
    doubt = float(scatter * activity[~is_known].sum() / known.sum())
    return np.where(is_known, new, old + rate * activity), doubt
