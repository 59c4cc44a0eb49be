"""Large systems: time and memory, the trust in estimates, and scaling.

python -m benchmarks.scale [jobs] [estimates] [exponents]
"""

from __future__ import annotations

import bisect
import shlex
import sys
import tempfile
from collections.abc import Iterator
from typing import Any

import numpy as np

import hamsim_compiler as hc
from benchmarks.evolution import HYDROGEN_FLUORIDE, WATER
from benchmarks.inputs import print_header, print_row, run_measured, save_figure
from hamsim_compiler.driver.build import Build
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.simulation.subspace.simulator import MARGINS, SubspaceSimulator

N2 = "n2 --basis cc-pvdz"
STEP = {"steps": 1, "order": 2, "guarantee": "none"}
# Name: atoms, basis.
MOLECULES = {
    "HF": (HYDROGEN_FLUORIDE, "sto-3g"),
    "H2O": (WATER, "sto-3g"),
    "NH3": ("N 0 0 0; H 0 0.94 0.38; H 0.814 -0.47 0.38; H -0.814 -0.47 0.38", "sto-3g"),
    "N2": ("n2", "sto-3g"),
    "CO": ("C 0 0 0; O 0 0 1.128", "sto-3g"),
    "HCl": ("Cl 0 0 0; H 0 0 1.275", "sto-3g"),
    "H2CO": ("C 0 0 0; O 0 0 1.205; H 0 0.943 -0.588; H 0 -0.943 -0.588", "sto-3g"),
    "H2O 6-31G": (WATER, "6-31g"),
    "CO2": ("C 0 0 0; O 0 0 1.16; O 0 0 -1.16", "sto-3g"),
    "N2 6-31G": ("n2", "6-31g"),
}


def jobs() -> None:
    print_header("Large jobs", "Command", "Seconds", "GB")
    with tempfile.TemporaryDirectory() as folder:
        output = f"-o {shlex.quote(folder)}/out.qasm"
        for command in (
            f"compile hubbard-20x20 --steps 10 {output}",
            f"compile {N2} --steps 1 --order 2 {output}",
            f"estimate {N2}",
            "estimate h50",
        ):
            seconds, memory = run_measured(command)
            print_row(f"`{command.replace(output, '-o FILE')}`", f"{seconds:.0f}", f"{memory:.1f}")


def ratios(source: str, metric: str) -> Iterator[tuple[float, float]]:
    """The weight outside the core, and the measured over the estimated error."""
    job = prepare_job(source, None, {"effort": 0, "guarantee": "measured", "metric": metric})
    if metric == "energy" and job.system.num_qubits > 16:  # Measuring would take too long.
        return
    steps, time = (12, 1.0) if metric == "state" else (4, None)
    plans = [Build(job).plan, Build(job.searching(formula="suzuki", order=2, steps=steps)).plan]
    for work in (1e8, 3e8, 1e9, 3e9, 1e10):
        if subspace := SubspaceSimulator.of(
            job.system.qubits.hamiltonian, job.system.start, time, work
        ):
            for own in plans:
                estimate = subspace.error(own.candidate.evaluated(own.steps))
                yield subspace.leakage, own.evidence.value / estimate


def estimates() -> None:
    """Most of these would fit whole, so the subspace is starved down to a large system's share."""
    limits = [limit for limit, _ in MARGINS]
    sources = {name: name for name in ("lih", "beh2", "h2o", "h6", "h8", "nh3", "n2")}
    sources |= {name: MOLECULES[name][0] for name in ("HF", "H2O", "HCl")}
    sources |= {name: name for name in ("hubbard-2x3", "heisenberg-14")}
    bands = (f"{metric}, to {limit:g}" for metric in ("state", "energy") for limit in limits)
    print_header("Measured over estimated", "Input", *bands)
    for name, source in sources.items():
        cells = []
        for metric in ("state", "energy"):
            found: list[list[float]] = [[] for _ in limits]
            for leakage, ratio in ratios(source, metric):
                found[bisect.bisect_left(limits, leakage)].append(ratio)
            cells += [f"{min(own):.2f} to {max(own):.2f}" if own else "" for own in found]
        print_row(name, *cells)


def exponents() -> None:
    """Steps in a unit of time for an energy error of 1 mHa, as in Fig. 1 of Poulin et al."""
    names = ("steps by Poulin's bound", "steps by the estimate", "gates by the estimate")
    print_header("Scaling", "Molecule", "Spin orbitals", *names)
    rows = []
    for name, (source, basis) in MOLECULES.items():
        found = hc.errors(source, basis=basis, grouping="excitation", figure="epsilon_app,bounds")
        (row,), step = found.rows, hc.compile(source, basis=basis, **STEP).report.counts.two_qubit
        bound, estimate = (np.sqrt(c / 1e-3) for c in (row.bounds["poulin_18"], row.epsilon_app))
        rows.append((found.qubits, bound, estimate, estimate * step))
        print_row(name, found.qubits, f"{bound:,.0f}", f"{estimate:.1f}", f"{estimate * step:,.0f}")
    sizes, *columns = np.array(rows).T
    fits = [np.polyfit(np.log(sizes), np.log(column), 1) for column in columns]
    print_row("Fitted exponent", "", *(f"{fit[0]:.1f}" for fit in fits))

    def draw(figure: Any) -> None:
        for axes, name, column, fit in zip(
            figure.subplots(1, 3), names, columns, fits, strict=True
        ):
            ends = np.array([sizes.min(), sizes.max()])
            axes.loglog(sizes, column, "o")
            axes.loglog(
                ends, np.exp(fit[1]) * ends ** fit[0], "k-", lw=1, label=f"exponent {fit[0]:.1f}"
            )
            if "steps" in name:
                band = (
                    np.exp(fit[1]) * ends[0] ** fit[0] * (ends / ends[0]) ** p for p in (1.5, 2.5)
                )
                axes.fill_between(ends, *band, alpha=0.15, label="Poulin et al.: 1.5 to 2.5")
            axes.set(xlabel="spin orbitals", title=name)
            axes.legend(frameon=False, fontsize="small")

    save_figure("scaling", draw, (10, 3.4))


if __name__ == "__main__":
    parts = (estimates, exponents, jobs)
    for part in parts:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
