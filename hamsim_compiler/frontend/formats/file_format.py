"""What a file format is: a name, a test of the content, and a reader."""

import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from hamsim_compiler.frontend.chemistry.geometry import Geometry
from hamsim_compiler.frontend.formats import titles
from hamsim_compiler.frontend.text import decode, lines_of
from hamsim_compiler.ir.system import System
from hamsim_compiler.options import Reading

# A format must show within this many lines with content, or characters.
_TELLING_LINES = 6
_TELLING_CHARACTERS = 1 << 20


@dataclass(frozen=True)
class Document:
    """A file's name and bytes. They are decoded only if a format asks for text."""

    name: str
    data: bytes

    @cached_property
    def text(self) -> str:
        """The whole text."""
        return decode(self.data)

    @cached_property
    def start(self) -> str:
        """As much of the text as a test may search."""
        return self.text[:_TELLING_CHARACTERS]

    @cached_property
    def top(self) -> list[str]:
        """The first lines that have content, without their comments."""
        return [line.text for line in itertools.islice(lines_of(self.start), _TELLING_LINES)]

    @cached_property
    def bare(self) -> str:
        """The text of an operator, a matrix or a graph, without a label such as ``H =``."""
        return titles.bare(self.text)

    @cached_property
    def head(self) -> list[str]:
        """The beginnings of the first lines of ``bare``, enough to reach below any titles."""
        return [line.text[: titles.WIDTH].rstrip() for line in titles.head(self.bare)]


@dataclass(frozen=True)
class Format:
    """One row of the table of formats. ``name`` is its value of ``input_format``."""

    name: str
    description: str
    matches: Callable[[Document], bool]
    read: Callable[[Document, Reading], System | Geometry]


def marked_by(mark: re.Pattern[str]) -> Callable[[Document], bool]:
    """The test of a format that has this mark somewhere in its text."""
    return lambda document: mark.search(document.start) is not None


def from_text(
    read: Callable[[str, str], System | Geometry],
) -> Callable[[Document, Reading], System | Geometry]:
    """The reader of a format that needs the text and the name, and no options."""
    return lambda document, _: read(document.text, document.name)
