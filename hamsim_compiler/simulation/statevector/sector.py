"""Symmetry sectors: the basis states that Pauli rotations can reach from a given one.

A Pauli string flips a fixed set of bits, so the reachable states are the origin plus the GF(2) span
of those sets. On that space each string acts as a string on fewer qubits. This captures every Z₂
symmetry of the orbitals and of spin. Particle number cannot be used: single rotations break it.
"""

from __future__ import annotations

import functools
import weakref
from dataclasses import dataclass, replace

import numpy as np

from hamsim_compiler.ir.bits import (
    Amplitudes,
    Flags,
    Indices,
    Reals,
    Words,
    count,
    pack,
    parities,
    unpack,
)
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import Direction, Part
from hamsim_compiler.ir.span import span
from hamsim_compiler.ir.states import MOST_DENSE_QUBITS, InitialState

# No larger space is ever simulated, so elimination can stop here.
MAX_RANK = 26


@dataclass(frozen=True, eq=False)
class Generators:
    """The terms of -iH as real operators, on vectors whose lowest index bit selects Re or Im.

    Term k sends entry j to entry ``j ^ flips[k]``, times ``coefficients[k]``, with a minus sign if
    ``j & signs[k]`` has an odd number of bits.
    """

    flips: Indices
    signs: Indices
    coefficients: Reals

    def reversed(self) -> Generators:
        """The same terms in the opposite order."""
        return Generators(self.flips[::-1], self.signs[::-1], self.coefficients[::-1].copy())


@dataclass(frozen=True, eq=False)
class Sector:
    """Entry j of a vector is the basis state ``origin`` XOR the rows of ``basis`` that j selects.

    Row i is the only one that flips qubit ``pivots[i]``. Evolution starts from the ``state``, or
    else from entry 0.
    """

    basis: Words
    pivots: Indices
    origin: Words
    state: InitialState | None = None

    @classmethod
    def around(cls, hamiltonian: PauliSum, state: Flags) -> Sector | None:
        """The sector of a basis state, which is its entry 0, or None if it is far too large."""
        found = span(hamiltonian.x, MAX_RANK)
        return None if found is None else cls(*found, pack(state))

    @classmethod
    def holding(cls, terms: PauliSum, state: InitialState | None) -> Sector | None:
        """A state's sectors as one, or without a state the whole space; None if far too large."""
        if state is not None:
            found = span(np.vstack([terms.x, state.flips]), MAX_RANK)
            is_listed = state.size <= MOST_DENSE_QUBITS or (found and state.expanded is not None)
            return cls(*found, pack(state.leading), state) if found and is_listed else None
        return cls.everything(terms.num_qubits) if terms.num_qubits <= MAX_RANK else None

    @classmethod
    def everything(cls, num_qubits: int) -> Sector:
        """The whole space, in Qiskit's order."""
        basis = pack(np.eye(num_qubits, dtype=bool))
        return cls(basis, np.arange(num_qubits), np.zeros_like(basis[0]))

    @property
    def dimension(self) -> int:
        """The number of basis states."""
        return 1 << len(self.pivots)

    def start(self) -> Amplitudes:
        """The vector that evolution starts from."""
        vector = np.zeros(self.dimension, complex)
        vector[self._start[0]] = self._start[1]
        return vector

    @functools.cached_property
    def _start(self) -> tuple[Indices, Amplitudes]:
        if self.state is None:
            return np.zeros(1, np.int64), np.ones(1, complex)
        own, places = self.state.listed("a simulation"), np.uint64(0)
        flips = own.rows ^ self.origin
        for k, pivot in enumerate(self.pivots.tolist()):
            places |= (flips[:, pivot // 64] >> pivot % 64 & 1) << k
        return np.broadcast_to(places, len(own)).astype(np.int64), own.amplitudes

    def basis_states(self) -> Words:
        """The bits of each entry."""
        return _combinations(self.origin, self.basis)

    def has_flips(self, flips: Words, num_qubits: int) -> Flags:
        """Which of these sets of flipped qubits lead to a state of the same sector."""
        steps = unpack(flips, num_qubits)[:, self.pivots].astype(np.float32)
        reached = pack(steps @ unpack(self.basis, num_qubits) % 2 > 0)
        return np.asarray((reached == flips).all(axis=1))

    def sweep(self, part: Part, direction: Direction) -> Generators:
        """A part's terms in the order of a sweep. They are kept for as long as the part is."""
        if part not in self._sweeps:
            forward = self.generators(part.terms)
            self._sweeps[part] = forward, forward.reversed()
        return self._sweeps[part][direction is Direction.BACKWARD]

    @functools.cached_property
    def _sweeps(self) -> weakref.WeakKeyDictionary[Part, tuple[Generators, Generators]]:
        return weakref.WeakKeyDictionary()

    def generators(self, terms: PauliSum) -> Generators:
        """Terms of the sector's Hamiltonian, as they act in the sector."""
        values = 1 << np.arange(len(self.pivots))
        flips = unpack(terms.x, terms.num_qubits)[:, self.pivots] @ values
        signs = parities(terms.z[:, None] & self.basis) @ values
        # The power of i: one for each Y, two for each Z on a 1 of the origin, and three for -i.
        power = count(terms.x & terms.z) + 2 * count(terms.z & self.origin) + 3
        odd = power & 1
        return Generators(2 * flips + odd, 2 * signs + odd, terms.coefficients * (1 - (power & 2)))


def all_sectors(hamiltonian: PauliSum, most: int) -> list[Sector] | None:
    """One sector of each kind that the terms tell apart, or None if there are over ``most``."""
    size = hamiltonian.num_qubits
    first = Sector.around(hamiltonian, np.zeros(size, bool))
    if first is None:
        return None
    found = span(
        hamiltonian.z & pack(~np.isin(np.arange(size), first.pivots)), most.bit_length() - 1
    )
    if found is None:
        return None
    origins = _combinations(first.origin, pack(found[1][:, None] == np.arange(size)))
    return [replace(first, origin=origin) for origin in origins]


def _combinations(start: Words, rows: Words) -> Words:
    result = start[None]
    for row in rows:
        result = np.concatenate([result, result ^ row])
    return result
