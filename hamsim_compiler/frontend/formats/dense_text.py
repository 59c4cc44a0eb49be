"""A dense matrix as text: rows of numbers, or nested lists as NumPy and Python print them."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from hamsim_compiler.exceptions import InputError, located
from hamsim_compiler.frontend.formats.cells import cell_number
from hamsim_compiler.frontend.formats.matrix import read_matrix
from hamsim_compiler.frontend.formats.titles import is_title
from hamsim_compiler.frontend.text import Line, fields_of, is_number, lines_of
from hamsim_compiler.ir.system import System

NESTED = re.compile(r"(?:[\w.]*(?:array|matrix|tensor|Array|Matrix)\(\s*)?\[\s*\[\s*[-+(.0-9]")
_WHOLE = re.compile(
    r"(?:[\w.]+\(\s*)?\[((?:\s*+\[[^\[\]]*\]\s*+,?)++)\s*\](?:(?:,\s*\w+=(?:[\w.]+|\([^()]*\)))*\))?"
)
# NumPy pads the real part of a complex entry, as in ``1. +0.j``.
_PADDING = re.compile(r"(?<=[0-9.])\s+(?=[+-][0-9.]+(?:e[+-][0-9]+)?\s*j)")

_Row = tuple[Line, list[str]]


def is_dense(text: str, lines: list[str]) -> bool:
    """Whether it is square, or else rows of numbers that could be nothing but a matrix."""
    data = list(itertools.dropwhile(is_title, lines))
    if NESTED.match(" ".join(data[:2])):
        return True
    rows = [fields_of(line) for line in data[:3]]
    if not rows or len(rows[0]) < 2 or not all(is_number(f.strip("()")) for f in rows[0]):
        return False
    if len(rows[0]) > 4 or not all(re.fullmatch(r"[0-9]+(\.0*)?(e\+.*)?", f) for f in rows[0][:2]):
        return len(data) > 1
    found = _without_labels(list(itertools.islice(_rows(text, quiet=True), 7)))
    return all(len(fields) == len(found) for _, fields in found)


def read_dense(text: str, name: str) -> System:
    """Row x is the basis state with the bits of x."""
    rows = _without_labels(list(_rows(text)))
    matrix = []
    for line, fields in rows:
        if len(fields) != len(rows):
            raise line.error(
                f"a matrix must be square, but it has {len(rows)} rows and here {len(fields)} "
                "columns"
            )
        with located(f"line {line.number}"):
            matrix.append(np.array(list(map(cell_number, fields))))
    if not matrix:
        raise InputError("it holds no row of numbers")
    return read_matrix(np.array(matrix), name)


def _rows(text: str, *, quiet: bool = False) -> Iterator[_Row]:
    lines = lines_of(text)
    for first in lines:
        if "[" in first.text and not re.search(r"[^\W\d] .*\[|\[[^\W\d]", first.text):
            yield from _nested_rows([first, *lines])
        elif not is_title(first.text):
            yield from ((line, fields_of(line.text)) for line in itertools.chain([first], lines))
        elif not quiet:
            first.skip_as_title()


def _nested_rows(lines: list[Line]) -> Iterator[_Row]:
    text = "\n".join(line.text for line in lines)
    if (whole := _WHOLE.fullmatch(text)) is None:
        raise lines[-1].error("the rows' brackets do not close as a matrix's do; is it cut off?")
    place, position = 0, 0
    for row in re.finditer(r"\[([^\[\]]*)\]", text[: whole.end(1)]):
        place, position = place + text.count("\n", position, row.start()), row.start()
        entries = re.sub(r"\s+j", "j", _PADDING.sub("", row[1]))
        if "," in entries:
            yield lines[place], ["".join(each.split()) for each in entries.strip(", \n").split(",")]
        else:
            yield lines[place], entries.split()


def _without_labels(rows: list[_Row]) -> list[_Row]:
    """pandas numbers the columns in a first row, and by default the rows in a first column."""
    labels, body = [str(k) for k in range(len(rows) - 1)], rows[1:]
    if len(labels) < 2 or rows[0][1] != labels:
        return rows
    if all(
        fields[:1] == [labels[k]] and len(fields) == len(rows) for k, (_, fields) in enumerate(body)
    ):
        return [(line, fields[1:]) for line, fields in body]
    # With whole numbers alone, the first row could as well be an edge.
    return body if len(labels) > 3 or not any(f.isdigit() for _, r in body for f in r) else rows
