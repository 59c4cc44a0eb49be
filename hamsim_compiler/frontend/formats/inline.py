"""Atoms, operators, matrices and graphs that are given in place of a file's name."""

import re

from hamsim_compiler.exceptions import located
from hamsim_compiler.frontend.chemistry.geometry import Geometry, is_atom, read_inline
from hamsim_compiler.frontend.formats.chemistry.zmatrix import read_zmatrix
from hamsim_compiler.frontend.formats.printed import is_printed
from hamsim_compiler.frontend.formats.titles import bare
from hamsim_compiler.frontend.text import decode

_GAP, _NUMERAL = r"(?:[^\S\n]|[,;])+", "[-+.0-9\N{MINUS SIGN}]"
_COORDINATES = rf"\s*\w{{1,6}}{_GAP}{_NUMERAL}+[eE0-9+-]*{_GAP}{_NUMERAL}"
_ZMATRIX = r"\s*(?:[+-]?\d +\d *; *)?[A-Za-z]\w{0,5} *;\s*[A-Za-z]\w{0,5}[ ,]+\w+[ ,]+[-+.\w]"
INLINE_ATOMS = re.compile(f"{_ZMATRIX}|{_COORDINATES}")

_TERMS = re.compile(r"\s*[-+(.0-9]+[-+.0-9ej)]*[ *]+(\[|[IXYZ]+[0-9]*\b)")
_BRACKETS = re.compile(r"\s*(?:[\w.]+\()?[\[{][\s\[({]*[-+.0-9'\"]")
_ROW = re.compile(r"\s*[-+.0-9][-+.,0-9ej \t]*\n")
_EXTENSION = re.compile(r"\.[A-Za-z]\w*$")


def is_inline_data(text: str) -> bool:
    """Whether the text is none of a path, a name and atoms with their symbols."""
    if "\0" in text or (_EXTENSION.search(text) and "\n" not in text and not _TERMS.match(text)):
        return False
    text = bare(decode(text.encode(errors="replace")))
    first = text.strip().partition("\n")[0][:1000]
    if _TERMS.match(text) or _BRACKETS.match(text) or (_ROW.match(text) and ";" not in text):
        return True
    return bool(first) and not is_atom(first.partition(";")[0]) and is_printed([first], text)


def read_inline_atoms(text: str) -> Geometry:
    """Atoms that are parted by semicolons or line ends, as PySCF takes them."""
    with located("inline atoms"):
        text = decode(text.encode(errors="replace"))
        if re.match(_ZMATRIX, text):
            return read_zmatrix(text.replace(";", "\n"), " ".join(text.split())[:60])
        return read_inline(text)
