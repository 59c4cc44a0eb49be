"""The state that an evolution starts from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hamsim_compiler.ir.bits import Amplitudes, Flags, Indices, bit_string


@dataclass(frozen=True, eq=False)
class InitialState:
    """A basis state. ``bits`` has the value of each qubit, or the occupation of each mode."""

    bits: Flags

    def __str__(self) -> str:
        return bit_string(self.bits)

    def vector(self) -> Amplitudes:
        """All its amplitudes, with qubit 0 as the lowest bit of the index."""
        return np.eye(1, 1 << len(self.bits), int(str(self), 2), complex).ravel()

    def restricted(self, sites: Indices | Sequence[int]) -> InitialState:
        """The state of a cluster of its qubits."""
        return InitialState(self.bits[sites])

    def preparation(self) -> tuple[int, ...]:
        """The qubits to flip, starting from all zeros."""
        return tuple(np.flatnonzero(self.bits).tolist())
