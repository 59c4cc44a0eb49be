"""The simulator's kernels: Pauli rotations and Pauli sums, applied to vectors.

Vectors are handled as real numbers (see ``Generators``), eight at a time. For a batch of vectors
the batch index is lowest, so that the masks only shift.
"""

import functools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from hamsim_compiler.ir.bits import Amplitudes, Indices, Reals, lowest_bit, popcount
from hamsim_compiler.ir.kernels import aligned_zeros, check_interrupt, in_parallel, kernel
from hamsim_compiler.simulation.statevector.sector import Generators

_WIDTH = 8
# Vectors are batched up to this many amplitudes, which stay in a core's own cache.
_BATCH_AMPLITUDES = 1 << 14
# Entry [mask, j] is -1 if j & mask has an odd number of bits, else 1.
SIGNS = 1.0 - 2.0 * (np.bitwise_count(np.arange(_WIDTH)[:, None] & np.arange(_WIDTH)) & 1)


def rotate(
    sweeps: Callable[[], Iterable[tuple[Generators, float]]], vectors: Amplitudes
) -> Amplitudes:
    """Apply sweeps with their times, term by term, to a vector or to a power of two of columns."""

    def apply(reals: Reals, batch: int) -> Reals:
        for terms, time in sweeps():
            check_interrupt()
            angles = terms.coefficients * time
            flips, signs = terms.flips * batch, terms.signs * batch
            combine(reals, reals, flips, signs, np.cos(angles), np.sin(angles), SIGNS)
        return reals

    return _in_batches(apply, vectors)


def multiply(terms: Generators, vectors: Amplitudes) -> Amplitudes:
    """Apply -iH to a vector, or to a power of two of columns."""
    check_interrupt()
    ones = np.ones(len(terms.flips))

    def apply(reals: Reals, batch: int) -> Reals:
        result = aligned_zeros(len(reals), float)
        flips, signs = terms.flips * batch, terms.signs * batch
        combine(result, reals, flips, signs, ones, terms.coefficients, SIGNS)
        return result

    return _in_batches(apply, vectors)


def _in_batches(apply: Callable[[Reals, int], Reals], vectors: Amplitudes) -> Amplitudes:
    columns = vectors.reshape(len(vectors), -1)
    batch = max(1, min(columns.shape[1], _BATCH_AMPLITUDES // len(columns)))
    result = np.empty(columns.shape, complex)

    def run(start: int) -> None:
        chosen = slice(start, start + batch)
        size = 2 * batch * len(columns)
        reals = aligned_zeros(max(size, _WIDTH), float)
        planes = reals[:size].reshape(-1, 2, batch)
        planes[:, 0], planes[:, 1] = columns.real[:, chosen], columns.imag[:, chosen]
        planes = apply(reals, batch)[:size].reshape(-1, 2, batch)
        result.real[:, chosen], result.imag[:, chosen] = planes[:, 0], planes[:, 1]

    in_parallel(functools.partial(run, start) for start in range(0, columns.shape[1], batch))
    return result.reshape(vectors.shape)


@intrinsic
def _exchange(
    _context: Any, out: Any, source: Any, _rows: Any, table: Any, _masks: Any, _factors: Any
) -> Any:
    """For two rows of eight: ``out[a] = keep·out[a] + from_b·T(source[b])``, and the converse.

    T multiplies entry j by ``table[sign_mask, j]`` and moves it to ``j ^ flip_mask``. Numba cannot
    vectorise that shuffle by itself, and it makes the simulator five times faster.
    """
    vector, index = ir.VectorType(ir.DoubleType(), _WIDTH), ir.IntType(64)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (a, b), (flip_mask, sign_mask), (keep, from_a, from_b) = (
            [builder.extract_value(args[k], j) for j in range(signature.args[k].count)]
            for k in (2, 4, 5)
        )

        def row(argument: int, number: Any) -> Any:
            array = context.make_array(signature.args[argument])(context, builder, args[argument])
            return builder.gep(builder.bitcast(array.data, vector.as_pointer()), [number])

        def build(entry: Callable[[int], Any]) -> Any:
            result = ir.Constant(vector, None)
            for j in range(_WIDTH):
                result = builder.insert_element(result, entry(j), index(j))
            return result

        def combined(target: Any, other: Any, factor: Any) -> Any:
            scale = builder.fmul(builder.load(row(3, sign_mask), align=8), build(lambda _: factor))
            moved = builder.fmul(builder.load(row(1, other), align=8), scale)
            for stride in (1, 2, 4):
                order = ir.VectorType(ir.IntType(32), _WIDTH)([j ^ stride for j in range(_WIDTH)])
                wanted = builder.icmp_unsigned(
                    "!=", builder.and_(flip_mask, index(stride)), index(0)
                )
                moved = builder.select(wanted, builder.shuffle_vector(moved, moved, order), moved)
            kept = builder.fmul(builder.load(row(0, target), align=8), build(lambda _: keep))
            return builder.fadd(kept, moved)

        new_a, new_b = combined(a, b, from_b), combined(b, a, from_a)
        builder.store(new_a, row(0, a), align=8)
        builder.store(new_b, row(0, b), align=8)

    pair = types.UniTuple(types.int64, 2)
    return types.void(out, source, pair, table, pair, types.UniTuple(types.float64, 3)), generate


@kernel
def combine(
    out: Reals, source: Reals, flips: Indices, signs: Indices, keep: Reals, add: Reals, table: Reals
) -> None:
    """For each term in turn, ``out = keep·out + add·(term applied to source)``."""
    rows = len(out) // _WIDTH
    for k in range(len(flips)):
        flip, sign = flips[k] // _WIDTH, signs[k] // _WIDTH
        masks = (flips[k] % _WIDTH, signs[k] % _WIDTH)
        own, factor = keep[k], add[k]
        relative = 1.0 - 2.0 * (popcount(flip & sign) & 1)
        # Of each pair of rows, visit the one that has a 0 at the lowest bit of the flip.
        above = -(1 << lowest_bit(flip)) if flip else 0
        for pair in range(rows // 2 if flip else rows):
            a = pair + (pair & above)
            from_a = factor * table[1, popcount(a & sign) & 1]
            _exchange(out, source, (a, a ^ flip), table, masks, (own, from_a, from_a * relative))
