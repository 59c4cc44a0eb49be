"""What a state's file holds, as the Python object that a user could have given."""

import numbers
import re
import statistics
from typing import Any

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.formats.json_text import Pairs, parse_json
from hamsim_compiler.frontend.formats.matrix import numpy_content
from hamsim_compiler.frontend.states.text import LABEL, is_state_text
from hamsim_compiler.frontend.text import Line, decode, fields_of, is_number, lines_of, number

_Row = tuple[Line, list[str]]
_BITS = re.compile("[01]+")
_DECIMAL_COMMA = re.compile("-?0,([2-9]|[0-9]{2,})")
# Those of a ket, and the brackets round a complex number as Python prints it.
_MARKS = re.compile(r"[|>⟩:]|\(([^()]*j)\)")


def content_of(data: bytes) -> Any:
    """A circuit, an array, pairs of bits and amplitudes, a state's text, or a list of those."""
    if data.startswith((b"\x93NUMPY", b"PK\x03\x04")):
        return numpy_content(data)
    if data.startswith(b"QISKIT") or re.search(r"(?m)^[ \t]*OPENQASM\s", text := decode(data)):
        from hamsim_compiler.frontend.circuits import circuit_in

        return circuit_in(data)
    # A packed vector may hold what looks like a comment.
    if is_state_text(text := text.rstrip()) and text:
        return text
    lines = list(lines_of(text))
    if any(line.text[0] in "{[" for line in lines):
        return _from_json(parse_json(text, object_pairs_hook=Pairs))
    rows = [(line, fields_of(_MARKS.sub(r" \1 ", line.text))) for line in lines]
    start = next((k for k, (_, fields) in enumerate(rows) if _is_data(fields)), None)
    if start is None:
        raise InputError("it holds no label, amplitudes or circuit")
    for line, _ in rows[:start]:
        line.skip_as_title()
    return _from_rows(rows[start:])


def _is_data(fields: list[str]) -> bool:
    return bool(fields) and (is_number(fields[0]) or _is_label(fields))


def _is_label(fields: list[str]) -> bool:
    return len(fields) == 1 and LABEL.fullmatch(fields[0]) is not None


def _from_rows(rows: list[_Row]) -> Any:
    width = statistics.mode(len(fields) for _, fields in rows)
    for line, fields in rows:
        if len(fields) != width:
            raise line.error(f"most lines have {width} fields, and this has {len(fields)}")
    first, last = ([fields[k] for _, fields in rows] for k in (0, -1))
    is_vector = len(rows) > 1 and set(first) <= {"0", "1", "-1", "+1", "-0"}
    if not is_vector and all(_is_label(fields) for _, fields in rows):
        for line, _ in rows:
            if line.text[-1] in ",;:":
                raise line.error("the amplitude is missing")
        return first
    if width == 2 and any(_DECIMAL_COMMA.fullmatch(line.text) for line, _ in rows):
        raise rows[0][0].error("these commas may be decimal ones; write the numbers with points")
    own = rows[0][1]
    if len(rows) == 1 and len(set(map(len, own))) == 1 and len(own[0]) > 1 and _are_bits(own):
        raise InputError("these are several strings of bits; give a list, or repeat the flag")
    if 2 <= width <= 3 and _are_bits(first) and (len(rows) > 1 or len(first[0]) > 1):
        return Pairs((fields[0], _amplitude(line, fields[1:])) for line, fields in rows)
    if 2 <= width <= 3 and _are_bits(last) and len(last[0]) > 1:
        return Pairs((fields[-1], _amplitude(line, fields[:-1])) for line, fields in rows)
    if len(rows) == 1:
        return [_amplitude(rows[0][0], [field]) for field in rows[0][1]]
    is_numbered = all(map(str.isdecimal, first)) and len(set(first)) == len(first)
    if width > 2 or (width == 2 and is_numbered):
        raise rows[0][0].error(
            "a line must hold an amplitude, alone or after its bits, and no index or other column"
        )
    return [_amplitude(line, fields) for line, fields in rows]


def _are_bits(column: list[str]) -> bool:
    """Real parts may be 0 and 1 as well, but then they repeat."""
    is_distinct = len(set(column)) == len(column)
    return all(map(_BITS.fullmatch, column)) and (max(map(len, column)) > 1 or is_distinct)


def _amplitude(line: Line, fields: list[str]) -> complex:
    """One number, or its real and its imaginary part."""
    if len(fields) == 2:
        return complex(*map(line.real, fields))
    try:
        return number(fields[0])
    except InputError as failure:
        raise line.error(str(failure)) from None


def _from_json(value: Any) -> Any:
    """JSON has no complex numbers, so a list of pairs of numbers is one vector."""
    if isinstance(value, Pairs) or not isinstance(value, list):
        return value
    if all(isinstance(each, list) and len(each) == 2 and is_numbers(each) for each in value):
        return np.array([complex(*each) for each in value])
    return value


def is_numbers(values: Any) -> bool:
    """Whether a list has numbers only, and so is a vector and not a list of states."""
    return all(isinstance(each, numbers.Number) for each in values)
