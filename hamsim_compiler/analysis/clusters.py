"""Exact simulations of a lattice's small clusters, each of which is run once for all its like."""

from __future__ import annotations

import threading
from collections import OrderedDict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hamsim_compiler.analysis.measurement import StateSimulator
from hamsim_compiler.analysis.sector import Sector
from hamsim_compiler.ir.bits import Flags, Indices
from hamsim_compiler.ir.locality import LocalTerms
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import Part, Schedule

_KEPT_AMPLITUDES = 1 << 25  # Half a gigabyte of exact states.


@dataclass(frozen=True, eq=False)
class Cluster:
    """Some sites, and the ``terms`` on them alone. Clusters of one ``kind`` evolve alike."""

    sites: Indices
    terms: Indices
    kind: int


class Splitting(NamedTuple):
    """For each term of the Hamiltonian: the number of its part, or -1, and its place in that."""

    names: tuple[str, ...]
    parts: Indices
    places: Indices


class Clusters:
    """``state`` has the initial value of each site."""

    def __init__(self, local: LocalTerms, state: Flags) -> None:
        self.local, self._state = local, state
        self._clusters: dict[bytes, Cluster] = {}
        self._numbers: dict[bytes, int] = {}
        self._kinds: list[tuple[PauliSum, Sector]] = []
        self._parts: dict[tuple[tuple[str, ...], bytes], dict[str, Part]] = {}
        self._simulators = OrderedDict[tuple[int, float, bool], StateSimulator]()
        self._lock = threading.Lock()

    def of(self, sites: list[int]) -> Cluster:
        """The cluster of one or more sites."""
        rising = np.sort(sites)
        if (key := rising.tobytes()) not in self._clusters:
            terms = self.local.within(rising)
            own = self.local.take(terms).on(rising)
            order, bits = np.lexsort((own.x[:, 0], own.z[:, 0])), self._state[rising]
            own = own.take(order)
            content = b"".join(
                each.tobytes()
                for each in (np.array(len(bits)), bits, own.x, own.z, own.coefficients)
            )
            if (kind := self._numbers.setdefault(content, len(self._kinds))) == len(self._kinds):
                sector = Sector.around(own, bits)
                assert sector is not None
                self._kinds.append((own, sector))
            self._clusters[key] = Cluster(rising, terms[order], kind)
        return self._clusters[key]

    def key(self, cluster: Cluster, splitting: Splitting) -> bytes:
        """Equal for clusters on which a formula acts alike."""
        parts = splitting.parts[cluster.terms]
        order = np.lexsort((splitting.places[cluster.terms], parts))
        return np.concatenate([[cluster.kind], order, parts[order]]).tobytes()

    def restricted(self, cluster: Cluster, splitting: Splitting, schedule: Schedule) -> Schedule:
        """The formula on the cluster's terms."""
        if (key := (splitting.names, self.key(cluster, splitting))) not in self._parts:
            _, order, parts = np.split(np.frombuffer(key[1], np.int64), [1, 1 + len(cluster.terms)])
            terms = self._kinds[cluster.kind][0]
            self._parts[key] = {
                name: Part(terms.take(order[parts == k])) for k, name in enumerate(splitting.names)
            }
        own = Schedule(self._parts[key], schedule.root, schedule.time, 0.0)
        vars(own)["calls"] = schedule.calls  # The tree is the same, so it need not be walked again.
        return own

    def simulator(self, cluster: Cluster, time: float, is_random: bool) -> StateSimulator:
        """From the initial state or a random one. It keeps its exact state while there is room."""
        with self._lock:
            kept, key = self._simulators, (cluster.kind, time, is_random)
            if key not in kept:
                kept[key] = StateSimulator(*self._kinds[cluster.kind], time, is_random)
                while len(kept) > 1 and (
                    len(kept) > 4096
                    or (
                        kept[key].sector.dimension > 4096
                        and sum(each.sector.dimension for each in kept.values()) > _KEPT_AMPLITUDES
                    )
                ):
                    kept.popitem(last=False)
            kept.move_to_end(key)
            return kept[key]
