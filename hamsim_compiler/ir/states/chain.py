"""A state that is given as a matrix-product state."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from hamsim_compiler.ir.bits import Amplitudes, Flags, Words, pack
from hamsim_compiler.ir.states import MOST_DENSE_QUBITS, InitialState, Superposition


@dataclass(frozen=True, eq=False)
class ChainState(InitialState):
    """One right-canonical tensor for each qubit, whose axes are left bond, qubit and right bond."""

    size: int
    tensors: tuple[Amplitudes, ...]

    def __str__(self) -> str:
        return f"a matrix-product state of bond {self.bond}"

    @property
    def bond(self) -> int:
        """The largest."""
        return max(len(tensor) for tensor in self.tensors)

    @functools.cached_property
    def leading(self) -> Flags:
        left, bits = np.ones(1, complex), np.zeros(self.size, bool)
        for qubit, tensor in enumerate(self.tensors):
            both = np.tensordot(left, tensor, 1)
            norms = np.linalg.norm(both, axis=1)
            bits[qubit] = norms[1] > norms[0] + 1e-9
            left = both[int(bits[qubit])] / norms.max()
        return bits

    @property
    def flips(self) -> Words:
        return pack(np.eye(self.size, dtype=bool))

    @functools.cached_property
    def expanded(self) -> Superposition | None:
        if self.size > MOST_DENSE_QUBITS:
            return None
        vector = np.ones((1, 1), complex)
        for tensor in self.tensors:
            vector = np.einsum("ia,abc->bic", vector, tensor).reshape(-1, tensor.shape[2])
        return Superposition.of_vector(vector.ravel())
