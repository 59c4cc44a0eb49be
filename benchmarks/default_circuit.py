"""What it costs that a molecule's circuit holds beyond its reference, and how well it does.

python -m benchmarks.default_circuit [gates] [unmeasured] [targets]
"""

from __future__ import annotations

import itertools
import sys

import hamsim_compiler as hc
from benchmarks.inputs import print_header, print_row
from benchmarks.molecules import UNSEEN
from hamsim_compiler.driver.build import Build
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.evaluators.orbitals import DeterminantEvaluator

TARGETS = (3e-2, 2e-2, 1.5e-2, 1.2e-2, 1e-2, 8e-3, 6e-3, 4e-3, 3e-3, 2e-3, 1.5e-3, 1e-3, 7e-4)


def gates() -> None:
    """At t = 1 and an error of 1e-3."""
    print_header("Gates", "Input", "Pinned", "Default", "Neighbours / target")
    for source in ("h4", "lih", "h2o", "beh2", "h10", "n2"):
        pinned, own = (hc.compile(source, initial_state=s).report for s in ("reference", None))
        counts = (f"{each.counts.two_qubit:,}" for each in (pinned, own))
        print_row(source, *counts, f"{own.neighbours.value / own.error.target:.1f}")


def unmeasured() -> None:
    """Planned by coupled cluster, which knows nothing of the neighbours, and measured afterward."""
    print_header("Neighbours / target", "Input", "At 1e-2", "At 1e-3")
    larger = {"LiH, 6-311G": ("Li 0 0 0; H 0 0 1.6", {"basis": "6-311g"})}
    quick = {name: UNSEEN[name] for name in ("O2, triplet", "OH, 6-31G", "HCl, t = 3")}
    larger["BH, 6-31G"] = "B 0 0 0; H 0 0 1.23", {"basis": "6-31g"}
    for name, (source, options) in (quick | larger).items():
        cells = []
        for target in (1e-2, 1e-3):
            asked = options | {"error": target, "guarantee": "estimated", "grouping": "cdf"}
            plan = Build(prepare_job(source, None, asked | {"formula": "multirate"})).plan
            exact = DeterminantEvaluator(
                plan.candidate.evolution, plan.candidate.accuracy, plan.search, 1e13
            )
            cells.append(f"{exact.neighbours(plan.candidate, plan.steps) / target:.1f}")
        print_row(name, *cells)


def targets() -> None:
    """Whether a looser target ever costs more gates than a tighter one."""
    print_header("Gates by target", "Input", *(f"{each:g}" for each in TARGETS), "Worst excess")
    for source, state in itertools.product(("h4", "lih"), (None, "reference")):
        reports = (hc.compile(source, error=each, initial_state=state).report for each in TARGETS)
        counts = [each.counts.two_qubit for each in reports]
        worst = max(count / min(counts[k:]) for k, count in enumerate(counts))
        print_row(source + ", pinned" * bool(state), *counts, f"{worst - 1:.1%}")


if __name__ == "__main__":
    for part in (gates, unmeasured, targets):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
