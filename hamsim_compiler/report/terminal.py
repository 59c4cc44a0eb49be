"""Results as short tables of plain text."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from hamsim_compiler.options.conflicts import SPARSE_SYNTHESES
from hamsim_compiler.report.records import (
    Budget,
    Combining,
    ErrorFigure,
    Estimate,
    Inspection,
    OnDevice,
    Report,
    Verification,
)


def rows_of(record: Report | Verification | Inspection | Estimate) -> Rows:
    """One row for each fact."""
    if isinstance(record, Report):
        return _report(record)
    if isinstance(record, Verification):
        return _verification(record)
    return _estimate(record) if isinstance(record, Estimate) else _inspection(record)


def aligned(rows: Rows) -> str:
    """Names beside their values; a row without a value is left out."""
    shown = [(name, printable(value)) for name, value in rows if value is not None]
    width = max(len(name) for name, _ in shown)
    return "".join(f"{name:<{width}}  {value}\n" for name, value in shown)


def describe_error(error: ErrorFigure) -> str:
    """The figure with its kind, metric and target."""
    if error.value is None:
        return "not evaluated"
    return f"{error.value:.2e} ({error.kind}, {error.metric} metric; target {error.target:g})"


def describe_formula(recipe: Mapping[str, Any]) -> str:
    """The formula's name, order and steps."""
    formula, order, steps = recipe["formula"], recipe["order"], recipe["steps"]
    counted = plural(steps, "step")
    if formula == "multirate":
        rules = zip(recipe.get("rates", ()), recipe.get("orders", ()), strict=True)
        each = (plural(r * steps, "sweep" if o == 2 else f"order-{o} step") for r, o in rules)
        return f"multirate, {' and '.join(each) or 'the diagonal terms alone'}"
    if formula == "qdrift":
        rates = recipe.get("rates")
        return (
            f"qDRIFT, {counted} with {rates[0]:,} sampled in each"
            if rates
            else f"qDRIFT, {steps:,} samples"
        )
    names = {"suzuki": "Lie-Trotter" if order == 1 else "Suzuki", "blanes-moan": "Blanes-Moan"}
    details = [
        f"{name} {','.join(map(str, recipe[name]))}"
        for name in ("groups", "orders", "rates", "periods", "multiples")
        if recipe.get(name)
    ]
    name = names.get(formula, formula) + (f" ({'; '.join(details)})" if details else "")
    return f"{name}, order {order}, {counted}"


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


Rows = Iterable[tuple[str, str | None]]


def _report(report: Report) -> Rows:
    recipe, counts = report.recipe, report.counts
    how = "estimated, gridsynth model" if counts.rotations else f"counted, depth {counts.t_depth:,}"
    grouping = "" if recipe["grouping"] == "none" else f", {recipe['grouping']} grouping"
    time = report.parameter or f"{recipe['time']:g}"
    sweeps = f"{recipe['ordering']} ordering{grouping}"
    if recipe["synthesis"] in SPARSE_SYNTHESES:
        sweeps = f"{recipe.get('colouring', 'given')} colouring, by {recipe['synthesis']}"
    return [
        ("source", report.source),
        ("qubits", str(report.qubits)),
        ("ancillas", str(report.ancillas) if report.ancillas else None),
        ("terms", f"{report.terms:,}"),
        ("mapping", recipe["mapping"] if recipe["mapping"] != "jordan-wigner" else None),
        ("initial state", _shortened(report.initial_state)),
        ("formula", f"{describe_formula(recipe)} to time {time}"),
        ("sweeps", sweeps),
        ("candidates", f"{len(report.candidates)} weighed" if report.candidates else None),
        ("two-qubit gates", f"{counts.two_qubit:,} (depth {counts.two_qubit_depth:,})"),
        ("rotations", f"{counts.rotations:,}"),
        ("all gates", f"{counts.total:,}"),
        ("T gates", f"{counts.t:,} ({how})"),
        ("error", describe_error(report.error)),
        *(() if report.budget is None else _budget(report.budget)),
        *(() if report.combination is None else _combining(report.combination)),
        *(() if report.device is None else _device(report.device)),
        *(("note", note) for note in report.notes),
    ]


def _shortened(bits: str | None) -> str | None:
    return bits if bits is None or len(bits) <= 80 else f"{bits[:36]}...{bits[-36:]}"


def _budget(budget: Budget) -> Rows:
    yield "  formula", None if budget.formula is None else f"{budget.formula:.2e} ({budget.kind})"
    yield "  synthesis", f"{budget.synthesis:.2e} (bound)" if budget.synthesis else None
    yield "  resolution", f"{budget.resolution:.2e}" if budget.resolution else None


def _combining(own: Combining) -> Rows:
    weights = ", ".join(f"{float(Fraction(each)):.4g}" for each in own.coefficients)
    yield "coefficients", f"{weights} (1-norm {own.one_norm:.4g}, kappa {own.kappa:.4g})"
    if own.shot_overhead is None:
        odds = (
            f"{own.success_probability:.4g} ({own.kind}), at least {own.success_bound:.4g} (bound)"
        )
        yield "success", odds
    else:
        yield "shot overhead", f"{own.shot_overhead:.3g} times, with shots shared by weight"
    if own.expected_two_qubit is not None:
        yield "expected cost", f"{own.expected_two_qubit:,.0f} two-qubit gates for a good run"


def _estimate(found: Estimate) -> Rows:
    budget = found.budget
    return [
        ("source", found.source),
        ("T gates", f"{found.t_count:.2e} (estimated, repeat-until-success model)"),
        ("logical qubits", str(found.qubits)),
        ("time step", f"{found.time_step:.4g}"),
        ("steps", f"{found.steps:,}"),
        ("rotations a step", f"{found.rotations_per_step:,}, of {found.t_per_rotation:.1f} T each"),
        ("error", f"{found.error:g}"),
        ("  Trotter", f"{budget['trotter']:.2e} ({found.kind})"),
        ("  phase estimation", f"{budget['phase_estimation']:.2e}"),
        ("  synthesis", f"{budget['synthesis']:.2e}"),
        *(("note", note) for note in found.notes),
    ]


def _device(device: OnDevice) -> Rows:
    yield "device", device.name
    yield "on qubits", ",".join(map(str, device.placement))
    if device.duration is not None:
        yield "duration", f"{device.duration * 1e6:,.1f} µs (estimated)"
    if device.success_probability is not None:
        yield "no fault", f"with probability {device.success_probability:.2g} (estimated)"


def _verification(check: Verification) -> Rows:
    return [
        ("source", check.source),
        ("qubits", str(check.qubits)),
        ("initial state", _shortened(check.initial_state)),
        ("time", f"{check.time:g}"),
        (
            "off the schedule" if check.metric == "synthesis" else "error on Aer",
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
        ("1-norm", None if found.one_norm is None else f"{found.one_norm:.6g}"),
        ("initial state", found.initial_state),
        ("reference energy", energy(found.reference_energy)),
        ("ground energy", energy(found.ground_energy)),
        *(("note", note) for note in found.notes),
    ]
