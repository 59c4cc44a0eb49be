"""Answers on noisy devices, beside Qiskit's Trotter circuits with IBM's resilience 2.

python -m benchmarks.noise [chain] [lattices] [energy] [wide]

Every shot is a trajectory of its own under the calibration's noise, for hamsim and the peer alike.
With coherent errors, each twirl is a circuit of its own.
"""

import functools
import itertools
import resource
import sys
import time
import warnings
from dataclasses import replace
from unittest import mock

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate, RXGate
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.synthesis import SuzukiTrotter
from qiskit_mitigation.zne.extrapolation import _process_extrapolated_expectation_values
from scipy.sparse.linalg import expm_multiply

import hamsim_compiler as hc
from hamsim_compiler.backends.calibration import flip_odds, gate_faults
from hamsim_compiler.backends.devices import device_of
from hamsim_compiler.backends.gate_list import GateList, euler_angles, on_pairs
from hamsim_compiler.backends.ibm import fake_backend
from hamsim_compiler.backends.sampling import Twirls, seeds_from
from hamsim_compiler.experiments import dynamics, signal_runs
from hamsim_compiler.experiments.dynamics import local
from hamsim_compiler.experiments.noise.sampling import noisy_shots, rehearsal

SHOTS = 16_000
DEVICES = ("fake_torino", "fake_kingston", "fake_sherbrooke")
JOBS = (
    *(("ising-14", 0.6), ("ising-12", 1.2), ("ising-10", 2.0)),
    *(("heisenberg-12:delta=0.6", 0.3), ("heisenberg-10:delta=0.6", 0.6)),
    *(("heisenberg-8:delta=0.6", 1.0), ("hubbard-5", 0.4), ("hubbard-4", 0.8), ("hubbard-4", 1.2)),
)
# In radians: each sx turns too far, each two-qubit gate adds a ZZ rotation, and it turns each
# neighbouring link by ZZ too. That crosstalk gathers until the link's own next gate.
OVER_ROTATION, PAIR_ROTATION, CROSSTALK = 0.02, 0.04, 0.01
STEPS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16)
FACTORS = (1, 3, 5)


def miscalibrated(before, last):
    """The one-qubit gates as rz, sx, rz, sx, rz, with both pulses too long."""
    theta, phi, lam = np.moveaxis(euler_angles(before, last).reshape(len(last), -1, 3), 2, 0)
    pulse = RXGate(np.pi / 2 + OVER_ROTATION).to_matrix()
    first, middle, end = (
        np.exp(0.5j * a[..., None] * [-1, 1]) for a in (lam, theta + np.pi, phi + np.pi)
    )
    own = end[..., None] * ((pulse * middle[..., None, :]) @ pulse) * first[..., None, :]
    return own[:, : -last.shape[1]].reshape(before.shape), own[:, -last.shape[1] :]


def stray_angles(gates):
    links = {tuple(sorted(pair)): 0.0 for pair in gates.pairs.tolist()}
    angles = []
    for a, b in np.sort(gates.pairs).tolist():
        angles.append(PAIR_ROTATION + links[a, b])
        for link in links:
            links[link] += CROSSTALK * (a in link or b in link)
        links[a, b] = 0.0
    return np.array(angles)


def coherent(circuits, twirls, device, seeds):
    """As ``rehearsal``, with errors that no calibration lists."""
    found = []
    for gates, count in zip(circuits, twirls.counts, strict=True):
        generator = np.random.default_rng(next(seeds))
        before, last, flips = gates.twirls(count, generator, of_gates=twirls.of_gates)
        before, last = miscalibrated(before, last)
        phases = np.exp(-0.5j * np.outer(stray_angles(gates), [1, -1, -1, 1]))
        matrices = (gates.matrices * phases[:, None]) @ on_pairs(before)
        noise, shots = (
            (gate_faults(gates, device), flip_odds(gates, device)),
            count * twirls.shots_each,
        )
        bits = noisy_shots(gates, matrices, last, *noise, shots, generator)
        found.append(twirls.shots(bits ^ np.repeat(flips, twirls.shots_each, axis=0)))
    return found


NOISES = {"calibrated": rehearsal, "coherent": coherent}


@functools.cache
def device_named(name):
    return device_of(name, fake_backend(name))


@functools.cache
def problem(source, duration, start=None):
    """The Hamiltonian with a chain's even bonds before its odd ones, its start and the true ⟨Z⟩."""
    given = {"initial_state": start} if start else {}
    size = hc.inspect(source).qubits
    if source.startswith("hubbard"):  # With the spins in two blocks, each hop is on neighbours.
        given["mode_order"] = [*range(0, size, 2), *range(1, size, 2)]
    plain = hc.compile(source, time=0, **given)
    terms = [each for each in plain.hamiltonian.to_sparse_list() if each[1]]
    terms.sort(key=lambda t: (len(t[1]) == 1 or t[1][1] - t[1][0] > 1, t[1][0] % 2, t[1], t[0]))
    operator, bits = SparsePauliOp.from_sparse_list(terms, size), plain.initial_state
    state = Statevector.from_label(bits).data
    state = expm_multiply(-1j * duration * operator.to_matrix(sparse=True), state)
    return operator, bits, signs_of(Statevector(state)), given.get("mode_order", range(size))


def signs_of(state):
    return np.array([1 - 2 * state.probabilities([q])[1] for q in range(state.num_qubits)])


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


@functools.cache
def trotter(source, duration, start, steps):
    """Qiskit's second-order circuit, and its error without noise."""
    operator, bits, exact, _ = problem(source, duration, start)
    circuit = QuantumCircuit(len(bits))
    for qubit in np.flatnonzero([bit == "1" for bit in bits[::-1]]):
        circuit.x(qubit)
    gate = PauliEvolutionGate(operator, duration, synthesis=SuzukiTrotter(order=2, reps=steps))
    circuit.compose(gate.definition, inplace=True)
    error = rms(signs_of(Statevector(circuit)) - exact)
    circuit.measure_all()
    return circuit, error


@functools.cache
def transpiled(source, duration, start, steps, name):
    circuit = trotter(source, duration, start, steps)[0]
    circuit = transpile(
        circuit, device_named(name).backend, optimization_level=3, seed_transpiler=0
    )
    bare = circuit.remove_final_measurements(inplace=False)
    bare._layout = circuit.layout
    return GateList.of(bare)


def resilience_2(gates, device, sample, seeds):
    """Twirls, readout correction, and the client's own fit over noise factors 1, 3 and 5."""
    circuits = []
    for factor in FACTORS:
        own = gates._take(np.repeat(np.arange(len(gates)), factor))
        own.before[np.arange(len(own)) % factor > 0] = np.eye(2)
        circuits.append(own)
    twirls = Twirls([32] * 4, SHOTS // 128, True)
    signs = [
        1 - 2.0 * each.bits for each in sample([*circuits, gates.empty()], twirls, device, seeds)
    ]
    means = np.array([each.mean(axis=0) for each in signs])
    errors = np.array([each.std(axis=0) / np.sqrt(len(each)) for each in signs[:3]])
    pairs = zip((means[:3] / means[3]).T, (errors / means[3]).T, strict=True)
    models = "Z", FACTORS, ["exponential", "linear"]
    return [_process_extrapolated_expectation_values(*pair, *models)[0] for pair in pairs]


def peer(source, duration, start, name, noise, seed):
    """Its least RMS error over the steps, with those steps and their gates."""
    exact, found, seeds = problem(source, duration, start)[2], [], seeds_from(seed)
    for steps in STEPS:
        if trotter(source, duration, start, steps)[1] > 0.25:
            continue
        gates = transpiled(source, duration, start, steps, name)
        values = resilience_2(gates, device_named(name), NOISES[noise], seeds)
        found.append((rms(np.clip(values, -1, 1) - exact), steps, len(gates)))
        # Further steps only add noise once two have lost, and the formula's error is the less.
        is_fine = trotter(source, duration, start, steps)[1] < min(found)[0] / 2
        if is_fine and min(found) not in found[-2:]:
            break
    return min(found)


def planned(module, command, source, **options):
    """The design and the request that a command runs, to run them again."""
    with mock.patch.object(module, "run_here", wraps=local.run_here) as spy:
        command(source, **options)
    return spy.call_args.args[:2]


def both_ways(design, request, seed):
    """The run, and what its shots give if equal sites are not averaged."""
    samples, analysis = local._rehearsed(design, request, seed), design.analysis
    plain = replace(analysis, scheme=replace(analysis.scheme, equal=[]))
    return analysis.read(samples, [], []), plain.read(samples, [], [])


def ours(source, name, seeds=(0,), **options):
    """For each noise, a default run for each seed. All share one plan."""
    design, request = planned(dynamics, hc.run, source, backend=name, shots=SHOTS, **options)
    found = {}
    for noise, sample in NOISES.items():
        with mock.patch.object(local, "rehearsal", sample):
            found[noise] = [both_ways(design, request, seed) for seed in seeds]
    return found


def misses(run, source, duration, start=None):
    """The errors of ⟨Z⟩ against SciPy, their uncertainties, and the raw errors."""
    *_, exact, order = problem(source, duration, start)
    own = [run.observables[f"n{mode}"] for mode in order]
    values, bars, raw = np.array([(o.value, o.uncertainty, o.raw) for o in own]).T
    return 1 - 2 * values - exact, 2 * bars, 1 - 2 * raw - exact


def row(*cells):
    print(
        "| " + " | ".join(f"{c:.3f}" if isinstance(c, float) else str(c) for c in cells) + " |",
        flush=True,
    )


def chain():
    job = "heisenberg-8:delta=0.6", 1.0, "00001111"
    row("Noise", "Gates", "Raw", "RMS error", "Worst of 10", "Unaveraged", "Uncertainty", "Peer")
    for noise, runs in ours(job[0], "fake_torino", range(10), initial_state=job[2]).items():
        errors, bars, raw = np.array([misses(run, *job) for run, _ in runs]).swapaxes(0, 1)
        plain, rival = (
            [misses(run, *job)[0] for _, run in runs],
            peer(*job, "fake_torino", noise, 0),
        )
        figures = rms(raw), rms(errors), max(map(rms, errors)), rms(plain), float(np.median(bars))
        row(noise, runs[0][0].points[0].two_qubit, *figures, rival[0])


def lattices():
    row("Job", "Time", "Device", "Gates", "Peer's gates", "Error", "Peer's", "Coherent", "Peer's")
    results = {}
    for seed, ((source, duration), name) in enumerate(itertools.product(JOBS, DEVICES)):
        cells, rivals = [], []
        for noise, (runs,) in ours(source, name, [seed], time=duration).items():
            rivals.append(peer(source, duration, None, name, noise, seed))
            for label, run in zip((noise, f"{noise}, unaveraged"), runs, strict=True):
                errors, bars, _ = misses(run, source, duration)
                results.setdefault(label, []).append((errors, bars, rivals[-1][0]))
            cells += [rms(results[noise][-1][0]), rivals[-1][0]]
        gates = run.points[0].two_qubit, rivals[0][2]
        row(source.split(":")[0], f"{duration:g}", name[5:], *gates, *cells)
    row("Noise", "Mean ratio", "Worst ratio", "Within two", "Median uncertainty / RMS error")
    for noise, found in results.items():
        ratios = [rms(errors) / rival for errors, _, rival in found]
        errors, bars = (np.concatenate([each[k] for each in found]) for k in (0, 1))
        within, width = np.mean(np.abs(errors) <= 2 * bars), np.median(bars) / rms(errors)
        row(noise, np.mean(ratios), max(ratios), within, width)


def energy():
    row("Device", "Noise", "RMS error, mHa", "Worst", "Uncertainty", "Within two")
    for name in DEVICES:
        design, request = planned(signal_runs, hc.energy, "h2", backend=name)
        for noise, sample in NOISES.items():
            with mock.patch.object(local, "rehearsal", sample):
                runs = [local.run_here(design, request, seed) for seed in range(4)]
            errors, bars = 1e3 * np.array([(r.energy - r.exact, r.uncertainty) for r in runs]).T
            figures = (f"{own:.2f}" for own in (rms(errors), max(abs(errors)), np.median(bars)))
            row(name[5:], noise, *figures, f"{sum(abs(errors) <= 2 * bars)} of {len(runs)}")


def wide():
    row("Observable", "Gates", "Value", "Uncertainty", "On 16 sites", "CPU seconds", "GB")
    exact = problem("ising-16", 1.0)[2][8]
    for observable, name, truth in (("Z50", "Z50", exact), ("occupations", "n50", (1 - exact) / 2)):
        started = time.process_time()
        run = hc.run("ising-100", backend="fake_kingston", observable=observable, shots=SHOTS)
        own, seconds = run.observables[name], time.process_time() - started
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        figures = own.value, own.uncertainty, truth, f"{seconds:.0f}", f"{memory:.1f}"
        row(observable, run.points[0].two_qubit, *figures)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in (wide, chain, energy, lattices):
        if part.__name__ in sys.argv or len(sys.argv) < 2:
            part()
