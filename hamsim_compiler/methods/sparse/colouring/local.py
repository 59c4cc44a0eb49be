"""Colours that an edge can work out from its neighbourhood, without the whole matrix.

An edge from x up to y is the i-th entry of row x and the j-th of row y. Edges with the same (i, j)
can only follow each other in chains, and a third number tells neighbours in a chain apart.
"""

import numpy as np

from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.pauli import distinct_rows
from hamsim_compiler.ir.sparse import SparseMatrix


def rounds(bits: int) -> list[int]:
    """The bits of a label before each round of coin tossing. Berry et al. count z_n rounds."""
    widths, values = [], 1 << bits
    while values > 6:
        widths.append((values - 1).bit_length())
        values = 2 * widths[-1]
    return widths


def coin_tossing(chains: Indices, bits: int) -> list[Indices]:
    """The labels along each row's chain after each round (Berry et al. 2007, Sec. 4.6).

    A label becomes the first bit in which it differs from the next, followed by that bit's place
    from the left. The last one takes place 0. Chains that end early are filled up with -1.
    """
    levels = [chains]
    for width in rounds(bits):
        labels = levels[-1]
        following = np.pad(labels[:, 1:], ((0, 0), (0, 1)), constant_values=-1)
        differences = np.where(following < 0, 1 << width - 1, labels ^ following)
        highest = np.zeros_like(labels)
        for shift in (32, 16, 8, 4, 2, 1):
            highest += shift * (differences >> highest + shift > 0)
        new = (labels >> highest & 1) << (width - 1).bit_length() | width - 1 - highest
        levels.append(np.where(labels < 0, -1, new))
    return levels


def local_colours(entries: SparseMatrix) -> Indices:
    """At most 6D² colours, for up to D entries in a row (Berry et al. 2007, Lemma 4.2)."""
    (i, j), size = _ranks(entries), len(entries)
    edges, kinds = ~entries.is_diagonal, _numbered(i, j)
    # The next edge starts where this one ends. Place ``size`` stands for none.
    keys = _numbered(np.append(entries.rows, entries.columns), np.tile(kinds, 2))
    starting = np.full(2 * size, size)
    starting[keys[:size][edges]] = np.flatnonzero(edges)
    following, ends = np.append(starting[keys[size:]], size), np.append(entries.columns, -1)
    chains, edge = [entries.rows], np.arange(size)
    for _ in range(len(rounds(entries.num_qubits)) + 1):
        chains.append(ends[edge])
        edge = following[edge]
    labels = coin_tossing(np.column_stack(chains), entries.num_qubits)[-1][:, 0]
    return _numbered(kinds, labels * edges)


def ats_colours(entries: SparseMatrix) -> Indices:
    """Aharonov and Ta-Shma (2003), Eq. 4.6: the least modulus that tells the two ends apart."""
    rows, columns = entries.rows, entries.columns
    moduli, waiting = np.ones(len(rows), np.int64), np.flatnonzero(rows != columns)
    while len(waiting):
        moduli[waiting] += 1
        waiting = waiting[(columns - rows)[waiting] % moduli[waiting] == 0]
    return _numbered(moduli, rows % moduli, columns % moduli, *_ranks(entries))


def _ranks(entries: SparseMatrix) -> tuple[Indices, Indices]:
    """Each entry's place within its row, and its mirror image's, by rising column."""
    apart = ~entries.is_diagonal
    rows = np.append(entries.rows, entries.columns[apart])
    order = np.lexsort((np.append(entries.columns, entries.rows[apart]), rows))
    ranks = np.empty(len(rows), np.int64)
    ranks[order] = np.arange(len(rows)) - np.searchsorted(rows[order], rows[order])
    own, mirrored = ranks[: len(entries)], ranks[: len(entries)].copy()
    mirrored[apart] = ranks[len(entries) :]
    return own, mirrored


def _numbered(*columns: Indices) -> Indices:
    """A number for each distinct row."""
    table = np.column_stack(columns).astype(np.uint64)
    return distinct_rows(table, np.zeros_like(table))[1]
