"""FCIDUMP files of real integrals, restricted or unrestricted (Knowles and Handy 1989)."""

import numpy as np

from hamsim_compiler.frontend.chemistry.reference import find_reference
from hamsim_compiler.frontend.formats.fcidump.dialects import (
    Spatial,
    check_not_spin_orbitals,
    spatial_orbitals,
)
from hamsim_compiler.frontend.formats.fcidump.header import Header, read_header
from hamsim_compiler.frontend.formats.fcidump.permutations import (
    AGREEMENT,
    Listed,
    are_orbitals_complex,
    conserving,
    pair_numbers,
)
from hamsim_compiler.frontend.formats.fcidump.point_group import reference_of
from hamsim_compiler.frontend.formats.fcidump.rows import Rows, read_rows
from hamsim_compiler.frontend.numbers import LARGEST_INTEGRAL
from hamsim_compiler.frontend.text import warn
from hamsim_compiler.ir.bits import Flags, Indices, Reals
from hamsim_compiler.ir.integrals import SPIN_PAIRS, Integrals
from hamsim_compiler.ir.system import System
from hamsim_compiler.limits import check_memory, check_spin_orbitals

_ALIKE = 1e-10


def read_fcidump(text: str, name: str) -> System:
    """The integrals in a file's text, with their reference determinant."""
    header = read_header(text)
    check_spin_orbitals(header.orbitals * (1 if "UHF" in header.flags else 2))
    rows = read_rows(text[header.body :], text.count("\n", 0, header.body) + 1)
    rows.refuse(np.abs(rows.values) > LARGEST_INTEGRAL, "the integral is too large to be meant")
    spatial = spatial_orbitals(header, rows)
    check_spin_orbitals(2 * spatial.size)
    check_memory(
        12 * spatial.size**4 * (1 if spatial.spins is None else 3), "its tensor of integrals"
    )
    integrals = _assemble(header, rows, spatial)
    if integrals.is_restricted:
        check_not_spin_orbitals(integrals)
    if spatial.has_spinors:
        # Its ORBSYM is that of a double group, and its ISYM counts that group's representations.
        integrals = _restricted_if_alike(integrals)
        return System(name, integrals, find_reference(integrals, header.electrons))
    return System(name, integrals, reference_of(header, rows, spatial, integrals))


def _restricted_if_alike(integrals: Integrals) -> Integrals:
    (up, down), (same, *others) = integrals.one_body, integrals.two_body
    differences = (up - down, *(same - other for other in others))
    if any(np.abs(each).max() > _ALIKE for each in differences):
        return integrals
    return Integrals.restricted(integrals.constant, up, same)


def _assemble(header: Header, rows: Rows, spatial: Spatial) -> Integrals:
    orbitals, spins, pair = spatial.orbitals, spatial.spins, pair_numbers(spatial.size)

    def one_body(chosen: Flags) -> Reals:
        places = pair[orbitals[:, 0], orbitals[:, 1]]
        return np.nan_to_num(_table(rows, chosen & (rows.rank == 2), places, pair.max() + 1))[pair]

    _check_complete(rows, spatial)
    constant, tensors = _constant(rows), _two_body(header, rows, spatial)
    if spins is None:
        return Integrals.restricted(constant, one_body(rows.rank > 0), tensors[0])
    return Integrals(constant, tuple(one_body(spins[:, 0] == s) for s in (0, 1)), tuple(tensors))


def _two_body(header: Header, rows: Rows, spatial: Spatial) -> list[Reals]:
    """One tensor, or one for each of ``SPIN_PAIRS``."""
    (p, q, r, s), spins, pair = spatial.orbitals.T, spatial.spins, pair_numbers(spatial.size)
    first, second, pairs = pair[p, q], pair[r, s], int(pair.max()) + 1
    is_crossed = (rows.rank == 4) & ((p - q) * (r - s) < 0)
    spin_pairs = SPIN_PAIRS[: 1 if spins is None else 3]

    def table(a: int, b: int, form: Flags) -> Reals:
        chosen = form & (rows.rank == 4) & (spins is None or spins.sum(axis=1) == a + b)
        swapped = first > second if spins is None or a == b else spins[:, 0] > spins[:, 1]
        places = np.where(swapped, second * pairs + first, first * pairs + second)
        found = _table(rows, chosen, places, pairs**2).reshape(pairs, -1)
        return np.fmax(found, found.T, out=found) if a == b else found

    momenta = spatial.by_spin(header.lists.get("SYMLZ", ()), "SYMLZ")
    if not is_crossed.any() and not momenta.any():  # As most programs list real orbitals.
        tables = (np.nan_to_num(table(a, b, ~is_crossed), copy=False) for a, b in spin_pairs)
        return [each[pair][:, :, pair] for each in tables]
    check_memory(48 * spatial.size**4 * len(spin_pairs), "its tensor of integrals")
    blocks = [
        Listed(spatial.size, table(a, b, ~is_crossed), table(a, b, is_crossed))
        for a, b in spin_pairs
    ]
    if momenta.any():
        pairs_of_blocks = zip(blocks, spin_pairs, strict=True)
        return [conserving(block, momenta[a], momenta[b]) for block, (a, b) in pairs_of_blocks]
    return list(map(Listed.literal if are_orbitals_complex(blocks) else Listed.filled, blocks))


def _table(rows: Rows, chosen: Flags, places: Indices, size: int) -> Reals:
    """The chosen rows' values at their places, and NaN elsewhere. Rows for one place must agree."""
    table, faulty = np.full(size, np.nan), np.zeros(len(chosen), bool)
    places, values = places[chosen], rows.values[chosen]
    table[places[::-1]] = values[::-1]
    faulty[chosen] = np.abs(table[places] - values) > AGREEMENT
    rows.refuse(
        faulty,
        "an earlier line gives this integral another value, so the Hamiltonian is not Hermitian "
        "or the spins are not declared",
    )
    return table


def _constant(rows: Rows) -> float:
    given = (rows.rank == 0) & (rows.values != 0)
    return float(np.nan_to_num(_table(rows, given, np.zeros(len(given), np.int64), 1)[0]))


def _check_complete(rows: Rows, spatial: Spatial) -> None:
    """The core energy comes last, so only a file that ends with it is known to be whole."""
    rank = rows.rank
    if rank[rank != 1][-1:].tolist() != [0]:
        p, q = rows.indices[rank == 2, :2].T
        diagonal, spins = len(np.unique(p[p == q])), 1 if spatial.spins is None else 2
        if not len(p) or 0 < diagonal < spins * spatial.size:
            raise rows.line(len(rank) - 1).error(
                "the file is cut off here, before its one-electron integrals end"
            )
        warn("the FCIDUMP file does not end with a core energy, so it may be cut off")
    used = np.zeros(spatial.size, bool)
    for place, orbitals in enumerate(spatial.orbitals.T):
        used[orbitals[rank > max(place, 1)]] = True
    if not used.all():
        warn(f"orbital {used.argmin() + 1} has no integrals, so NORB may be too large")
