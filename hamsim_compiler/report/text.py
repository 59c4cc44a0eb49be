"""Facts as short tables, of plain text or of HTML."""

from collections.abc import Iterable, Sequence
from html import escape

Rows = Iterable[tuple[str, str | None]]


def aligned(rows: Rows) -> str:
    """Names beside their values; a row without a value is left out."""
    shown = [(name, printable(value)) for name, value in rows if value is not None]
    width = max(len(name) for name, _ in shown)
    return "".join(f"{name:<{width}}  {value}\n" for name, value in shown)


def columns(rows: Sequence[Sequence[str]]) -> str:
    """A table with its first column flush left, and the others flush right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ("  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows)
    return "".join(f"{line.rstrip()}\n" for line in lines)


def plural(count: int, noun: str) -> str:
    """Such as 1 step, or 1,000 steps."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def printable(text: str) -> str:
    """The text with control characters escaped, so that a file's name cannot steer a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def shortened(bits: str | None) -> str | None:
    """A long string of bits by its two ends."""
    return bits if bits is None or len(bits) <= 80 else f"{bits[:36]}...{bits[-36:]}"


def facts_table(rows: Rows) -> str:
    """Names beside their values."""
    left = 'style="text-align:left"'
    cells = (
        f"<tr><th {left}>{as_html(name)}</th><td {left}>{as_html(value)}</td></tr>"
        for name, value in rows
        if value is not None
    )
    return f'<table class="facts">{"".join(cells)}</table>'


def as_html(text: str) -> str:
    """The text, safe to put in a page."""
    return escape(printable(text))


def stated(template: str, value: object) -> str | None:
    """The value within the template, or None if there is no value, which leaves its row out."""
    return None if value is None else template.format(value)
