"""A state that is given by the gates that prepare it. With no CNOT, it is a product."""

from __future__ import annotations

import cmath
import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hamsim_compiler.ir.bits import Amplitudes, Flags, Indices, Words, pack, word_count
from hamsim_compiler.ir.program import CX, GATE_NAMES, Block
from hamsim_compiler.ir.states import MOST_DENSE_QUBITS, ROUNDING, InitialState, Superposition

# A list of basis states is given up past this length, where a vector is the quicker way.
_MOST_ROWS = 1 << 14
_PAULIS = {"x": [[0, 1], [1, 0]], "y": [[0, -1j], [1j, 0]], "z": [[1, 0], [0, -1]]}
_PHASES = {"s": 1j, "sdg": -1j, "t": 1j**0.5, "tdg": (-1j) ** 0.5}
_FIXED = {"h": np.array([[1, 1], [1, -1]]) / 2**0.5, **_PAULIS}
_FIXED |= {name: np.diag([1, phase]) for name, phase in _PHASES.items()}


@dataclass(frozen=True, eq=False)
class CircuitState(InitialState):
    """What a fixed ``block`` of CNOTs and one-qubit gates makes of all zeros, with a ``phase``.

    A product of 0, 1, +, -, r and l keeps its ``label``, qubit 0 last.
    """

    size: int
    block: Block
    phase: float = 0.0
    label: str | None = None

    def __str__(self) -> str:
        if self.label is not None:
            return self.label
        gates = int(self.block.tally[CX])
        return (
            f"from a circuit with {gates:,} CNOT{'s' * (gates > 1)}" if gates else "a product state"
        )

    @property
    def is_product(self) -> bool:
        """Whether no gate joins two qubits."""
        return not self.block.tally[CX]

    @functools.cached_property
    def leading(self) -> Flags:
        if not self.is_product and (own := self._sparse) is not None:
            return own.leading
        return np.asarray(np.abs(self.factors[:, 1]) > np.abs(self.factors[:, 0]) + 1e-9)

    @functools.cached_property
    def factors(self) -> Amplitudes:
        """Each qubit's state in a product. A CNOT is taken to act if its control is likelier 1."""
        factors = np.tile(np.array([1, 0], complex), (self.size, 1))
        for matrix, qubit, target in self.operations():
            if matrix is not None:
                factors[qubit] = matrix @ factors[qubit]
            elif abs(factors[qubit, 1]) > abs(factors[qubit, 0]) + 1e-9:
                factors[target] = factors[target, ::-1].copy()
        return factors

    @functools.cached_property
    def flips(self) -> Words:
        if self.is_product:
            is_open = np.abs(self.factors).min(axis=1) > ROUNDING
        elif (own := self._sparse) is not None:
            return own.flips
        else:
            is_open = np.isin(np.arange(self.size), self.block.gates[:, 1:])
        return pack(np.eye(self.size, dtype=bool)[is_open])

    @functools.cached_property
    def expanded(self) -> Superposition | None:
        if self._sparse is not None or self.size > MOST_DENSE_QUBITS:
            return self._sparse
        vector = np.eye(1, 1 << self.size, dtype=complex).reshape((2,) * self.size)
        for matrix, qubit, target in self.operations():
            if matrix is None:
                own = np.moveaxis(vector, (~qubit, ~target), (0, 1))[1]
                own[:] = own[::-1].copy()
            else:
                vector = (matrix @ vector.reshape(-1, 2, 1 << qubit)).reshape(vector.shape)
        return Superposition.of_vector(vector.ravel() * cmath.exp(1j * self.phase))

    def restricted(self, sites: Indices) -> CircuitState:
        places = np.full(self.size, -1)
        places[sites] = np.arange(len(sites))
        kept = (places[self.block.gates[:, 1:]] >= 0).all(axis=1)
        block = Block(self.block.gates[kept], self.block.rates[kept], is_fixed=True)
        return CircuitState(len(sites), block.on(places.tolist()))

    def light_cone(self, sites: Indices) -> Indices:
        return np.union1d(sites, self.block.gates[self._reaching(sites), 1:]).astype(np.int64)

    def seen_from(self, sites: Indices) -> CircuitState:
        """Without the gates that cannot reach these qubits, which get the same state."""
        kept = self._reaching(sites)
        block = Block(self.block.gates[kept], self.block.rates[kept], is_fixed=True)
        return CircuitState(self.size, block, self.phase)

    def operations(self) -> Iterator[tuple[Amplitudes | None, int, int]]:
        """Each gate's matrix and qubit, or for a CNOT None, its control and its target."""
        for (kind, qubit, target), angle in zip(
            self.block.gates.tolist(), self.block.rates, strict=True
        ):
            if (name := GATE_NAMES[kind]) in _FIXED:
                yield np.array(_FIXED[name], complex), qubit, target
            elif kind == CX:
                yield None, qubit, target
            else:
                pauli = np.array(_PAULIS[name[1]])
                yield np.cos(angle / 2) * np.eye(2) - 1j * np.sin(angle / 2) * pauli, qubit, target

    def _reaching(self, sites: Indices) -> Flags:
        reached, kept = set(np.asarray(sites).tolist()), []
        for qubits in self.block.gates[::-1, 1:].tolist():
            kept.append(not reached.isdisjoint(qubits))
            reached.update(qubits * kept[-1])
        return np.array(kept[::-1], bool)

    @functools.cached_property
    def _sparse(self) -> Superposition | None:
        """Its amplitudes, if they stay few all the way."""
        masks = pack(np.eye(self.size, dtype=bool))
        rows = np.zeros((1, word_count(self.size)), np.uint64)
        amplitudes = np.array([cmath.exp(1j * self.phase)])
        for matrix, qubit, target in self.operations():
            values = (rows & masks[qubit]).any(axis=1).astype(int)
            if matrix is None:
                rows = rows ^ masks[target] * values[:, None].astype(np.uint64)
            elif not matrix[0, 1]:
                amplitudes = amplitudes * matrix.diagonal()[values]
            else:
                rest, pairs = np.unique(rows & ~masks[qubit], axis=0, return_inverse=True)
                both = np.zeros((2, len(rest)), complex)
                both[values, pairs.ravel()] = amplitudes
                kept = np.abs(amplitudes := (matrix @ both).ravel()) > ROUNDING
                rows, amplitudes = np.vstack([rest, rest | masks[qubit]])[kept], amplitudes[kept]
                if len(rows) > _MOST_ROWS:
                    return None
        return Superposition.of(self.size, rows, amplitudes)
