"""The rows of ``errors`` as plain text."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from hamsim_compiler.report.records import KINDS, Comparison
from hamsim_compiler.report.terminal import columns, printable

_FIGURES = ("epsilon", "epsilon_2", "epsilon_app", "alpha_e", "alpha")
_LEGEND = (
    "A second-order step shifts the lowest level by epsilon*dt^2, a state by up to alpha_e*dt^3."
)


def describe_comparison(found: Comparison, *, bounds: bool) -> str:
    """A table with a row for each partitioning. With ``bounds``, a second one of every bound."""
    rows = found.rows
    shown = [name for name in _FIGURES if any(getattr(row, name) is not None for row in rows)]
    shown += ["leftover"] if any(row.leftover > 1e-9 for row in rows) else []
    cells = [
        [row.grouping, f"{row.fragments:,}", *(getattr(row, name) for name in shown)]
        for row in rows
    ]
    if "alpha" not in shown and all(row.bounds for row in rows):
        shown.append("commutator_2")
        cells = [[*own, row.bounds["commutator_2"]] for own, row in zip(cells, rows, strict=True)]
    table = [["grouping", "fragments", *shown], ["", "", *(KINDS[name] for name in shown)], *cells]
    ranking = f", best first by {found.ranked_by}" if found.ranked_by else ""
    text = f"{printable(found.source)}, {found.qubits} qubits{ranking}\n\n{_table(table)}"
    if bounds and rows[0].bounds:
        lines = [
            [name, KINDS[name], *(row.bounds[name] for row in rows)]
            for name in sorted(rows[0].bounds)
        ]
        text += f"\nCounts are for time {found.time:g} and error {found.error:g}\n\n"
        text += _table([["", "", *(row.grouping for row in rows)], *lines])
    reasons = defaultdict[str, dict[str, None]](dict)
    for row in rows:
        for name, reason in row.omitted.items():
            if bounds or name in _FIGURES:
                reasons[reason][name] = None
    notes = [
        _LEGEND,
        *([f"epsilon_app is in the {found.trial} state."] if "epsilon_app" in shown else []),
        *(f"{', '.join(names)} left out: {reason}." for reason, names in reasons.items()),
        *found.notes,
    ]
    return text + "\n" + "".join(f"{printable(note)}\n" for note in notes)


def _table(rows: Sequence[Sequence[object]]) -> str:
    return columns([[_cell(value) for value in row] for row in rows])


def _cell(value: object) -> str:
    if isinstance(value, int) and value < 10**7:
        return f"{value:,}"
    return (
        "-" if value is None else f"{value:.2e}" if isinstance(value, float | int) else str(value)
    )
