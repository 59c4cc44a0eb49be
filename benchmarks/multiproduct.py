"""Expected two-qubit gates against error: multi-product formulas beside Suzuki's.

python -m benchmarks.multiproduct
"""

from __future__ import annotations

import time
from typing import Any

import hamsim_compiler as hc
from benchmarks.inputs import print_header, print_row, save_figure

SOURCES = ("h2", "h4", "heisenberg-6")
ERRORS = (1e-2, 1e-4, 1e-6, 1e-8, 1e-10)
METHODS: dict[str, dict[str, Any]] = {
    **{f"Suzuki {order}": {"formula": "suzuki", "order": order} for order in (2, 4, 6)},
    "Sum": {"formula": "multiproduct"},
    "Classical sum": {"formula": "multiproduct", "combination": "classical"},
    "Default": {},
}


def expected(source: str, error: float, options: dict[str, Any]) -> float:
    report = hc.compile(source, error=error, **options).report
    return report.combination.expected_two_qubit if report.combination else report.counts.two_qubit


def main() -> None:
    print_header("Expected gates", "Input", "Error", *METHODS)
    costs = {}
    for source in SOURCES:
        for error in ERRORS:
            costs[source, error] = [expected(source, error, each) for each in METHODS.values()]
            print_row(source, f"{error:.0e}", *(f"{cost:,.0f}" for cost in costs[source, error]))

    def draw(figure: Any) -> None:
        for axes, source in zip(figure.subplots(1, len(SOURCES)), SOURCES, strict=True):
            for place, name in enumerate(METHODS):
                style = "o-" if "um" in name else "k:" if name == "Default" else ".--"
                axes.loglog(
                    ERRORS, [costs[source, e][place] for e in ERRORS], style, label=name, ms=4
                )
            axes.set(title=source, xlabel="state error", xticks=ERRORS[::2], xlim=(3e-2, 3e-11))
        figure.axes[0].set_ylabel("expected two-qubit gates")
        figure.axes[0].legend(frameon=False, fontsize="small")

    save_figure("multiproduct", draw, (10, 3.8))
    start = time.perf_counter()
    report = hc.compile("lih", formula="multiproduct").report
    seconds, gates = time.perf_counter() - start, report.combination.expected_two_qubit
    print(f"\nlih: {gates:,.0f} gates, multiples {report.recipe['multiples']}, {seconds:.0f} s")


if __name__ == "__main__":
    main()
