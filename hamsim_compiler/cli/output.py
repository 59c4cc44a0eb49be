"""What the commands print and write, and the checks that come before any work."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from hamsim_compiler.backends.files import check_writable
from hamsim_compiler.exceptions import InputError


def as_text(record: Any, as_json: bool) -> str:
    """A result as a table, or as JSON."""
    return str(record.to_json()) if as_json else f"{record}\n"


def check_outputs(
    source: str, config: Path | None, output: Path | None, report: Path | None
) -> None:
    """Fail before the search, and never write over another file of the same command."""
    roles = {os.path.realpath(source): "the input"} if os.path.isfile(source) else {}
    if config is not None:
        roles[os.path.realpath(config)] = "the recipe"
    for role, path in (("the circuit", output), ("the report", report)):
        if path is not None:
            check_writable(path)
            if (other := roles.setdefault(os.path.realpath(path), role)) != role:
                raise InputError(f"{str(path)!r} cannot be both {other} and {role}")
