"""Pauli terms within a list of basis states, for sparse vectors on any number of qubits.

Every term is projected on the list. The first states are its *core*, and two states outside the
core are never linked. Such an outer state may be a sample that stands for w like it. Its links are
then scaled by √w, which is exact if those states are alike.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy

from hamsim_compiler.ir.bits import (
    Amplitudes,
    Flags,
    Indices,
    Reals,
    Words,
    count,
    popcount,
    uint32,
)
from hamsim_compiler.ir.kernels import inlined, kernel
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.states import Superposition
from hamsim_compiler.simulation.statevector.sector import Sector
from hamsim_compiler.simulation.subspace.links import Flips, Links, find_links
from hamsim_compiler.simulation.subspace.pair_rotation import cos_sin, turn_pair

# What an update along a link costs, in amplitude updates.
LINK_WORK = 10
_SIGNS = np.array([1.0, -1.0])


class Graph(NamedTuple):
    """The links of flip f are those from ``starts[f]`` up to ``starts[f + 1]``, by rising high."""

    states: Words
    scales: Reals
    starts: Indices
    low: Links
    high: Links


class Terms(NamedTuple):
    """Term k takes state s to ``coefficients[k] · phases[k] · (-1)^(z[k]·s)`` times another."""

    flips: Indices
    z: Words
    phases: Amplitudes
    coefficients: Reals


@dataclass(frozen=True, eq=False)
class Subspace:
    """The states, with their links by each of the flips."""

    flips: Flips
    graph: Graph
    core: int

    @classmethod
    def of(cls, flips: Flips, states: Words) -> Subspace:
        """All states in the core."""
        links = find_links(flips, states, len(states))
        return cls.linked(flips, states, len(states), np.ones(len(states)), links)

    @classmethod
    def closed(cls, terms: PauliSum, state: Flags | None, most_links: float) -> Subspace | None:
        """The whole sector of a basis state, or else all states; None for too many links."""
        sector = Sector.holding(terms, None if state is None else Superposition.basis(state))
        if sector is None or sector.dimension > most_links:
            return None
        flips = Flips.of(terms)
        is_small = sector.dimension * len(flips) / 2 <= most_links
        return cls.of(flips, sector.basis_states()) if is_small else None

    @classmethod
    def linked(
        cls, flips: Flips, states: Words, core: int, scales: Reals, links: Links
    ) -> Subspace:
        """From the links that ``find_links`` gives. Equal scales should stand together."""
        low, high, flip = links
        table = scipy.sparse.csr_array((low, (flip, high)), (len(flips) + 1, len(states)))
        starts, high = table.indptr.astype(np.int64), table.indices.astype(np.int32, copy=False)
        return cls(
            flips, Graph(np.ascontiguousarray(states), scales, starts, table.data, high), core
        )

    @property
    def dimension(self) -> int:
        """The number of states."""
        return len(self.graph.states)

    def terms(self, terms: PauliSum) -> Terms:
        """The terms as kernels take them."""
        phases = np.array([1, 1j, -1, -1j])[count(terms.x & terms.z) & 3]
        z, coefficients = np.ascontiguousarray(terms.z), np.ascontiguousarray(terms.coefficients)
        return Terms(self.flips.index(terms), z, phases, coefficients)

    def work(self, terms: Terms) -> float:
        """What it costs to apply each term once."""
        links = np.append(np.diff(self.graph.starts), self.dimension / 2)
        return float(LINK_WORK * (links[terms.flips] + 10).sum())

    def rotate(self, terms: Terms, time: float, backward: bool, vector: Amplitudes) -> None:
        """Apply each term's exponential in turn, in place."""
        _rotate(self.graph, terms, time, backward, vector)

    def diagonal(self, terms: PauliSum) -> Reals:
        """The energy of each state, without the constant."""
        return self._entries(terms.take(terms.is_diagonal), 0)[0]

    def matrix(self, terms: PauliSum) -> Any:
        """The terms' sum as a sparse matrix, without the constant; real if it can be."""
        diagonal, values = self._entries(terms, len(self.graph.low))
        # Terms cancel on most links, since the sum conserves particles and they do not.
        used = np.flatnonzero(np.abs(values) > 1e-15 * np.abs(terms.coefficients).max(initial=0))
        entries = values[used] if values.imag.any() else values.real[used]
        places = (self.graph.high[used], self.graph.low[used])
        lower = scipy.sparse.csr_array((entries, places), (self.dimension,) * 2)
        return (lower + lower.conj().T + scipy.sparse.diags_array(diagonal)).tocsr()

    def _entries(self, terms: PauliSum, links: int) -> tuple[Reals, Amplitudes]:
        diagonal, values = np.zeros(self.dimension), np.zeros(links, complex)
        _add_entries(self.graph, self.terms(terms), diagonal, values)
        return diagonal, values


@inlined
def sign_on(states: Words, state: int, z: Words, term: int) -> float:
    """In a kernel: the sign that a term's Zs give a state."""
    ones = states[state, 0] & z[term, 0]
    for word in range(1, z.shape[1]):
        ones ^= states[state, word] & z[term, word]
    return float(_SIGNS[popcount(ones) & 1])


@kernel
def _add_entries(graph: Graph, terms: Terms, diagonal: Reals, values: Amplitudes) -> None:
    states, scales, starts, low, high = graph
    for k in range(len(terms.flips)):
        flip, size = terms.flips[k], terms.coefficients[k]
        if flip < 0:
            for state in range(len(states)):
                diagonal[state] += size * sign_on(states, state, terms.z, k)
            continue
        for link in range(starts[flip], starts[flip + 1]):
            signed = size * scales[high[link]] * sign_on(states, low[link], terms.z, k)
            values[link] += signed * terms.phases[k]


@kernel
def _rotate(graph: Graph, terms: Terms, time: float, backward: bool, vector: Amplitudes) -> None:
    states, scales, starts, low, high = graph
    for place in range(len(terms.flips)):
        k = len(terms.flips) - 1 - place if backward else place
        flip, angle = terms.flips[k], terms.coefficients[k] * time
        if flip < 0:  # A state that is paired with itself only changes its phase.
            cosine, sine = cos_sin(-angle)
            for state in range(len(states)):
                turn_pair(
                    vector, state, state, cosine, sign_on(states, state, terms.z, k) * sine, True
                )
            continue
        # The factor -i·phase is ±1 or ±i.
        phase, term = terms.phases[k], uint32(k)
        is_imaginary, angle = phase.imag == 0, angle * (phase.imag - phase.real)
        scale, cosine, sine = 0.0, 1.0, 0.0
        for link in range(np.uint64(starts[flip]), np.uint64(starts[flip + 1])):
            a, b = uint32(low[link]), uint32(high[link])
            if scales[b] != scale:
                scale = scales[b]
                cosine, sine = cos_sin(scale * angle)
            turn_pair(vector, a, b, cosine, sign_on(states, a, terms.z, term) * sine, is_imaginary)
