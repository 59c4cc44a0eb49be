"""Ground energies from sampled shots: the deepest circuit, and how often the error is met.

python -m benchmarks.energies [built_in] [unseen] [objectives] [peer] [large]
"""

import itertools
import sys
from types import SimpleNamespace
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Statevector
from qiskit.synthesis import SuzukiTrotter
from qiskit.transpiler.passes import HLSConfig

import hamsim_compiler as hc
from benchmarks.inputs import print_header, print_row, run_measured
from hamsim_compiler.backends import aer
from hamsim_compiler.experiments.answers import answer
from hamsim_compiler.experiments.energy.plan import planned
from hamsim_compiler.experiments.energy.times import Goal
from hamsim_compiler.experiments.signal_runs import signal_job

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


def qiskit_signal(source: str, length: float, count: int) -> tuple[np.ndarray, int]:
    """From the reference, after each of Qiskit's second-order steps; and the CNOTs of one.

    Those are the fewer of its two syntheses, and the control is taken to be free.
    """
    own = hc.compile(source, steps=1, effort=0)
    circuits = []
    for plugin in ("default", "rustiq"):
        circuit = QuantumCircuit(own.hamiltonian.num_qubits)
        gate = PauliEvolutionGate(own.hamiltonian, length, synthesis=SuzukiTrotter(order=2))
        circuit.append(gate, circuit.qubits)
        config = HLSConfig(PauliEvolution=[(plugin, {"preserve_order": True})])
        circuits.append(transpile(circuit, basis_gates=["cx", "u"], hls_config=config))
    states = [Statevector.from_label(own.initial_state).data]
    for _ in range(count):
        states.append(aer.final_state(circuits[0], states[-1] / np.linalg.norm(states[-1])))
    return np.array(states) @ states[0], min(each.count_ops()["cx"] for each in circuits)


def gaussian_error(signal: np.ndarray, length: float, width: float, generator: Any) -> float:
    """One run of quri-algo's Gaussian fit, on a signal whose exact level is at 0."""
    from quri_algo.algo.phase_estimation.spe import GaussianFittingPhaseEstimation, GaussianParam

    def estimator(_: Any, k: float, shots: int) -> Any:
        value = signal[abs(round(k / length))]
        parts = np.clip([value.real, value.imag * np.sign(k)], -1, 1)
        means = 2 * generator.binomial(shots, (1 + parts) / 2) / shots - 1
        return SimpleNamespace(value=complex(*means))

    steps = len(signal) - 1
    sigma = width / (2 * np.pi * steps * length)
    settings = GaussianParam(steps * length, 2 * steps, sigma, 250_000)  # Two shots a sample.
    searched = np.linspace(-sigma / 4, sigma / 4, 41)
    return (
        2 * np.pi * GaussianFittingPhaseEstimation(estimator)(None, settings, searched, 0.9).phase
    )


def peer() -> None:
    """The peer gets the best step, time and width in hindsight, and searches round the answer."""
    print_header("Deepest circuit", "Input", "quri-algo", "Its steps", "hamsim", "Ratio")
    for source in ("h4", "lih", "h6"):
        exact, found = hc.inspect(source, ground=True).ground_energy, []
        generator = np.random.default_rng(0)
        for length in (0.9, 0.7, 0.5, 0.35, 0.25):
            signal, gates = qiskit_signal(source, length, int(14 / length))
            signal = signal * np.exp(1j * exact * length * np.arange(len(signal)))
            for steps in range(4, min([len(signal), *(own[1] for own in found)]), 2):
                for width in (1.0, 1.5, 2.0, 3.0):
                    runs = (
                        gaussian_error(signal[: steps + 1], length, width, generator)
                        for _ in range(40)
                    )
                    if len(list(itertools.islice((e for e in runs if abs(e) > ERROR), 3))) < 3:
                        found.append((steps * gates, steps, length))
                if found and found[-1][2] == length:
                    break
        (gates, steps, length), ours = min(found), hc.energy(source, run=False).deepest_two_qubit
        print_row(source, f"{gates:,}", f"{steps} of {length}", f"{ours:,}", f"{ours / gates:.3f}")


def large() -> None:
    """Whole commands."""
    print_header("Times", "Command", "Seconds", "GB")
    for command in ("energy lih", "energy h12 --no-run", "energy n2 --basis cc-pvdz --no-run"):
        print_row(f"`{command}`", *(f"{each:.1f}" for each in run_measured(command)))


if __name__ == "__main__":
    for part in (built_in, unseen, objectives, peer, large):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
