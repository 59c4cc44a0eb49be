"""Gaussian's input files: the atoms, charge, multiplicity, basis and unit."""

import itertools
import re
from dataclasses import replace

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.chemistry.geometry import Atom, Geometry, charge_and_spin, warn_unused
from hamsim_compiler.frontend.formats.chemistry.atoms import (
    cartesian_atom,
    element_of,
    without_dummies,
)
from hamsim_compiler.frontend.formats.chemistry.keywords import basis_among
from hamsim_compiler.frontend.formats.chemistry.zmatrix import zmatrix_atoms
from hamsim_compiler.frontend.formats.file_format import Document
from hamsim_compiler.frontend.text import Line, fields_of, is_real, lines_of
from hamsim_compiler.options import Reading

# The route begins with # and ends at an empty line.
_ROUTE = re.compile(r"(?im)^[ \t]*#(?:[npt]\b)?(.*(?:\n[ \t]*[^#\s].*)*)")
# Commas and slashes part keywords, but not within brackets.
_KEYWORD = re.compile(r"(?:\([^()]*\)|[^\s,/(])+")
# Gaussian gives these bases six d functions, unless it is told 5D.
_CARTESIAN_D = re.compile(r"(?:3-21|6-21|4-31|6-31)\+*g(?:[*(].*)?", re.IGNORECASE)
_HEAD_LINES = 30


def is_gaussian(document: Document) -> bool:
    """Whether a route is followed by a charge, a multiplicity and an atom."""
    lines = list(itertools.islice(lines_of(document.start), _HEAD_LINES))
    if (start := _start(lines)) is None:
        return False
    head, first = document.start.split("\n", lines[start].number)[:-2], lines[start + 1].text
    route = " ".join(_ROUTE.findall("\n".join(head)))
    # A list of edges or an XYZ file may have a comment too, and then two whole numbers.
    is_named = first[0].isalpha() and not (start and lines[start - 1].text.isdigit())
    has_method = re.search(
        r"(?i)\b(r|u|ro)?(hf|b3lyp|mp2|ccsd\S*)\b|\w/(sto|\d-\d|cc|aug|def)", route
    )
    return bool(has_method or (is_named and any(row.lstrip().startswith("#") for row in head)))


def read_gaussian(document: Document, options: Reading) -> Geometry:
    """The molecule of an input with one job."""
    name, text = document.name, document.text
    lines = list(lines_of(text))
    if (start := _start(lines)) is None or re.search(r"(?i)--link1--", text):
        raise InputError(
            "a Gaussian input must have one job, with its charge, multiplicity and atoms"
        )
    head = text.split("\n")[: lines[start].number - 1]
    route = " ".join(_ROUTE.findall(re.sub("!.*", "", "\n".join(head))))
    keywords = _KEYWORD.findall(re.sub(r"\s*=\s*", "=", route))
    units = [word for word in keywords if word.lower().startswith("unit")]
    if any("rad" in word.lower() for word in units):
        raise InputError("angles in radians are not read; give them in degrees")
    unit = "bohr" if re.search(r"(?i)\b(au|bohrs?)\b", " ".join(units)) else "angstrom"
    basis = basis_among(
        (word for word in keywords if word not in units), name, options, may_hide_one="/" in route
    )
    words = [word.lower() for word in keywords]
    is_cartesian = "6d" in words or (
        bool(_CARTESIAN_D.fullmatch(basis or "")) and "5d" not in words
    )
    rows = lines[start + 1 :]
    atoms, rest = (zmatrix_atoms if len(fields_of(rows[0].text)) == 1 else _cartesian)(rows)
    if rest and rest[0].number - 1 in {row.number for row in rows}:
        raise rest[0].error("this is neither an atom nor a variable that the atoms use")
    if rest and "conn" not in route.lower():
        warn_unused(name, [f"line {rest[0].number} and what follows it"])
    stated = charge_and_spin(lines[start].text)
    assert stated is not None
    return Geometry(
        name, atoms, stated=replace(stated, basis=basis, unit=unit), is_cartesian=is_cartesian
    )


def _start(lines: list[Line]) -> int | None:
    """Which line has the charge and the multiplicity."""
    for place, (line, following) in enumerate(itertools.pairwise(lines)):
        fields = fields_of(following.text)
        is_first_atom = len(fields) == 1 or (len(fields) > 3 and all(map(is_real, fields[1:4])))
        if charge_and_spin(line.text) and is_first_atom and element_of(fields[0].split("(")[0]):
            return place
    return None


def _cartesian(lines: list[Line]) -> tuple[tuple[Atom, ...], list[Line]]:
    atoms = []
    for place, line in enumerate(lines):
        fields = fields_of(line.text)
        if len(fields) == 5 and fields[1] in ("0", "-1"):  # Whether an optimisation may move it.
            del fields[1]
        is_alike = line.text[0].isalpha() == lines[0].text[0].isalpha()
        is_atom = is_alike and len(fields) == 4 and all(map(is_real, fields[1:]))
        if place and line.number > lines[place - 1].number + 1 and not is_atom:
            break
        atoms.append(cartesian_atom(line, fields))
    return without_dummies(atoms), lines[len(atoms) :]
