"""Spans of bit vectors over GF(2)."""

import numpy as np

from hamsim_compiler.ir.bits import Indices, Words, bit_of, lowest_bit
from hamsim_compiler.ir.kernels import kernel


def span(rows: Words, most: int) -> tuple[Words, Indices] | None:
    """A basis of the rows' span, with its pivots in rising order; None above rank ``most``.

    Row i of the basis is the only one with bit ``pivots[i]`` set, and that is its lowest bit.
    """
    basis = np.zeros((most + 1, rows.shape[1]), np.uint64)
    pivots = np.zeros(most + 1, np.int64)
    rank = _eliminate(np.ascontiguousarray(rows), basis, pivots)
    if rank > most:
        return None
    order = np.argsort(pivots[:rank])
    return basis[order], pivots[order]


@kernel
def _eliminate(rows: Words, basis: Words, pivots: Indices) -> int:
    rank, words = 0, rows.shape[1]
    for row in range(len(rows)):
        for word in range(words):
            basis[rank, word] = rows[row, word]
        for k in range(rank):
            for word in range(words * bit_of(rows[row, pivots[k] >> 6], pivots[k])):
                basis[rank, word] ^= basis[k, word]
        first = 0
        while first < words and not basis[rank, first]:
            first += 1
        if first == words:
            continue
        pivot = pivots[rank] = 64 * first + lowest_bit(basis[rank, first])
        for k in range(rank):
            for word in range(words * bit_of(basis[k, first], pivot)):
                basis[k, word] ^= basis[rank, word]
        rank += 1
        if rank == len(basis):
            break
    return rank
