"""The margins of the subspace estimate, on systems past 20 qubits that did not set them.

python -m benchmarks.margins [NAME ...]
"""

from __future__ import annotations

import bisect
import sys

from benchmarks.exact_errors import copies_of, true_error
from benchmarks.inputs import print_header, print_row
from hamsim_compiler.driver.build import Build
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.evaluators.subspace import SubspaceEvaluator
from hamsim_compiler.methods.multirate import Multirate
from hamsim_compiler.planner.planning import Planning
from hamsim_compiler.simulation.subspace.simulator import MARGINS, SubspaceSimulator

WATER = "O 0 0 0; H 0 0.757 0.587; H 0 -0.757 0.587"
STRETCHED = "; ".join(f"H 0 0 {1.5 * k}" for k in range(4))
ACETYLENE = "C 0 0 0.601; C 0 0 -0.601; H 0 0 1.663; H 0 0 -1.663"
FORMALDEHYDE = "C 0 0 0; O 0 0 1.205; H 0 0.943 -0.588; H 0 -0.943 -0.588"
# Name: the molecule, how it is read, its copies, the time and the error.
CASES = {
    "6 H4": ("h4", {}, 6, 1.0, 1e-3),
    "12 H4": ("h4", {}, 12, 1.0, 1e-3),
    "6 H4 at 1.5 Å": (STRETCHED, {}, 6, 3.0, 1e-2),
    "24 H2": ("h2", {}, 24, 1.0, 1e-3),
    "8 LiH": ("lih", {}, 8, 1.0, 1e-2),
    "4 H2O": (WATER, {}, 4, 1.0, 1e-2),
    "C2H2": (ACETYLENE, {}, 1, 1.0, 1e-2),
    "H2CO": (FORMALDEHYDE, {}, 1, 1.0, 1e-2),
    "BeH2 6-31G": ("beh2", {"basis": "6-31g"}, 1, 1.0, 1e-3),
    "N2 6-31G (6, 14)": ("n2", {"basis": "6-31g", "active_space": (6, 14)}, 1, 1.0, 1e-2),
}
# The search has 1e10. Less shows what a larger system would get.
STARVED = (1e8, 3e8, 1e9, 3e9)


def row(name: str) -> None:
    source, reading, count, time, error = CASES[name]
    one = prepare_job(source, None, reading).system
    options = {"formula": "multirate", "guarantee": "estimated", "effort": 0}
    job = prepare_job(copies_of(one, count), None, options | {"time": time, "error": error})
    # Left to itself, the planner would take copies apart, or else treat them as a lattice.
    evolution, planner = job.evolution, Planning([Multirate], [SubspaceEvaluator])
    chosen = planner.plan(evolution, job.accuracy, job.machine, job.search)
    schedule = chosen.candidate.schedule(chosen.steps)
    true, estimate = true_error(one, schedule, count), chosen.evidence.value
    limits = [limit for limit, _ in MARGINS]
    found: list[list[float]] = [[] for _ in limits]
    for work in STARVED:
        if subspace := SubspaceSimulator.of(evolution.hamiltonian, evolution.start, time, work):
            band = bisect.bisect_left(limits, subspace.leakage)
            found[band].append(true / subspace.error(schedule))
    cells = (f"{min(own):.2f} to {max(own):.2f}" if own else "" for own in found)
    figures = (f"{figure:.1e}" for figure in (error, estimate, true))
    print_row(name, job.system.num_qubits, f"{time:g}", *figures, f"{true / estimate:.2f}", *cells)


def tiny_cores() -> None:
    """Water with untuned steps, and far less work than any search has."""
    job = prepare_job(WATER, None, {"formula": "multirate", "effort": 0})
    plans = [
        Build(job.searching(steps=steps, ordering=ordering)).plan
        for steps in (4, 5, 6, 7, 8, 10, 12, 16, 24)
        for ordering in ("free", "magnitude")
    ]
    print_header("Tiny cores", "States in the core", "Weight outside", "Ratio")
    for work in (3e7, 4e7, 5e7, 7e7, 1e8):
        own = SubspaceSimulator.of(job.evolution.hamiltonian, job.evolution.start, 1.0, work)
        ratios = [p.evidence.value / own.error(p.candidate.schedule(p.steps)) for p in plans]
        print_row(own.space.core, f"{own.leakage:.0e}", f"{min(ratios):.2f} to {max(ratios):.2f}")


if __name__ == "__main__":
    bands = (f"Starved, to {limit:g}" for limit, _ in MARGINS)
    columns = ("Input", "Qubits", "Time", "Target", "Estimated", "True", "Ratio", *bands)
    print_header("Out of sample", *columns)
    for name in sys.argv[1:] or CASES:
        row(name)
    tiny_cores()
