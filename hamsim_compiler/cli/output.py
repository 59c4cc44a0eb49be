"""What the commands print and write, and the checks that come before any work."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from hamsim_compiler.backends.files import check_writable
from hamsim_compiler.cli.command import flagged
from hamsim_compiler.inputs import current_inputs


def as_text(record: Any, as_json: bool) -> str:
    """A result as a table, or as JSON."""
    return str(record.to_json()) if as_json else f"{with_flagged_notes(record)}\n"


def with_flagged_notes(record: Any) -> Any:
    """The result for a table. Its JSON keeps the keywords, as a recipe does."""
    notes = getattr(record, "notes", None)
    return replace(record, notes=list(map(flagged, notes))) if notes else record


def check_outputs(output: Path | None, report: Path | None) -> None:
    """Fail before any work. A file that is read later is refused then, if it is one of these."""
    inputs = current_inputs()
    for role, path in (("the circuit", output), ("the report", report)):
        if path is not None:
            check_writable(path)
            inputs.reserve(path, role)
