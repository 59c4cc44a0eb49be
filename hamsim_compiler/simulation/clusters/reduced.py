"""Clusters of a chain that start from their reduced states, out of a matrix-product state."""

from __future__ import annotations

import functools

import numpy as np

from hamsim_compiler.ir.bits import Amplitudes, Indices
from hamsim_compiler.ir.kernels import serial_algebra
from hamsim_compiler.ir.locality import LocalTerms
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.states import InitialState
from hamsim_compiler.simulation.clusters.starts import Starts
from hamsim_compiler.simulation.mps.start import on_chain
from hamsim_compiler.simulation.mps.state import MatrixProductState, OutOfReachError, joined
from hamsim_compiler.simulation.statevector.sector import Sector

# A cut keeps 1, 2, 4 or 8 Schmidt vectors, the fewest that lose no more than the first weight.
# A state that loses more than the second with 8 is too entangled.
_KEPT, _SMALL_LOSS, _MOST_LOSS = (1, 2, 4, 8), 5e-3, 3e-2
_LONGEST_BOND, _MOST_BOND, _MOST_WORK = 4, 32, 3e8
# Correlations are taken between cells of so many sites, with at least so many cells between them.
_CELL, _GAP = 4, 2
# The cells from which they are followed, and the strongest of each that are.
_MOST_ORIGINS, _MOST_FOLLOWED = 12, 8


class ReducedStarts(Starts):
    """Further qubits stand for the rest of the chain, on each side by its Schmidt vectors.

    A cluster has consecutive sites, so no Jordan-Wigner string passes over a missing one.
    """

    is_chain = True

    def __init__(self, state: MatrixProductState, local: LocalTerms) -> None:
        self._tensors, values = state.schmidt_form()
        self._local, self._values = local, [*values, np.ones(1)]
        self._losses = np.array([[(own[k:] ** 2).sum() for k in _KEPT] for own in self._values])
        self._qubits = (self._losses[:, :-1] > _SMALL_LOSS).sum(axis=1)

    @classmethod
    @serial_algebra()
    def of(cls, state: InitialState, local: LocalTerms) -> ReducedStarts | None:
        """None unless the sites are numbered along a chain, across which little is entangled."""
        if np.abs(np.subtract(*local.graph.nonzero())).max() > _LONGEST_BOND:
            return None
        try:
            whole = on_chain(state, np.arange(state.size), _MOST_WORK)
        except OutOfReachError:
            return None
        found = cls(MatrixProductState.of(whole.schmidt_form(_MOST_BOND)[0]), local)
        return found if found._losses[:, -1].max() <= _MOST_LOSS else None

    def key(self, sites: Indices) -> bytes:
        return sites.tobytes()

    def sector(self, terms: PauliSum, sites: Indices) -> Sector:
        return Sector.everything(len(sites) + int(self._qubits[[sites[0], sites[-1] + 1]].sum()))

    def vector(self, sector: Sector, sites: Indices) -> Amplitudes:
        left, right = 1 << self._qubits[[sites[0], sites[-1] + 1]]
        own = self._tensors[sites[0] : sites[-1] + 1]
        own[0] = (self._values[sites[0]][:, None, None] * own[0])[:left]
        own[-1] = own[-1][:, :, :right]
        cell, vector = joined(own), np.zeros((right, left, 1 << len(sites)), complex)
        vector[: cell.shape[2], : len(cell)] = cell.transpose(2, 0, 1)
        return np.asarray(vector.ravel() / np.linalg.norm(vector))

    @functools.cached_property
    def far_correlations(self) -> float:
        """How much variance correlations past the clusters can add, in units of a random state's.

        It is a cell's largest connected correlation with each distant one, summed over those. A
        ground state with a gap has about 0, and a cat state about the number of sites.
        """
        firsts = range(0, len(self._tensors), _CELL)
        cells = [joined(self._tensors[k : k + _CELL]) for k in firsts]
        # Each cell's strings as matrices on its left bond.
        ends = [_closed(self._probed(k, cell), cell) for k, cell in zip(firsts, cells, strict=True)]
        sums = []
        for origin in range(0, len(cells), -(-len(cells) // _MOST_ORIGINS)):
            weighted = self._values[firsts[origin]][:, None, None] * cells[origin]
            both = _closed(self._probed(firsts[origin], weighted).swapaxes(1, 3), weighted.T)
            own, total = both - np.einsum("paa->p", both)[:, None, None] * both[0], 0.0
            for k in range(origin + 1, len(cells)):
                _, sizes, rows = np.linalg.svd(own.reshape(len(own), -1), full_matrices=False)
                if sizes[0] < 1e-6:
                    break
                rows = (sizes[:, None] * rows)[:_MOST_FOLLOWED]
                if k > origin + _GAP:
                    total += float(np.linalg.norm(rows @ ends[k].reshape(len(ends[k]), -1).T, 2))
                moved = np.tensordot(rows.reshape(-1, *own.shape[1:]), cells[k], 1)
                own = _closed(moved.swapaxes(1, 3), cells[k].T)
            sums.append(total)
        return 2 * float(np.mean(sums))

    def _probed(self, first: int, cell: Amplitudes) -> Amplitudes:
        """A cell under each product of its terms, the identity first. An error has no others."""
        sites = np.arange(first, min(first + _CELL, len(self._tensors)))
        terms, strings = self._local.take(self._local.within(sites)).on(sites), {(0, 0)}
        for x, z in zip(terms.x[:, 0].tolist(), terms.z[:, 0].tolist(), strict=True):
            strings |= {(x ^ a, z ^ b) for a, b in strings}
        rows = np.arange(cell.shape[1])
        return np.array(
            [
                cell[:, rows ^ x] * (-1.0) ** np.bitwise_count(rows & z)[:, None]
                for x, z in sorted(strings)
            ]
        )


def _closed(kets: Amplitudes, bra: Amplitudes) -> Amplitudes:
    """Each ket with the bra over their last two axes. The bra's bond comes before the ket's."""
    return np.tensordot(kets, bra.conj(), ((2, 3), (1, 2))).swapaxes(1, 2)
