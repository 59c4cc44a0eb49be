"""The error of expectation values on a lattice, from clusters that hold their light cones."""

import functools

import numpy as np
import scipy

from hamsim_compiler.ir.bits import Indices, Reals
from hamsim_compiler.ir.locality import LocalTerms
from hamsim_compiler.ir.observables import Observables
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import Schedule
from hamsim_compiler.simulation.clusters import Cluster, Clusters, SplitSchedule, Splitting
from hamsim_compiler.simulation.clusters.spreading import Leaks, escaping_amplitude
from hamsim_compiler.simulation.protocol import Simulator
from hamsim_compiler.simulation.statevector.expectations import term_expectations
from hamsim_compiler.simulation.statevector.state_error import StateSimulator


class ConeClusters(Simulator[SplitSchedule]):
    """One cluster of up to ``size`` sites round each observed term. None is sampled or skipped.

    The whole lattice's error is at most the clusters' ``error`` plus both of their leaks.
    """

    setup_work = 0.0  # The exact states of the clusters are counted in ``work``.

    def __init__(
        self, clusters: Clusters, observables: Observables, terms: LocalTerms, size: int
    ) -> None:
        self._clusters, self._observables, self._terms = clusters, observables, terms
        self._sites = [self._round(row, size) for row in terms.sites.tolist()]
        self._leaks = Leaks(clusters.local, terms, self._sites)
        self._grouped = functools.cache(self._new_groups)
        self.exact_leak = functools.cache(self._exact_leak)

    @property
    def widest(self) -> int:
        """The most sites in a cluster. It passes ``size`` only if a term's own cone does."""
        return max((len(self._clusters.starts.cone(own)) for own in self._sites), default=0)

    def formula_leak(self, formula: SplitSchedule) -> float:
        """A bound on what the sites outside add to an observable under a formula."""
        return self._observables.largest(self._leaks.under_formula(*formula))

    def work(self, formula: SplitSchedule) -> float:
        groups = self._grouped(formula.splitting)
        own = [self._each[group[0]] for group in groups]
        if not own:
            return 0.0
        largest = max(own, key=lambda cluster: len(cluster.terms))
        return len(own) * self._clusters.work(largest, formula)

    def error(self, formula: SplitSchedule) -> float:
        """The largest error of an observable, with each term simulated in its cluster."""
        return self._observables.largest(self.differences(formula))

    def escape(self, time: float) -> float:
        """The largest amplitude that a free particle brings to a term from outside its cluster."""
        graph, hops = self._clusters.local.graph, {}
        for row, sites in zip(self._terms.sites.tolist(), self._sites, strict=True):
            rows = graph[sites]
            outside = np.setdiff1d(rows.indices, sites)
            for seed in (site for site in row if site >= 0 and len(outside)):
                order = np.argsort(sites != seed, kind="stable")
                own = rows[order][:, np.append(sites[order], outside)].toarray()
                hops[own.tobytes()] = own[:, : len(sites)], own[:, len(sites) :].T
        return max((escaping_amplitude(*own, time) for own in hops.values()), default=0.0)

    @property
    def are_whole(self) -> bool:
        """Whether each term's sites are joined by bonds, so that no cluster falls into pieces."""
        graph = self._clusters.local.backbone
        own = (row[row >= 0] for row in self._terms.sites if row[1] >= 0)
        return all(scipy.sparse.csgraph.connected_components(graph[k][:, k])[0] == 1 for k in own)

    def are_typical(self, time: float) -> bool:
        """Whether each cluster has every kind of neighbourhood that its term's light cone has."""
        clusters = self._clusters
        return all(
            clusters.has_all_of(sites, clusters.local.light_cone(row[row >= 0], time))
            for row, sites in zip(self._terms.sites, self._sites, strict=True)
        )

    def differences(self, formula: SplitSchedule) -> Reals:
        """The error of each term, with its sign."""
        groups, values = self._grouped(formula.splitting), np.zeros(len(self._sites))

        def difference(number: int, simulator: StateSimulator, own: Schedule) -> Reals:
            terms = PauliSum.joined(
                [self._terms.take(np.array([k])).on(self._each[k].sites) for k in groups[number]]
            )
            ours, exact = (
                term_expectations(terms, simulator.sector, each)
                for each in (simulator.final(own), simulator.exact)
            )
            return ours - exact

        own = [self._each[group[0]] for group in groups]
        found = self._clusters.evolved(own, formula, difference)
        for group, differences in zip(groups, found, strict=True):
            values[group] = differences
        return values

    def _round(self, row: list[int], size: int) -> Indices:
        """The sites nearest to a term, as many as fit along with their cone in the preparation."""
        seeds = [site for site in row if site >= 0]
        near = self._clusters.local.nearest(seeds, size)
        while len(near) > len(seeds) and len(self._clusters.starts.cone(np.array(near))) > size:
            near.pop()
        return np.sort(near)

    def _exact_leak(self, time: float) -> float:
        """The same bound under the Hamiltonian."""
        return self._observables.largest(self._leaks.under_hamiltonian(time))

    @functools.cached_property
    def _each(self) -> list[Cluster]:
        return [self._clusters.of(sites.tolist(), with_cone=True) for sites in self._sites]

    def _new_groups(self, splitting: Splitting) -> list[list[int]]:
        """The terms whose clusters evolve alike, and so share one simulation."""
        groups: dict[bytes, list[int]] = {}
        for number, cluster in enumerate(self._each):
            groups.setdefault(self._clusters.key(cluster, splitting), []).append(number)
        return list(groups.values())
