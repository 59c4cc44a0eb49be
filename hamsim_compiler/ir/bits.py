"""Bit packing, and the scalar bit operations that kernels share.

Bit ``j`` of a packed row is bit ``j % 64`` of its word ``j // 64``.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numba import types
from numba.core import cgutils
from numpy.typing import NDArray

from hamsim_compiler.ir.kernels import instruction

Words = NDArray[np.uint64]
Indices = NDArray[np.int64]
Reals = NDArray[np.float64]
Amplitudes = NDArray[np.complex128]
Flags = NDArray[np.bool_]

# In a kernel, this gives constants and narrow integers the one type that subroutines are compiled
# for. Numba would compile them again for each other type, and even for each constant.
int64 = cast(Callable[[Any], int], np.int64)
# An unsigned index spares the test for a negative one.
uint32 = cast(Callable[[Any], int], np.uint32)


def word_count(bits: int) -> int:
    """The words that hold this many bits; at least one."""
    return max(1, -(-bits // 64))


def pack(bits: NDArray[Any], words: int | None = None) -> Words:
    """Pack the last axis of a boolean array."""
    size = bits.shape[-1]
    packed = np.zeros((*bits.shape[:-1], 8 * (words or word_count(size))), np.uint8)
    packed[..., : -(-size // 8)] = np.packbits(bits, axis=-1, bitorder="little")
    return packed.view(np.uint64)


def unpack(words: Words, size: int) -> Flags:
    """The first ``size`` bits of each packed row."""
    octets = np.ascontiguousarray(words).view(np.uint8)
    return np.unpackbits(octets, axis=-1, count=size, bitorder="little").view(np.bool_)


def count(words: Words) -> Indices:
    """The set bits in each packed row."""
    return cast(Indices, np.bitwise_count(words).sum(axis=-1, dtype=np.int64))


def parities(words: Words) -> Flags:
    """Which packed rows have an odd number of bits set."""
    return (count(words) & 1).astype(np.bool_)


@instruction(types.int64, None)
def popcount(builder: Any, word: Any) -> Any:
    """In a kernel: the set bits of a 64-bit integer."""
    return builder.ctpop(word)


@instruction(types.int64, None)
def lowest_bit(builder: Any, word: Any) -> Any:
    """In a kernel: the position of the lowest set bit of a 64-bit integer."""
    return builder.cttz(word, cgutils.false_bit)


@instruction(types.uint64, types.int64)
def bit(builder: Any, position: Any) -> Any:
    """In a kernel: the word with bit ``position % 64`` set."""
    return builder.shl(position.type(1), builder.and_(position, position.type(63)))


@instruction(types.int64, types.uint64, types.int64)
def bit_of(builder: Any, word: Any, position: Any) -> Any:
    """In a kernel: bit ``position % 64`` of a word, as a signed 0 or 1."""
    return builder.and_(builder.lshr(word, builder.and_(position, word.type(63))), word.type(1))


@instruction(types.uint64, types.int64)
def spread(builder: Any, value: Any) -> Any:
    """In a kernel: the word with every bit set to the lowest bit of an integer."""
    return builder.neg(builder.and_(value, value.type(1)))


def bit_string(bits: Flags) -> str:
    """Bits as Qiskit writes them, the first one last."""
    return "".join("01"[value] for value in bits[::-1].tolist())


def from_bit_string(text: str) -> Flags:
    """The inverse of ``bit_string``."""
    return np.array([digit == "1" for digit in reversed(text)], bool)


def walsh(values: np.ndarray) -> np.ndarray:
    """Along the last axis, Σ (-1)^(j·k) values[k] for each j."""
    shape, stride = values.shape, 1
    while stride < shape[-1]:
        pairs = values.reshape(-1, 2, stride)
        values = np.stack([pairs[:, 0] + pairs[:, 1], pairs[:, 0] - pairs[:, 1]], axis=1)
        stride *= 2
    return values.reshape(shape)
