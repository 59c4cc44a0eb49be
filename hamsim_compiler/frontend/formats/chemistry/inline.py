"""Atoms given in place of a file's name: coordinates, or a Z-matrix on one line."""

from __future__ import annotations

import re

from hamsim_compiler.exceptions import located
from hamsim_compiler.frontend.chemistry.geometry import Geometry, read_inline
from hamsim_compiler.frontend.formats.chemistry.zmatrix import read_zmatrix
from hamsim_compiler.frontend.text import decode

_GAP, _NUMERAL = r"(?:[^\S\n]|[,;])+", "[-+.0-9\N{MINUS SIGN}]"
_COORDINATES = rf"\s*\w{{1,6}}{_GAP}{_NUMERAL}+[eE0-9+-]*{_GAP}{_NUMERAL}"
_ZMATRIX = r"\s*(?:[+-]?\d +\d *; *)?[A-Za-z]\w{0,5} *;\s*[A-Za-z]\w{0,5}[ ,]+\w+[ ,]+[-+.\w]"
INLINE_ATOMS = re.compile(f"{_ZMATRIX}|{_COORDINATES}")


def read_inline_atoms(text: str) -> Geometry:
    """Atoms that are parted by semicolons or line ends, as PySCF takes them."""
    with located("inline atoms"):
        text = decode(text.encode(errors="replace"))
        if re.match(_ZMATRIX, text):
            return read_zmatrix(text.replace(";", "\n"), " ".join(text.split())[:60])
        return read_inline(text)
