"""A lattice's clusters under a drive, for the sums of ``simulation.clusters``."""

from __future__ import annotations

import functools
import itertools
import math
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np

from hamsim_compiler.ir.bits import Amplitudes, Reals
from hamsim_compiler.ir.drive.course import Span
from hamsim_compiler.ir.drive.terms import DrivenSchedule
from hamsim_compiler.ir.kernels import in_parallel
from hamsim_compiler.ir.locality import LocalTerms
from hamsim_compiler.simulation.clusters import Cluster, Clusters, SplitSchedule, Splitting
from hamsim_compiler.simulation.clusters.starts import Starts
from hamsim_compiler.simulation.driven import DrivenSimulator, random_state
from hamsim_compiler.simulation.krylov import NORM_PRODUCTS, krylov_spaces
from hamsim_compiler.simulation.protocol import Deviation

_TOLERANCE, _KEPT_AMPLITUDES = 1e-10, 1 << 24
# The extreme phases are taken once four more products move them by no more than this share.
_SETTLED_PHASES = 4e-3
_Result = TypeVar("_Result")


class _Followed:
    """One cluster from one state, through some spans. It answers as a ``ClusterSimulator`` does."""

    def __init__(
        self, simulator: DrivenSimulator, spans: tuple[Span, ...], start: Amplitudes
    ) -> None:
        self._simulator, self._spans, self._start = simulator, spans, start
        self.sector, self.exact = simulator.sector, simulator.exact(spans, start)

    def final(self, schedule: DrivenSchedule) -> Amplitudes:
        return self._simulator.final(schedule, self._start)

    def deviation(self, schedule: DrivenSchedule) -> Deviation:
        return Deviation.between(self.final(schedule), self.exact)

    def worst_phase(self, schedule: DrivenSchedule) -> float:
        """The largest size of an eigenphase of the inverse formula times the evolution."""
        own, ends = self._simulator, np.zeros(2)

        def apply(vector: Amplitudes) -> Amplitudes:
            return -1j * (own.final(schedule, own.exact(self._spans, vector), True) - vector)

        for _, matrix, _ in krylov_spaces(apply, self._start, most=2 * NORM_PRODUCTS, every=4):
            last, ends = ends, np.linalg.eigvalsh(matrix + matrix.conj().T)[[-1, 0]] / 2
            if np.abs(ends - last).max() <= _SETTLED_PHASES * np.abs(ends).max() + 1e-15:
                break
        return math.asin(min(1.0, np.abs(ends).max()))


class DrivenClusters(Clusters):
    """``local`` is the outline of terms with these ``weights``. A formula's schedule is driven."""

    def __init__(self, local: LocalTerms, starts: Starts, weights: Reals) -> None:
        super().__init__(local, starts)
        self._weights, self._driven = weights, dict[tuple[int, bytes], DrivenSimulator]()
        self._followed = OrderedDict[tuple[DrivenSimulator, tuple[Span, ...], bool], _Followed]()
        self._columns = np.unique(weights, axis=1, return_inverse=True)[1].ravel()

    def key(self, cluster: Cluster, splitting: Splitting) -> bytes:
        return super().key(cluster, splitting) + self._columns[cluster.terms].tobytes()

    def work(self, cluster: Cluster, formula: SplitSchedule) -> float:
        own, simulator = self._on(cluster, formula), self._simulator_of(cluster)
        sizes = [
            (sum(len(own.parts[sweep.part]) for leg in legs for sweep in leg.sweeps), repeats)
            for legs, repeats in own.rounds
        ]
        return simulator.exact_work(own.spans) + sum(itertools.starmap(simulator.work, sizes))

    def evolved(
        self,
        clusters: list[Cluster],
        formula: SplitSchedule,
        read: Callable[[int, Any, Any], _Result],
        is_random: bool = False,
    ) -> list[_Result]:
        def run(number: int, simulator: DrivenSimulator, own: DrivenSchedule) -> _Result:
            with self._lock:
                found = self._followed.get(key := (simulator, own.spans, is_random))
            if found is None:
                sector, sites = simulator.sector, clusters[number].sites
                start = random_state(sector) if is_random else self.starts.vector(sector, sites)
                found = _Followed(simulator, own.spans, start)
                self._keep(key, found)
            return read(number, found, own)

        return in_parallel(
            functools.partial(run, number, self._simulator_of(each), self._on(each, formula))
            for number, each in enumerate(clusters)
        )

    def _keep(self, key: tuple[DrivenSimulator, tuple[Span, ...], bool], own: _Followed) -> None:
        with self._lock:
            kept = self._followed
            kept[key] = own
            while len(kept) > 512 or sum(len(e.exact) for e in kept.values()) > _KEPT_AMPLITUDES:
                kept.popitem(last=False)

    def _simulator_of(self, cluster: Cluster) -> DrivenSimulator:
        if (key := (cluster.kind, self._columns[cluster.terms].tobytes())) not in self._driven:
            strings = self.local.take(cluster.terms).on(cluster.sites)
            sector = self.starts.sector(strings, cluster.sites)
            strings = replace(strings, num_qubits=max(len(cluster.sites), len(sector.pivots)))
            weights = self._weights[:, cluster.terms]
            self._driven[key] = DrivenSimulator(strings, weights, sector, _TOLERANCE)
        return self._driven[key]

    def _on(self, cluster: Cluster, formula: SplitSchedule) -> DrivenSchedule:
        """The formula on the cluster's terms."""
        splitting = formula.splitting
        order = np.argsort(splitting.places[cluster.terms], kind="stable")
        owners = splitting.parts[cluster.terms][order]
        parts = {name: order[owners == k] for k, name in enumerate(splitting.names)}
        return replace(cast(DrivenSchedule, formula.schedule), parts=parts)
