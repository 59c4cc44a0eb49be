"""The text formats of chemistry programs."""

from __future__ import annotations

from hamsim_compiler.frontend.file_format import Document, Format
from hamsim_compiler.frontend.geometry import is_atom, read_xyz


def _is_counted_xyz(document: Document) -> bool:
    top = document.top
    return any(map(is_atom, top)) and any(line.strip(",; ").isdigit() for line in top)


# Each has a mark of its own, so these are tried before the operators and the matrices.
FORMATS = (
    Format("xyz", "an XYZ geometry", _is_counted_xyz, lambda d, _: read_xyz(d.text, d.name)),
)


def unread_format(document: Document) -> str | None:
    """What a file of a known format with no reader is, and what to convert it to."""
    return None
