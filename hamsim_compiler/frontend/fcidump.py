"""FCIDUMP files of real, restricted integrals (Knowles and Handy 1989).

Every other dialect is refused, because reading it as this one would give wrong physics.
"""

from __future__ import annotations

import logging
import math
import re

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.reference import find_reference
from hamsim_compiler.ir.bits import Indices, Reals
from hamsim_compiler.ir.system import Integrals, System

# The dense two-body tensor over this many orbitals, with spin, takes 13 GB.
_MOST_ORBITALS = 100
_HEADER_START = re.compile(r"[&$]FCI\b", re.IGNORECASE)
_HEADER_END = re.compile(r"[&$]END|/", re.IGNORECASE)
_DIALECTS = {
    "UHF": "unrestricted",
    "IUHF": "unrestricted",
    "IGENERAL": "general spin-orbital",
    "TREL": "relativistic",
}
_PAIR_SWAPS = ((0, 1, 2, 3), (1, 0, 2, 3), (0, 1, 3, 2), (1, 0, 3, 2))
_EIGHTFOLD = (*_PAIR_SWAPS, *((r, s, p, q) for p, q, r, s in _PAIR_SWAPS))
# Two lines for one integral may differ by this much, from the digits that were printed.
_AGREEMENT = 1e-6


def read_fcidump(text: str, name: str) -> System:
    """The integrals in a file's text, with their reference determinant."""
    try:
        start = _HEADER_START.search(text)
        if start is None:
            raise InputError("not an FCIDUMP file: it has no &FCI header")
        end = _HEADER_END.search(text, start.end())
        if end is None:
            raise InputError("the header is not closed by &END or /")
        orbitals, electrons, spin = _read_header(text[start.end() : end.start()])
        values, indices, lines = _read_rows(
            text[end.end() :], text.count("\n", 0, end.end()) + 1, orbitals
        )
        integrals = _assemble(values, indices, lines, orbitals)
        reference = find_reference(integrals, electrons, spin)
    except InputError as failure:
        raise InputError(f"{name!r}: {failure}") from None
    if indices.any(axis=1).all():
        logging.getLogger(__name__).warning(
            "%r has no core energy line (value 0 0 0 0), so it may be cut off; taking 0", name
        )
    return System(name, integrals, reference)


def _read_header(header: str) -> tuple[int, int, int]:
    fields = dict(re.findall(r"\b([A-Z]\w*)\s*=\s*([^\s,]*)", header.upper()))
    for key, dialect in _DIALECTS.items():
        if fields.get(key, "0").strip(".") not in ("0", "F", "FALSE"):
            raise InputError(
                f"it holds {dialect} integrals ({key}={fields[key]}); only restricted ones are read"
            )

    def integer(key: str) -> int:
        if key not in fields:
            raise InputError(f"the header has no {key}")
        if not re.fullmatch(r"[+-]?[0-9]{1,9}", fields[key]):
            raise InputError(f"{key} must be a whole number, not {fields[key]!r}")
        return int(fields[key])

    orbitals, electrons = integer("NORB"), integer("NELEC")
    if not 1 <= orbitals <= _MOST_ORBITALS:
        raise InputError(f"NORB must be from 1 to {_MOST_ORBITALS}, not {orbitals}")
    return orbitals, electrons, integer("MS2") if "MS2" in fields else electrons % 2


def _read_rows(body: str, first_line: int, orbitals: int) -> tuple[Reals, Indices, Indices]:
    values, indices, lines = [], [], []
    for number, line in enumerate(body.split("\n"), first_line):
        fields = line.partition("!")[0].partition("#")[0].split()
        if not fields:
            continue
        try:
            value = float(fields[0].upper().replace("D", "E"))
            p, q, r, s = map(int, fields[1:])
        except ValueError:
            raise InputError(
                f"line {number} is not a real number and four indices: {line.strip()[:80]!r}"
            ) from None
        if not math.isfinite(value):
            raise InputError(f"line {number}: the integral is NaN or infinite")
        if not 0 <= min(p, q, r, s) <= max(p, q, r, s) <= orbitals:
            raise InputError(f"line {number}: an index is outside 0 to NORB={orbitals}")
        if ((r or s) and not (p and q and r and s)) or (q and not p):
            raise InputError(f"line {number}: the indices {p} {q} {r} {s} name no integral")
        values.append(value)
        indices.append((p, q, r, s))
        lines.append(number)
    return np.array(values), np.array(indices, np.int64).reshape(-1, 4), np.array(lines, np.int64)


def _assemble(values: Reals, indices: Indices, lines: Indices, orbitals: int) -> Integrals:
    rank = np.count_nonzero(indices, axis=1)  # Rank 1 is an orbital energy, which H does not need.
    if not (rank == 2).any():
        raise InputError("it has no one-electron integrals, so it is probably cut off")

    def tensor(size: int, symmetries: tuple[tuple[int, ...], ...]) -> Reals:
        rows = np.flatnonzero(rank == size)
        # A leading axis of length 1 gives the constant an index too.
        at = indices[rows].T - 1
        places = [(np.zeros_like(rows), *at[list(order)]) for order in symmetries]
        result = np.zeros((1,) + (orbitals,) * size)
        for place in places:
            result[place] = values[rows]
        for place in places:
            clashes = rows[np.abs(result[place] - values[rows]) > _AGREEMENT]
            if len(clashes):
                raise InputError(
                    f"line {lines[clashes[0]]} and another give one integral different values, "
                    "so these are not real, restricted integrals"
                )
        return np.asarray(result[0])

    return Integrals(float(tensor(0, ((),))), tensor(2, ((0, 1), (1, 0))), tensor(4, _EIGHTFOLD))
