"""The one place where users' files are opened and decoded."""

from __future__ import annotations

import codecs
from pathlib import Path

from hamsim_compiler.exceptions import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = {"\N{MINUS SIGN}": "-", "\N{NO-BREAK SPACE}": " ", "\r\n": "\n", "\r": "\n"}


def read_bytes(path: Path) -> bytes:
    """A file's content."""
    try:
        return path.read_bytes()
    except (OSError, ValueError) as failure:
        reason = getattr(failure, "strerror", None) or failure
        raise InputError(f"cannot read {str(path)!r}: {reason}") from None


def decode(data: bytes, name: str) -> str:
    """Text with plain line ends, spaces and minus signs."""
    encoding = next((codec for mark, codec in _MARKS if data.startswith(mark)), "utf-8-sig")
    # Only comments may hold other characters than ASCII, so a legacy code page does no harm.
    text = data.decode(encoding, errors="replace")
    if "\0" in text:
        raise InputError(
            f"{name!r} is not a text file in UTF-8, or in UTF-16 with a byte-order mark"
        )
    for lookalike, plain in _LOOKALIKES.items():
        text = text.replace(lookalike, plain)
    return text


def read_text(path: Path) -> str:
    """A file's decoded content."""
    return decode(read_bytes(path), path.name)
