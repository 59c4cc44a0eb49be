"""MOL and SDF files, V2000 and V3000. A drawing, or a molecule short of hydrogens, is refused."""

import re
from dataclasses import dataclass

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.chemistry.geometry import Atom, Geometry, Stated
from hamsim_compiler.frontend.formats.chemistry.atoms import cartesian_atom
from hamsim_compiler.frontend.formats.file_format import Document
from hamsim_compiler.frontend.text import Line, warn
from hamsim_compiler.options import Reading

# Old files have no version, and then the first atom must show what the counts are.
_COUNTS = re.compile(
    r"(?im)^[ \t\d]*\d[ \t]*V[23]000[ \t]*$"
    r"|^[ \t]*\d+[ \t][ \t\d]*\n(?=(?:[ \t]*-?\d+\.\d{4}){3}[ \t]+[A-Z][a-z]?[ \t]+-?\d[ \t]+\d)"
)
_END = re.compile(r"M\s+END", re.IGNORECASE)
_OUTER_ELECTRONS = {
    symbol: count
    for count, group in enumerate(("B Al", "C Si Ge", "N P As", "O S Se", "F Cl Br I"), 3)
    for symbol in group.split()
}
_BOND_ORDERS = {1: 1.0, 2: 2.0, 3: 3.0, 4: 1.5, 9: 0.0, 10: 0.0}
# For no radical, a singlet, a doublet and a triplet: the bonds it takes the place of, and its spin.
_RADICALS = {0: (0, 0), 1: (2, 0), 2: (1, 1), 3: (2, 2)}


@dataclass
class _Site:
    """An atom with what the table says of it. ``valence`` is 0 for the usual one, -1 for none."""

    line: Line
    atom: Atom
    charge: int
    radical: int
    valence: int
    bonds: float = 0.0

    def missing_hydrogens(self) -> int:
        """The hydrogens that the format implies, to fill the atom's valence."""
        if self.valence or self.atom[0] not in _OUTER_ELECTRONS:
            return max(0, int(self.valence - self.bonds))
        outer = _OUTER_ELECTRONS[self.atom[0]] - self.charge
        return max(0, int(min(outer, 8 - outer) - self.bonds - _RADICALS[self.radical][0]))


def is_molfile(document: Document) -> bool:
    """Whether the counts line is among the first lines."""
    return _COUNTS.search(document.start[:2000]) is not None


def read_molfile(document: Document, options: Reading) -> Geometry:
    """The one molecule of a file, with the sum of its atoms' charges and unpaired electrons."""
    text = document.text
    if (counts := _COUNTS.search(text)) is None:
        raise InputError("a MOL file has a line of counts that ends in V2000 or V3000")
    if (records := len(_COUNTS.findall(text))) > 1:
        raise InputError(f"it has {records} molecules; give one only")
    head = text[: counts.start()]
    numbered = enumerate(text[counts.start() :].split("\n"), head.count("\n") + 1)
    lines = [Line(number, row.strip()) for number, row in numbered if row.strip()]
    end = next((k for k, line in enumerate(lines) if _END.match(line.text)), None)
    if end is None:
        raise lines[-1].error("the file ends before M  END, so it is cut off")
    sites = (_v3000 if "3000" in counts[0] else _v2000)(lines[:end])
    if wrong := next((site for site in sites if site.radical not in _RADICALS), None):
        raise wrong.line.error("this atom's radical must be 0, 1, 2 or 3")
    if len(sites) > 1 and not any(site.atom[1][2] for site in sites):
        if re.search(r"[\d\s]2D\b", head):
            raise InputError("it is a 2-D drawing; save 3-D coordinates, as obabel --gen3d does")
        if not re.search(r"[\d\s]3D\b", head):
            warn(f"all atoms of {document.name!r} have z = 0; a drawing is not a geometry")
    if short := next((site for site in sites if site.missing_hydrogens()), None):
        problem = f"line {short.line.number}: the bonds of {short.atom[0]} imply unlisted hydrogens"
        # A file without bonds tells nothing, and whoever sets the spin means a radical.
        has_table = any(s.bonds for s in sites) or all(s.atom[0] != "H" for s in sites)
        if has_table and options.spin is None:
            raise InputError(
                f"{problem}; add them, as obabel -h does, or set spin if there are none"
            )
        warn(f"{problem}; only the listed atoms are used")
    spins = [_RADICALS[site.radical][1] for site in sites if site.radical]
    if sum(map(bool, spins)) > 1 and options.spin is None:
        raise InputError("it does not say whether its radicals' spins are parallel; set spin")
    charge = sum(site.charge for site in sites)
    stated = Stated(charge or None, sum(spins) if spins else None, unit="angstrom")
    return Geometry(document.name, tuple(site.atom for site in sites), stated=stated)


def _v2000(lines: list[Line]) -> list[_Site]:
    atoms, bonds = _integers(lines[0], _columns(lines[0])[:2], 2)
    properties = lines[1 + atoms + bonds :]
    if len(lines) < 1 + atoms + bonds or (properties and properties[0].text[0] in "-0123456789"):
        raise lines[0].error(f"the file does not have these {atoms} atoms and {bonds} bonds")
    sites = []
    for line in lines[1 : 1 + atoms]:
        fields = line.text.split()
        atom = cartesian_atom(line, fields[3:4] + fields[:3])
        _, code, _, _, _, valence = _integers(line, [*fields[4:], *"000000"][:6], 6)
        charge, radical = 4 - code if code else 0, 2 * (code == 4)
        sites.append(_Site(line, atom, charge, radical, -1 if valence == 15 else valence))
    for line in lines[1 + atoms : 1 + atoms + bonds]:
        first, second, kind = _integers(line, _columns(line)[:3], 3)
        _bond(line, dict(enumerate(sites, 1)), kind, first, second)
    listed = [line for line in properties if re.match(r"M\s+(CHG|RAD)", line.text)]
    for site in sites if listed else ():  # Such lines supersede every charge and radical above.
        site.charge = site.radical = 0
    for line in listed:
        _, kind_name, *fields = line.text.split()
        numbers = _integers(line, fields, 1 + 2 * _integers(line, fields[:1], 1)[0])
        for place, value in zip(numbers[1::2], numbers[2::2], strict=True):
            if not 0 < place <= atoms:
                raise line.error(f"there is no atom {place}")
            setattr(sites[place - 1], "charge" if kind_name == "CHG" else "radical", value)
    return sites


def _v3000(lines: list[Line]) -> list[_Site]:
    sites: dict[int, _Site] = {}
    block, carried, atoms = "", "", None
    for line in lines[1:]:
        text = carried + re.sub(r"^M\s+V30\s?", "", line.text)
        if carried := text[:-1] if text.endswith("-") else "":
            continue
        fields = text.upper().split() or [""]
        if fields[0] in ("BEGIN", "END"):
            block = fields[-1] if fields[0] == "BEGIN" else ""
        elif fields[0] == "COUNTS":
            atoms = _integers(line, fields[1:2], 1)[0]
        elif block == "ATOM":
            named = dict(re.findall(r"(\w+)=(\S+)", text.upper()))
            numbers = [fields[0], *(named.get(key, "0") for key in ("CHG", "RAD", "VAL"))]
            place, charge, radical, valence = _integers(line, numbers, 4)
            sites[place] = _Site(line, cartesian_atom(line, fields[1:5]), charge, radical, valence)
        elif block == "BOND":
            _bond(line, sites, *_integers(line, fields[1:4], 3))
    if atoms != len(sites):
        raise InputError(f"it has {len(sites)} atoms, which is not the number after COUNTS")
    return list(sites.values())


def _bond(line: Line, sites: dict[int, _Site], kind: int, *ends: int) -> None:
    if kind not in _BOND_ORDERS or not all(end in sites for end in ends):
        raise line.error("a bond must join two of the atoms, and have a definite order")
    for end in ends:
        sites[end].bonds += _BOND_ORDERS[kind]


def _columns(line: Line) -> list[str]:
    """Numbers are three columns wide, so from 100 on the second touches the first."""
    first, *rest = line.text.split()
    return [first[:-3], first[-3:], *rest] if len(first) > 3 else [first, *rest]


def _integers(line: Line, fields: list[str], count: int) -> list[int]:
    if len(fields) != count or not all(re.fullmatch(r"[+-]?[0-9]{1,6}", f) for f in fields):
        raise line.error("a whole number is missing here")
    return [int(field) for field in fields]
