"""Pauli terms as lines or CSV, with the coefficient before or after the string."""

from __future__ import annotations

import contextlib
import re
from dataclasses import dataclass

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.formats.cells import (
    BRACKETED_REAL,
    BRACKETS_MEAN_MINUS,
    cell_number,
    cells_of,
)
from hamsim_compiler.frontend.formats.pauli_labels import LabelledTerms, is_label, leave_out
from hamsim_compiler.frontend.formats.titles import is_title
from hamsim_compiler.frontend.text import Line, fields_of, is_number, lines_of, number
from hamsim_compiler.ir.pauli import PauliTerms

_BRACKETS_AND_STARS = str.maketrans("()[]*:", "      ")
# Several terms on one line: `0.5 XX - 0.3 ZZ`, or a Python list of pairs.
_SUMMANDS = re.compile(r"(?<=\)), *(?=\()|(?<=[IXYZ0-9)]) (?=[+-] \(?[0-9.][^ ]* )")
_CALL = re.compile(r"(?:Pauli)?([IXYZ])\(([0-9]+)\)(?: *@)?")  # As in X(0) @ Z(1).
# What a column holds, by its name. The first pattern that fits decides.
_ROLES = {
    "qubits": re.compile(r"qubits|indices|sites"),
    "imaginary": re.compile(r"imag|(?<![a-z])im(?![a-z])"),
    "real": re.compile(r"coef|weight|value|real|(?<![a-z])re(?![a-z])"),
    "row": re.compile(r"^$|index|^id$|^no\.?$"),
    "label": re.compile(r"pauli|label|term|string|operator|^op$"),
}


@dataclass(frozen=True)
class _Table:
    """A row of column names that has one column of strings and one of coefficients."""

    delimiter: str
    names: list[str]
    roles: list[str | None]

    @classmethod
    def under(cls, heading: str) -> _Table | None:
        delimiter = next((mark for mark in ";,\t" if mark in heading), " ")
        names = cells_of(heading.lower(), delimiter)
        roles = [
            next((r for r, fits in _ROLES.items() if fits.search(name)), None) for name in names
        ]
        if (
            roles.count("label") != 1
            or roles.count("real") != 1
            or (delimiter == " " and None in roles)
        ):
            return None
        if "qubits" in roles or roles.count("imaginary") > 1:
            raise InputError(
                "these columns are not understood; write each string whole, as in X0 Z3"
            )
        return cls(delimiter, names, roles)

    def term(self, text: str) -> tuple[str, complex]:
        if len(self.names) == 2:
            return _term(text)
        cells = cells_of(text, self.delimiter)
        needed = max(
            k for k, role in enumerate(self.roles) if role in ("label", "real", "imaginary")
        )
        if len(cells) <= needed or any(cells[len(self.names) :]):
            raise InputError(f"there are {len(cells)} cells under {len(self.names)} column names")
        row = dict(zip(self.roles, cells, strict=False))
        return row["label"], cell_number(row["real"]) + 1j * cell_number(row.get("imaginary", "0"))


def is_pauli_text(lines: list[str]) -> bool:
    """Whether one of the first lines is more of a term than of prose, or names the columns."""
    for line in lines:
        fields = _fields(_CALL.sub(r"\1\2", line))
        labels = sum(map(is_label, fields))
        if labels and (2 * labels >= len(fields) or not is_title(line)):
            return True
        if re.search(r"(?i)pauli|label|term|string|op", line) and is_title(line):
            with contextlib.suppress(InputError):
                if _Table.under(line) is None:
                    continue
            return True
    return False


def read_pauli_text(text: str) -> PauliTerms:
    """The terms of a file. Title lines and a row of column names may come first."""
    terms, titles, labelled = LabelledTerms(), list[Line](), False
    table, last, depth = None, None, 0
    unclosed = text.count("\n") + 1  # The number of a last line that no line end closes.
    for line in lines_of(text):
        try:
            if last is None and table is None and _is_heading(line.text):
                if (table := _Table.under(line.text)) is None and not line.text.startswith("sep="):
                    titles.append(line)
                continue
            for summand in _SUMMANDS.split(line.text) if table is None else [line.text]:
                label, coefficient = _term(summand) if table is None else table.term(summand)
                if not label and (terms.is_dense or line.number == unclosed or line.text.isdigit()):
                    raise InputError("there is no Pauli string; write I for the identity")
                terms.add(label, coefficient)
        except InputError as failure:
            raise line.error(str(failure)) from None
        if table is None:
            depth += sum(map(line.text.count, "([")) - sum(map(line.text.count, ")]"))
        last, labelled = line, labelled or bool(label)
    if last is None or not labelled:
        raise InputError("it holds no Pauli term")
    if last.text.endswith("+"):
        raise last.error("the sum ends with a plus sign, so the file is cut off")
    if depth:
        raise last.error("the brackets do not match, so the file is cut off")
    for line in titles:
        line.skip_as_title()
    for name, role in zip(table.names, table.roles, strict=True) if table else ():
        if role is None:
            leave_out("column", name)
    return terms.terms()


def _fields(text: str) -> list[str]:
    text = re.sub(r"^([+-])\s+", r"\1", text.rstrip("+, \t")).removeprefix("+")
    return fields_of(text.translate(_BRACKETS_AND_STARS))


def _is_heading(text: str) -> bool:
    """A title has several words that no term has; a damaged term has one at most."""
    if not is_title(text):
        return False
    fields = _fields(text)
    foreign = [field for field in fields if not (is_number(field) or is_label(field))]
    words = [field for field in foreign if len(re.findall(r"[^\W\dIXYZ_]", field)) > 1]
    return bool(words) and (len(words) > 1 or len(foreign) == len(fields))


def _term(text: str) -> tuple[str, complex]:
    text = _CALL.sub(r"\1\2", text)
    if BRACKETED_REAL.search(text):
        raise InputError(BRACKETS_MEAN_MINUS)
    fields = _fields(text)
    places = [place for place, field in enumerate(fields) if is_number(field)]
    if len(places) != 1:
        raise InputError(f"a term needs one coefficient, and {len(places)} numbers were found")
    if 0 < places[0] < len(fields) - 1:
        raise InputError("the coefficient must stand before or after the Pauli string")
    value = fields.pop(places[0])
    return " ".join(fields), number(value)
