"""Unsigned Clifford frames in bit-sliced form, several side by side.

``frames[state, 2q]`` and ``frames[state, 2q+1]`` are the x and z bits that the images of all
generators have on qubit q. Of the ``2h + 1`` words of such a column, the first h hold the images of
X_0, X_1, ..., the next h those of Z_0, Z_1, ..., and the last those of 64 fixed random strings,
which serve as a fingerprint.

The images of X_j and Z_j form a 2-by-2 block on each qubit. To bring them back to qubit j takes one
move for every other block of rank 1, three for every two of rank 2, and some more if the block on
qubit j itself is not of rank 2. That cost, in half moves, is the *distance* of j.
"""

from dataclasses import replace

import numpy as np

from hamsim_compiler.ir.bits import Flags, Words, int64, pack, spread, unpack
from hamsim_compiler.ir.kernels import inlined, kernel
from hamsim_compiler.ir.pauli import PauliSum, PauliTerms
from hamsim_compiler.passes.synthesis.pauli.moves import Network, moves_of

Word = np.uint64


def frame_after(num_qubits: int, network: Network) -> Words:
    """The frame that a network's moves lead to."""
    units = pack(np.eye(num_qubits, dtype=bool))
    half = units.shape[1]
    frames = np.zeros((1, 2 * num_qubits, 2 * half + 1), np.uint64)
    frames[0, 0::2, :half] = frames[0, 1::2, half:-1] = units
    frames[0, :, -1] = np.random.PCG64(0).random_raw(2 * num_qubits)
    _apply_all(frames, moves_of(network))
    return np.asarray(frames[0])


def frame_of(first: PauliTerms, second: PauliTerms) -> Words:
    """The frame in which X_j has become string j of ``first``, and Z_j that of ``second``."""
    size = first.num_qubits
    frame = frame_after(size, np.zeros((0, 2), np.int32))
    for row, pair in enumerate(((first.x, second.x), (first.z, second.z))):
        frame[row::2, :-1] = np.hstack([pack(unpack(words, size).T) for words in pair])
    return frame


def in_frame(terms: PauliSum, frame: Words) -> PauliSum:
    """The terms as they look in a frame, up to their signs."""
    size, half = terms.num_qubits, frame.shape[1] // 2
    images = np.hstack([unpack(frame[:, :half], size), unpack(frame[:, half:-1], size)])
    factors = np.hstack([unpack(terms.x, size), unpack(terms.z, size)])
    bits = factors.astype(np.float32) @ images.T.astype(np.float32) % 2 > 0
    return replace(terms, x=pack(bits[:, 0::2]), z=pack(bits[:, 1::2]))


def in_first_frame(num_qubits: int, network: Network) -> Flags:
    """For each number of steps, whether they leave only one-qubit Cliffords, by the fingerprint."""
    frames = frame_after(num_qubits, network[:0])[None, :, -1:].copy()
    result = np.ones(len(network) + 1, np.bool_)
    _watch(frames, frames[0, 0::2, 0] | frames[0, 1::2, 0], network, result)
    return result


@inlined
def moved(frames: Words, state: int, u: int, v: int, word: int) -> tuple[Word, Word, Word, Word]:
    """In a kernel: one word of the x and z columns of u's qubit and of v's, after the move."""
    a, b = 2 * (u >> 2), 2 * (v >> 2)
    xa, za = frames[state, a, word], frames[state, a + 1, word]
    xb, zb = frames[state, b, word], frames[state, b + 1, word]
    against_u = (za & spread(u)) ^ (xa & spread(u >> 1))
    against_v = (zb & spread(v)) ^ (xb & spread(v >> 1))
    return (
        xa ^ (against_v & spread(u)),
        za ^ (against_v & spread(u >> 1)),
        xb ^ (against_u & spread(v)),
        zb ^ (against_u & spread(v >> 1)),
    )


@inlined
def apply_move(frames: Words, state: int, u: int, v: int) -> None:
    """In a kernel: make a move."""
    a, b = 2 * (u >> 2), 2 * (v >> 2)
    for word in range(frames.shape[2]):
        xa, za, xb, zb = moved(frames, state, u, v, word)
        frames[state, a, word], frames[state, a + 1, word] = xa, za
        frames[state, b, word], frames[state, b + 1, word] = xb, zb


@inlined
def ranks(frames: Words, state: int, qubit: int, word: int) -> tuple[Word, Word]:
    """In a kernel: which of 64 blocks on a qubit have rank 1 or more, and which have rank 2."""
    other = word + (frames.shape[2] >> 1)
    x0, z0 = frames[state, 2 * qubit, word], frames[state, 2 * qubit + 1, word]
    x1, z1 = frames[state, 2 * qubit, other], frames[state, 2 * qubit + 1, other]
    return x0 | z0 | x1 | z1, (x0 & z1) ^ (x1 & z0)


@inlined
def ranks_after(
    frames: Words, state: int, u: int, v: int, word: int
) -> tuple[Word, Word, Word, Word]:
    """In a kernel: ``ranks`` on u's qubit and on v's, after the move."""
    xa0, za0, xb0, zb0 = moved(frames, state, u, v, word)
    xa1, za1, xb1, zb1 = moved(frames, state, u, v, word + (frames.shape[2] >> 1))
    return (
        xa0 | za0 | xa1 | za1,
        (xa0 & za1) ^ (xa1 & za0),
        xb0 | zb0 | xb1 | zb1,
        (xb0 & zb1) ^ (xb1 & zb0),
    )


@kernel
def _apply_all(frames: Words, moves: Network) -> None:
    for k in range(len(moves)):
        apply_move(frames, int64(0), int64(moves[k, 0]), int64(moves[k, 1]))


@inlined
def _is_displaced(frames: Words, supports: Words, qubit: int) -> int:
    return int64(frames[0, 2 * qubit, 0] | frames[0, 2 * qubit + 1, 0] != supports[qubit])


@kernel
def _watch(frames: Words, supports: Words, network: Network, result: Flags) -> None:
    displaced = 0
    for k in range(len(network)):
        u, v = int64(network[k, 0]), int64(network[k, 1])
        if v >= 0:
            for qubit in (u >> 2, v >> 2):
                displaced -= _is_displaced(frames, supports, qubit)
            apply_move(frames, int64(0), u, v)
            for qubit in (u >> 2, v >> 2):
                displaced += _is_displaced(frames, supports, qubit)
        result[k + 1] = displaced == 0
