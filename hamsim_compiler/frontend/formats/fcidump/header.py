"""The Fortran namelist at the top of an FCIDUMP file."""

import re
from dataclasses import dataclass

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.chemistry.reference import split_by_spin
from hamsim_compiler.frontend.text import Line, warn

OPENING = re.compile(r'^[ \t"]*[&$]FCI\b', re.IGNORECASE | re.MULTILINE)

# The end of the header, or a comment, within which it cannot end.
_END = re.compile(
    r"(?:[!#]|//).*|(?P<end>[&$]END\b|/|^[ \t]*[&$][ \t]*$)", re.IGNORECASE | re.MULTILINE
)


@dataclass(frozen=True)
class Header:
    """``body`` is where the integrals begin in the text. The flags are the keys that are set.

    ``lists`` has the whole numbers under ``ORBSYM``, ``ISYM`` and ``SYMLZ``.
    """

    orbitals: int
    electrons: tuple[int, int]
    flags: frozenset[str]
    body: int
    lists: dict[str, tuple[int, ...]]


def read_header(text: str) -> Header:
    """The header, in either case and on any number of lines."""
    start = OPENING.search(text)
    if start is None:
        raise InputError("it has no &FCI header")
    end = next((match for match in _END.finditer(text, start.end()) if match["end"]), None)
    if end is None:
        last = Line(text.rstrip().count("\n") + 1, text.rstrip().rpartition("\n")[2])
        raise last.error("the file ends, but no &END or / has closed its header")
    namelist = _END.sub("", text[start.end() : end.start()]).upper()
    fields = dict(re.findall(r'\b([A-Z]\w{0,30})\s*=\s*([^\s,;"]*)', namelist))

    def integer(key: str) -> int:
        if key not in fields:
            raise InputError(f"the header has no {key}")
        if not re.fullmatch(r"[+-]?[0-9]{1,9}", fields[key]):
            raise InputError(f"{key} must be a whole number, not {fields[key][:40]!r}")
        return int(fields[key])

    orbitals, electrons = integer("NORB"), integer("NELEC")
    if orbitals < 1 or electrons < 0:
        raise InputError(f"NORB={orbitals} and NELEC={electrons} describe no system")
    spin = integer("MS2") if "MS2" in fields else None
    if spin == 0 and electrons % 2:
        warn(f"NELEC={electrons} cannot have MS2=0; taking the doublet")
        spin = 1
    flags = frozenset(
        key for key, value in fields.items() if value.strip(".") not in ("0", "F", "FALSE")
    )
    lists = {key: _integers(namelist, key) for key in ("ORBSYM", "ISYM", "SYMLZ") if key in fields}
    return Header(orbitals, split_by_spin(electrons, spin), flags, end.end(), lists)


def _integers(namelist: str, key: str) -> tuple[int, ...]:
    """Fortran writes three ones as ``3*1``."""
    values = re.split(rf"\b{key}\s*=", namelist)[-1]
    values = re.split(r"[A-Z]", values, maxsplit=1)[0]
    runs = re.findall(r"(?:([0-9]{1,3})\*)?([+-]?[0-9]{1,9})", values)
    return tuple(int(value) for repeats, value in runs for _ in range(int(repeats or 1)))
