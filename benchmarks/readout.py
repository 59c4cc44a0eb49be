"""What phase estimation reads on stretched molecules, beside PySCF's full CI.

The odds of each outcome are exact. They come from the matrices of the compiled steps.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from pyscf import gto, mcscf, scf
from qiskit.quantum_info import Operator

import hamsim_compiler as hc
from benchmarks.inputs import print_header, print_row
from hamsim_compiler.driver.phase_estimation import outcome_energy
from hamsim_compiler.report.estimate import Estimate

# The atoms of a chain, its spin, and its active electrons and orbitals.
CHAINS = [
    ("H H", 0, (2, 2)),
    ("H H H", 1, (3, 3)),
    ("H H H H", 0, (4, 4)),
    ("Li H", 0, (2, 3)),
    ("H Be H", 0, (4, 4)),
    ("F F", 0, (6, 4)),
    ("O H", 1, (7, 5)),
]
FAR = 0.02


def molecules(seed: int, count: int) -> Iterator[tuple[str, dict[str, Any], float]]:
    """Each with its options and its ground energy."""
    generator = np.random.default_rng(seed)
    for number in range(count):
        atoms, spin, space = CHAINS[number % len(CHAINS)]
        bond = generator.uniform(1.2, 3.0)
        geometry = "; ".join(f"{each} 0 0 {k * bond:.2f}" for k, each in enumerate(atoms.split()))
        field = scf.RHF(gto.M(atom=geometry, spin=spin, verbose=0)).run()
        solver = mcscf.CASCI(field, space[1], space[0])
        solver.fcisolver.nroots = 3
        yield geometry, {"spin": spin, "active_space": space}, float(min(solver.kernel()[0]))


def step_matrix(source: Any, recipe: dict[str, Any], time: float, centre: float) -> np.ndarray:
    """Of the recipe's evolution for this time, with energies counted from the centre."""
    plain = {"time": time, "guarantee": "none", "phase_estimation": None, "phase_bits": None}
    step = hc.compile(source, **recipe | plain | {"prepare": False, "effort": 0})
    return Operator(step.circuit).data * np.exp(1j * centre * time)


def trotter_odds(source: Any, found: Estimate) -> tuple[np.ndarray, np.ndarray]:
    """The energy and the odds of each outcome of an estimate's program."""
    steps, centre = found.steps - found.short_steps, found.reference_energy
    whole = step_matrix(source, found.recipe, found.time_step, centre)
    states = [np.linalg.matrix_power(whole, steps)[:, int(found.initial_state, 2)]]
    back = whole.conj().T @ whole.conj().T
    for _ in range(steps):
        states.append(back @ states[-1])
    table = np.array(states)
    for k in range(1, found.short_steps + 1):
        short = step_matrix(source, found.recipe, found.time_step / 2**k, centre)
        table = np.stack([table @ short.T, table @ short.conj()], axis=1).reshape(-1, len(whole))
    sine = np.sin(math.pi * np.arange(1, len(table) + 1) / (len(table) + 1))
    return _read(sine[:, None] * table, len(table).bit_length(), found.window)


def textbook_odds(source: Any, report: Any) -> tuple[np.ndarray, np.ndarray]:
    """The same for ``compile``'s phase estimation."""
    bits, time = report.recipe["phase_bits"], report.recipe["time"]
    back = step_matrix(source, report.recipe, time, sum(report.window) / 2).conj().T
    states, back = [np.eye(len(back))[int(report.initial_state, 2)]], back @ back
    for _ in range(2**bits - 1):
        states.append(back @ states[-1])
    return _read(np.array(states), bits, report.window)


def _read(table: np.ndarray, bits: int, window: Any) -> tuple[np.ndarray, np.ndarray]:
    odds = (np.abs(np.fft.fft(table, 2**bits, axis=0)) ** 2).sum(axis=1)
    return np.array([outcome_energy(k, bits, window) for k in range(2**bits)]), odds / odds.sum()


def shares(energies: np.ndarray, odds: np.ndarray, ground: float) -> tuple[float, float]:
    """Of the runs within twice 1.6 mHa of the ground energy, and of those ``FAR`` below it."""
    return odds[np.abs(energies - ground) < 3.2e-3].sum(), odds[energies < ground - FAR].sum()


def main(count: int) -> None:
    columns = "Short steps", "Trotter: right", "Too low", "Textbook: right", "Too low"
    print_header("Shares of the runs", "Molecule", *columns, "All windows hold it")
    for geometry, options, ground in molecules(0, count):
        found = hc.estimate(geometry, **options)
        walks = hc.estimate(geometry, method="qubitization", **options).alternatives
        report = hc.compile(geometry, phase_estimation=True, taper=True, **options).report
        figures = (
            *shares(*trotter_odds(geometry, found), ground),
            *shares(*textbook_odds(geometry, report), ground),
        )
        holds = all(each.window[0] < ground < each.window[1] for each in (found, report, *walks))
        print_row(geometry, found.short_steps, *(f"{each:.2g}" for each in figures), holds)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else len(CHAINS))
