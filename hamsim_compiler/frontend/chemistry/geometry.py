"""Geometries: XYZ files, with or without their two header lines, and inline atoms."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.chemistry.extended_xyz import LAYOUT, check_alone, named_columns
from hamsim_compiler.frontend.chemistry.remarks import Remarks
from hamsim_compiler.frontend.text import Line, fields_of, index, is_real, lines_of, warn
from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.options import Reading

# The element as it was written, a symbol or an atomic number, and its position.
Atom = tuple[str, tuple[float, float, float]]
# The start of the element of an atom that has basis functions, but no nucleus and no electrons.
GHOST = "Ghost-"

_ELEMENT = re.compile(r"([A-Za-z]{1,3})(?:_?[0-9]+)?|([0-9]{1,3})")


@dataclass(frozen=True)
class Stated:
    """What a file says of its molecule, under the names of the options that override it."""

    charge: int | None = None
    spin: int | None = None
    basis: str | None = None
    unit: str | None = None


@dataclass(frozen=True)
class Geometry:
    """Atoms with their positions, and the basis to use unless another is asked for.

    ``doubts`` names the options that the file leaves in doubt, each with the reason.
    ``is_cartesian`` says that the file's own basis has six d functions.
    """

    name: str
    atoms: tuple[Atom, ...]
    basis: str = "sto-3g"
    has_own_unit: bool = False
    stated: Stated = Stated()
    doubts: tuple[tuple[str, str], ...] = ()
    is_cartesian: bool = False


def is_atom(text: str) -> bool:
    """Whether a line begins with an element and three numbers."""
    fields = fields_of(text)
    return (
        len(fields) >= 4 and bool(_ELEMENT.fullmatch(fields[0])) and all(map(is_real, fields[1:4]))
    )


def charge_and_spin(text: str) -> Stated | None:
    """What a line of a charge and a multiplicity states. Those of fragments may follow them."""
    pair = r"([+-]?[0-9]{1,2}) ([1-9][0-9]?)(?:(?: [+-]?[0-9]){4,})?"
    match = re.fullmatch(pair, " ".join(re.findall(r"[^\s,;]+", text)))
    return Stated(int(match[1]), int(match[2]) - 1) if match else None


def read_inline(text: str) -> Geometry:
    """Atoms in one string, parted by semicolons or line ends, as PySCF takes them."""
    one_line = "\n" not in text.strip() and not (is_atom(text) and len(fields_of(text)) == 4)
    if one_line or is_atom(text.partition(";")[0]):
        text = text.replace(";", "\n")
    return read_xyz(text, "; ".join(line.text for line in lines_of(text))[:60])


def read_xyz(text: str, name: str) -> Geometry:
    """The atoms of a file. A count of atoms, where there is one, must be right."""
    lines = list(lines_of(text))
    count, comment_line, start, stated = None, 0, 0, None
    has_layout = any(LAYOUT.search(line.text) for line in lines[:6])
    for line in lines:
        fields, surplus = fields_of(line.text), len(lines) - start - (count or 0)
        if count is None and len(fields) == 1 and (count := index(fields[0])) is not None:
            comment_line = line.number + 1
        elif (comment_line and line.number > comment_line and has_layout) or _is_data(
            line, is_comment=line.number == comment_line, surplus=surplus
        ):
            break
        elif count is None and stated is None and (stated := charge_and_spin(line.text)):
            pass
        elif count is None or is_atom(line.text):
            line.skip_as_title()
        start += 1
    rows = lines[start:]
    if count is not None and len(rows) > count:
        raise rows[count].error(f"the file goes on after its {count} atoms; give one geometry only")
    comments = text.split("\n")[: rows[0].number - 1] if rows else []
    rows, columns = named_columns(rows, " ".join(comments)) or (rows, {})
    extra_columns = count is not None and _coordinates_come_first(rows)
    atoms = tuple(_atom(line, extra_columns=extra_columns) for line in rows)
    if len(atoms) < (count or 1):
        where = f"line {lines[-1].number}: " if lines else ""
        raise InputError(
            f"{where}the file ends after {len(atoms)} of {count or 'its'} atoms, so it is cut off"
        )
    check_alone(np.array([position for _, position in atoms]), " ".join(comments))
    return with_remarks(name, atoms, stated, comments, columns)


def with_remarks(
    name: str,
    atoms: tuple[Atom, ...],
    stated: Stated | None,
    comments: Iterable[str],
    columns: Mapping[str, Reals],
) -> Geometry:
    """A geometry with what its comments and its columns say, below what its format ``stated``."""
    remarks = Remarks()
    remarks.read_comments(comments)
    remarks.read_columns(columns)
    own = {key: value for key, value in asdict(stated or Stated()).items() if value is not None}
    values: dict[str, Any] = remarks.stated() | own
    doubts = tuple(doubt for doubt in remarks.doubts() if doubt[0] not in own)
    return Geometry(name, atoms, stated=Stated(**values), doubts=doubts)


def settings_of(geometry: Geometry, options: Reading) -> Stated:
    """The options, and where they are not set, what the file states."""
    settings = {}
    for option, stated in asdict(geometry.stated).items():
        chosen = getattr(options, option)
        settings[option] = stated if chosen is None else chosen
        if None not in (chosen, stated) and str(chosen).lower() != str(stated).lower():
            warn(f"{option} {chosen} overrides the {stated} in {geometry.name!r}")
    if doubts := {key: why for key, why in geometry.doubts if getattr(options, key) is None}:
        raise InputError(f"{', and '.join(doubts.values())}; set {' and '.join(doubts)}")
    return Stated(**settings)


def warn_unused(name: str, parts: Iterable[str]) -> None:
    """Name the parts of an input that have no effect on the Hamiltonian, if there are any."""
    if listed := ", ".join(dict.fromkeys(parts)):
        warn(f"not used from {name!r}: {listed:.300}")


def _coordinates_come_first(rows: list[Line]) -> bool:
    """Forces may follow the coordinates, but a nuclear charge or a flag may precede them."""
    first = [fields_of(line.text)[1] for line in rows if is_atom(line.text)]
    is_charge = all(re.fullmatch(r"[1-9][0-9]*\.0*", field) for field in first)
    return not is_charge and any("." in field for field in first)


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
    if element is None or (len(fields) > 4 and not extra_columns):
        raise line.error("an atom must be an element and three coordinates")
    x, y, z = map(line.real, fields[1:4])
    return (element[1] or element[2]).capitalize(), (x, y, z)
