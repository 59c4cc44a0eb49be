"""The choice among formats that a text resembles: take the one that reads, or ask."""

import re

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.chemistry.geometry import Geometry
from hamsim_compiler.frontend.formats.dense_text import NESTED
from hamsim_compiler.frontend.formats.file_format import Document, Format
from hamsim_compiler.frontend.formats.foreign import foreign_text
from hamsim_compiler.frontend.formats.titles import check_whole
from hamsim_compiler.frontend.text import held_warnings, lines_of, warn
from hamsim_compiler.ir.pauli import PauliTerms
from hamsim_compiler.ir.sparse import SparseMatrix
from hamsim_compiler.ir.system import System
from hamsim_compiler.options import Reading

_STATED = re.compile(r"(?i)^(?:number of |num_|n_)(?:pauli )?terms\s*[:=]\s*([0-9]{1,9})$")


def read_one_of(
    document: Document, options: Reading, operators: list[Format], rivals: list[Format]
) -> System | Geometry:
    """The first of the operators that reads, or the only one of the rivals that does."""
    readings, failures = dict[Format, tuple[System | Geometry, list[str]]](), dict[Format, str]()
    matrix = next((each for each in rivals if each.name == "matrix"), None)
    for each in (*operators, *rivals):
        with held_warnings() as warnings:
            try:
                found = each.read(document, options)
            except InputError as failure:
                failures[each] = str(failure)
                continue
        if not any(_is_same(found, other) for other, _ in readings.values()):
            readings[each] = found, warnings
        # Nested lists that are square are a matrix, although their rows could be edges.
        if each in operators or (each is matrix and _is_nested(document)):
            break
    if not readings:
        raise _refusal(document, {f: failures[f] for f in rivals or operators[-1:]})
    if len(readings) > 1:
        raise InputError(
            f"it could be {' or '.join(each.description for each in readings)}; "
            f"set --input-format {' or '.join(each.name for each in readings)}"
        )
    ((row, (found, warnings)),) = readings.items()
    if matrix and failures.get(matrix, "").startswith("the matrix is not Hermitian"):
        if _is_nested(document):
            raise _refusal(document, {matrix: failures[matrix]})
        raise InputError(
            f"{failures[matrix]}; if it is {row.description}, set --input-format {row.name}"
        )
    _check_count(document, found)
    for message in warnings:
        warn(message)
    return found


def _check_count(document: Document, found: System | Geometry) -> None:
    """Refuse Pauli terms that are fewer than a title states."""
    terms = getattr(found, "hamiltonian", None)
    stated = next(filter(None, map(_STATED.search, document.head)), None)
    if stated and isinstance(terms, PauliTerms):
        count = len(terms.x) - int(terms.coefficients[-1] == 0)  # The constant comes last.
        if count < int(stated[1]):
            raise InputError(f"it states {stated[1]} terms, but has {count}, so it is cut off")


def _is_nested(document: Document) -> bool:
    return bool(NESTED.search(" ".join(document.head)))


def _is_same(first: System | Geometry, second: System | Geometry) -> bool:
    a, b = (getattr(each, "hamiltonian", None) for each in (first, second))
    if not (isinstance(a, SparseMatrix) and isinstance(b, SparseMatrix)):
        return False
    return all(np.array_equal(value, vars(b)[field]) for field, value in vars(a).items())


def _refusal(document: Document, failures: dict[Format, str]) -> InputError:
    """Why no reader took the file, in terms of what the file is."""
    if what := foreign_text(document):
        return InputError(what)
    if "..." in document.text or "…" in document.text:
        for line in lines_of(document.text):
            check_whole(line)
    kinds: dict[str, list[str]] = {}
    for each, why in failures.items():
        kinds.setdefault(why, []).append(each.description)
    return InputError("; ".join(f"{why} (read as {' or '.join(kinds[why])})" for why in kinds))
