"""The error that each interval of a long time makes in local observables, added up.

No cluster holds the light cone of the whole time, so clusters tile it. Each runs for the whole
time, and the observed strings are read on all its inner sites. An interval is charged with the
largest change that it makes in the error of such a copy, anywhere in the cone.
"""

import functools
import itertools
from collections.abc import Sequence

import numpy as np

from hamsim_compiler.ir.bits import Indices, Reals
from hamsim_compiler.ir.locality import LocalTerms
from hamsim_compiler.ir.observables import Observables
from hamsim_compiler.ir.pauli import PauliSum, X, Y, Z
from hamsim_compiler.ir.schedule import Schedule
from hamsim_compiler.simulation.clusters import Cluster, Clusters, ClusterSimulator, SplitSchedule
from hamsim_compiler.simulation.clusters.starts import BasisStarts
from hamsim_compiler.simulation.statevector.expectations import term_expectations

# A cone is even if it has nothing that so many sites round an observable have not.
_HOME = 10

_Tiles = list[tuple[Cluster, set[int]]]


class Intervals:
    """For observed terms on one or two sites.

    Where the cone is uneven, something may meet a defect that no cluster holds along with it. A
    random basis state, which meets every defect, is then run as well.
    """

    def __init__(
        self, clusters: Clusters, observables: Observables, terms: LocalTerms, time: float
    ) -> None:
        self._observables, self._local = observables, clusters.local
        self._cone = self._local.light_cone(np.unique(terms.sites[terms.sites >= 0]), time)
        # Any other string's error may turn into an observed one's, so all are read at the end.
        others = [(Z, 0), (X, X), (Y, Y), (X, Y), (Y, X), (Z, Z)]
        others += [(X, 0), (Y, 0)] * (not terms.is_fermionic)
        rows = np.vstack([terms.letters, others])
        self._strings, kinds = np.unique(rows, axis=0, return_inverse=True)
        self._kinds, self._sizes = kinds[: len(terms.sites)], np.abs(terms.coefficients)
        near = np.array(self._local.nearest([int(self._cone[0])], _HOME))
        self._starts = [clusters]
        if not clusters.has_all_of(near, self._cone):
            bits = np.random.default_rng(0).random(self._local.num_sites) < 0.5
            self._starts.append(Clusters(self._local, BasisStarts(bits)))
        self._tiling = functools.cache(lambda own, size: own.tiling(self._cone, size))
        self._probes = functools.cache(self._new_probes)

    def work(self, formula: SplitSchedule, intervals: int, size: int) -> float:
        """What ``error`` costs with all clusters."""
        tiles = ((own, self._tiles(own, formula, size)) for own in self._starts)
        once = sum(len(each) * own.work(each[0][0], formula) for own, each in tiles)
        return once * (1 + intervals / 4)

    def error(
        self,
        formula: SplitSchedule,
        earlier: Sequence[Schedule],
        size: int,
        most: int | None = None,
    ) -> float:
        """The sum over the intervals, for the worst observable.

        Args:
            formula: Up to the end of the last interval.
            earlier: The same formula up to the end of each other one.
            size: The sites of a cluster.
            most: For a screen, how many clusters are run from each start.
        """
        ends = [*earlier, formula.schedule]
        changes, last = np.zeros((len(ends), len(self._strings))), 0.0
        for clusters in self._starts:
            tiles = self._tiles(clusters, formula, size)[:most]
            read = functools.partial(self._errors, tiles, ends)
            for kinds, errors in clusters.evolved([own for own, _ in tiles], formula, read):
                np.maximum.at(changes.T, kinds, np.abs(np.diff(errors, axis=0, prepend=0)).T)
                last = max(last, float(np.abs(errors[-1]).max()))
        each = np.maximum(changes.sum(axis=0), last)
        return self._observables.largest(each[self._kinds] * self._sizes)

    def _tiles(self, clusters: Clusters, formula: SplitSchedule, size: int) -> _Tiles:
        """One of each kind, with its inner places. After the nearest come the strongest."""
        found: dict[bytes, tuple[Cluster, set[int]]] = {}
        for cluster, core in self._tiling(clusters, size):
            _, places = found.setdefault(clusters.key(cluster, formula.splitting), (cluster, set()))
            places.update(np.searchsorted(cluster.sites, core).tolist())
        first, *others = found.values()
        sizes = np.abs(self._local.coefficients)
        return [first, *sorted(others, key=lambda tile: -sizes[tile[0].terms].sum())]

    def _errors(
        self,
        tiles: _Tiles,
        ends: list[Schedule],
        number: int,
        simulator: ClusterSimulator,
        own: Schedule,
    ) -> tuple[Indices, Reals]:
        """The kind of each string on a cluster's inner sites, and its error at each end."""
        cluster, places = tiles[number]
        kinds, strings = self._probes(cluster, tuple(sorted(places)))
        errors, sector = [], simulator.sector
        for end, exact in zip(ends, simulator.exact_along([e.time for e in ends]), strict=True):
            ours = simulator.final(Schedule(own.parts, end.root, end.time, 0.0))
            read = np.isin(kinds, self._kinds) | (end is ends[-1])
            values = [term_expectations(strings.take(read), sector, each) for each in (ours, exact)]
            errors.append(np.zeros(len(kinds)))
            errors[-1][read] = values[0] - values[1]
        return kinds, np.array(errors)

    def _new_probes(self, cluster: Cluster, places: tuple[int, ...]) -> tuple[Indices, PauliSum]:
        """An observed pair of letters stands on every two sites, and any other on bonds."""
        sites, graph = cluster.sites[list(places)].tolist(), self._local.backbone
        pairs = list(itertools.combinations(sites, 2))
        bonds, rows = [pair for pair in pairs if graph[pair]], []
        for kind, (_, second) in enumerate(self._strings.tolist()):
            own = pairs if kind in self._kinds else bonds
            rows += [(kind, *at) for at in (own if second else [(site, -1) for site in sites])]
        table, local = np.array(rows), self._local
        kinds, ones = table[:, 0], np.ones(len(rows))
        terms = LocalTerms(
            local.num_sites, table[:, 1:], self._strings[kinds], ones, local.is_fermionic
        )
        return kinds, terms.on(cluster.sites)
