"""FCIDUMP files of real integrals, restricted or unrestricted (Knowles and Handy 1989)."""

from __future__ import annotations

import logging

import numpy as np

from hamsim_compiler.frontend.fcidump.dialects import (
    Spatial,
    check_not_spin_orbitals,
    spatial_orbitals,
)
from hamsim_compiler.frontend.fcidump.header import read_header
from hamsim_compiler.frontend.fcidump.rows import Rows, read_rows
from hamsim_compiler.frontend.reference import find_reference
from hamsim_compiler.ir.bits import Flags, Indices, Reals
from hamsim_compiler.ir.integrals import SPIN_PAIRS, Integrals
from hamsim_compiler.ir.system import System
from hamsim_compiler.limits import check_memory, check_spin_orbitals

# Two lines for one integral may differ by this much, from the digits that were printed.
_AGREEMENT = 1e-6
_LARGEST_INTEGRAL = 1e100


def read_fcidump(text: str, name: str) -> System:
    """The integrals in a file's text, with their reference determinant."""
    header = read_header(text)
    check_spin_orbitals(header.orbitals * (1 if "UHF" in header.flags else 2))
    rows = read_rows(text[header.body :], text.count("\n", 0, header.body) + 1)
    rows.refuse(np.abs(rows.values) > _LARGEST_INTEGRAL, "the integral is too large to be meant")
    spatial = spatial_orbitals(header, rows)
    check_spin_orbitals(2 * spatial.size)
    check_memory(
        12 * spatial.size**4 * (1 if spatial.spins is None else 3), "its tensor of integrals"
    )
    integrals = _assemble(rows, spatial)
    if integrals.is_restricted:
        check_not_spin_orbitals(integrals)
    return System(name, integrals, find_reference(integrals, header.electrons))


def _assemble(rows: Rows, spatial: Spatial) -> Integrals:
    rank, orbitals, spins = rows.rank, spatial.orbitals, spatial.spins
    low, high = np.triu_indices(spatial.size)
    pair = np.empty((spatial.size,) * 2, np.int64)
    pair[low, high] = pair[high, low] = np.arange(len(low))
    first, second = pair[orbitals[:, 0], orbitals[:, 1]], pair[orbitals[:, 2], orbitals[:, 3]]

    def one_body(chosen: Flags) -> Reals:
        return _table(rows, chosen & (rank == 2), first, len(low))[pair]

    def two_body(chosen: Flags, swapped: Flags, is_symmetric: bool) -> Reals:
        places = np.where(swapped, second * len(low) + first, first * len(low) + second)
        table = _table(rows, chosen & (rank == 4), places, len(low) ** 2).reshape(len(low), -1)
        if is_symmetric:
            table += np.triu(table, 1).T
        return table[pair][:, :, pair]

    _check_complete(rows, spatial)
    constant = _constant(rows)
    if spins is None:
        return Integrals.restricted(
            constant, one_body(rank > 0), two_body(rank > 0, first > second, True)
        )
    tensors = []
    for a, b in SPIN_PAIRS:
        swapped = first > second if a == b else spins[:, 0] > spins[:, 1]
        tensors.append(two_body(spins.sum(axis=1) == a + b, swapped, a == b))
    return Integrals(
        constant, tuple(one_body(spins[:, 0] == spin) for spin in (0, 1)), tuple(tensors)
    )


def _table(rows: Rows, chosen: Flags, places: Indices, size: int) -> Reals:
    """The chosen rows' values at their places. Rows for the same place must agree."""
    table, faulty = np.zeros(size), np.zeros(len(chosen), bool)
    places, values = places[chosen], rows.values[chosen]
    table[places[::-1]] = values[::-1]
    faulty[chosen] = np.abs(table[places] - values) > _AGREEMENT
    rows.refuse(
        faulty,
        "an earlier line gives this integral another value, so the orbitals are not real "
        "or their spins are not declared",
    )
    return table


def _constant(rows: Rows) -> float:
    given = (rows.rank == 0) & (rows.values != 0)
    return float(_table(rows, given, np.zeros(len(given), np.int64), 1)[0])


def _check_complete(rows: Rows, spatial: Spatial) -> None:
    """The core energy comes last, so only a file that ends with it is known to be whole."""
    rank, log = rows.rank, logging.getLogger(__name__)
    if rank[rank != 1][-1:].tolist() != [0]:
        p, q = rows.indices[rank == 2, :2].T
        diagonal, spins = len(np.unique(p[p == q])), 1 if spatial.spins is None else 2
        if not len(p) or 0 < diagonal < spins * spatial.size:
            raise rows.line(len(rank) - 1).error(
                "the file is cut off here, before its one-electron integrals end"
            )
        log.warning("the FCIDUMP file does not end with a core energy, so it may be cut off")
    used = np.zeros(spatial.size, bool)
    for place, orbitals in enumerate(spatial.orbitals.T):
        used[orbitals[rank > max(place, 1)]] = True
    if not used.all():
        log.warning("orbital %d has no integrals, so NORB may be too large", used.argmin() + 1)
