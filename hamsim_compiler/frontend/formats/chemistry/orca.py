"""ORCA's input files: the atoms, charge, multiplicity, basis and unit."""

import re
from dataclasses import replace

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.chemistry.geometry import Atom, Geometry, charge_and_spin
from hamsim_compiler.frontend.formats.chemistry.atoms import cartesian_atom, without_dummies
from hamsim_compiler.frontend.formats.chemistry.keywords import basis_among
from hamsim_compiler.frontend.formats.chemistry.zmatrix import placed
from hamsim_compiler.frontend.formats.file_format import Document
from hamsim_compiler.frontend.text import Line, fields_of, lines_of
from hamsim_compiler.options import Reading

# A line such as ``* xyz 0 1`` opens the atoms.
OPENING = re.compile(r"(?im)^[ \t]*\*[ \t]*(xyz|int(?:ernal)?|gzmt|pdb)(file)?[ \t]+([-+\d].*)")
_OWN_BASIS = re.compile(r"\b(newgto|addgto|newecp|delecp|gtoname|ecp)\b", re.IGNORECASE)


def read_orca(document: Document, options: Reading) -> Geometry:
    """The molecule of an input with one job."""
    text = re.sub(r"#[^#\n]*#?", "", document.text)
    openings = list(OPENING.finditer(text))
    if len(openings) != 1 or re.search(r"(?i)\$new_job|%compound", text):
        raise InputError("an ORCA input must have one job, with its atoms under a line * xyz 0 1")
    opening = openings[0]
    head = Line(text.count("\n", 0, opening.start()) + 1, opening[0].strip())
    if opening[2]:
        raise head.error(
            "the atoms are in another file; give that one, with charge, spin and basis"
        )
    if (stated := charge_and_spin(opening[3])) is None:
        raise head.error("this line must end with the charge and the multiplicity")
    body, closing, tail = text[opening.end() :].partition("*")
    if not closing:
        raise head.error("no * closes these atoms, so the file is cut off")
    atoms = _atoms(opening[1].lower(), list(lines_of(re.sub(r"[ \t]+:", ":", body), head.number)))
    settings = text[: opening.start()] + tail
    if options.basis is None and (own := _OWN_BASIS.search(settings)):
        raise InputError(f"its own basis or potential ({own[0]}) is not read; set basis to a name")
    keywords = " ".join(re.findall(r"(?m)^[ \t]*!(.*)", settings)).replace("!", " ").split()
    keywords += re.findall(r'(?i)\bbasis\s+"([^"]+)"', settings)
    keywords += re.findall(r"(?m)^[ \t]*(%\w+)", re.sub(r"(?m)^([ \t]*%)[ \t]+", r"\1", settings))
    unit = "bohr" if re.search(r"(?im)(^[ \t]*!.*|units\s+)\bbohrs\b", settings) else "angstrom"
    others = (word for word in keywords if word.lower() not in ("bohrs", "angs", "%basis"))
    basis = basis_among(others, document.name, options)
    return Geometry(document.name, atoms, stated=replace(stated, basis=basis, unit=unit))


def _atoms(kind: str, rows: list[Line]) -> tuple[Atom, ...]:
    table = [fields_of(row.text) for row in rows]
    if kind == "xyz" or not rows:
        return without_dummies(map(cartesian_atom, rows, table))
    if kind != "gzmt":
        # Each row has its three atoms and then its three values, with zeros where there are none.
        for k, (row, fields) in enumerate(zip(rows, table, strict=True)):
            if len(fields) != 7:
                raise row.error("an atom must be an element, three atoms and three values")
            table[k] = [fields[place] for place in (0, 1, 4, 2, 5, 3, 6)][: 1 + 2 * k]
    return placed(rows, table, {})
