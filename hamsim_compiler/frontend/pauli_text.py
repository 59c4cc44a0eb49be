"""Pauli terms as lines or CSV, with the coefficient before or after the string."""

from __future__ import annotations

import re

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.pauli_labels import LabelledTerms, is_label
from hamsim_compiler.frontend.text import fields_of, is_number, is_real, lines_of, number
from hamsim_compiler.ir.pauli import PauliTerms

_BRACKETS_AND_STARS = str.maketrans("()[]*:", "      ")
_COLUMN = re.compile(
    r"coef|pauli|label|term|string|weight|value|operator|^op$|^re|^im", re.IGNORECASE
)


def read_pauli_text(text: str) -> PauliTerms:
    """The terms of a file. Title lines and a row of column names may come first."""
    terms, titles, columns, last = LabelledTerms(), [], "", None
    ends_open = text.count("\n") + 1  # The number of a last line that no line end closes.
    for line in lines_of(text):
        fields = _fields(line.text)
        if last is None and _is_heading(fields):
            if any(map(_COLUMN.search, fields)) and len(fields) <= 4:
                columns = line.text.lower()
            elif not line.text.startswith("sep="):
                titles.append(line)
            continue
        try:
            label, coefficient = _term(fields, columns)
            if not label and (terms.is_dense or line.number == ends_open or line.text.isdigit()):
                raise InputError("there is no Pauli string; write I for the identity")
            terms.add(label, coefficient)
        except InputError as failure:
            raise line.error(str(failure)) from None
        last = line
    if last is None:
        raise InputError("it holds no FCIDUMP header, atoms or operator terms")
    if last.text.endswith("+"):
        raise last.error("the sum ends with a plus sign, so the file is cut off")
    for line in titles:
        line.skip_as_title()
    return terms.terms()


def _fields(text: str) -> list[str]:
    text = re.sub(r"^([+-])\s+", r"\1", text.rstrip("+, \t")).removeprefix("+")
    return fields_of(text.translate(_BRACKETS_AND_STARS))


def _is_heading(fields: list[str]) -> bool:
    """A title has several words that no term has; a damaged term has one at most."""
    foreign = [field for field in fields if not (is_number(field) or is_label(field))]
    words = [field for field in foreign if len(re.findall(r"[^\W\dIXYZ_]", field)) > 1]
    return bool(words) and (len(words) > 1 or len(foreign) == len(fields))


def _term(fields: list[str], columns: str) -> tuple[str, complex]:
    if re.match(r'"*([,;]|index|id\b)', columns) and fields and fields[0].isdigit():
        fields = fields[1:]  # A table's row number.
    is_value = list(map(is_number, fields))
    values = [field for field in fields if is_number(field)]
    if is_value not in (sorted(is_value), sorted(is_value, reverse=True)):
        raise InputError("the coefficient must stand before or after the Pauli string")
    label = " ".join(field for field in fields if not is_number(field))
    if (
        len(values) == 2
        and re.search(r"(?<![a-z])re.*(?<![a-z])im", columns)
        and all(map(is_real, values))
    ):
        return label, number(values[0]) + 1j * number(values[1])
    if len(values) != 1:
        raise InputError(f"a term needs one coefficient, and {len(values)} numbers were found")
    return label, number(values[0])
