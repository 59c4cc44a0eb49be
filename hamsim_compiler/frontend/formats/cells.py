"""The cells of a table, as spreadsheets write them."""

import csv
import re

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.text import number

BRACKETED_REAL = re.compile(r"\( *(?:[0-9]+(?:[.,][0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)? *\)")
BRACKETS_MEAN_MINUS = (
    "a spreadsheet's brackets can mean a minus sign; write the number without them"
)


def cells_of(text: str, delimiter: str) -> list[str]:
    """The cells of a table's row, with the empty ones."""
    try:
        (cells,) = csv.reader([text], delimiter=delimiter, skipinitialspace=True)
    except csv.Error as failure:
        raise InputError(f"this is not a row of a table: {failure}") from None
    return [cell.strip() for cell in cells]


def cell_number(field: str) -> complex:
    """A number in a table. Python puts a complex one in brackets."""
    if field.startswith("(") and field.endswith(")"):
        if BRACKETED_REAL.fullmatch(field):
            raise InputError(f"{field[:40]!r} is ambiguous: {BRACKETS_MEAN_MINUS}")
        field = field[1:-1]
    return number(field)
