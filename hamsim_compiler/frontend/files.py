"""The one place where users' files are opened and unpacked."""

import gzip
import io
import os
import sys
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.inputs import current_inputs
from hamsim_compiler.limits import check_memory

STANDARD_INPUT = "-"

_CHUNK = 16 * 2**20
# Parsing holds the bytes, the text, its lines and their numbers at once.
_MEMORY_PER_BYTE = 8


@dataclass(frozen=True)
class Content:
    """A file that was read on another machine, or the ``failure`` to read it."""

    name: str
    data: bytes
    failure: str | None = None


def read_bytes(path: Path | str, role: str = "the input") -> bytes:
    """The content of a file or of standard input, unpacked if it is gzipped.

    The file goes into the job's record, where ``role`` names it if an output would replace it.
    """
    # The shell may have opened a file as standard input.
    current_inputs().add(os.path.realpath("/dev/stdin") if path == STANDARD_INPUT else path, role)
    try:
        if path == STANDARD_INPUT:
            data = _read(sys.stdin.buffer)
        else:
            check_memory(_MEMORY_PER_BYTE * Path(path).stat().st_size, f"reading {str(path)!r}")
            with Path(path).open("rb") as stream:
                data = _read(stream)
    except (OSError, ValueError) as failure:
        if isinstance(failure, InputError):
            raise
        reason = getattr(failure, "strerror", None) or failure
        raise InputError(f"cannot read {str(path)!r}: {reason}") from None
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        return _read(gzip.GzipFile(fileobj=io.BytesIO(data)))
    except (OSError, EOFError, zlib.error) as failure:
        raise InputError(f"{str(path)!r} is a damaged or cut-off gzip file: {failure}") from None


def _read(stream: BinaryIO | gzip.GzipFile) -> bytes:
    """A stream tells its size only at its end, so the memory is checked on the way."""
    chunks = []
    while chunk := stream.read(_CHUNK):
        chunks.append(chunk)
        check_memory(
            _MEMORY_PER_BYTE * (_CHUNK * (len(chunks) - 1) + len(chunk)), "reading this input"
        )
    return b"".join(chunks)
