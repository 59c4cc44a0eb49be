"""The worst state's error on a lattice, from a typical state's and the norms of small clusters.

exp(iHt) times a formula is exp(iE), where E is a sum of local terms. A typical state's error is the
spread of E's spectrum, to which they add in quadrature. The worst state's is the spectrum's end, to
which they add linearly. Clusters give both, and so how the one turns into the other.
"""

import math

import numpy as np

from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import Part, Schedule
from hamsim_compiler.simulation.clusters import Clusters, ClusterSimulator, SplitSchedule
from hamsim_compiler.simulation.statevector.sector import Sector

# A cluster of the first size stands for the sites in its middle, which are so many.
_SIZE, _MIDDLE = 12, 4
_MOST_CLUSTERS = 32
# It limits what is made of clusters that have next to none of the lattice's error.
_MOST_RATIO = 3.0


class ClusterNorms:
    """Clusters that cover the lattice. Sites that follow each other in the ``order`` are near."""

    def __init__(self, clusters: Clusters, order: list[int]) -> None:
        self._clusters = clusters
        self._middles = [order[k : k + _MIDDLE] for k in range(0, len(order), _MIDDLE)]
        self._each = [clusters.of(clusters.local.nearest(own, _SIZE)) for own in self._middles]

    def ratio(self, formula: SplitSchedule, typical: float) -> float:
        """The worst state's error over √n times the ``typical`` one, which is for all n sites."""
        sites, shares = self._clusters.local.num_sites, dict[bytes, float]()
        keys = [self._clusters.key(own, formula.splitting) for own in self._each]
        chosen = np.arange(len(keys))
        if len(set(keys)) > _MOST_CLUSTERS:
            chosen = np.linspace(0, len(keys) - 1, _MOST_CLUSTERS).round().astype(int)
        for k in chosen:
            share = len(self._middles[k]) / len(self._each[k].sites) * len(keys) / len(chosen)
            shares[keys[k]] = shares.get(keys[k], 0.0) + share

        def figures(_: int, simulator: ClusterSimulator, own: Schedule) -> tuple[float, float]:
            return simulator.worst_phase(own), simulator.deviation(own).distance ** 2

        distinct = [self._each[keys.index(key)] for key in shares]
        found = self._clusters.evolved(distinct, formula, figures, is_random=True)
        worst, variance = np.array(list(shares.values())) @ found
        if not variance:
            return _MOST_RATIO
        # Where clusters lack some of the lattice's terms, those may add to the worst state's error
        # in full, as commuting ones do, and not by the root.
        lacking = math.sqrt(max(1.0, typical**2 / variance))
        ratio = worst / math.sqrt(sites * variance) * lacking
        return float(np.clip(ratio, sites**-0.5, _MOST_RATIO))


def patch_ratio(parts: list[PauliSum], formula: SplitSchedule) -> float:
    """The same ratio for one small system, which has these terms for the formula's first parts."""
    whole, (schedule, splitting) = PauliSum.joined(parts), formula
    own = dict.fromkeys(splitting.names, Part(whole.take(slice(0))))
    own |= dict(zip(splitting.names, map(Part, parts), strict=False))
    schedule, size = Schedule(own, schedule.root, schedule.time, 0.0), whole.num_qubits
    simulator = ClusterSimulator(whole, Sector.everything(size), schedule.time, None)
    typical = simulator.deviation(schedule).distance
    return simulator.worst_phase(schedule) / (math.sqrt(size) * typical) if typical else 0.0
