"""Results as short tables of plain text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from hamsim_compiler.report.records import ErrorFigure, Inspection, Report, Verification


def describe(record: Report | Verification | Inspection) -> str:
    """One row for each fact; unknown ones are left out."""
    if isinstance(record, Report):
        rows = _report(record)
    elif isinstance(record, Verification):
        rows = _verification(record)
    else:
        rows = _inspection(record)
    shown = [(name, printable(value)) for name, value in rows if value is not None]
    width = max(len(name) for name, _ in shown)
    return "".join(f"{name:<{width}}  {value}\n" for name, value in shown)


def describe_error(error: ErrorFigure) -> str:
    """The figure with its kind, metric and target."""
    if error.value is None:
        return "not evaluated"
    return f"{error.value:.2e} ({error.kind}, {error.metric} metric; target {error.target:g})"


def columns(rows: Sequence[Sequence[str]]) -> str:
    """A table with its first column flush left, and the others flush right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ("  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows)
    return "".join(f"{line.rstrip()}\n" for line in lines)


def printable(text: str) -> str:
    """The text with control characters escaped, so that a file's name cannot steer a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


Rows = Iterable[tuple[str, str | None]]


def _report(report: Report) -> Rows:
    recipe, counts = report.recipe, report.counts
    name = "Lie-Trotter" if recipe["order"] == 1 else "Suzuki"
    steps = f"{recipe['steps']:,} step{'s' if recipe['steps'] > 1 else ''}"
    grouping = "" if recipe["grouping"] == "none" else f", {recipe['grouping']} grouping"
    return [
        ("source", report.source),
        ("qubits", str(report.qubits)),
        ("terms", f"{report.terms:,}"),
        ("initial state", report.initial_state),
        ("formula", f"{name}, order {recipe['order']}, {steps} to time {recipe['time']:g}"),
        ("synthesis", f"{recipe['synthesis']}, {recipe['ordering']} ordering{grouping}"),
        ("two-qubit gates", f"{counts.two_qubit:,} (depth {counts.two_qubit_depth:,})"),
        ("rotations", f"{counts.rotations:,}"),
        ("all gates", f"{counts.total:,}"),
        ("T gates", f"{counts.t:,} (estimated, gridsynth model)"),
        ("error", describe_error(report.error)),
        *(("note", note) for note in report.notes),
    ]


def _verification(check: Verification) -> Rows:
    return [
        ("source", check.source),
        ("qubits", str(check.qubits)),
        ("initial state", check.initial_state),
        ("time", f"{check.time:g}"),
        (
            "error on Aer",
            describe_error(ErrorFigure(check.metric, check.error, check.kind, check.target)),
        ),
        *(("note", note) for note in check.notes),
        ("verdict", "passed" if check.passed else "FAILED"),
    ]


def _inspection(found: Inspection) -> Rows:
    def energy(value: float | None) -> str | None:
        return None if value is None else f"{value:.8f}"

    electrons = (
        None if found.electrons is None else f"{found.electrons} (up minus down: {found.spin})"
    )
    return [
        ("source", found.source),
        ("modes", str(found.modes) if found.mapping else None),
        ("electrons", electrons),
        ("occupations", found.reference),
        ("mapping", found.mapping),
        ("qubits", str(found.qubits)),
        ("terms", f"{found.terms:,}"),
        ("1-norm", f"{found.one_norm:.6g}"),
        ("initial state", found.initial_state),
        ("reference energy", energy(found.reference_energy)),
        ("ground energy", energy(found.ground_energy)),
    ]
