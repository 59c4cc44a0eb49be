"""The lines of an FCIDUMP file after its header: a value and four indices each."""

import io
import itertools
import re
import warnings
from dataclasses import dataclass

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.text import Line, fields_of, index, is_real, lines_of
from hamsim_compiler.ir.bits import Flags, Indices, Reals

_ROW = np.dtype([("value", np.float64), ("indices", np.int64, 4)])


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows as arrays, and their text for messages."""

    values: Reals
    indices: Indices
    rank: Indices  # The indices in use: 0 for the core energy, and 1 for an orbital energy.
    text: str
    first_line: int

    def line(self, row: int) -> Line:
        """Where a row stands in the file."""
        return next(itertools.islice(lines_of(self.text, self.first_line), row, None))

    def refuse(self, faulty: Flags, problem: str) -> None:
        """Raise an error about the first faulty row, if there is one."""
        if faulty.any():
            raise self.line(int(faulty.argmax())).error(problem)


def read_rows(text: str, first_line: int) -> Rows:
    """Parse in bulk, and line by line only if the text is unusual or has a fault to point at."""
    try:
        with warnings.catch_warnings(action="ignore"):  # It warns of an empty text.
            plain = text.replace("D", "E").replace("d", "e")
            if ";" in plain:
                plain = plain.replace(",", ".").replace(";", " ")
            table = np.loadtxt(io.BytesIO(plain.encode()), _ROW, ndmin=1)
    except (ValueError, OverflowError):
        table = np.array(list(map(_row, lines_of(text, first_line))), _ROW)
    if not len(table):
        raise InputError(
            f"line {first_line}: no integrals follow the header, so the file is cut off"
        )
    indices = np.asfortranarray(table["indices"])  # Work on whole columns is several times faster.
    rows = Rows(table["value"].copy(), indices, np.count_nonzero(indices, axis=1), text, first_line)
    rows.refuse(~np.isfinite(rows.values), "the integral is NaN or infinite")
    rows.refuse(rows.indices.min(axis=1) < 0, "an index is negative")
    p, q, r, s = (rows.indices > 0).T
    rows.refuse((q > p) | (r > q) | (r != s), "these indices name no integral")
    return rows


def _row(line: Line) -> tuple[float, list[int | None]]:
    fields = fields_of(line.text)
    if line.text.startswith("(") or (len(fields) == 6 and "." in fields[1] and is_real(fields[1])):
        raise line.error("the integrals are complex, as over spinors, and only real ones are read")
    indices = list(map(index, fields[1:]))
    # Fortran leaves out the E before an exponent of three digits.
    value = re.sub(r"(?<=[0-9])(?=[+-][0-9]{3}$)", "e", "".join(fields[:1]))
    if len(indices) != 4 or None in indices or not is_real(value):
        cut = ", so the file may be cut off" if len(fields) < 5 else ""
        raise line.error(f"this is not a number and four indices{cut}")
    return line.real(value), indices
