"""The comments at the top of an OpenQASM file."""

from __future__ import annotations

import json
from typing import Any

from hamsim_compiler.options import RECIPE_FORMAT
from hamsim_compiler.report.compilation import Report
from hamsim_compiler.report.record import describe_error


def stored_recipe(recipe: dict[str, Any]) -> dict[str, Any]:
    """The recipe as a circuit file carries it."""
    return {"format": RECIPE_FORMAT, "document": "circuit", **recipe}


def qasm_comments(report: Report, *, omitted_phase: float | None) -> list[str]:
    """One line each. ``verify`` reads back the recipe, the layout, and version 2's phase."""
    # JSON keeps a name with line breaks or other scripts on one line of ASCII.
    lines = [
        f"exp(-iHt) for {json.dumps(report.source)}, compiled by hamsim {report.version}",
        f"hamsim recipe: {json.dumps(stored_recipe(report.recipe))}",
        f"initial state: {report.initial_state or 'none'}",
        f"error: {describe_error(report.error)}",
        *report.notes,
    ]
    if report.initial_state:
        lines[2] += f" (qubit 0 last; {'' if report.recipe['prepare'] else 'not '}prepared here)"
    if report.device is not None:
        layout = [report.device.placement, report.device.final_placement]
        lines.append(f"hamsim layout: {json.dumps(layout)}")
    if omitted_phase is not None:
        lines.append(f"hamsim global phase: {omitted_phase!r}")
    return lines
