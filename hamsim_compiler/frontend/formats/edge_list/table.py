"""Edges as the rows of a table, whose columns may have names."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from hamsim_compiler.exceptions import InputError, located
from hamsim_compiler.frontend.formats.cells import cell_number, cells_of
from hamsim_compiler.frontend.formats.pauli_labels import is_label
from hamsim_compiler.frontend.formats.titles import is_title
from hamsim_compiler.frontend.text import Line, fields_of, index, is_number, is_real, lines_of, warn

_NODE = r"(?:node|vertex|site|qubit)"
_ROLES = {
    "source": rf"(?:source|src|from|start|tail|origin|row){_NODE}?(?:id)?|u|i|{_NODE}[1ai]",
    "target": rf"(?:target|dst|dest\w*|to|end|head|col|column){_NODE}?(?:id)?|v|j|{_NODE}[2bj]",
    "imaginary": r"(?:weight|value)?(?:im|imag(?:inary)?)(?:part)?",
    "weight": r"(?:edge)?weights?|w|val(?:ue)?|coef\w*|coupling|(?:weight|value)?re(?:al|alpart)?",
    "other": r"|(?:edge)?(?:id|no|index)|key|label|name|type|colou?r|time\w*|year|date|unnamed.*",
}
_SHAPE = "an edge is two vertices from 0, with a weight on all lines or on none"


class Edge(NamedTuple):
    """The weight is None where the file gives none."""

    line: Line
    first: int
    second: int
    weight: complex | None


def vertex(field: str) -> int | None:
    """A whole number from 0. NumPy and pandas write it as 1.0 or 1.000e+00 beside real weights."""
    if (found := index(field)) is not None or not is_real(field):
        return found
    # 1.000 and 1,000 could be a thousand.
    if re.fullmatch(r"[1-9][0-9]{0,2}[.,]000", field):
        return None
    value = float(field.lower().replace(",", ".").replace("d", "e"))
    return int(value) if 0 <= value < 2**53 and value.is_integer() else None


@dataclass(frozen=True)
class _Columns:
    """Which field is which, among ``width``. A weight may have an imaginary part as a fourth."""

    places: list[int]
    width: int
    delimiter: str = " "

    def edge(self, line: Line) -> Edge:
        cells = _cells(line.text, self.delimiter, self.width)
        if len(cells) != self.width:
            raise line.error(_SHAPE)
        source, target, *parts = (cells[place] for place in self.places)
        if (first := vertex(source)) is None or (second := vertex(target)) is None:
            raise line.error(_SHAPE)
        with located(f"line {line.number}"):
            weight = cell_number(parts[0]) if parts else None
            if weight is not None and len(parts) > 1:
                weight += 1j * cell_number(parts[1])
        return Edge(line, first, second, weight)


def names_vertices(lines: list[str]) -> bool:
    """Whether a heading names a column for each end of the edges."""
    titles = itertools.takewhile(is_title, lines)
    return any({"source", "target"} <= set(_heading(line)[2]) for line in titles)


def is_bookkeeping(name: str) -> bool:
    """Whether a column or an attribute of this name, such as an id or a date, is no weight."""
    return _heading(name)[2] == ["other"]


def is_table(lines: list[str]) -> bool:
    """Whether the first lines are edges, but for titles, or have the names of their columns."""
    titles = list(itertools.takewhile(is_title, lines))
    if names_vertices(lines):
        return True
    rows = [fields_of(line) for line in lines[len(titles) :][:6]]
    roles = _heading(titles[-1])[2] if titles and rows else []
    if "weight" in roles and len(roles) == len(rows[0]) > 2 and all(map(is_number, rows[0])):
        return True
    found = list(map(_is_edge, rows))
    return any(found[:3]) and sum(found) >= len(found) - 2


def table_edges(text: str, *, is_asked_for: bool) -> tuple[Iterator[Edge], bool]:
    """The edges, and whether their columns have names. A line of counts comes as an edge."""
    lines, titles = lines_of(text), list[Line]()
    for first in lines:
        if not is_title(first.text) or (titles and names_vertices([titles[-1].text])):
            break
        titles.append(first)
    else:
        raise InputError("it holds no edge")
    following = list(itertools.islice(lines, 1))
    rest = itertools.chain(following, lines)
    # NumPy writes a heading as a comment.
    above = text.split("\n", first.number)[first.number - 2] if first.number > 1 else ""
    heading = titles[-1].text if titles else above.lstrip("#% ")
    columns = _named(heading, first, is_comment=not titles)
    width = len(fields_of(following[0].text if following else first.text))
    for line in titles[: len(titles) - (columns is not None)]:
        fields = fields_of(line.text)
        is_damaged = len(fields) == width and is_number(fields[-1]) and len(fields[0]) < 3
        if is_damaged or (len(fields) > width > 1 and _is_edge(fields[-width:])):
            raise line.error("this could be an edge or a title; mend it, or put # before it")
        line.skip_as_title()
    if columns is not None:
        return map(columns.edge, itertools.chain([first], rest)), True
    counts = [_Columns([0, 1], 2).edge(first)] if len(fields_of(first.text)) == 2 else []
    body = list(rest) if counts else [first, *rest]
    columns = _unnamed(body, is_asked_for=is_asked_for)
    return itertools.chain(counts, map(columns.edge, body)), False


def _is_edge(fields: list[str]) -> bool:
    if len(fields) < 2 or vertex(fields[0]) is None or vertex(fields[1]) is None:
        return False
    extras = fields[3:]
    if sum(map(is_number, extras)) > 1 or any(map(is_label, extras)):
        return False
    return len(fields) == 2 or is_number(fields[2].strip("()"))


def _cells(text: str, delimiter: str, width: int) -> list[str]:
    """Only a delimiter keeps an empty cell in its place."""
    if delimiter != " " and delimiter in text:
        cells = cells_of(text, delimiter)
        return cells[:width] if not any(cells[width:]) else cells
    return fields_of(text)


def _heading(text: str) -> tuple[str, list[str], list[str | None]]:
    """The delimiter, and each column's name and role."""
    delimiter = next((mark for mark in ";,\t" if mark in text), " ")
    names = cells_of(text.rstrip(";,"), delimiter)
    roles: list[str | None] = []
    for name in names:
        word = re.sub(r"[(\[].*|[\W_]", "", name.lower())
        role = next((role for role, fits in _ROLES.items() if re.fullmatch(fits, word)), None)
        # In "i j J", the second j is the coupling.
        roles.append(None if role in ("source", "target") and role in roles else role)
    return delimiter, names, roles


def _named(heading: str, row: Line, *, is_comment: bool) -> _Columns | None:
    delimiter, names, roles = _heading(heading)
    has_ends = {"source", "target"} <= set(roles)
    if not has_ends and (is_comment or "weight" not in roles):
        return None
    cells = _cells(row.text, delimiter, len(names))
    if len(cells) == len(names) + 1 and delimiter in " \t":  # pandas prints no name for its index.
        names, roles = ["", *names], ["other", *roles]
    if len(cells) != len(names):
        if is_comment or delimiter == " " or not has_ends:
            return None
        raise row.error(f"there are {len(cells)} cells under {len(names)} column names")
    free = [k for k, role in enumerate(roles) if role is None and is_number(cells[k].strip("()"))]
    places = []
    for role in ("source", "target", "weight", "imaginary"):
        if roles.count(role) > 1 or (role == "weight" and role not in roles and len(free) > 1):
            raise row.error("it is unclear which column is the weight; name just one 'weight'")
        if role in roles:
            places.append(roles.index(role))
        elif free and role != "imaginary":
            places.append(free.pop(0))
            warn(f"the column {names[places[-1]]!r} is taken as the {role}")
        elif role in ("source", "target") or (role == "weight" and "imaginary" in roles):
            raise row.error(f"no column is named {role!r}")
    for place, name in enumerate(names):
        if name and place not in places:
            warn(f"the column {name!r} is not read")
    return _Columns(places, len(names), delimiter)


def _unnamed(lines: list[Line], *, is_asked_for: bool) -> _Columns:
    width = len(fields_of(lines[0].text)) if lines else 2
    if width < 2:
        raise lines[0].error(_SHAPE)
    for line in lines if width > 3 and not is_asked_for else ():
        # An id or a time is harmless. A real could be an imaginary part, and zeros a matrix's.
        fields = fields_of(line.text)
        is_real_extra = any(is_number(f) and not f.isdigit() for f in fields[3:])
        if is_real_extra or (len(fields) > 3 and "0" in fields[2:4] and fields[3].isdigit()):
            raise line.error(
                "it is unclear which column is the weight; name the columns, or set "
                "--input-format edges if it is the third"
            )
    if width > 3:
        warn("the third column is taken as the weight, and those after it are not read")
    return _Columns([0, 1, 2][:width], width)
