"""Lines of atoms as programs' inputs have them: labelled, with ghosts and dummies among them."""

import re
from collections.abc import Iterable, Sequence

from hamsim_compiler.frontend.chemistry.geometry import GHOST, Atom
from hamsim_compiler.frontend.text import Line

_LABEL = re.compile(r"([A-Za-z]{1,2})(?:[0-9_]\w*)?|([0-9]{1,3})")
# As PySCF, Psi4, Gaussian and ORCA mark a ghost.
_GHOST = re.compile(r"(?:ghost[-_:]?|x[-_:](?=[a-z])|@)(\w+)|gh\((\w+)\)|(\w+)(?:-bq|:)", re.I)
# Fragments and isotopes leave the electrons' Hamiltonian as it is.
_REMARK = re.compile(r"\((?:[0-9]+|(?:fragment|iso)=[0-9.]+)\)$", re.IGNORECASE)
_DUMMIES = ("X", "Xx", "Da", "Du", "Bq")


def element_of(label: str) -> str | None:
    """The element of a label such as ``H2``, ``8`` or ``H-Bq``; None if it is no label."""
    label = _REMARK.sub("", label)
    ghost = _GHOST.fullmatch(label)
    match = _LABEL.fullmatch(ghost[ghost.lastindex or 0] if ghost else label)
    if match is None:
        return None
    element = (match[1] or match[2]).capitalize()
    return GHOST * bool(ghost) + ("H" if element in ("D", "T") else element)


def cartesian_atom(line: Line, fields: Sequence[str]) -> Atom:
    """The atom whose label and coordinates are these fields of a line."""
    if len(fields) != 4 or (element := element_of(fields[0])) is None:
        raise line.error("an atom must be an element and three coordinates")
    x, y, z = map(line.real, fields[1:])
    return element, (x, y, z)


def without_dummies(atoms: Iterable[Atom]) -> tuple[Atom, ...]:
    """The atoms, less the points that only serve to place them."""
    return tuple(atom for atom in atoms if atom[0] not in _DUMMIES)
