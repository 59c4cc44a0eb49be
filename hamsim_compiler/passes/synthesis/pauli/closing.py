"""The closing Clifford: a short way from the last frame back to the first.

Each move lowers the distance (see ``frame``) of a qubit that is nearest to being done, as in the
greedy synthesis of Bravyi, Shaydulin, Hu and Maslov (2021), so the search always ends. Among such
moves, a beam search lowers Σ log(1 + distance) over all qubits.
"""

import functools

import numpy as np

from hamsim_compiler.ir.bits import Indices, Words, bit, bit_of, int64, lowest_bit, unpack
from hamsim_compiler.ir.kernels import inlined, kernel, subroutine
from hamsim_compiler.passes.synthesis.pauli.beam import OFFERED, STATES, Beam, choice, offer, select
from hamsim_compiler.passes.synthesis.pauli.frame import frame_after, ranks, ranks_after
from hamsim_compiler.passes.synthesis.pauli.moves import Network, moves_of
from hamsim_compiler.passes.synthesis.pauli.tree.closing import way_back_on_tree

# More offers take longer, and may find a shorter way back.
_OFFERS_PER_STATE = 192
# An offer costs time in proportion to the qubits, so wider registers get fewer.
_FULL_SEARCH_QUBITS = 128


def closed(num_qubits: int, network: Network, *, width: int, tree: Indices | None) -> Network:
    """The network, followed by moves that leave only one-qubit Cliffords in its frame."""
    undone = moves_of(network)[::-1]
    found = way_back(frame_after(num_qubits, network), width, len(undone), tree)
    return np.concatenate([network, undone if found is None else min(undone, found, key=len)])


def way_back(frame: Words, width: int, most_moves: int, tree: Indices | None) -> Network | None:
    """Moves that bring each pair of generators to its own qubit; None if it takes too many."""
    if tree is not None:
        return way_back_on_tree(tree, frame, width, most_moves)
    num_qubits = len(frame) // 2
    offers = max(2, _OFFERS_PER_STATE * _FULL_SEARCH_QUBITS // max(num_qubits, _FULL_SEARCH_QUBITS))
    beam = Beam.of(frame, width, offers)
    distances = np.repeat(_distances(frame)[None], width, axis=0)
    penalty = np.round(2**20 * np.log1p(np.arange(3 * num_qubits + 8))).astype(np.int64)
    support = np.empty(num_qubits, np.int64)
    search = functools.partial(_search, distances, np.empty_like(distances), penalty, support)
    return beam.finished(search, most_moves)


def _distances(frame: Words) -> Indices:
    size, half = len(frame) // 2, frame.shape[1] // 2
    x0, z0 = frame[0::2, :half], frame[1::2, :half]
    x1, z1 = frame[0::2, half:-1], frame[1::2, half:-1]
    costs = 2 * unpack(x0 | z0 | x1 | z1, size).view(np.uint8) + unpack((x0 & z1) ^ (x1 & z0), size)
    np.fill_diagonal(costs, 3 - costs.diagonal())
    return np.asarray(costs.sum(axis=0, dtype=np.int64))


@inlined
def _change(
    before: tuple[np.uint64, ...], after: tuple[np.uint64, ...], u: int, v: int, j: int
) -> int:
    """What a move adds to the distance of j, from the ranks on its two qubits."""
    on_u = 2 * (bit_of(after[0], j) - bit_of(before[0], j)) + bit_of(after[1], j)
    on_v = 2 * (bit_of(after[2], j) - bit_of(before[2], j)) + bit_of(after[3], j)
    on_u -= bit_of(before[1], j)
    on_v -= bit_of(before[3], j)
    return int((-on_u if j == u >> 2 else on_u) + (-on_v if j == v >> 2 else on_v))


@inlined
def _effect(
    frames: Words, state: int, u: int, v: int, word: int
) -> tuple[tuple[np.uint64, ...], tuple[np.uint64, ...]]:
    before = ranks(frames, state, u >> 2, word) + ranks(frames, state, v >> 2, word)
    return before, ranks_after(frames, state, u, v, word)


@subroutine
def _offer_moves(
    beam: Beam,
    state: int,
    qubit: int,
    distances: Indices,
    penalty: Indices,
    support: Indices,
    score: int,
    limit: int,
) -> None:
    """Offer the moves that lower one qubit's distance."""
    frames = beam.frames
    support[0] = qubit
    size = 1
    for other in range(len(support)):
        if other != qubit and bit_of(ranks(frames, state, other, qubit >> 6)[0], qubit):
            support[size] = other
            size += 1
    for i in range(size):
        for j in range(i + 1, size):
            for letters in range(9):
                u, v = 4 * support[i] + 1 + letters // 3, 4 * support[j] + 1 + letters % 3
                before, after = _effect(frames, state, u, v, qubit >> 6)
                if _change(before, after, u, v, qubit) >= 0:
                    continue
                if beam.counts[OFFERED] == limit:
                    return
                gain = 0
                for word in range(frames.shape[2] >> 1):
                    before, after = _effect(frames, state, u, v, word)
                    changed = (before[0] ^ after[0]) | (before[1] ^ after[1])
                    changed |= (before[2] ^ after[2]) | (before[3] ^ after[3])
                    while changed:
                        k = 64 * word + lowest_bit(changed)
                        changed ^= bit(k)
                        now = distances[state, k]
                        gain += penalty[now] - penalty[now + _change(before, after, u, v, k)]
                offer(beam, state, u, v, score + gain, int64(0))


@kernel
def _search(
    distances: Indices,
    previous: Indices,
    penalty: Indices,
    support: Indices,
    beam: Beam,
    moves: int,
) -> int:
    """Make up to ``moves`` moves. Returns the state that is back in the first frame, or -1."""
    size = distances.shape[1]
    for _ in range(moves):
        for state in range(beam.counts[STATES]):
            score, nearest = int64(0), len(penalty)
            for qubit in range(size):
                distance = previous[state, qubit] = distances[state, qubit]
                score -= penalty[distance]
                if 0 < distance < nearest:
                    nearest = distance
            if score == 0:
                return state
            limit = beam.counts[OFFERED] + len(beam.offers) // len(beam.frames)
            for qubit in range(size):
                if distances[state, qubit] == nearest and beam.counts[OFFERED] < limit:
                    _offer_moves(beam, state, qubit, distances, penalty, support, score, limit)
        for k in range(select(beam)):
            parent, slot, u, v, _ = choice(beam, k)
            for qubit in range(size):
                # The move is made already, and it is its own inverse.
                after, before = _effect(beam.frames, slot, u, v, qubit >> 6)
                distances[slot, qubit] = previous[parent, qubit] + _change(
                    before, after, u, v, qubit
                )
    return -1
