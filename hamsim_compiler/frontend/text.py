"""Text as people, Windows and spreadsheets save it."""

import cmath
import contextlib
import logging
import re
from collections.abc import Iterator
from contextvars import ContextVar
from typing import NamedTuple

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.inputs import current_inputs

# A byte-order mark goes before these. Statistical detectors misread short files of numbers, even
# in UTF-8. Data is ASCII, so reading another code page as Latin-1 harms only titles and comments.
_ENCODINGS = ("utf-8", "cp1252", "latin-1")
logging.getLogger("bs4").addHandler(logging.NullHandler())  # It warns of an empty file.

_PLAIN = {
    "-": "\N{MINUS SIGN}\N{EN DASH}\N{NON-BREAKING HYPHEN}",
    " ": "\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}",
    '"': "\N{LEFT DOUBLE QUOTATION MARK}\N{RIGHT DOUBLE QUOTATION MARK}",
    "": "\N{ZERO WIDTH SPACE}\N{ZERO WIDTH NO-BREAK SPACE}\N{SUBSTITUTE}",
    "\n": "\r",
}
COMMENT = re.compile(r"(?:[#!%]|//|```).*")
_ERROR_CELL = re.compile(r"#(?:DIV/0!|N/A|VALUE!|REF!|NAME\?|NUM!)[,;\t]")

_UNSIGNED = r"(?:(?:[0-9]+(?:[.,][0-9]*)?|\.[0-9]+)(?:[ed][+-]?[0-9]+)?|nan|inf(?:inity)?)"
_REAL = re.compile(rf"[+-]?{_UNSIGNED}", re.IGNORECASE)
_COMPLEX = re.compile(rf"[+-]?{_UNSIGNED}(?:j|[+-]{_UNSIGNED}[ji])?", re.IGNORECASE)
_HELD: ContextVar[list[str] | None] = ContextVar("held_warnings", default=None)
_SUBJECT: ContextVar[str | None] = ContextVar("subject_of_warnings", default=None)


class Line(NamedTuple):
    """A line that has content, without its comment."""

    number: int
    text: str

    def error(self, problem: str) -> InputError:
        """The error to raise about this line."""
        return InputError(f"line {self.number}: {problem}: {self.text[:80]!r}")

    def real(self, field: str) -> float:
        """One of its fields as a finite real number."""
        try:
            if not is_real(field):
                raise InputError(f"{field[:40]!r} is not a number")
            return number(field).real
        except InputError as failure:
            raise self.error(str(failure)) from None

    def skip_as_title(self) -> None:
        """Say that the line is left out, in case it was meant as data."""
        if re.search(
            r"(?i)^[\[(<]?\s*(\.\.\.|…)|(output|lines?|terms?).* (truncated|omitted|hidden)",
            self.text[:200],
        ):
            raise self.error("the printout is shortened or truncated; print all of it")
        warn(f"line {self.number} is taken as a title: {self.text[:80]!r}")


def warn(message: str) -> None:
    """Log a reader's warning and keep it for the job's result, unless it is held."""
    if (held := _HELD.get()) is not None:
        held.append(message)
        return
    if (name := _SUBJECT.get()) is not None and repr(name) not in message:
        message = f"{name!r}: {message}"
    if message not in (kept := current_inputs().warnings):
        kept.append(message)
        logging.getLogger(__name__).warning("%s", message)


@contextlib.contextmanager
def warning_about(name: str | None) -> Iterator[None]:
    """Begin each warning from within with this name of a file, if there is one."""
    token = _SUBJECT.set(name)
    try:
        yield
    finally:
        _SUBJECT.reset(token)


@contextlib.contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect a reader's warnings, which are void if another reading is chosen."""
    held: list[str] = []
    token = _HELD.set(held)
    try:
        yield held
    finally:
        _HELD.reset(token)


def decode(data: bytes) -> str:
    """Text with plain line ends, spaces, quotes and minus signs."""
    from bs4 import UnicodeDammit

    text = UnicodeDammit(data, user_encodings=_ENCODINGS).unicode_markup or ""
    if "\0" in text:
        raise InputError(
            "it is binary and in no format that hamsim reads, or else UTF-16 that is cut off or "
            "lacks its byte-order mark; save text as UTF-8"
        )
    text = text.replace("\r\n", "\n")
    for plain, lookalikes in _PLAIN.items():
        for lookalike in lookalikes:
            text = text.replace(lookalike, plain)
    return text


def lines_of(text: str, first_number: int = 1) -> Iterator[Line]:
    """The lines with content. A spreadsheet's empty row, such as ``;;``, has none."""
    # One at a time, because the tests of the formats want the first lines only.
    for number, match in enumerate(re.finditer("(?m)^.*", text), first_number):
        line = match[0]
        if line[:1] == "#" and _ERROR_CELL.match(line):
            raise Line(number, line).error("a spreadsheet's error stands in place of a value")
        line = COMMENT.sub("", line).strip()
        if line.strip(",;\t "):
            yield Line(number, line)


def fields_of(text: str) -> list[str]:
    """A line's fields. Commas part them, unless something else does and they are decimal commas."""
    if ";" not in text:
        words = text.split()
        if len(words) == 1 or not all(is_number(word.strip('"')) for word in words if "," in word):
            text = re.sub(r'("[^"]*")|,', lambda match: match[1] or " ", text)
        elif any(word.rstrip('"').endswith(",") for word in words):
            text = text.replace(",", " ")
    return text.replace(";", " ").replace('"', " ").replace("'", " ").split()


def is_number(field: str) -> bool:
    """Whether ``number`` takes the field for one, be it finite or not."""
    return _COMPLEX.fullmatch(field) is not None


def number(field: str) -> complex:
    """A finite number, perhaps with a Fortran exponent, a decimal comma or an imaginary part."""
    if not is_number(field):
        raise InputError(f"{field[:40]!r} is not a number")
    value = complex(re.sub("i$", "j", field.lower().replace(",", ".").replace("d", "e")))
    if not cmath.isfinite(value):
        raise InputError(f"{field[:40]!r} is NaN or infinite")
    return value


def is_real(field: str) -> bool:
    """Whether the field is a number without an imaginary part."""
    return _REAL.fullmatch(field) is not None


def index(field: str) -> int | None:
    """The field as a whole number from 0 up, if it is one of a sane length."""
    return int(field) if re.fullmatch(r"[0-9]{1,18}", field) else None
