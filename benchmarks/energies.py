"""Ground energies from sampled shots: the deepest circuit, and how often the error is met.

python -m benchmarks.energies [built_in] [unseen] [objectives] [large]
"""

import sys
from typing import Any

import numpy as np
from hamsim_compiler.experiments.answers import answer
from hamsim_compiler.experiments.energy.plan import planned
from hamsim_compiler.experiments.energy.times import Goal
from hamsim_compiler.experiments.signal_runs import signal_job

import hamsim_compiler as hc
from benchmarks.inputs import print_header, print_row, run_measured

ERROR, RUNS = 1.6e-3, 200


def chain(count: int, distance: float) -> str:
    """Of hydrogen atoms."""
    return "; ".join(f"H 0 0 {k * distance}" for k in range(count))


UNSEEN: dict[str, tuple[str, dict[str, Any]]] = {
    "H4 at 2 Å": (chain(4, 2.0), {}),
    "H6 at 1.8 Å": (chain(6, 1.8), {}),
    "H5, doublet": (chain(5, 1.1), {"spin": 1}),
    "LiH at 3 Å": ("Li 0 0 0; H 0 0 3", {}),
    "OH, doublet": ("O 0 0 0; H 0 0 0.97", {"spin": 1}),
    "CH2, triplet": ("C 0 0 0; H 0 0.99 0.42; H 0 -0.99 0.42", {"spin": 2, "frozen_core": True}),
    "Water at 1.5 Å": ("O 0 0 0; H 0 1.19 0.92; H 0 -1.19 0.92", {"frozen_core": True}),
    "N2 (6,6) at 1.5 Å": ("N 0 0 0; N 0 0 1.5", {"active_space": (6, 6)}),
    "HF": ("F 0 0 0; H 0 0 0.92", {}),
    "H2, 6-31G": (chain(2, 1.2), {"basis": "6-31g"}),
}
HEADS = "Start's weight", "Steps", "Deepest", "Gates times shots", "Within the error"
HEADS += "RMS error, mHa", "Stated, mHa"


def repeated(source: str, minimise: str = "deepest", **options: Any) -> list[str]:
    """The circuits run on Aer once, and the shots are drawn anew for each run."""
    job = signal_job(source, None, options, ERROR)
    plan, (probe,) = planned(job, Goal(ERROR, 0.95, 500_000), minimise)
    (signal,), exact = plan.signals, hc.inspect(source, ground=True, **options).ground_energy
    odds = probe.odds(signal.settings)
    draws = np.random.default_rng(0).binomial(plan.shots_each, odds, (RUNS, len(odds)))
    runs = [answer(plan, hits, plan.shots_each) for hits in draws]
    errors, stated = np.array([(run.energy - exact, run.uncertainty) for run in runs]).T
    return [
        f"{signal.expected.weights[0]:.2f}",
        f"{max(signal.steps)} of {signal.step_time:g}",
        f"{plan.deepest_two_qubit:,}",
        f"{plan.total_two_qubit:.1e}",
        f"{np.mean(np.abs(errors) <= ERROR):.1%}",
        *(f"{1e3 * np.mean(each**2) ** 0.5:.2f}" for each in (errors, stated)),
    ]


def built_in() -> None:
    """Those on which the constants were set, with and without a start that is chosen."""
    print_header("Built-in molecules", "Input", *HEADS)
    for source in ("h4", "lih", "h6"):
        print_row(source, *repeated(source))
        print_row(f"{source}, from the reference", *repeated(source, initial_state="reference"))


def unseen() -> None:
    """Those that set no constant."""
    print_header("Other molecules", "Input", *HEADS)
    for name, (source, options) in UNSEEN.items():
        print_row(name, *repeated(source, **options))


def objectives() -> None:
    """Few gates times shots."""
    print_header("minimise=total", "Input", *HEADS, "Textbook phase estimation")
    for source in ("h4", "lih"):
        textbook = hc.energy(source, minimise="total", run=False).alternatives[-1]
        print_row(source, *repeated(source, "total"), f"{textbook.total_two_qubit:.1e}")


def large() -> None:
    """Whole commands."""
    print_header("Times", "Command", "Seconds", "GB")
    for command in ("energy lih", "energy h12 --no-run", "energy n2 --basis cc-pvdz --no-run"):
        print_row(f"`{command}`", *(f"{each:.1f}" for each in run_measured(command)))


if __name__ == "__main__":
    for part in (built_in, unseen, objectives, large):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
