"""The syntax that printouts share: Python's literals and calls, with sums and products.

The result is a tree of plain data. Nothing in the text is ever looked up or run.
"""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.formats.foreign import unknown_form
from hamsim_compiler.frontend.formats.json_text import Pairs
from hamsim_compiler.frontend.text import Line

Number = int | float | complex

_TOKEN = re.compile(
    r"\s*(?:(?P<word>[-+01]_[0-9]+|[^\W\d][\w⁺†]*(?:\.[^\W\d]\w*)*)"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?:[ij](?!\w))?)"
    r"|(?P<string>'[^']*'|\"[^\"]*\")|(?P<mark>[^\s\\]|\\(?!$)))"
)
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_DEEPEST = 60


@dataclass(frozen=True, slots=True)
class Word:
    """A name without quotes, such as ``XZ``, ``Y0X1`` or ``+_2``."""

    text: str


@dataclass(frozen=True, slots=True)
class Call:
    """``name(arguments, keyword=value)``."""

    name: str
    arguments: list[Any]
    keywords: dict[str, Any]


@dataclass(frozen=True, slots=True)
class Product:
    """Factors joined by ``*``, ``@`` or nothing, and the line on which they begin."""

    factors: list[Any]
    line: Line


@dataclass(frozen=True, slots=True)
class Sum:
    """Summands joined by signs, or each on its own line."""

    summands: list[Any]


def parse(lines: Iterable[Line]) -> Any:
    """The one value that the lines hold. Several, parted by commas or lines, are a list."""
    return _Parser(lines).whole()


class _Parser:
    """Recursive descent with one token of lookahead: its ``_kind``, ``_text`` and ``_line``."""

    def __init__(self, lines: Iterable[Line]) -> None:
        self._tokens = (
            (match.lastgroup, match[match.lastgroup or 0], line)
            for line in lines
            for match in _TOKEN.finditer(line.text.removesuffix(";"))
        )
        self._kind: str | None = None
        self._text, self._line, self._depth = "", Line(1, ""), 0
        self._advance()
        self._first = self._line

    def whole(self) -> Any:
        items = [self._sum()]
        while self._kind is not None:
            if not (self._take(",") or (self._starts_line and isinstance(items[-1], tuple))):
                raise self._unexpected()
            if self._kind is not None:
                items.append(self._sum())
        return items if len(items) > 1 else items[0]

    def _advance(self) -> str:
        text, line = self._text, self._line
        self._kind, self._text, self._line = next(self._tokens, (None, "", line))
        self._starts_line = self._line is not line
        return text

    def _take(self, mark: str) -> bool:
        return self._text == mark and bool(self._advance())

    def _unexpected(self) -> InputError:
        if self._kind is None:
            return self._line.error("the text ends too early, so it is cut off")
        error = self._line.error(f"{self._text[:40]!r} is not expected here")
        # A fault further down is more likely damage than another library's way of printing.
        return InputError(unknown_form(str(error))) if self._line is self._first else error

    def _sum(self) -> Any:
        summands = [self._product()]
        while True:
            # A new line may stand for a plus sign, but only between whole terms.
            is_new = self._starts_line and not self._depth and isinstance(summands[-1], Product)
            if self._text in ("+", "-"):
                summands.append(self._product())
            elif is_new and (self._kind == "number" or self._text == "("):
                line, term = self._line, self._product()
                if not isinstance(term, Product):
                    raise line.error("this is no whole term")
                summands.append(term)
            elif len(summands) == 1:
                return summands[0]
            else:
                are_numbers = all(isinstance(each, Number) for each in summands)
                return sum(summands) if are_numbers else Sum(summands)

    def _product(self) -> Any:
        line, factors = self._line, self._signed()
        while True:
            if self._take("*") or self._take("@"):
                factors += self._signed()
            elif self._take("/"):
                divisor = self._signed()
                if not all(isinstance(each, Number) and each for each in divisor):
                    raise line.error("a divisor must be a number other than 0")
                factors += [1 / each for each in divisor]
            elif not self._starts_line and (self._kind == "word" or self._text == "("):
                factors.append(self._atom())
            elif len(factors) == 1:
                return factors[0]
            elif all(isinstance(each, Number) for each in factors):
                return math.prod(factors, start=1.0)
            else:
                return Product(factors, line)

    def _signed(self) -> list[Any]:
        is_negative = False
        while self._text in ("+", "-"):
            is_negative ^= self._advance() == "-"
        atom = self._atom()
        if not is_negative:
            return [atom]
        return [-atom] if isinstance(atom, Number) else [-1, atom]

    def _atom(self) -> Any:
        if self._kind == "number":
            text = self._advance()
            if text[-1] in "ij":
                return complex(0, float(text[:-1]))
            return int(text) if text.isdigit() and len(text) < 19 else float(text)
        if self._kind == "string":
            return self._advance()[1:-1]
        if self._kind == "word":
            name = self._advance()
            if self._text != "(" or self._starts_line:
                return Word(name)
            items, _ = self._items()
            keywords = {key.text: value for key, value in items if isinstance(key, Word)}
            arguments = [value for key, value in items if key is None]
            match name, arguments:
                case "complex", [int() | float() as real, int() | float() as imaginary]:
                    return complex(real, imaginary)
            return Call(name, arguments, keywords)
        if (opening := self._text) not in _CLOSING:
            raise self._unexpected()
        line, (items, has_comma) = self._line, self._items()
        keyed = sum(key is not None for key, _ in items)
        if opening == "{" and keyed == len(items):
            return Pairs(items)
        if keyed:
            raise line.error("keys belong in a dictionary, one for each value")
        values = [value for _, value in items]
        if opening != "(":
            return values
        return values[0] if len(values) == 1 and not has_comma else tuple(values)

    def _items(self) -> tuple[list[tuple[Any, Any]], bool]:
        """What a pair of brackets holds, each value with its key or keyword if it has one."""
        if self._depth == _DEEPEST:
            raise self._line.error("the brackets are too deeply nested")
        closing, items, has_comma = _CLOSING[self._advance()], [], False
        self._depth += 1
        while not self._take(closing):
            key, value = None, self._sum()
            if self._take(":") if closing == "}" else isinstance(value, Word) and self._take("="):
                key, value = value, self._sum()
            items.append((key, value))
            if self._take(","):
                has_comma = True
            elif self._text != closing:
                raise self._unexpected()
        self._depth -= 1
        return items, has_comma
