"""The whole cost of a ground energy: its starts, its odds of success, and its overlaps' evidence.

The arguments choose some of the parts; by default all run.
"""

from __future__ import annotations

import math
import sys

import numpy as np
import scipy

import hamsim_compiler as hc
from benchmarks.inputs import print_header, print_row
from benchmarks.program_odds import gate_odds, matrix_odds, success_rate, with_program
from benchmarks.readout import CHAINS, molecules
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.experiments.estimate import overlap
from hamsim_compiler.frontend.chemistry import solvers
from hamsim_compiler.simulation.statevector.energies import determinant_count

CORE = {"frozen_core": True}
# The Toffolis of one run as published before there were totals, under the literature's split.
BEFORE = {
    "lih": ("lih", {}, 1.63e6),
    "beh2": ("beh2", {}, 4.07e6),
    "h2o": ("h2o", {}, 1.15e7),
    "n2": ("n2", {}, 2.38e7),
    "h2o_631g": ("h2o_631g", {}, 3.76e7),
    "N2, cc-pVDZ": ("N 0 0 0; N 0 0 1.098", {"basis": "cc-pvdz"}, 2.35e8),
}


def chain(count: int, bond: float) -> str:
    return "; ".join(f"H 0 0 {k * bond}" for k in range(count))


def starts() -> None:
    columns = "Overlap", "Runs", "Filter", "Total", "Chosen start", "Overlap", "Runs", "Total"
    print_header("Toffolis from the reference and from the chosen start", "", *columns, "Ratio")
    cases = {"H6": chain(6, 2.5), "H8": chain(8, 2.5), "N2": "N 0 0 0; N 0 0 2.2"}
    for name, source in cases.items():
        options = {"method": "qubitization", "effort": 0} | CORE
        old, new = (
            hc.estimate(source, initial_state=s, **options).total for s in ("reference", None)
        )
        first = f"{old.overlap:.3f}", old.runs, bool(old.filter), f"{old.toffoli_count:.2e}"
        second = new.initial_state.partition(", ")[0], f"{new.overlap:.3f}", new.runs
        ratio = old.t_equivalent / new.t_equivalent
        print_row(name, *first, *second, f"{new.toffoli_count:.2e}", f"{ratio:.1f}")


def one_runs() -> None:
    print_header("Toffolis", "Molecule", "One run", "Before", "Total", "Runs", "Overlap", "By")
    for name, (source, options, before) in BEFORE.items():
        found = hc.estimate(source, method="qubitization", phase_error=1e-3, **options)
        total, counts = found.total, (found.toffoli_count, before, found.total.toffoli_count or 0)
        own = total.runs, total.overlap and round(total.overlap, 3), total.solver
        print_row(name, *(f"{each:.2e}" for each in counts), *own)


def hubbard() -> None:
    options = {"error": 0.3264, "ancillas": 64}
    print(f"\n{hc.estimate('hubbard-8x8:periodic', **options).total.table()}")


def successes() -> None:
    print_header("The share of the totals that succeed", "Case", "Runs", "Filter", "Share")
    for geometry, options, ground in molecules(0, len(CHAINS)):
        found, program = with_program(geometry, **options)
        rate = success_rate(found, matrix_odds(geometry, found, program), ground)
        print_row(geometry, found.total.runs, False, rate)
    source = chain(2, 2.5)
    ground = hc.inspect(source, ground=True).ground_energy
    for encoding, state in ((None, None), (None, "1100"), ("pauli", None)):
        method = "qubitization" if encoding else "trotter"
        options = {"method": method, "encoding": encoding, "initial_state": state, "error": 0.02}
        found, program = with_program(source, **options)
        rate = success_rate(found, gate_odds(program), ground)
        print_row(f"H2 gate by gate, {method}", found.total.runs, bool(found.total.filter), rate)


def overlaps() -> None:
    """Each solver on cases that an exact one can check. Selected CI gets part of the space."""
    print_header("The weight that a solver's state lacks", "Case", "Solver", "Estimated", "True")
    water = "O 0 0 0; H 0 {0} {1}; H 0 -{0} {1}".format
    cases = [(name, {}) for name in ("beh2", "h2o", "nh3", "n2", chain(8, 0.9), chain(8, 1.8))]
    cases += [(water(1.1, 0.9), {}), (water(1.9, 1.4), {}), ("F 0 0 0; F 0 0 2.2", {})]
    cases += [("Li 0 0 0; F 0 0 3", CORE), ("B 0 0 0; N 0 0 1.3", CORE), ("C 0 0 0; C 0 0 1.9", {})]
    cases += [("N 0 0 0; N 0 0 1.7", {}), ("N 0 0 0; O 0 0 1.5", CORE), ("Be 0 0 0; O 0 0 1.8", {})]
    overlap._FEWEST_SELECTED = 1
    for source, options in cases:
        job = prepare_job(source, None, options)
        system, true = job.system.plain, overlap.solution_of(job)
        work = determinant_count(system.reference) * math.comb(system.num_modes // 2 + 1, 2) ** 2
        found = overlap._by_cisd(system, job.evolution.molecule)
        found = found or overlap._by_selection(system, 0.5 * work / solvers._MOST_SELECTED_WORK)
        _print_lack(source[:24], found, found and true.overlap(found.state))
    for source in ("heisenberg-14", "ising-14", "hubbard-8", "hubbard-7:u=8", "heisenberg-2x7"):
        job = prepare_job(source, None, {})
        found = overlap._by_dmrg(job.system.plain, 64)
        state = found and found.state.cut(1 - 1e-9)[0]
        _print_lack(source, found, found and overlap.solution_of(job).overlap(state))


def _print_lack(name: str, found: overlap.Solution | None, true: float | None) -> None:
    lacks = ("", "") if found is None else (f"{1 - each:.1e}" for each in (found.fidelity, true))
    print_row(name, "None is trusted" if found is None else found.method, *lacks)


def signal_processing() -> None:
    print_header("Queries at t = 1,000", "Source", "λt", "Ideal degree", "Queries", "Ratio")
    for source in ("h2", "heisenberg-6", "ising-10"):
        report = hc.compile(source, formula="qsp", time=1000).report
        words = next(note for note in report.notes if "queries" in note).replace(",", "").split()
        queries, angle = int(words[3]), 1000 * float(words[words.index("1-norm") + 1])
        tails = 2 * np.abs(scipy.special.jv(np.arange(2 * angle), angle))[::-1].cumsum()[::-1]
        ideal = int(np.argmax(tails < 1e-3)) - 1
        print_row(source, round(angle), ideal, queries, f"{queries / ideal:.3f}")


PARTS = starts, one_runs, hubbard, successes, overlaps, signal_processing

if __name__ == "__main__":
    for part in PARTS:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
