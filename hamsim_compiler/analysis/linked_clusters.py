"""The error of a formula on a lattice of any size, from its clusters.

The logarithm of the overlap with the exact state is a sum over linked clusters. So add the sites
one at a time: what a site adds depends only on the earlier sites near it, and is the difference
between two clusters, with it and without. An expectation value needs the cluster round its term.

The figure is worked out for clusters of rising size, until it settles. Where the larger ones are
too many, some are run, and the others are taken to change in the same ratio.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from hamsim_compiler.analysis.clusters import Cluster, Clusters, Splitting
from hamsim_compiler.analysis.expectations import term_expectations
from hamsim_compiler.analysis.measurement import state_distance
from hamsim_compiler.ir.bits import Amplitudes, Flags, Indices
from hamsim_compiler.ir.kernels import in_parallel
from hamsim_compiler.ir.locality import LocalTerms
from hamsim_compiler.ir.observables import Observables
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import Schedule

_SIZES = (6, 10, 14, 18, 22)
_FEWEST_SAMPLES = 4
_GOLDEN = (math.sqrt(5) - 1) / 2
_PARALLEL_WORK = 2e6


class Figure(NamedTuple):
    """An error, the one from the next smaller clusters, the size of its own, and the work done."""

    value: float
    previous: float
    size: int
    work: float

    @property
    def change(self) -> float:
        """How far the last sites moved it."""
        return abs(self.value - self.previous)

    @property
    def limit(self) -> float:
        """Where it is heading, if it is still rising and each change is a third of the last."""
        return self.value + max(0.0, self.value - self.previous) / 2


class LinkedClusters:
    """Of the state, or with ``observed`` terms of the largest expectation value."""

    def __init__(
        self,
        clusters: Clusters,
        observed: tuple[Observables, LocalTerms] | None = None,
        with_phase: bool = False,
    ) -> None:
        self._clusters, self._observed, self._with_phase = clusters, observed, with_phase
        self._items = functools.cache(self._new_items)
        self._classes: dict[tuple[int, int], tuple[Splitting, Indices]] = {}

    @property
    def is_observed(self) -> bool:
        """Whether the figures are those of expectation values."""
        return self._observed is not None

    @functools.cached_property
    def has_compact_terms(self) -> bool:
        """Whether each observed term's smallest cluster is in one piece.

        Between separate pieces no correlation can grow, so the figure would settle too soon.
        """
        assert self._observed is not None
        local = self._clusters.local
        seeds = {
            tuple(site for site in row if site >= 0) for row in self._observed[1].sites.tolist()
        }
        near = (local.nearest(list(own), _SIZES[0]) for own in seeds if len(own) > 1)
        return all(
            scipy.sparse.csgraph.connected_components(local.graph[sites][:, sites])[0] == 1
            for sites in near
        )

    def figures(
        self, schedule: Schedule, splitting: Splitting, work: float, *, is_random: bool = False
    ) -> Iterator[Figure]:
        """From ever larger clusters, for as long as a size takes no more than about this work."""
        values, previous, sites = np.zeros(0, complex), math.inf, self._clusters.local.num_sites
        for size in sorted({min(each, sites) for each in _SIZES}):
            classes = self._classes_of(size, splitting)
            items, firsts = self._items(size), np.unique(classes, return_index=True)[1]
            largest = max(
                (each for k in firsts for each in items[k][:1]), key=lambda c: len(c.terms)
            )
            simulator = self._clusters.simulator(largest, schedule.time, is_random)
            each = (
                simulator.work(self._clusters.restricted(largest, splitting, schedule))
                + simulator.setup_work
            )
            each *= 1 if self._observed or size == sites else 2
            count = len(firsts) if not len(values) else int(work / each)
            if count < min(len(firsts), _FEWEST_SAMPLES):
                return
            chosen = (
                np.arange(len(firsts))
                if count >= len(firsts)
                else self._sampled(classes, values, count)
            )
            new = np.zeros(len(firsts), complex)
            new[chosen] = self._values(
                size, firsts[chosen], splitting, schedule, is_random, each > _PARALLEL_WORK
            )
            values = self._updated(values, new[classes], np.isin(classes, chosen))
            value = self._total(values)
            yield Figure(value, value if size == sites else previous, size, each * len(chosen))
            previous = value

    def _new_items(self, size: int) -> list[tuple[Cluster, ...]]:
        """For each site its cluster and that without it, or for each observed term its cluster."""
        local, of = self._clusters.local, self._clusters.of
        if self._observed is not None:
            seeds = (
                [site for site in row if site >= 0] for row in self._observed[1].sites.tolist()
            )
            return [(of(local.nearest(own, size)),) for own in seeds]
        if size == local.num_sites:
            return [(of(list(range(size))),)]
        items, is_earlier = list[tuple[Cluster, ...]](), np.zeros(local.num_sites, bool)
        for site in self._order:
            near = local.nearest([site], size, is_earlier)
            items.append((of(near), of(near[1:])) if near[1:] else (of(near),))
            is_earlier[site] = True
        return items

    @functools.cached_property
    def _order(self) -> list[int]:
        """As the sites are numbered, unless that leaves many with no neighbour on one side."""
        graph = self._clusters.local.graph
        ends = sum(
            int((part(graph).sum(axis=1) == 0).sum())
            for part in (scipy.sparse.tril, scipy.sparse.triu)
        )
        lengths = np.abs(np.subtract(*graph.nonzero()))
        if ends <= 4 + 0.2 * graph.shape[0] and len(np.unique(lengths)) <= 12:
            return list(range(graph.shape[0]))
        return list(scipy.sparse.csgraph.reverse_cuthill_mckee(graph, symmetric_mode=True).tolist())

    def _classes_of(self, size: int, splitting: Splitting) -> Indices:
        """Equal numbers for the items that have equal values."""
        if (size, id(splitting)) not in self._classes:
            keys = [
                tuple(self._clusters.key(c, splitting) for c in item) for item in self._items(size)
            ]
            if self._observed is not None:
                own = (self._term(k, item[0]) for k, item in enumerate(self._items(size)))
                keys = [
                    (*key, *(a.tobytes() for a in (t.x, t.z, t.coefficients)))
                    for key, t in zip(keys, own, strict=True)
                ]
            numbers: dict[tuple[bytes, ...], int] = {}
            self._classes[size, id(splitting)] = (
                splitting,
                np.array([numbers.setdefault(key, len(numbers)) for key in keys]),
            )
        return self._classes[size, id(splitting)][1]

    def _term(self, number: int, cluster: Cluster) -> PauliSum:
        assert self._observed is not None
        return self._observed[1].take(np.array([number])).on(cluster.sites)

    def _sampled(self, classes: Indices, values: Amplitudes, count: int) -> Indices:
        """Classes from sites spread evenly over the lattice, or those of the worst observables."""
        order = np.argsort(np.argsort((np.arange(len(classes)) * _GOLDEN + 0.5) % 1))
        if self._observed is not None:
            owners = self._observed[0].owners
            order = order[
                np.argsort(-np.abs(np.bincount(owners, values.real))[owners[order]], kind="stable")
            ]
        return np.array(list(dict.fromkeys(classes[order].tolist()))[:count])

    def _values(
        self,
        size: int,
        numbers: Indices,
        splitting: Splitting,
        schedule: Schedule,
        is_random: bool,
        is_large: bool,
    ) -> Amplitudes:
        """What each of these items adds to minus the log of the overlap, or to an observable."""
        clusters, items, uses = (
            self._clusters,
            self._items(size),
            dict[bytes, list[tuple[int, int]]](),
        )
        for place, number in enumerate(numbers.tolist()):
            for k, cluster in enumerate(items[number]):
                uses.setdefault(clusters.key(cluster, splitting), []).append((place, k))

        def run(cluster: Cluster, own: Schedule, places: list[int]) -> np.ndarray:
            simulator = clusters.simulator(cluster, schedule.time, is_random)
            state, exact = simulator.final(own), simulator.exact
            if self._observed is None:
                distance = min(state_distance(state, exact), 1.4)
                return np.full(
                    len(places),
                    complex(-math.log1p(-(distance**2) / 2), np.angle(np.vdot(exact, state))),
                )
            terms = PauliSum.joined([self._term(numbers[p], items[numbers[p]][0]) for p in places])
            return term_expectations(terms, simulator.sector, state) - term_expectations(
                terms, simulator.sector, exact
            )

        jobs = []
        for pairs in uses.values():
            cluster = items[numbers[pairs[0][0]]][pairs[0][1]]
            jobs.append(
                functools.partial(
                    run,
                    cluster,
                    clusters.restricted(cluster, splitting, schedule),
                    [p for p, _ in pairs],
                )
            )
        values = np.zeros(len(numbers), complex)
        for pairs, found in zip(
            uses.values(), in_parallel(jobs) if is_large else [job() for job in jobs], strict=True
        ):
            for (place, k), value in zip(pairs, found, strict=True):
                values[place] += -value if k else value
        return values

    def _updated(self, old: Amplitudes, new: Amplitudes, is_known: Flags) -> Amplitudes:
        if is_known.all():
            return new
        if self._observed is None:
            before, after = (abs(each.real[is_known].sum()) for each in (old, new))
        else:  # The worst were chosen, and they may have been so by chance.
            before, after = (float(np.linalg.norm(each[is_known])) for each in (old, new))
            after = max(before, after)
        return np.where(is_known, new, old * (after / before if before else 1.0))

    def _total(self, values: Amplitudes) -> float:
        if self._observed is not None:
            return self._observed[0].largest(values.real)
        loss, phase = abs(values.real.sum()), values.imag.sum() * self._with_phase
        return math.sqrt(
            -2 * math.expm1(-loss)
            + 4 * math.exp(-loss) * math.sin(min(abs(phase), math.pi) / 2) ** 2
        )
