"""How much of an operator spreads out of a cluster. No figure here depends on the state."""

from collections.abc import Sequence

import numpy as np
import scipy

from hamsim_compiler.ir.bits import Flags, Indices, Reals
from hamsim_compiler.ir.kernels import kernel
from hamsim_compiler.ir.locality import LocalTerms
from hamsim_compiler.ir.schedule import Direction, Schedule, walk
from hamsim_compiler.simulation.clusters import Splitting

# Exact evolution stands as so many sweeps there and back. More are slower and more precise.
_SWEEPS = 256
_MOMENTS = 32


class Leaks:
    """Lieb-Robinson bounds on what cutting the lattice round each observed term changes.

    Let O be that term in the Heisenberg picture, and C_j half the norm of its commutator with
    string j of the Hamiltonian. A rotation by θ about string k changes O by at most 2|θ|·C_k in
    norm. If k lies in the cluster, that raises C_j by as much for each j that anticommutes with k.
    If it crosses the cluster's edge, that much is what leaving it out can change.

    Args:
        local: The Hamiltonian.
        observed: The observed terms.
        clusters: For each of those, the sites that are kept.
    """

    def __init__(
        self, local: LocalTerms, observed: LocalTerms, clusters: Sequence[Indices]
    ) -> None:
        self._local, self._weights = local, np.abs(observed.coefficients)
        starts = np.cumsum([0, *map(len, clusters)])
        members = scipy.sparse.csr_array(
            (np.ones(starts[-1]), np.concatenate([np.zeros(0, int), *clusters]), starts),
            (len(clusters), local.num_sites),
        )
        # One row for each cluster and each term that touches it.
        touching = (members @ local.incidence).tocoo()
        self._owners, self._terms = (each.astype(np.int64) for each in touching.coords)
        self._is_inside = touching.data == np.count_nonzero(local.letters, axis=1)[self._terms]
        self._first = np.zeros(0)
        if len(self._terms):
            self._first = observed.clashes(local)[self._owners, self._terms].astype(float)
        self._clashes = local.clashes(local)

    def under_hamiltonian(self, time: float) -> Reals:
        """For each observed term with its coefficient, after exact evolution."""
        places = np.arange(len(self._local.coefficients))
        sweeps = np.column_stack([np.zeros(_SWEEPS, np.int64), np.arange(_SWEEPS) % 2])
        return self._after(Splitting(("",), 0 * places, places), sweeps, [time / _SWEEPS] * _SWEEPS)

    def under_formula(self, schedule: Schedule, splitting: Splitting) -> Reals:
        """The same after a formula, whose sweeps the operator meets from the last to the first."""
        found = list(walk(schedule.root, schedule.time))[::-1]
        sweeps = [
            (splitting.names.index(sweep.part), sweep.direction is not Direction.BACKWARD)
            for sweep, *_ in found
        ]
        times = [each.duration for each in found]
        return self._after(splitting, np.array(sweeps, np.int64).reshape(-1, 2), times)

    def _after(self, splitting: Splitting, sweeps: Indices, times: list[float]) -> Reals:
        slots = len(splitting.names) + 1  # The first holds the terms that no part has.
        keys = self._owners * slots + splitting.parts[self._terms] + 1
        order = np.lexsort((splitting.places[self._terms], keys))
        starts = np.searchsorted(keys[order], np.arange(len(self._weights) * slots + 1))
        leaks, sizes = np.zeros(len(self._weights)), np.abs(self._local.coefficients)
        rows = self._terms[order], self._is_inside[order], self._first[order], starts, slots
        clashes = self._clashes.indptr.astype(np.int64), self._clashes.indices.astype(np.int64)
        _spread(*rows, *clashes, sizes, sweeps, np.abs(times, dtype=float), 0 * sizes, leaks)
        return np.asarray(np.minimum(leaks, 2) * self._weights)


@kernel
def _spread(
    terms: Indices,
    is_inside: Flags,
    first: Reals,
    starts: Indices,
    slots: int,
    clash_starts: Indices,
    clashing: Indices,
    sizes: Reals,
    sweeps: Indices,
    times: Reals,
    norms: Reals,
    leaks: Reals,
) -> None:
    for cluster in range(len(leaks)):
        for row in range(starts[cluster * slots], starts[(cluster + 1) * slots]):
            norms[terms[row]] = first[row]
        for sweep in range(len(sweeps)):
            slot = cluster * slots + sweeps[sweep, 0] + 1
            begin, end = starts[slot], starts[slot + 1]
            for place in range(end - begin):
                row = end - 1 - place if sweeps[sweep, 1] else begin + place
                k = terms[row]
                change = 2 * sizes[k] * times[sweep] * min(norms[k], 1.0)
                if not is_inside[row]:
                    leaks[cluster] += change
                    continue
                for link in range(clash_starts[k], clash_starts[k + 1]):
                    norms[clashing[link]] += change
            if leaks[cluster] > 2:
                break


def escaping_amplitude(couplings: Reals, edge: Reals, time: float) -> float:
    """How much of a free particle can have left a cluster, from its first site.

    With the summed sizes of the terms on each bond as its hops, it moves as fast as the fronts of
    the Ising, XY, Heisenberg and Hubbard models do, or faster. A Lieb-Robinson bound is up to three
    times as fast as those fronts.

    Args:
        couplings: The hops between the cluster's sites.
        edge: The hops from those to the sites outside, with a row for each of the latter.
        time: How long it moves.

    Returns:
        The integral of the amplitude that flows out, which is 1 or more once the front has passed.
    """
    energies, modes = np.linalg.eigh(couplings)
    moments = (np.arange(_MOMENTS) + 0.5) * abs(time) / _MOMENTS
    states = modes @ (modes[0, :, None] * np.exp(-1j * np.outer(energies, moments)))
    return float(np.linalg.norm(edge @ states, axis=0).mean() * abs(time))
