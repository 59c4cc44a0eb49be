"""Spectra from sampled shots, beside PySCF's full CI and beside a Hadamard test.

python -m benchmarks.spectra [targets] [unseen] [a row's name]
"""

import sys
from dataclasses import replace
from typing import Any

import numpy as np
from pyscf import ao2mo, fci, gto, mcscf, scf

from benchmarks.inputs import print_header, print_row
from hamsim_compiler.driver.build import Build
from hamsim_compiler.experiments.answers import answer
from hamsim_compiler.experiments.signal.probe import Probe
from hamsim_compiler.experiments.signal_runs import signal_job
from hamsim_compiler.experiments.spectrum.operators import Question
from hamsim_compiler.experiments.spectrum.plan import planned
from hamsim_compiler.experiments.spectrum.starts import Aim
from hamsim_compiler.ir.program import CX
from hamsim_compiler.metrics.operator import OperatorMetric
from hamsim_compiler.passes.synthesis.preparation import prepare
from hamsim_compiler.planner.evolution import Control

ERROR, RUNS = 3e-3, 40
# With more, each trial of a step in the operator metric takes minutes.
MOST_RIVAL_QUBITS = 12
WATER = "O 0 0 0; H 0 0.7575 0.5865; H 0 -0.7575 0.5865"
H4 = "H 0 0 0; H 0 0 1; H 0 0 2; H 0 0 3"
Case = tuple[str, str, dict[str, Any]]
TARGETS: dict[str, Case] = {
    "LiH": ("Li 0 0 0; H 0 0 1.6", "absorption", {}),
    "Water": (WATER, "absorption", {}),
    "N2 (6,6)": ("N 0 0 0; N 0 0 1.098", "absorption", {"active_space": (6, 6)}),
    "H4": (H4, "ionisation", {}),
    "Water's ions": (WATER, "ionisation", {}),
    "Water's ions (8,6)": (WATER, "ionisation", {"active_space": (8, 6), "shots": 10**8}),
    "Water (8,6)": (WATER, "absorption", {"active_space": (8, 6)}),
}
UNSEEN: dict[str, Case] = {
    "H4 at 1.8 Å": ("H 0 0 0; H 0 0 1.8; H 0 0 3.6; H 0 0 5.4", "ionisation", {}),
    "H4, skew": ("H 0 0 0; H 0 0.2 0.9; H 1.3 0 0.1; H 1.2 0.6 1", "absorption", {}),
    "H3, doublet": ("H 0 0 0; H 0 0 0.9; H 0 0.5 2", "ionisation", {"spin": 1}),
    "H2, 6-31G": ("H 0 0 0; H 0 0 0.74", "attachment", {"basis": "6-31g"}),
    "HF (8,5)": ("F 0 0 0; H 0 0 0.92", "absorption", {"active_space": (8, 5)}),
    "BeH2 (4,6)": ("Be 0 0 0; H 0 0 1.33; H 0 0 -1.33", "absorption", {"active_space": (4, 6)}),
}
HEADS = (
    "Kind",
    "Bright lines",
    "Longest time",
    "Deepest",
    "Runs with all lines right",
    "Worst line, mHa",
)
HEADS += "Worst strength", "True over stated: energy", "Strength"


def full_ci(atoms: str, kind: str, options: dict[str, Any]) -> np.ndarray:
    """A row with the energy and the strength of each level, by PySCF alone."""
    molecule = gto.M(
        atom=atoms, basis=options.get("basis", "sto-3g"), spin=options.get("spin", 0), verbose=0
    )
    electrons, size = options.get("active_space", (molecule.nelectron, molecule.nao))
    cas = mcscf.CASCI(scf.RHF(molecule).run(conv_tol=1e-12), size, electrons)
    integrals, counts = (cas.get_h1eff()[0], ao2mo.restore(1, cas.get_h2eff(), size)), cas.nelecas

    def levels(own: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
        places, matrix = fci.direct_spin1.pspace(*integrals, size, own, np=10**4)
        energies, vectors = np.linalg.eigh(matrix)
        return energies, vectors[np.argsort(places)]

    energies, vectors = levels(counts)
    ground = vectors[:, 0].reshape([fci.cistring.num_strings(size, n) for n in counts]).copy()
    if kind == "absorption":
        active = cas.mo_coeff[:, cas.ncore : cas.ncore + size]
        axes = active.T @ molecule.intor("int1e_r") @ active
        kicked = [fci.direct_spin1.contract_1e(own, ground, size, counts).ravel() for own in axes]
        rows = np.column_stack([energies - energies[0], ((kicked @ vectors) ** 2).sum(axis=0)])[1:]
    else:
        change, name = (-1, "des") if kind == "ionisation" else (1, "cre")
        parts = []
        for spin, own in zip(
            "ab", np.add(counts, change * np.eye(2, dtype=int)).tolist(), strict=True
        ):
            ladder, (ions, states) = getattr(fci.addons, f"{name}_{spin}"), levels(tuple(own))
            kicked = [ladder(ground, size, counts, p).ravel() for p in range(size)]
            parts.append([ions - energies[0], ((kicked @ states) ** 2).sum(axis=0) / 2])
        rows = np.hstack(parts).T
    rows = rows[rows[:, 0].argsort()]
    firsts = np.flatnonzero(np.diff(rows[:, 0], prepend=-np.inf) > 1e-5)
    return np.column_stack([rows[firsts, 0], np.add.reduceat(rows[:, 1], firsts)])


def repeated(case: Case) -> tuple[list[str], Any, list[Probe]]:
    """The circuits run on Aer once, and the shots are drawn anew for each run."""
    atoms, kind, options = case
    options = dict(options)
    shots = options.pop("shots", 2_000_000)
    job = signal_job(atoms, None, options, ERROR)
    kicks = Question(kind, None, None, None, None).kicks(job)
    plan, probes = planned(job, kind, kicks, Aim(ERROR, 2 * ERROR, 0.05, 0.95, shots))
    pairs = zip(probes, plan.signals, strict=True)
    odds = np.concatenate([probe.odds(signal.settings) for probe, signal in pairs])
    exact = full_ci(*case)
    bright, found = exact[exact[:, 1] > 0.05 * exact[:, 1].max()], []
    for hits in np.random.default_rng(0).binomial(plan.shots_each, odds, (RUNS, len(odds))):
        peaks = answer(plan, hits, plan.shots_each).peaks
        nearest = [min(peaks, key=lambda peak: abs(peak.energy - energy)) for energy, _ in bright]
        found.append(
            [(p.energy, p.strength, p.uncertainty, p.strength_uncertainty) for p in nearest]
        )
    errors, stated = np.abs(np.array(found)[..., :2] - bright), np.array(found)[..., 2:]
    worst = (errors / np.column_stack([np.ones(len(bright)), bright[:, 1]])).max(axis=1)
    shift, change = np.quantile(worst, 0.95, axis=0)
    longest = max(max(own.steps) * own.step_time for own in plan.signals)
    cells = [kind, str(len(bright)), f"{longest:.0f}", f"{plan.deepest_two_qubit:,}"]
    cells += [f"{(worst <= [ERROR, 0.1]).all(axis=1).sum()} of {RUNS}", f"{1e3 * shift:.1f}"]
    cells += [
        f"{change:.1%}",
        *(f"{each:.2f}" for each in ((errors / stated) ** 2).mean((0, 1)) ** 0.5),
    ]
    return cells, plan, probes


def hadamard_gates(probe: Probe, steps: int) -> int:
    """For the same state and times, with the cheapest controlled step that moves no line more.

    The step's operator error is bracketed within a factor of 3, and then bisected twice.
    """
    job = probe.step.build.job
    lines, found = job.accuracy, []
    own = replace(job, evolution=replace(job.evolution, control=Control.IDLE), may_remap=False)
    own = own.judged_by(OperatorMetric()).searching(grouping="auto")

    def passes(error: float) -> bool:
        build = Build(replace(own, accuracy=replace(own.accuracy.within(error), error=error)))
        candidate, count = build.plan.candidate, build.plan.steps
        simulator = lines.metric.simulator(
            job.evolution, lines, candidate.reach, is_for_search=False
        )
        if is_good := simulator.error(candidate.evaluated(count)) <= lines.error:
            found.append(build.report.counts.two_qubit)
        return is_good

    error = next(error for error in 0.1 / 3.0 ** np.arange(9) if passes(float(error)))
    while error >= 0.1 and error < 1 and passes(float(3 * error)):
        error *= 3
    for factor in (3**0.5, 3**0.25):
        error *= factor if passes(float(error * factor)) else 1
    return steps * min(found) + int(prepare(job.system.start, 0.0).block.tally[CX])


def targets(chosen: list[str]) -> None:
    """The Hadamard test is built for our longest signal alone, so its deepest may be deeper."""
    print_header("Targets", "Input", *HEADS, "Hadamard test", "Ratio")
    for name, case in TARGETS.items():
        if not chosen or name in chosen:
            cells, plan, probes = repeated(case)
            if plan.qubits > MOST_RIVAL_QUBITS:
                print_row(name, *cells, "", "")
                continue
            k = np.argmax([max(own.steps) * own.step_time for own in plan.signals])
            rival = hadamard_gates(probes[k], max(plan.signals[k].steps))
            print_row(name, *cells, f"{rival:,}", f"{plan.deepest_two_qubit / rival:.2f}")


def unseen(chosen: list[str]) -> None:
    """Molecules that set no constant."""
    print_header("Other molecules", "Input", *HEADS)
    for name, case in UNSEEN.items():
        if not chosen or name in chosen:
            print_row(name, *repeated(case)[0])


if __name__ == "__main__":
    parts = [part for part in (targets, unseen) if part.__name__ in sys.argv[1:]]
    for part in parts or (targets, unseen):
        part([word for word in sys.argv[1:] if word in TARGETS | UNSEEN])
