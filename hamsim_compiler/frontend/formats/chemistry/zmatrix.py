"""Z-matrices: each atom by a distance, an angle and a dihedral angle to earlier ones."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.chemistry.geometry import (
    Atom,
    Geometry,
    charge_and_spin,
    with_remarks,
)
from hamsim_compiler.frontend.chemistry.mean_field import import_pyscf
from hamsim_compiler.frontend.formats.chemistry.atoms import element_of, without_dummies
from hamsim_compiler.frontend.formats.file_format import Document
from hamsim_compiler.frontend.text import Line, fields_of, index, is_real, lines_of

_HEADING = re.compile(r"(variables|constants)\W*|end", re.IGNORECASE)
_VARIABLE = re.compile(r"([A-Za-z]\w*)[\s=,;]+([^\s;]+?)(?:\s+[FfAa])?[,;\s]*")
_ROW_NAMES = ("", ", an atom and a distance", ", an atom and an angle", ", an atom and a dihedral")
# The sine below which three atoms are in line.
_IN_LINE = 1e-6
_LONGEST = 1e6


def is_zmatrix(document: Document) -> bool:
    """Whether an atom on a line of its own is followed by one at a distance from it."""
    for first, second in itertools.pairwise(map(fields_of, document.top)):
        if len(first) == 1 and len(second) == 3 and second[1] in ("1", first[0]):
            elements = [element_of(fields[0]) or "0" for fields in (first, second)]
            if not any(map(str.isdigit, elements)):  # Numbers alone are edges.
                return True
    return len(document.top) == 1 and bool(re.match(r"[A-Z]\w? *; *\w+ +1 ", document.top[0]))


def read_zmatrix(text: str, name: str) -> Geometry:
    """A Z-matrix, perhaps with a charge and a multiplicity above it and variables below."""
    lines = list(lines_of(text))
    if len(lines) == 1:
        lines = list(lines_of(lines[0].text.replace(";", "\n")))
    widths = [len(fields_of(line.text)) for line in lines]
    starts = (k for k in range(len(lines)) if widths[k : k + 2] in ([1, 3], [1]))
    start = next((k for k in starts if element_of(fields_of(lines[k].text)[0])), None)
    if start is None:
        raise InputError("a Z-matrix begins with an element on a line of its own")
    stated = charge_and_spin(lines[start - 1].text) if start else None
    for line in lines[: start - bool(stated)]:
        line.skip_as_title()
    atoms, rest = zmatrix_atoms(lines[start:])
    if rest:
        raise rest[0].error("this is neither an atom nor a variable that the Z-matrix uses")
    return with_remarks(name, atoms, stated, text.split("\n")[: lines[start].number - 1], {})


def zmatrix_atoms(lines: Sequence[Line]) -> tuple[tuple[Atom, ...], list[Line]]:
    """The atoms of the Z-matrix with which the lines begin, and the lines after its variables."""
    rows = [lines[0]]
    for line in lines[1:]:
        fields = fields_of(line.text)
        # Gaussian's table of bonds begins with numbers, after a gap that the rows do not have.
        is_apart = line.number - rows[-1].number > lines[1].number - lines[0].number
        is_table = is_apart and line.text[0].isdigit()
        if (
            is_table
            or len(fields) < 3
            or "=" in "".join(fields[1:])
            or _VARIABLE.fullmatch(line.text)
        ):
            break
        rows.append(line)
    table = [fields_of(row.text) for row in rows]
    wanted = {field.lstrip("+-").lower() for fields in table for field in fields[2::2]}
    variables: dict[str, float] = {}
    rest = []
    for line in lines[len(rows) :]:
        match = _VARIABLE.fullmatch(line.text)
        if match and match[1].lower() in wanted - set(variables):
            variables[match[1].lower()] = line.real(match[2])
        elif not _HEADING.fullmatch(line.text):
            rest.append(line)
    return placed(rows, table, variables), rest


def placed(
    rows: Sequence[Line], table: Sequence[list[str]], variables: dict[str, float]
) -> tuple[Atom, ...]:
    """The atoms of a Z-matrix whose rows have these fields."""
    elements, links, checked = [], [], []
    labels = [fields[0].lower() for fields in table if fields]
    for k, (row, fields) in enumerate(zip(rows, table, strict=True)):
        width = 1 + 2 * min(k, 3)
        # Gaussian ends a row with 0 to say that its last angle is a dihedral one.
        is_whole = len(fields) == width or (k > 2 and fields[width:] == ["0"])
        if not is_whole or (element := element_of(fields[0])) is None:
            raise row.error(f"atom {k + 1} must be an element{''.join(_ROW_NAMES[: k + 1])}")
        others = [_earlier_atom(row, field, labels[:k]) for field in fields[1:width:2]]
        values = [_value(row, field, variables) for field in fields[2:width:2]]
        if len(set(others)) < len(others):
            raise row.error("it refers to one atom twice")
        if not all(1 / _LONGEST < v < _LONGEST for v in values[:1]):
            raise row.error("a distance must be positive, and of a sane size")
        if not all(0 <= angle <= 180 for angle in values[1:2]):
            raise row.error("an angle must be from 0 to 180 degrees")
        elements.append(element)
        links.append(others if k > 2 and 0 < values[1] < 180 else [])
        # PySCF evaluates these fields as Python, so it gets only numbers that were read here.
        checked.append(
            " ".join(["H", *(f"{a + 1} {v!r}" for a, v in zip(others, values, strict=True))])
        )
    with np.errstate(all="ignore"):
        found = import_pyscf("a Z-matrix").gto.mole.from_zmatrix("\n".join(checked))
    positions = np.array([position for _, position in found])
    for k, (row, others) in enumerate(zip(rows, links, strict=True)):
        if not np.isfinite(positions[k]).all():
            raise row.error("the atoms that it refers to are at one place")
        # While all atoms are in line, every dihedral angle gives the same molecule.
        if others and _in_line(positions[others]) and not _in_line(positions[:k]):
            raise row.error("its dihedral angle refers to three atoms in line; add a dummy atom X")
    return without_dummies(zip(elements, map(tuple, positions.tolist()), strict=True))


def _earlier_atom(row: Line, field: str, labels: list[str]) -> int:
    if (place := index(field)) is not None and 0 < place <= len(labels):
        return place - 1
    if place is not None or labels.count(field.lower()) != 1:
        raise row.error(f"{field[:40]!r} is not the number or the label of one earlier atom")
    return labels.index(field.lower())


def _value(row: Line, field: str, variables: dict[str, float]) -> float:
    if is_real(field):
        return row.real(field)
    if (name := re.sub("^[+-]", "", field).lower()) not in variables:
        raise row.error(f"{field[:40]!r} is neither a number nor a variable with one value")
    return -variables[name] if field[0] == "-" else variables[name]


def _in_line(positions: np.ndarray) -> bool:
    extents = np.linalg.svd(positions - positions[0], compute_uv=False)
    return bool(extents[1] <= _IN_LINE * extents[0])
