"""The T gates of phase estimation beside Mehendale et al., and Clifford+T circuits on Aer.

python -m benchmarks.t_counts
"""

from __future__ import annotations

import statistics
import time

import numpy as np
import scipy
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Kraus, Operator
from qiskit_aer import AerSimulator

import hamsim_compiler as hc
from benchmarks.inputs import print_header, print_row
from hamsim_compiler.backends.aer import final_state, unitary
from hamsim_compiler.backends.gridsynth import clear_caches, gridsynth
from hamsim_compiler.backends.qiskit import to_circuit
from hamsim_compiler.driver.build import Build
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.ir.program import CX, GATE_NAMES, RX, RY, RZ, TDG, Block, GateProgram, T
from hamsim_compiler.ir.schedule import walk
from hamsim_compiler.metrics.dynamics import exact_dynamics
from hamsim_compiler.passes.synthesis.fault_tolerant.clifford_t import clifford_t, with_words
from hamsim_compiler.passes.synthesis.fault_tolerant.mixed import Channel

FIGURES = ("epsilon", "alpha", "epsilon_app")
# Tables 1 and 2, for each of the figures.
PRINTED = {
    ("h2", "qwc-si"): (6.2e6, 1.4e7, 6.2e6),
    ("h2", "fc-si"): (None, 1.4e7, None),
    ("lih", "qwc-si"): (2.5e8, 2.9e9, 2.5e8),
    ("lih", "fc-si"): (2.7e8, 2.9e9, 2.7e8),
    ("beh2", "qwc-si"): (6.2e8, 6.4e9, 6.2e8),
    ("beh2", "fc-si"): (5.5e8, 6.3e9, 5.6e8),
    ("h2o", "qwc-si"): (6.7e8, 6.0e10, 8.8e8),
    ("h2o", "fc-si"): (5.1e8, 5.9e10, 7.6e8),
}


def tables() -> None:
    print_header("The paper's procedure, ours / theirs", "Input", "Grouping", *FIGURES)
    for (source, grouping), printed in PRINTED.items():
        cells = (
            f"{hc.estimate(source, grouping=grouping, figure=figure).t_count:.2e} / {theirs:.1e}"
            if theirs
            else ""
            for figure, theirs in zip(FIGURES, printed, strict=True)
        )
        print_row(source, grouping, *cells)


def on_aer(source: str, found: hc.Estimate) -> tuple[float, float]:
    """The step's shift of the FCI energy, and its eigenvector's weight in the ground state."""
    step = hc.compile(source, **found.recipe | {"guarantee": "none", "effort": 0})
    energy = hc.inspect(source, ground=True).ground_energy
    levels, states = np.linalg.eigh(step.hamiltonian.to_matrix())
    ground = states[:, np.abs(levels - energy).argmin()]
    triangle, vectors = scipy.linalg.schur(unitary(step.circuit), output="complex")
    weights = np.abs(ground.conj() @ vectors) ** 2
    value = triangle.diagonal()[weights.argmax()] * np.exp(1j * energy * found.time_step)
    return abs(np.angle(value)) / found.time_step, weights.max()


def searched() -> None:
    columns = ("Table 1", "hamsim", "Gain", "Step", "Rotations", "Trotter budget", "On Aer")
    print_header("The searched step", "Input", *columns, "Overlap", "Seconds")
    gains = []
    for source in ("lih", "beh2", "h2o"):
        best = min(printed[0] for (name, _), printed in PRINTED.items() if name == source)
        start = time.perf_counter()
        found = hc.estimate(source)
        seconds, (shift, weight) = time.perf_counter() - start, on_aer(source, found)
        gains.append(best / found.t_count)
        counts = (f"{best:.1e}", f"{found.t_count:.2e}", f"{gains[-1]:.1f}")
        step = (f"{found.time_step:.2f}", f"{found.rotations_per_step:,}")
        errors = (f"{found.budget['trotter']:.1e}", f"{shift:.1e}", f"{weight:.3f}")
        print_row(source, *counts, *step, *errors, f"{seconds:.0f}")
    print(f"\nGeometric mean of the gains: {statistics.geometric_mean(gains):.1f}")


def mean_state(channel: Channel, start: np.ndarray) -> np.ndarray:
    """The density matrix on Aer, with each rotation as the mixture of its words' matrices."""
    circuit = QuantumCircuit(channel.program.num_qubits)
    circuit.set_density_matrix(DensityMatrix(start))
    for sweep, *_ in walk(channel.program.root, 1.0):
        block = channel.program.blocks[sweep]
        for (kind, a, b), angle in zip(block.gates.tolist(), block.rates.tolist(), strict=True):
            if kind not in (RX, RY, RZ):
                getattr(circuit, GATE_NAMES[kind])(*[a, b][: 1 + (kind == CX)])
                continue
            alone, terms = Block.of([(kind, 0, angle)]), []
            for odds, word in channel.mixtures[angle].outcomes():
                gates = to_circuit(GateProgram.of(with_words(alone, [word]), 1))
                terms.append(np.sqrt(odds) * Operator(gates).data)
            circuit.append(Kraus(terms), [a])
    circuit.save_density_matrix()
    return AerSimulator(method="density_matrix").run(circuit).result().data()["density_matrix"].data


def trace_distance(density: np.ndarray, state: np.ndarray) -> float:
    return np.abs(np.linalg.eigvalsh(density - DensityMatrix(state).data)).sum() / 2


def mixed_words() -> None:
    """The same formula with both kinds of words. All errors on Aer are trace distances."""
    columns = ("Words", "T gates", "Mixed / these", "Words' bound", "Words on Aer", "All on Aer")
    print_header("Mixed synthesis", "Input", *columns)
    options = {"gateset": "clifford+t", "rotation_synthesis": "mixed"}
    for source in ("h2", "h4"):
        build = Build(prepare_job(source, None, options))
        channel, (start, exact) = (
            build.delivery.channel,
            exact_dynamics(build.job.evolution, build.job.accuracy).ends(),
        )
        ends = final_state(to_circuit(channel.program), start), exact
        density, tried = mean_state(channel, start), []
        own = [channel.error, *(trace_distance(density, end) for end in ends)]
        for factor in 2 ** np.arange(0, 7, 0.25):
            clear_caches()
            words, bound = clifford_t(channel.program, factor * channel.error, gridsynth)
            density = DensityMatrix(final_state(to_circuit(words), start)).data
            errors = (trace_distance(density, end) for end in ends)
            tried.append((words.count(T, TDG), [bound, *errors]))
        rows = {"mixed": (channel.mean_t, own), "gridsynth, equal target": tried[0]}
        # These have the fewest T gates of all tolerances whose figure is within the channel's.
        for k, name in enumerate(("equal bound", "equal on Aer")):
            rows[f"gridsynth, {name}"] = min(each for each in tried if each[1][k] <= own[k])
        for name, (count, errors) in rows.items():
            counts = (f"{count:,.0f}", f"{channel.mean_t / count:.2f}")
            print_row(source, name, *counts, *(f"{error:.1e}" for error in errors))


if __name__ == "__main__":
    searched()
    mixed_words()
    tables()
