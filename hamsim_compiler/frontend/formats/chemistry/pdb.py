"""PDB files of one model."""

import math
import re

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.chemistry.geometry import Atom, Geometry, Stated, warn_unused
from hamsim_compiler.frontend.chemistry.mean_field import import_pyscf
from hamsim_compiler.frontend.formats.chemistry.atoms import cartesian_atom
from hamsim_compiler.frontend.formats.file_format import Document
from hamsim_compiler.frontend.text import Line, warn
from hamsim_compiler.options import Reading

RECORD = re.compile(r"(?im)^[ \t]*(?:ATOM[ \t]|HETATM)[ \t]*\d")
_IN_COLUMNS = re.compile(r"(?i)(?:ATOM  |HETATM).{24}(?:[ \d-]{4}\.\d{3}){3}")
# A record that was typed or pasted out of its columns, whole and with its element at the end.
_LOOSE = re.compile(
    r"[^.]*\s(-?\d*\.\d+)\s+(-?\d*\.\d+)\s+(-?\d*\.\d+)(?:\s+[01]\.0+\s+\d+\.\d+)?"
    r"\s+([A-Za-z]{1,2})\s*(\d[+-]|)\s*"
)
_RESIDUES = "ALA ARG ASN ASP CYS GLN GLU GLY HIS ILE LEU LYS MET PHE PRO SER THR TRP TYR VAL HOH"
_LONGEST_CH_BOND = 1.3


def read_pdb(document: Document, options: Reading) -> Geometry:
    """The atoms, each at the first of its residue's alternate locations, and their total charge."""
    name = document.name
    atoms: list[Atom] = []
    locations: dict[str, str] = {}
    charge, has_ended, unused = 0, False, []
    for line in (Line(*each) for each in enumerate(document.text.split("\n"), 1)):
        text = line.text.strip()
        if text[:6].upper() == "CRYST1" and text.split()[1:2] not in (["1.000"], ["0.000"]):
            unused.append("the unit cell")
        has_ended |= bool(atoms) and text.upper().startswith(("END", "MODEL"))
        if not re.match(r"(?i)ATOM\b|HETATM", text):
            continue
        if has_ended:
            raise line.error("a second model begins here; give one only")
        if _IN_COLUMNS.match(text):
            if text[16] != " " and locations.setdefault(text[21:27], text[16]) != text[16]:
                unused.append("alternate locations after each residue's first")
                continue
            element, sign = _element(line, text), text[78:80].strip()
            position = [text[start : start + 8].strip() for start in (30, 38, 46)]
        elif loose := _LOOSE.fullmatch(text):
            *position, element, sign = loose.groups()
        else:
            raise line.error("an atom's coordinates must be in columns 31 to 54")
        if not re.fullmatch(r"|0|[0-9][+-]|[+-][0-9]", sign):
            raise line.error("columns 79 and 80 must be empty, or a charge such as 1+")
        atoms.append(cartesian_atom(line, [element, *position]))
        charge += int(sign.strip("+-") or 0) * (-1 if "-" in sign else 1)
    if not atoms:
        raise InputError("a PDB file must have ATOM or HETATM records")
    warn_unused(name, unused)
    if not has_ended:
        warn(f"{name!r} has no END, so it may be cut off")
    # As for a MOL file, whoever sets the spin means the atoms as they are.
    if options.spin is None and _lacks_hydrogens(atoms):
        raise InputError(
            "it seems to leave out hydrogens, as PDB files do; add them, as obabel -h does, "
            "or set spin if there are none"
        )
    return Geometry(name, tuple(atoms), stated=Stated(charge or None, unit="angstrom"))


def _element(line: Line, text: str) -> str:
    """From its own columns, or else from the atom's name, where that can mean one element only."""
    if stated := text[76:78].strip():
        return stated
    if len(text) > 66 and re.fullmatch(r"[A-Za-z]{1,2}", text[66:].strip()):
        return text[66:].strip()  # The element, a few columns off.
    label, residue = text[12:16], text[17:20].strip().upper()
    letters = re.split(r"[^A-Za-z]", label.lstrip(" 0123456789"))[0]
    symbols = import_pyscf("a PDB file").data.elements.ELEMENTS
    if letters[:2].capitalize() not in symbols or residue in _RESIDUES.split():
        return letters[:1]
    # The format puts a symbol of two letters in column 13, but not every program does.
    is_plain = letters[:1] not in "HCNOPS" or letters.upper() in ("CL", "SI", residue)
    if len(letters) == 1 or is_plain or letters[1].islower():
        return letters[:2]
    if not label[0].isalpha() or (label[0] == "H" and " " not in label):
        return letters[0]
    raise line.error(
        f"the name {letters!r} fits two elements; put the element in columns 77 and 78"
    )


def _lacks_hydrogens(atoms: list[Atom]) -> bool:
    """Crystal structures have no hydrogens, and some force fields have none on carbon."""
    hydrogens, carbons = ([at for element, at in atoms if element == each] for each in "HC")
    if not hydrogens:
        return any(element in ("C", "N", "O", "S") for element, _ in atoms)
    bonds = (math.dist(c, h) < _LONGEST_CH_BOND for c in carbons for h in hydrogens)
    return bool(carbons) and not any(bonds)
