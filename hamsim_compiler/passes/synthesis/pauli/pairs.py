"""Shorten each chunk of consecutive steps of a network that stays on one pair of qubits.

Every word of up to three moves is tried, shortest first. It must meet the chunk's rotations in
order and end in the same frame, up to one-qubit Cliffords that are passed on as a relabelling of
the axes. So two moves in a row that share an axis become one, XX and YY take two CNOTs, and XX, YY
and ZZ take three.

A string on the pair is four bits: the letter on the first qubit, then that on the second.
A move on the pair has the same form, with both letters set.
"""

import numpy as np

from hamsim_compiler.ir.bits import Indices, int64
from hamsim_compiler.ir.kernels import inlined, kernel, subroutine
from hamsim_compiler.passes.synthesis.pauli.moves import Network

_LONGEST_CHUNK = 64


def merge_pairs(num_qubits: int, network: Network, axes: Indices | None = None) -> Network:
    """An equivalent network, up to one-qubit Cliffords at its end, with no more moves.

    ``axes`` carries those Cliffords from one network on to the next, as new names of the axes.
    """
    previous = np.full(len(network), -1, np.int64)
    delayed = np.zeros(len(network), np.bool_)
    _link(network, np.full((3, num_qubits), -1, np.int64), previous, delayed)
    axes = np.arange(4 * num_qubits) if axes is None else axes
    result = np.empty_like(network)
    scratch = np.empty((2, _LONGEST_CHUNK + 6), np.int64)
    return result[: _rewrite(network, previous, delayed, axes, scratch[0], scratch[1], result)]


@kernel
def _link(network: Network, open_chunk: Indices, previous: Indices, delayed: np.ndarray) -> None:
    """Chain each chunk's steps together. All but its last move wait for that move."""
    partner, latest, size = 0, 1, 2  # Rows of open_chunk, by qubit.
    for k in range(len(network)):
        a = int64(network[k, 0]) >> 2
        is_move = network[k, 1] >= 0
        b = int64(network[k, 1]) >> 2 if is_move else open_chunk[partner, a]
        paired = b >= 0 and open_chunk[partner, a] == b and open_chunk[partner, b] == a
        if paired and open_chunk[size, a] < _LONGEST_CHUNK:
            step = previous[k] = open_chunk[latest, a]
            while is_move and step >= 0 and not delayed[step]:
                delayed[step] = True
                step = previous[step]
            open_chunk[size, a] = open_chunk[size, b] = open_chunk[size, a] + 1
        elif is_move:
            open_chunk[partner, a], open_chunk[partner, b] = b, a
            open_chunk[size, a] = open_chunk[size, b] = 1
        else:
            continue
        open_chunk[latest, a] = open_chunk[latest, b] = k


@inlined
def _conjugate(string: int, move: int) -> int:
    clashes = (string & (move >> 1)) ^ ((string >> 1) & move)
    return string ^ ((move & 12) if clashes & 1 else 0) ^ ((move & 3) if clashes & 4 else 0)


@subroutine
def _through(string: int, word: int, moves: int) -> int:
    """A string after the first moves of a word, which is a number in base 9."""
    for _ in range(moves):
        string = _conjugate(string, 5 + word % 3 + 4 * (word // 3 % 3))
        word //= 9
    return string


@inlined
def _is_single(string: int) -> bool:
    return string < 4 or string & 3 == 0


@subroutine
def _shorter_word(strings: Indices, size: int, moves: int) -> tuple[int, int]:
    """A word below ``moves`` moves and its length, or length -1.

    ``strings`` holds the six axes of the last frame, then the rotations, all in the first frame.
    """
    words = 1
    for length in range(min(moves, 4)):
        for word in range(words):
            k = 0
            while k < 6 and _through(strings[k], word, length) & (12 if k < 3 else 3) == 0:
                k += 1
            if k < 6:
                continue
            for made in range(length + 1):
                while k < size and _is_single(_through(strings[k], word, made)):
                    k += 1
            if k == size:
                return word, length
        words *= 9
    return 0, -1


@subroutine
def _to_first_frame(chunk: Network, start: int, end: int, strings: Indices, terms: Indices) -> None:
    """Fill ``strings`` and ``terms`` from the steps, walking back from the last frame."""
    first_qubit = chunk[end - 1, 0] >> 2
    for letter in range(1, 4):
        strings[letter - 1], strings[letter + 2] = letter, letter << 2
    size = 6
    for k in range(start, end):
        size += chunk[k, 1] < 0
    earliest = size
    for k in range(end - 1, start - 1, -1):
        u, v = int64(chunk[k, 0]), int64(chunk[k, 1])
        shift = 0 if u >> 2 == first_qubit else 2
        if v < 0:
            earliest -= 1
            strings[earliest], terms[earliest] = (u & 3) << shift, v
            continue
        for j in range(size):
            if j < 6 or j >= earliest:
                strings[j] = _conjugate(strings[j], (u & 3) << shift | (v & 3) << (2 - shift))


@subroutine
def _shorten(
    result: Network,
    start: int,
    end: int,
    moves: int,
    axes: Indices,
    strings: Indices,
    terms: Indices,
) -> int:
    """Overwrite the chunk that was just written, if a shorter word will do. Returns its end."""
    a, b = int64(result[end - 1, 0]) & ~3, int64(result[end - 1, 1]) & ~3
    size = 6 + end - start - moves
    _to_first_frame(result, start, end, strings, terms)
    word, length = _shorter_word(strings, size, moves)
    if length < 0:
        return end
    end, k, rest = start, 6, word
    for made in range(length + 1):
        while k < size:
            string = _through(strings[k], word, made)
            if not _is_single(string):
                break
            result[end, 0], result[end, 1] = (
                a + string if string < 4 else b + (string >> 2),
                terms[k],
            )
            end += 1
            k += 1
        if made < length:
            result[end, 0], result[end, 1] = a + 1 + rest % 3, b + 1 + rest // 3 % 3
            end += 1
            rest //= 9
    for letter in range(1, 4):
        axes[a + letter] = a + _through(strings[(axes[a + letter] & 3) - 1], word, length)
        axes[b + letter] = b + (_through(strings[(axes[b + letter] & 3) + 2], word, length) >> 2)
    return end


@kernel
def _rewrite(
    network: Network,
    previous: Indices,
    delayed: np.ndarray,
    axes: Indices,
    strings: Indices,
    terms: Indices,
    result: Network,
) -> int:
    end = int64(0)
    for last in range(len(network)):
        if delayed[last]:
            continue
        start, step, moves = end, last, int64(0)
        while step >= 0:
            end += 1
            moves += network[step, 1] >= 0
            step = previous[step] if moves else -1
        step = last
        for row in range(end - 1, start - 1, -1):
            u, v = network[step, 0], network[step, 1]
            result[row, 0], result[row, 1] = axes[u], axes[v] if v >= 0 else v
            step = previous[step]
        if moves > 1:
            end = _shorten(result, start, end, moves, axes, strings, terms)
    return end
