"""Exact simulations of a lattice's small clusters, each of which is run once for all its like."""

import functools
import itertools
import math
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np
import scipy

from hamsim_compiler.ir.bits import Amplitudes, Indices, Reals
from hamsim_compiler.ir.kernels import check_interrupt, in_parallel, kernel
from hamsim_compiler.ir.locality import LocalTerms
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import Part, Schedule
from hamsim_compiler.progress import Progress
from hamsim_compiler.simulation.clusters.starts import Starts
from hamsim_compiler.simulation.krylov import NORM_PRODUCTS, Operator, krylov_spaces
from hamsim_compiler.simulation.statevector.evolution import chebyshev_degree, scheduled_state
from hamsim_compiler.simulation.statevector.rotations import SIGNS, combine, multiply
from hamsim_compiler.simulation.statevector.sector import Sector
from hamsim_compiler.simulation.statevector.state_error import StateSimulator, vector_work

# Above the first work a cluster gets a thread, and above the second all show their progress.
_PARALLEL_WORK, _SHOWN_WORK = 2e6, 2e9
# The extreme phases are taken once four more products move them by no more than this share.
_SETTLED_PHASES = 4e-3
# A kernel cannot be interrupted, so one call passes over about this many numbers.
_UNINTERRUPTED = 1 << 23
# Coefficients are about equal within this share of the largest.
_ALIKE = 3e-3
_KEPT_AMPLITUDES = 1 << 25  # Half a gigabyte of exact states.

_Result = TypeVar("_Result")


@dataclass(frozen=True, eq=False)
class Cluster:
    """Some sites, and the ``terms`` on them alone. Clusters of one ``kind`` evolve alike."""

    sites: Indices
    terms: Indices
    kind: int


@dataclass(frozen=True, eq=False)
class Splitting:
    """For each term of the Hamiltonian: the number of its part, or -1, and its place in that."""

    names: tuple[str, ...]
    parts: Indices
    places: Indices


class SplitSchedule(NamedTuple):
    """A schedule whose parts split the lattice's own terms, which is what clusters can run."""

    schedule: Schedule
    splitting: Splitting


class ClusterSimulator(StateSimulator):
    """Half of a lattice's terms are diagonal, and are applied as one vector of energies."""

    def __init__(
        self,
        hamiltonian: PauliSum,
        sector: Sector,
        time: float,
        start: Callable[[], Amplitudes] | None,
    ) -> None:
        """Without a way to make the ``start``, it is random."""
        super().__init__(hamiltonian, sector, time, start is None)
        self._vector = start and functools.cache(start)
        self._others = hamiltonian.take(~hamiltonian.is_diagonal)
        degree = chebyshev_degree(hamiltonian, time)
        self.setup_work = vector_work(degree * (len(self._others) + 6), sector.dimension, degree)

    @functools.cached_property
    def exact(self) -> Amplitudes:
        return self._evolution(self._time)(self._start())

    def exact_along(self, times: Sequence[float]) -> Iterator[Amplitudes]:
        """The exact state at each of these times in turn."""
        state, evolution = self._start(), functools.cache(self._evolution)
        for before, time in itertools.pairwise([0.0, *times]):
            yield (state := evolution(round(time - before, 13))(state))

    def worst_phase(self, schedule: Schedule) -> float:
        """The largest size of an eigenphase of exp(iHt) times a formula, approached from below."""
        back, ends = self._evolution(-self._time), np.zeros(2)

        def apply(vector: Amplitudes) -> Amplitudes:
            return -1j * (back(scheduled_state(schedule, self.sector, vector)) - vector)

        for _, matrix, _ in krylov_spaces(apply, self._start(), most=2 * NORM_PRODUCTS, every=4):
            last, ends = ends, np.linalg.eigvalsh(matrix + matrix.conj().T)[[-1, 0]] / 2
            if np.abs(ends - last).max() <= _SETTLED_PHASES * np.abs(ends).max() + 1e-15:
                break
        return math.asin(min(1.0, np.abs(ends).max()))

    def _start(self) -> Amplitudes:
        return self._vector() if self._vector else super()._start()

    def _evolution(self, time: float) -> Operator:
        terms, ones = self._hamiltonian, np.ones(self.sector.dimension, complex)
        diagonal = -multiply(self.sector.generators(terms.take(terms.is_diagonal)), ones).imag
        centre = (diagonal.max() + diagonal.min()) / 2
        norm, phase = np.ptp(diagonal) / 2 + self._others.one_norm, np.exp(-1j * centre * time)
        if norm == 0:
            return lambda state: np.asarray(state * phase)
        others, energies = self.sector.generators(self._others), 2 * (diagonal - centre) / norm
        weights = scipy.special.jv(np.arange(int(chebyshev_degree(terms, time))), norm * time)
        weights = weights[: np.flatnonzero(np.abs(weights) > 1e-15).max() + 2]
        rows = others.flips, others.signs, np.ones(len(self._others))

        def apply(state: Amplitudes) -> Amplitudes:
            # The kernels take eight numbers at a time.
            size, vectors = 2 * len(state), np.zeros((3, max(8, 2 * len(state))))
            vectors[0, :size] = state.view(float)
            rates, each = 2 * others.coefficients / norm, 1 + _UNINTERRUPTED // size
            for first in range(0, len(weights), each):
                check_interrupt()
                _chebyshev(*rows, rates, energies, weights[: first + each], first, SIGNS, vectors)
            return np.asarray(vectors[2, :size].view(complex) * phase)

        return apply


@kernel
def _chebyshev(
    flips: Indices,
    signs: Indices,
    ones: Reals,
    rates: Reals,
    energies: Reals,
    weights: Reals,
    first: int,
    table: Reals,
    vectors: Reals,
) -> None:
    """Go on with the series of vector 0, summed in vector 2. Rates and energies are of 2H."""
    result = vectors[2]
    for k in range(first, len(weights)):
        current, following = vectors[k & 1], vectors[~k & 1]
        weight = weights[k] * (2 if k else 1)
        for j in range(len(energies)):
            real, imaginary = current[2 * j], current[2 * j + 1]
            result[2 * j] += weight * real
            result[2 * j + 1] += weight * imaginary
            following[2 * j] += energies[j] * imaginary
            following[2 * j + 1] -= energies[j] * real
        combine(following, current, flips, signs, ones, rates, table)
        for j in range(0 if k else len(following)):
            following[j] /= 2


class Clusters:
    """Of a lattice, with the states that they start from. The ``sizes`` are tried in turn."""

    sizes: tuple[int, ...] = (6, 10, 14, 18, 22)

    def __init__(self, local: LocalTerms, starts: Starts) -> None:
        self.local, self.starts = local, starts
        self._clusters: dict[bytes, Cluster] = {}
        self._numbers: dict[bytes, int] = {}
        self._kinds: list[tuple[PauliSum, Sector, Indices]] = []
        self._parts: dict[tuple[tuple[str, ...], bytes], dict[str, Part]] = {}
        self._simulators = OrderedDict[tuple[int, float, bool], ClusterSimulator]()
        self._lock = threading.Lock()

    def of(self, sites: list[int], *, with_cone: bool = False) -> Cluster:
        """Of one or more sites. ``with_cone``, idle ones join them to make their state exact."""
        active = np.sort(sites)
        if (key := active.tobytes() + bytes([with_cone])) not in self._clusters:
            terms, rising = (
                self.local.within(active),
                self.starts.cone(active) if with_cone else active,
            )
            own = self.local.take(terms).on(rising)
            order = np.lexsort((own.x[:, 0], own.z[:, 0]))
            own = own.take(order)
            arrays = np.array([len(rising), len(own)]), own.x, own.z, own.coefficients
            content = b"".join(each.tobytes() for each in arrays) + self.starts.key(rising)
            if (kind := self._numbers.setdefault(content, len(self._kinds))) == len(self._kinds):
                sector = self.starts.sector(own, rising)
                own = replace(own, num_qubits=max(len(rising), len(sector.pivots)))
                self._kinds.append((own, sector, rising))
            self._clusters[key] = Cluster(rising, terms[order], kind)
        return self._clusters[key]

    def has_all_of(self, sites: Indices, others: Indices) -> bool:
        """Whether each kind of neighbourhood of the other sites lies whole within these too."""
        kinds, members = self._neighbourhoods
        is_whole = np.isin(members[sites], sites).all(axis=1)
        return bool(np.isin(kinds[others], kinds[sites[is_whole]]).all())

    @functools.cached_property
    def _neighbourhoods(self) -> tuple[Indices, Indices]:
        """For each site a number, equal where the terms and the state are alike, and its sites."""
        local, numbers, kinds, members = self.local, dict[bytes, int](), [], []
        unit = _ALIKE * np.abs(local.coefficients).max()
        size = 2 + int(np.diff(local.backbone.indptr).max())
        for site in range(local.num_sites):
            sites = np.sort(local.nearest([site], size))
            own = local.take(local.within(sites)).on(sites)
            rounded = np.round(own.coefficients / unit).astype(np.int64)
            rows = np.column_stack([own.x.view(np.int64), own.z.view(np.int64), rounded])
            key = np.unique(rows, axis=0).tobytes() + self.starts.key(sites)
            kinds.append(numbers.setdefault(key, len(numbers)))
            members.append(np.resize(sites, size))
        return np.array(kinds), np.array(members)

    def tiling(self, sites: Indices, size: int) -> list[tuple[Cluster, Indices]]:
        """Clusters with their inner halves, which cover the sites in their order."""
        is_covered, found = np.zeros(self.local.num_sites, bool), []
        for site in sites.tolist():
            if not is_covered[site]:
                near = self.local.nearest([site], size)
                is_covered[core := np.sort(near[: (size + 1) // 2])] = True
                found.append((self.of(near), core))
        return found

    def key(self, cluster: Cluster, splitting: Splitting) -> bytes:
        """Equal for clusters on which a formula acts alike."""
        parts = splitting.parts[cluster.terms]
        order = np.lexsort((splitting.places[cluster.terms], parts))
        return np.concatenate([[cluster.kind], order, parts[order]]).tobytes()

    def work(self, cluster: Cluster, formula: SplitSchedule) -> float:
        """What it costs to evolve a cluster exactly and by a formula."""
        simulator = self._simulator(cluster, formula.schedule.time, False)
        return simulator.work(self._restricted(cluster, formula)) + simulator.setup_work

    def evolved(
        self,
        clusters: list[Cluster],
        formula: SplitSchedule,
        read: Callable[[int, ClusterSimulator, Schedule], _Result],
        is_random: bool = False,
    ) -> list[_Result]:
        """Run a formula on some clusters, from the initial state or a random one.

        ``read`` gets each one's number in the list, its simulator and its part of the formula.
        """

        def run(number: int, own: Schedule) -> _Result:
            simulator = self._simulator(clusters[number], formula.schedule.time, is_random)
            return read(number, simulator, own)

        def counted(job: Callable[[], _Result]) -> _Result:
            found = job()
            with self._lock:
                progress.reach(progress.done + 1)
            return found

        jobs = [
            functools.partial(run, number, self._restricted(cluster, formula))
            for number, cluster in enumerate(clusters)
        ]
        largest = max(clusters, key=lambda cluster: len(cluster.terms), default=None)
        if largest is None or (work := self.work(largest, formula)) <= _PARALLEL_WORK:
            return [job() for job in jobs]
        if work * len(jobs) < _SHOWN_WORK:
            return in_parallel(jobs)
        with Progress("simulating clusters", len(jobs)) as progress:
            return in_parallel(functools.partial(counted, job) for job in jobs)

    def _restricted(self, cluster: Cluster, formula: SplitSchedule) -> Schedule:
        """The formula on the cluster's terms."""
        schedule, splitting = formula
        if (key := (splitting.names, self.key(cluster, splitting))) not in self._parts:
            _, order, parts = np.split(np.frombuffer(key[1], np.int64), [1, 1 + len(cluster.terms)])
            terms = self._kinds[cluster.kind][0]
            self._parts[key] = {
                name: Part(terms.take(order[parts == k])) for k, name in enumerate(splitting.names)
            }
        own = Schedule(self._parts[key], schedule.root, schedule.time, 0.0)
        vars(own)["calls"] = schedule.calls  # The tree is the same, so it need not be walked again.
        return own

    def _simulator(self, cluster: Cluster, time: float, is_random: bool) -> ClusterSimulator:
        """From the initial state or a random one. It keeps its exact state while there is room."""
        with self._lock:
            kept, key = self._simulators, (cluster.kind, time, is_random)
            if key not in kept:
                terms, sector, sites = self._kinds[cluster.kind]
                start = None if is_random else functools.partial(self.starts.vector, sector, sites)
                kept[key] = ClusterSimulator(terms, sector, time, start)
                is_large = kept[key].sector.dimension > 4096
                while len(kept) > 4096 or (is_large and len(kept) > 1 and self._is_full()):
                    kept.popitem(last=False)
            kept.move_to_end(key)
            return kept[key]

    def _is_full(self) -> bool:
        return sum(each.sector.dimension for each in self._simulators.values()) > _KEPT_AMPLITUDES
