"""The state from which each cluster of a lattice starts."""

from __future__ import annotations

import numpy as np
import scipy

from hamsim_compiler.ir.bits import Amplitudes, Flags, Indices, pack
from hamsim_compiler.ir.locality import LocalTerms
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.program import CX, GATE_NAMES
from hamsim_compiler.ir.states.circuit import CircuitState
from hamsim_compiler.simulation.statevector.rotations import rotate
from hamsim_compiler.simulation.statevector.sector import Sector

# A circuit is shallow if no site's light cone has more sites, and no gate spans more bonds.
_LARGEST_CONE, _LONGEST_GATE = 8, 2
# Each gate without an angle as rotations exp(-iθP), up to a phase: the X and Z of P, and θ/(π/8).
# Bit 0 stands for its qubit or control, and bit 1 for its target.
_ROTATIONS = {
    "h": ((0, 1, 4), (1, 1, 2)),
    "cx": ((0, 1, 2), (2, 0, 2), (2, 1, -2)),
    "x": ((1, 0, 4),),
    "y": ((1, 1, 4),),
    **{name: ((0, 1, k),) for name, k in {"z": 4, "s": 2, "sdg": -2, "t": 1, "tdg": -1}.items()},
}


class Starts:
    """As it stands it knows no state, so that clusters can start from random ones alone.

    If it ``is_chain``, a cluster must be a run of consecutive sites.
    """

    is_chain = False

    def key(self, sites: Indices) -> bytes:
        """Equal for rising sites that start alike."""
        return b""

    def sector(self, terms: PauliSum, sites: Indices) -> Sector:
        """Where a cluster with these terms evolves. Any qubits after its own purify its state."""
        return Sector.everything(len(sites))

    def vector(self, sector: Sector, sites: Indices) -> Amplitudes:
        """The cluster's state in that sector."""
        raise NotImplementedError

    def cone(self, sites: Indices) -> Indices:
        """The rising sites of a cluster in which these have their true state."""
        return sites


class BasisStarts(Starts):
    """From the value of each site."""

    def __init__(self, bits: Flags) -> None:
        self._bits = bits

    def key(self, sites: Indices) -> bytes:
        return self._bits[sites].tobytes()

    def sector(self, terms: PauliSum, sites: Indices) -> Sector:
        found = Sector.around(terms, self._bits[sites])
        assert found is not None
        return found

    def vector(self, sector: Sector, sites: Indices) -> Amplitudes:
        return sector.start()


class ShallowStarts(Starts):
    """A cluster runs the gates of the preparation that lie within it.

    That spoils the state near its edge only, as leaving out the terms that cross the edge does.
    """

    def __init__(self, state: CircuitState, cones: list[frozenset[int]]) -> None:
        self._state, self._cones = state, cones

    @classmethod
    def of(cls, state: CircuitState, local: LocalTerms) -> ShallowStarts | None:
        """None unless the circuit is shallow, and local on this lattice."""
        pairs = state.block.gates[state.block.gates[:, 0] == CX, 1:]
        if local.is_fermionic:  # A gate's qubits bring along the modes between them.
            runs = np.unique(np.sort(pairs), axis=0).tolist()
            firsts = np.unique([site for low, high in runs for site in range(low, high)]).astype(
                int
            )
            pairs = np.column_stack([firsts, firsts + 1])
            pairs = np.vstack([pairs, pairs[::-1]])
        cones = [frozenset([site]) for site in range(state.size)]
        for first, second in pairs.tolist():
            cones[first] = cones[second] = cones[first] | cones[second]
            if len(cones[first]) > _LARGEST_CONE:
                return None
        steps = (local.graph > 0) + scipy.sparse.eye_array(state.size)
        near = scipy.sparse.csr_array(scipy.sparse.linalg.matrix_power(steps, _LONGEST_GATE))
        if len(pairs) and not near[pairs[:, 0], pairs[:, 1]].all():
            return None
        found = cls(state, cones)
        # Clusters leave out Jordan-Wigner strings, so those must only give each run a sign.
        return None if local.is_fermionic and not all(map(found._has_parity, set(cones))) else found

    def key(self, sites: Indices) -> bytes:
        block = self._state.restricted(sites).block
        return block.gates.tobytes() + block.rates.tobytes()

    def vector(self, sector: Sector, sites: Indices) -> Amplitudes:
        terms = rotations_of(self._state.restricted(sites))
        return rotate(lambda: [(sector.generators(terms), 1.0)], sector.start())

    def cone(self, sites: Indices) -> Indices:
        return np.array(sorted(frozenset[int]().union(*(self._cones[k] for k in sites))), np.int64)

    def _has_parity(self, run: frozenset[int]) -> bool:
        vector = self.vector(Sector.everything(len(run)), np.array(sorted(run)))
        odd = np.linalg.norm(vector[np.bitwise_count(np.arange(len(vector))) & 1 == 1]) ** 2
        return bool(min(odd, 1 - odd) < 1e-12)


def rotations_of(state: CircuitState) -> PauliSum:
    """Its gates in turn as rotations exp(-iθP), with θ as the coefficient, up to a phase."""
    block, rows = state.block, []
    for (kind, qubit, target), angle in zip(block.gates.tolist(), block.rates, strict=True):
        places, letter = (-1, qubit, target), kind - CX
        own = _ROTATIONS.get(GATE_NAMES[kind]) or [(letter & 1, letter >> 1, angle * 4 / np.pi)]
        rows += [(places[x], places[z], turn * np.pi / 8) for x, z, turn in own]
    x, z, angles = np.array(rows, float).reshape(-1, 3).T
    qubits = np.arange(state.size)
    return PauliSum(state.size, pack(x[:, None] == qubits), pack(z[:, None] == qubits), angles)
