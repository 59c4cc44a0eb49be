"""Observables as users name them, and as text that a recipe can hold."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hamsim_compiler.exceptions import InputError, located, not_static, suggestion
from hamsim_compiler.frontend import load
from hamsim_compiler.frontend.drives.field import FIELD, dipole_along
from hamsim_compiler.frontend.files import Content
from hamsim_compiler.frontend.sources import packed, reading_from
from hamsim_compiler.frontend.terms import ladder_words
from hamsim_compiler.inputs import current_inputs
from hamsim_compiler.ir.integrals import Integrals
from hamsim_compiler.ir.pauli import LETTERS, PauliTerms
from hamsim_compiler.ir.sparse import SparseMatrix
from hamsim_compiler.ir.system import System, scaled

OCCUPATIONS, ENERGY = "occupations", "energy"
_DIPOLE = re.compile("dipole(?:[-_]([xyz]))?")


def named_observables(given: Any) -> dict[str, Any]:
    """From one, a list of them, or a dictionary that names them."""
    if not isinstance(given, Mapping):
        items = list(given) if isinstance(given, list | tuple) else [given]
        unnamed = "operator" if len(items) == 1 else "operator{}"
        given = {
            os.fspath(item) if isinstance(item, str | os.PathLike) else unnamed.format(place): item
            for place, item in enumerate(items)
        }
    if not given:
        raise InputError("observable must name at least one")
    return {str(name): source for name, source in given.items()}


def read_observable(system: System, name: str, source: Any) -> System:
    """Any but the occupations. The energy is the system itself."""
    if isinstance(source, str) and source == ENERGY:
        if system.drives:
            refusal = not_static("observable 'energy'", system.name)
            raise InputError(f"{refusal}; give the one that you mean, as an operator or by name")
        return system
    if isinstance(source, str) and (match := _DIPOLE.fullmatch(source)):
        if not match[1] and system.drives and system.drives[-1].wave.name == FIELD:
            return System(name, scaled(system.drives[-1].operator, -1.0))
        return System(name, dipole_along(system, match[1] or "z", f"observable {source!r}"))
    carried = current_inputs().carried
    if isinstance(source, str) and carried is not None:
        source = carried.get(source) or _written_out(source)
    elif isinstance(source, str) and not os.path.isfile(source):
        source = _written_out(source)
    with reading_from(source, "an observable"), located(f"observable {name!r:.60}"):
        return load(source)


def packed_observables(texts: Iterable[str], folder: Path) -> dict[str, Content]:
    """The content of the files that these observables name, which are found in the folder."""
    found = {
        text: packed(text if os.path.isfile(folder / text) else _written_out(text), folder)
        for text in texts
        if text not in (OCCUPATIONS, ENERGY) and not _DIPOLE.fullmatch(text)
    }
    return {text: each for text, each in found.items() if isinstance(each, Content)}


def _written_out(text: str) -> str:
    """With the coefficients that a short form leaves out."""
    if re.match(r"[IXYZ]+[0-9]*\b(?![./\\])", text):
        return f"1 {text}"
    if re.match(r"\[[0-9^ ]+\]", text):  # OpenFermion's terms, without coefficients.
        return re.sub(r"(^|[-+] *)\[", r"\g<1>1 [", text)
    if text.isalpha():
        raise InputError(f"unknown observable {text!r}; {suggestion(text, (OCCUPATIONS, ENERGY))}")
    return text


def as_text(name: str, source: Any) -> str:
    """A name, a path or a text as it is, and an object's terms as OpenFermion prints them."""
    if isinstance(source, str | os.PathLike):
        return str(os.fspath(source))
    with located(f"observable {name!r:.60}"):
        operator = load(source).hamiltonian
        operator = operator.operator() if isinstance(operator, Integrals) else operator
        if isinstance(operator, SparseMatrix):
            raise InputError("for metric 'observable', give a matrix as Pauli terms or as a file")
        if isinstance(operator, PauliTerms):
            terms = operator.hermitian()
            words = [
                " ".join(f"{LETTERS[row[q]]}{q}" for q in np.flatnonzero(row))
                for row in terms.letters()
            ]
            pairs = [(terms.constant, ""), *zip(terms.coefficients.tolist(), words, strict=True)]
        else:
            pairs = list(ladder_words(operator))
    return " +\n".join(f"{value!r} [{word}]" for value, word in pairs)
