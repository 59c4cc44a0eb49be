"""The keys of an extended XYZ file that bear on its atoms: the columns and the lattice."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.text import Line, fields_of, is_real, number, warn
from hamsim_compiler.ir.bits import Reals

LAYOUT = re.compile(r"(?i)\bProperties\s*=\W*((?:[\w.-]+:[SIRL]:[0-9]{1,4}:?)+)")
_LATTICE = re.compile(r"(?i)\b(?:lattice|cell)\s*=\s*([-+.\deE\s,\"'\[\]{}]*)")
_PERIODIC = re.compile(r"(?i)\bpbc\s*=\W*([TF])[a-z]*(?:\W+([TF])[a-z]*\W+([TF]))?")
# Molecules in a crystal or a liquid come nearer than this to each other, in ångström.
_TOUCHING = 3.0


def named_columns(rows: Sequence[Line], comment: str) -> tuple[list[Line], dict[str, Reals]] | None:
    """Each row as its element and position, and the columns of numbers; None if none is named."""
    if (layout := LAYOUT.search(comment)) is None:
        return None
    places, width = dict[str, slice](), 0
    for name, count in re.findall(r"([\w.-]+):\w:([0-9]+)", layout[1]):
        places[name] = slice(width, width := width + int(count))
    plain = {name.lower(): place for name, place in places.items()}
    element = next((plain[key] for key in ("species", "symbols", "z") if key in plain), slice(1))
    if (position := plain.get("pos") or plain.get("positions")) is None:
        raise InputError("its Properties name no column pos")
    table = [fields_of(row.text) for row in rows]
    for row, fields in zip(rows, table, strict=True):
        if len(fields) != width:
            raise row.error(f"its Properties name {width} columns, but this line has {len(fields)}")
    columns = {
        name: np.array([[number(cell).real for cell in fields[place]] for fields in table])
        for name, place in places.items()
        if re.search("(?i)charge|mag", name) and all(is_real(c) for f in table for c in f[place])
    }
    atoms = (" ".join(fields[element] + fields[position]) for fields in table)
    return [row._replace(text=text) for row, text in zip(rows, atoms, strict=True)], columns


def check_alone(positions: Reals, comment: str) -> None:
    """Refuse atoms that touch their periodic images. A molecule in a wide box is read."""
    from scipy.spatial import KDTree

    lattice, flags = _LATTICE.search(comment), _PERIODIC.search(comment)
    repeats = [(flag or flags[1]) in "Tt" for flag in flags.groups()] if flags else [True] * 3
    if not (lattice or flags) or not any(repeats):
        return
    numbers = re.findall(r"[-+]?[.\d]+(?:[eE][-+]?\d+)?", lattice[1] if lattice else "")
    cell = [float(each) for each in numbers if is_real(each)]
    if len(cell) == 9 and np.abs([*cell, *positions.ravel()]).max() < 1e100:
        steps = np.array(list(itertools.product(*((-1, 0, 1) if r else (0,) for r in repeats))))
        shifts = steps @ np.reshape(cell, (3, 3))
        images = (positions + shifts[shifts.any(axis=1), None]).reshape(-1, 3)
        if (gap := KDTree(positions).query(images)[0].min(initial=np.inf)) < _TOUCHING:
            raise InputError(
                f"it is periodic, with atoms {gap:.2f} Å from the next cell's; periodic systems "
                'are not read, so save one whole molecule with pbc="F F F"'
            )
    warn("the lattice is not read; this is one molecule")
