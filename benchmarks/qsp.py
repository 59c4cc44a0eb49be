"""Where quantum signal processing overtakes product formulas, in time and in accuracy.

python -m benchmarks.qsp
"""

from __future__ import annotations

import functools
import itertools
import math
from typing import Any

import hamsim_compiler as hc
from benchmarks.inputs import print_header, print_row, save_figure

SOURCES = ("heisenberg-6", "h4")
# Each sweep has the option that it varies, with its values, and the option that it holds.
SWEEPS = (
    ("time", (1e-2, 1.0, 1e2, 1e4, 1e6), "error", 1e-4),
    ("error", (1e-1, 1e-3, 1e-6, 1e-9, 1e-11), "time", 10.0),
)
GATES = {"T gates": "clifford+t", "two-qubit gates": "cx"}
METHODS: dict[str, tuple[str, dict[str, Any]]] = {
    "QSP": ("o-", {"formula": "qsp"}),
    "Best product formula": ("ks--", {}),
    "Suzuki 4": (".:", {"formula": "suzuki", "order": 4}),
}


@functools.cache
def gates(source: str, method: str, gateset: str, **options: float) -> float:
    """Counted in the delivered circuit, with four T gates for a Toffoli; NaN if out of reach."""
    try:
        counts = hc.compile(source, gateset=gateset, **METHODS[method][1], **options).report.counts
    except hc.InputError:
        return math.nan
    return counts.two_qubit if gateset == "cx" else counts.t_equivalent


def main() -> None:
    columns = list(itertools.product(GATES, METHODS))
    print_header("Gates", "Input", "Time", "Error", *(f"{m}: {g}" for g, m in columns))
    panels = list(itertools.product(SOURCES, SWEEPS))
    for source, (varied, values, held, fixed) in panels:
        for value in values:
            job = {varied: value, held: fixed}
            counts = (f"{gates(source, m, GATES[g], **job):.3g}" for g, m in columns)
            print_row(source, f"{job['time']:g}", f"{job['error']:g}", *counts)

    def draw(figure: Any) -> None:
        grid = figure.subplots(len(GATES), len(panels), sharex="col")
        for row, (label, gateset) in zip(grid, GATES.items(), strict=True):
            for axes, (source, (varied, values, held, fixed)) in zip(row, panels, strict=True):
                for method, (style, _) in METHODS.items():
                    jobs = ({varied: value, held: fixed} for value in values)
                    rates = [gates(source, method, gateset, **job) / job["time"] for job in jobs]
                    axes.loglog(values, rates, style, label=method, ms=4)
            row[0].set_ylabel(f"{label} per unit of time")
        for top, bottom, (source, (varied, values, held, fixed)) in zip(*grid, panels, strict=True):
            top.set_title(f"{source}, {held} {fixed:g}")
            bottom.set(xlabel=varied, xticks=values[::2])
            bottom.xaxis.set_inverted(varied == "error")
        figure.legend(handles=grid[0, 0].lines, loc="outside lower center", ncols=3, frameon=False)

    save_figure("qsp", draw, (12, 6))


if __name__ == "__main__":
    main()
