"""A device's shape and quality."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from hamsim_compiler.ir.bits import Indices, Reals


@dataclass(frozen=True, eq=False)
class Device:
    """The working links, each once, with the error of a gate on each and of reading each qubit.

    ``target`` is Qiskit's description of it, and ``backend`` runs circuits on it, if anything does.
    Only the backends look into those two. ``rzz_links`` have a native ``rzz`` that works.
    """

    name: str
    links: Indices
    link_errors: Reals
    readout_errors: Reals
    target: Any
    backend: Any = None
    rzz_links: frozenset[tuple[int, ...]] = frozenset()

    @property
    def num_qubits(self) -> int:
        """All qubits, working or not."""
        return len(self.readout_errors)

    @functools.cached_property
    def rotation_costs(self) -> Reals:
        """The two-qubit gates in a rotation on each pair of qubits; infinite without a link."""
        costs = np.full((self.num_qubits, self.num_qubits), np.inf)
        for a, b in self.links.tolist():
            costs[a, b] = costs[b, a] = 1 if (a, b) in self.rzz_links else 2
        return costs

    def largest_part(self) -> tuple[Indices, Indices]:
        """The most qubits that links connect, rising; and those links, as places in that list."""
        size = self.num_qubits
        graph = scipy.sparse.coo_array((np.ones(len(self.links)), self.links.T), (size, size))
        _, labels = scipy.sparse.csgraph.connected_components(graph, directed=False)
        qubits = np.flatnonzero(labels == np.bincount(labels).argmax())
        return qubits, np.searchsorted(qubits, self.links[np.isin(self.links[:, 0], qubits)])

    def works(self, qubit: int) -> bool:
        """A dead qubit has no links, and a readout error of 1 or more."""
        return bool(self.readout_errors[qubit] < 1)
