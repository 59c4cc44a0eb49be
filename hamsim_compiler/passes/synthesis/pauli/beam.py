"""Beam search over Clifford frames, shared by the network search and the closing search.

All states of a beam have made the same number of moves. A round *offers* scored moves, and
``select`` makes the best of them that lead to distinct frames. Scores are integers, so a search
gives the same result on every machine.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hamsim_compiler.ir.bits import Indices, Words, int64
from hamsim_compiler.ir.kernels import inlined, kernel, subroutine
from hamsim_compiler.passes.synthesis.pauli.frame import apply_move, moved
from hamsim_compiler.passes.synthesis.pauli.moves import Network

# Entries of Beam.counts.
STATES, OFFERED, LOGGED = range(3)
# Columns of Beam.offers and Beam.chosen. The note is the caller's own.
PARENT, FIRST_AXIS, SECOND_AXIS, NOTE, FINGERPRINT, SLOT = range(6)

# A heap entry is a score followed by this many bits of the offer's index.
_INDEX_BITS = 18
MAX_OFFERS = 1 << _INDEX_BITS


class Beam(NamedTuple):
    """The states of a search, and scratch space for one round."""

    frames: Words
    fingerprints: Indices
    # Each state's network is a linked list in the log: (previous row, network step).
    log: Network
    heads: Indices
    counts: Indices
    offers: Indices
    heap: Indices
    chosen: Indices
    seen: Indices

    @classmethod
    def of(cls, frame: Words, width: int, offers_per_state: int) -> Beam:
        """A beam that holds one state, and has room for ``width``."""
        assert width * offers_per_state <= MAX_OFFERS
        return cls(
            frames=np.repeat(frame[None], width, axis=0),
            fingerprints=np.zeros(width, np.int64),
            log=np.empty((0, 3), np.int32),
            heads=np.full(width, -1, np.int64),
            counts=np.array([1, 0, 0], np.int64),
            offers=np.empty((width * offers_per_state, 4), np.int64),
            heap=np.empty(width * offers_per_state, np.int64),
            chosen=np.empty((width, 6), np.int64),
            seen=np.empty(16 << width.bit_length(), np.int64),
        )

    def with_log_room(self, rows: int) -> Beam:
        """The same beam with room for at least this many more steps."""
        used = self.counts[LOGGED]
        if used + rows <= len(self.log):
            return self
        log = np.empty((2 * (used + rows), 3), np.int32)
        log[:used] = self.log[:used]
        return self._replace(log=log)

    def network_of(self, state: int) -> Network:
        """The steps that led to a state."""
        steps = np.empty((self.counts[LOGGED], 2), np.int32)
        return steps[: _trace(self.log, self.heads[state], steps)][::-1].copy()

    def finished(self, advance: Callable[[Beam, int], int], most_moves: int) -> Network | None:
        """The network of the first state to reach a goal; None if that takes too many moves.

        ``advance`` makes up to so many moves, and gives the state that is done, or else -1.
        """
        beam, stride = self, 4 * self.frames.shape[1]
        for _ in range(0, most_moves + 1, stride):
            beam = beam.with_log_room(len(beam.frames) * stride)
            if (state := advance(beam, stride)) >= 0:
                return beam.network_of(state)
        return None


@inlined
def record(beam: Beam, state: int, first: int, second: int) -> None:
    """In a kernel: add a step to a state's network."""
    row = beam.counts[LOGGED]
    beam.log[row, 0], beam.log[row, 1], beam.log[row, 2] = beam.heads[state], first, second
    beam.heads[state] = row
    beam.counts[LOGGED] = row + 1


@inlined
def offer(beam: Beam, state: int, u: int, v: int, score: int, note: int) -> None:
    """In a kernel: put a move forward for this round. Higher scores are better."""
    k = beam.counts[OFFERED]
    beam.offers[k, PARENT], beam.offers[k, NOTE] = state, note
    beam.offers[k, FIRST_AXIS], beam.offers[k, SECOND_AXIS] = u, v
    beam.heap[k] = (score << _INDEX_BITS) | k
    beam.counts[OFFERED] = k + 1


@inlined
def _sift_down(heap: Indices, position: int, size: int) -> None:
    entry = heap[position]
    while 2 * position + 1 < size:
        child = 2 * position + 1
        if child + 1 < size and heap[child + 1] > heap[child]:
            child += 1
        if heap[child] <= entry:
            break
        heap[position] = heap[child]
        position = child
    heap[position] = entry


@inlined
def _digest(x: np.uint64, z: np.uint64, qubit: int) -> int:
    # x | z is blind to one-qubit Cliffords, which cost nothing.
    mixed = (int64(x | z) + qubit) * 0x2545F4914F6CDD1D
    return int((mixed ^ (mixed >> 32)) * (2 * qubit + 0x5851F42D4C957F2D))


@subroutine
def _choose(beam: Beam) -> int:
    frames, heap, chosen = beam.frames, beam.heap, beam.chosen
    size, last = beam.counts[OFFERED], frames.shape[2] - 1
    for position in range(size // 2 - 1, -1, -1):
        _sift_down(heap, position, size)
    for k in range(len(beam.seen)):
        beam.seen[k] = 0
    taken = 0
    while size and taken < len(chosen):
        k = heap[0] & (MAX_OFFERS - 1)
        size -= 1
        heap[0] = heap[size]
        _sift_down(heap, int64(0), size)
        for column in range(4):
            chosen[taken, column] = beam.offers[k, column]
        state, u, v = chosen[taken, PARENT], chosen[taken, FIRST_AXIS], chosen[taken, SECOND_AXIS]
        a, b = u >> 2, v >> 2
        xa, za, xb, zb = moved(frames, state, u, v, last)
        fingerprint = beam.fingerprints[state] ^ _digest(xa, za, a) ^ _digest(xb, zb, b)
        fingerprint ^= _digest(frames[state, 2 * a, last], frames[state, 2 * a + 1, last], a)
        fingerprint ^= _digest(frames[state, 2 * b, last], frames[state, 2 * b + 1, last], b)
        bucket = (fingerprint >> 32) & (len(beam.seen) - 1)
        if beam.seen[bucket] != fingerprint | 1:
            beam.seen[bucket] = fingerprint | 1
            chosen[taken, FINGERPRINT] = fingerprint
            taken += 1
    return taken


@subroutine
def select(beam: Beam) -> int:
    """In a kernel: end a round, and return the number of states.

    ``choice`` then says which state moved into which slot. A parent's slot goes to one of
    its own children or to nobody, so the caller can copy its own data in any order.
    """
    frames, chosen, occupied = beam.frames, beam.chosen, beam.seen
    states = _choose(beam)
    for slot in range(states):
        occupied[slot] = 0
    for k in range(states):
        parent = chosen[k, PARENT]
        chosen[k, SLOT] = -1
        if parent < states and not occupied[parent]:
            occupied[parent] = 1
            chosen[k, SLOT] = parent
    slot = 0
    for k in range(states):
        if chosen[k, SLOT] < 0:
            while occupied[slot]:
                slot += 1
            occupied[slot] = 1
            chosen[k, SLOT] = slot
            parent = chosen[k, PARENT]
            beam.heads[slot] = beam.heads[parent]
            for column in range(frames.shape[1]):
                for word in range(frames.shape[2]):
                    frames[slot, column, word] = frames[parent, column, word]
    for k in range(states):
        _, slot, u, v, _ = choice(beam, k)
        apply_move(frames, slot, u, v)
        record(beam, slot, u, v)
        beam.fingerprints[slot] = chosen[k, FINGERPRINT]
    beam.counts[STATES], beam.counts[OFFERED] = states, 0
    return states


@inlined
def choice(beam: Beam, k: int) -> tuple[int, int, int, int, int]:
    """In a kernel: the parent of the k-th new state, its slot, its move's axes, and their note."""
    chosen = beam.chosen
    u, v = chosen[k, FIRST_AXIS], chosen[k, SECOND_AXIS]
    return chosen[k, PARENT], chosen[k, SLOT], u, v, chosen[k, NOTE]


@kernel
def _trace(log: Network, head: int, steps: Network) -> int:
    length = 0
    while head >= 0:
        steps[length, 0], steps[length, 1] = log[head, 1], log[head, 2]
        head = log[head, 0]
        length += 1
    return length
