"""Geometries: XYZ files, with or without their two header lines, and inline atoms."""

from __future__ import annotations

import logging
import re
from dataclasses import dataclass

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.text import Line, fields_of, index, is_real, lines_of, number

# The element as it was written, a symbol or an atomic number, and its position.
Atom = tuple[str, tuple[float, float, float]]

_ELEMENT = re.compile(r"([A-Za-z]{1,3})[0-9]*|([0-9]{1,3})")
# What programs note in the comment line, although the format gives it no meaning.
_REMARK = re.compile(
    r"charge\W*[+-]?[1-9]|mult\w*\W*[2-9]|spin\W*[1-9]|bohr|^(?!0 1$)[+-]?[0-9] [1-9]$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Geometry:
    """Atoms with their positions, and the basis to use unless another is asked for.

    ``remark`` is a comment of the file that seems to speak of charge, spin or units.
    """

    name: str
    atoms: tuple[Atom, ...]
    basis: str = "sto-3g"
    has_own_unit: bool = False
    remark: str | None = None


def is_atom(text: str) -> bool:
    """Whether a line begins with an element and three numbers."""
    fields = fields_of(text)
    return (
        len(fields) >= 4 and bool(_ELEMENT.fullmatch(fields[0])) and all(map(is_real, fields[1:4]))
    )


def read_inline(text: str) -> Geometry:
    """Atoms in one string, parted by semicolons or line ends, as PySCF takes them."""
    one_line = "\n" not in text.strip() and not (is_atom(text) and len(fields_of(text)) == 4)
    if one_line or is_atom(text.partition(";")[0]):
        text = text.replace(";", "\n")
    return read_xyz(text, "; ".join(line.text for line in lines_of(text))[:60])


def read_xyz(text: str, name: str) -> Geometry:
    """The atoms of a file. A count of atoms, where there is one, must be right."""
    lines = list(lines_of(text))
    count, comment_line, remark, start = None, 0, None, 0
    for line in lines:
        fields = fields_of(line.text)
        if count is None and len(fields) == 1 and (count := index(fields[0])) is not None:
            comment_line = line.number + 1
        elif _is_data(
            line, is_comment=line.number == comment_line, surplus=len(lines) - start - (count or 0)
        ):
            break
        else:
            remark = line.text if _REMARK.search(" ".join(fields)) else remark
            if count is None:
                line.skip_as_title()
        start += 1
    rows = lines[start:]
    if count is not None and len(rows) > count:
        raise rows[count].error(f"the file goes on after its {count} atoms; give one geometry only")
    atoms = tuple(_atom(line, extra_columns=count is not None) for line in rows)
    if len(atoms) < (count or 1):
        where = f"line {lines[-1].number}: " if lines else ""
        raise InputError(
            f"{where}the file ends after {len(atoms)} of {count or 'its'} atoms, so it is cut off"
        )
    return Geometry(name, atoms, remark=remark)


def warn_of_remark(geometry: Geometry) -> None:
    """Say that a comment on charge, spin or units has no effect."""
    if geometry.remark:
        logging.getLogger(__name__).warning(
            "the comment %r in %r is not read; set charge, spin or unit if it applies",
            geometry.remark[:80],
            geometry.name,
        )


def _is_data(line: Line, *, is_comment: bool, surplus: int) -> bool:
    if is_comment:  # It may say anything, but some files leave it out.
        return surplus <= 0 and is_atom(line.text)
    # A damaged atom still has most of its numbers, and must not pass for a title.
    fields = fields_of(line.text)
    numbers = sum(map(is_real, fields[1:]))
    return is_atom(line.text) or (len(fields) <= 5 and numbers >= 2)


def _atom(line: Line, *, extra_columns: bool) -> Atom:
    fields = fields_of(line.text)
    element = _ELEMENT.fullmatch(fields[0]) if is_atom(line.text) else None
    # Extended XYZ adds columns such as forces. Split decimal commas would look like those.
    if element is None or (len(fields) > 4 and (not extra_columns or "." not in line.text)):
        raise line.error("an atom must be an element and three coordinates")
    try:
        x, y, z = (number(field).real for field in fields[1:4])
    except InputError as failure:
        raise line.error(str(failure)) from None
    return (element[1] or element[2]).capitalize(), (x, y, z)
