"""What a control and the other metrics cost a molecule, and how good an estimated shift is.

python -m benchmarks.controls [controls] [metrics] [shifts]
"""

import statistics
import sys
from typing import Any

import hamsim_compiler as hc
from benchmarks.inputs import print_header, print_row
from hamsim_compiler.driver.build import Build
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.planner.neighbours import levels_of

# The estimate's constant was set on h4, h6, h8, lih and beh2.
UNSEEN: dict[str, tuple[str, dict[str, Any]]] = {
    "HF": ("F 0 0 0; H 0 0 0.92", {}),
    "H2O at equilibrium": ("O 0 0 0; H 0 0.757 0.587; H 0 -0.757 0.587", {}),
    "CH2, triplet": ("C 0 0 0; H 0 0.99 0.42; H 0 -0.99 0.42", {"spin": 2}),
    "H6 at 1.5 Å": ("; ".join(f"H 0 0 {1.5 * k}" for k in range(6)), {}),
    "H4, 6-31G": ("; ".join(f"H 0 0 {k}" for k in range(4)), {"basis": "6-31g"}),
    "LiH, 6-31G": ("Li 0 0 0; H 0 0 1.6", {"basis": "6-31g"}),
}


def _pinned(source: str, **options: Any) -> int:
    return hc.compile(source, initial_state="reference", **options).report.counts.two_qubit


def controls() -> None:
    """Two-qubit gates at t = 1 and an error of 1e-3, and their ratios to the plain circuit's."""
    print_header("Controls", "Input", "Plain", "Swaps", "No ancillas", "Prepared", "Directional")
    for source in ("h4", "lih", "h10"):
        ways: list[dict[str, Any]] = [{"ancillas": 20}, {}, {"prepare": True}]
        plain, counts = _pinned(source), [_pinned(source, controlled=True, **own) for own in ways]
        counts.append(_pinned(source, directional=True))
        print_row(source, f"{plain:,}", *(f"{own:,} ({own / plain:.2f})" for own in counts))


def metrics() -> None:
    """The same for each metric at 1e-3. The observables are the occupations."""
    names = "state", "observable", "energy"
    print_header("Metrics", "Input", *names)
    for source in ("h4", "lih", "h2o"):
        print_row(source, *(f"{_pinned(source, metric=name):,}" for name in names))


def shifts() -> None:
    """The estimate over the measured shift, for circuits that were planned by the estimate."""
    print_header("Estimate / shift", "Input", "t = 1", "t = 2", "t = 3", "t = 10")
    asked = {
        "metric": "energy",
        "guarantee": "estimated",
        "grouping": "cdf",
        "formula": "multirate",
    }
    asked |= {"initial_state": "reference"}
    ratios = []
    for name, (source, options) in UNSEEN.items():
        cells = []
        for time in (1, 2, 3, 10):
            job = prepare_job(
                source, None, asked | options | {"time": time, "effort": 0, "error": 1.6e-3}
            )
            try:
                plan = Build(job).plan
            except hc.InputError:
                cells.append("No fit")
                continue
            if plan.evidence.kind != "estimated":
                cells.append("Declined")
                continue
            shift = levels_of(job.evolution).error(plan.candidate.circuit(plan.steps))
            ratios.append(plan.evidence.value / shift)
            cells.append(f"{ratios[-1]:.1f}")
        print_row(name, *cells)
    print(f"Least {min(ratios):.1f}, median {statistics.median(ratios):.1f}")


if __name__ == "__main__":
    for part in (controls, metrics, shifts):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
