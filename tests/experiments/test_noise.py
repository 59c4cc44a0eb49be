"""Mitigation and the least total error, against Qiskit's states and Aer's noise."""

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit.library import RZZGate
from qiskit.quantum_info import Operator, Statevector, random_unitary
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, coherent_unitary_error, depolarizing_error

import hamsim_compiler as hc
from hamsim_compiler.backends.devices import device_of
from hamsim_compiler.backends.fitting import compacted
from hamsim_compiler.backends.gate_list import GateList, euler_angles
from hamsim_compiler.backends.ibm import fake_backend
from hamsim_compiler.backends.sampling import BITS, Twirls, seeds_from, stand_in
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.experiments.noise import methods
from hamsim_compiler.experiments.noise.sampling import rehearsal
from hamsim_compiler.experiments.noise.symmetry import equal_modes
from hamsim_compiler.simulation.trajectories import Trajectories

IDEAL = device_of("ideal", AerSimulator(method="statevector"))
CHAIN = {"time": 0.6, "initial_state": "00011", "backend": "fake_manila", "effort": 0}


def odds(circuit):
    plain = compacted(circuit.remove_final_measurements(inplace=False), range(4))[0]
    return Statevector(plain).probabilities()


def misses(run, key="value"):
    return np.array([getattr(own, key) - own.exact for own in run.observables.values()])


def test_folds_twirls_and_echoes_do_what_the_circuit_does(rng):
    circuit = QuantumCircuit(4)
    for k in range(12):
        a, b = rng.permutation(4)[:2].tolist()
        circuit.u(*rng.normal(size=3), a), circuit.u(*rng.normal(size=3), b)
        getattr(circuit, ("cx", "cz", "ecr", "rzz")[k % 4])(*[0.7] * (k % 4 == 3), a, b)
    circuit.ry(0.4, range(4))
    expected = Statevector(circuit).probabilities()
    circuit.add_register(ClassicalRegister(4, BITS))
    circuit.measure(range(4), range(4))
    gates = GateList.of(circuit)
    assert odds(gates.folded().circuit(IDEAL)) == pytest.approx(expected)
    echo = gates.echo(np.array([True, False, True, True]))
    assert odds(echo.circuit(IDEAL))[0b1101] == pytest.approx(1) and len(echo) >= 8
    before, last, flips = gates.twirls(4, rng, of_gates=True)
    assert flips.mean(axis=0).tolist() == [0.5] * 4 and not np.allclose(before[0], before[1])
    for angles, flip in zip(euler_angles(before, last), flips @ [1, 2, 4, 8], strict=True):
        found = odds(gates.template(IDEAL).assign_parameters(angles))
        assert found[np.arange(16) ^ flip] == pytest.approx(expected)


def test_qubits_that_are_measured_early_give_the_same_shots(rng):
    pairs = np.array([(a + k % 2, a + 1 - k % 2) for k in range(3) for a in range(k % 2, 9, 2)])
    matrices = np.array([random_unitary(4, seed=k).data for k in range(len(pairs))])
    state = Statevector.from_int(0, 1024)
    for matrix, pair in zip(matrices, pairs.tolist(), strict=True):
        state = state.evolve(Operator(matrix), pair)
    own = Trajectories(pairs, 10)
    bits = own.sample(matrices[:, None], np.tile(np.eye(1, 16), (len(pairs), 1)), 50_001, rng)
    counts, means = (
        np.bincount(bits @ 2 ** np.arange(10), minlength=1024),
        50_001 * state.probabilities(),
    )
    assert own.width <= 5 and 0.8 < np.mean((counts - means) ** 2 / (means + 0.1)) < 1.2


def test_a_rehearsal_has_the_noise_of_aers_model():
    device = device_of("fake_manila", fake_backend("fake_manila"))
    gates = GateList.of(hc.compile("heisenberg-5", steps=3, prepare=True, **CHAIN).circuit)
    (ours,) = rehearsal([gates], Twirls([1], 40_000, True), device, seeds_from(0))
    before, last, flips = gates.twirls(8, np.random.default_rng(0), of_gates=True)
    backend, (template,), _ = stand_in(device, [gates.template(device)], [])
    twirls = [template.assign_parameters(own) for own in euler_angles(before, last)]
    counts = backend.run(twirls, shots=5000, seed_simulator=1).result().get_counts()
    theirs = np.zeros(32)
    for own, flip in zip(counts, flips @ 2 ** np.arange(5), strict=True):
        theirs[[int(bits, 2) ^ flip for bits in own]] += list(own.values())
    found = np.bincount(ours.bits @ 2 ** np.arange(5), minlength=32)
    strays = [k for k in range(32) if k.bit_count() != 2]
    assert found[strays].sum() == pytest.approx(theirs[strays].sum(), rel=0.04)
    assert np.abs(found - theirs).sum() / 80_000 < 0.025 < theirs[strays].sum() / 400_000


def test_the_default_is_far_better_than_a_fine_raw_circuit(tmp_path):
    run = hc.run("heisenberg-5", shots=16_000, **CHAIN)
    fine = hc.run("heisenberg-5", shots=2000, error=1e-3, mitigation="readout", **CHAIN)
    (point,), bars = run.points, np.array([own.uncertainty for own in run.observables.values()])
    assert point.two_qubit < fine.points[0].two_qubit and fine.points[0].error.value < 1e-3
    assert np.linalg.norm(misses(run)) < np.linalg.norm(misses(run, "raw")) / 2
    assert np.linalg.norm(misses(run)) < np.linalg.norm(misses(fine)) / 3
    assert (np.abs(misses(run)) < 3 * bars).all() and bars.max() < 0.05
    assert point.total_error == min(point.weighed, key=lambda own: own.total)
    assert run.total_shots == 16_000 > run.shots == sum(run.counts.values())
    assert "from noise" in str(run) and any("A looser error" in note for note in fine.notes)
    run.save(tmp_path / "run.csv"), run.save(tmp_path / "run.svg")
    assert "n0_uncertainty,n0_raw" in (tmp_path / "run.csv").read_text()


def test_noise_that_no_calibration_lists_is_measured_and_removed(monkeypatch):
    monkeypatch.setattr(methods, "MOST_TWIRLS", 64)
    monkeypatch.setattr(methods, "FEWEST_TWIRLS", 64)
    model = NoiseModel(["cx", "rz", "sx", "x"])
    turn = coherent_unitary_error(RZZGate(0.05).to_matrix())
    model.add_all_qubit_quantum_error(depolarizing_error(0.03, 2).compose(turn), "cx")
    model.add_all_qubit_readout_error(ReadoutError([[0.98, 0.02], [0.1, 0.9]]))
    backend = AerSimulator(noise_model=model, n_qubits=3)
    options = {"time": 0.4, "steps": 2, "order": 2, "metric": "observable", "effort": 0}
    run = hc.run(
        "ising-3", backend=backend, shots=64_000, observable=["occupations", "Y0 Z1"], **options
    )
    bars = np.array([own.uncertainty for own in run.observables.values()])
    assert np.linalg.norm(misses(run)) < np.linalg.norm(misses(run, "raw")) / 3
    assert (np.abs(misses(run)) < 3 * bars).all() and run.total_shots <= 2 * 64_000


def test_a_wide_job_is_rehearsed():
    options = {"time": 0.5, "steps": 2, "metric": "observable", "effort": 0}
    found = hc.run("ising-40", backend="fake_fez", observable="Z20", **options).observables["Z20"]
    exact = hc.run("ising-9", observable="Z4", shots=1, **options).observables["Z4"].exact
    assert abs(found.value - exact) < 3 * found.uncertainty < 0.2


def test_a_hopeless_run_says_so():
    run = hc.run("heisenberg-5", **CHAIN | {"time": 12, "steps": 150, "shots": 512})
    assert any(note.startswith("Nothing can be learnt of n0") for note in run.notes)
    assert min(own.uncertainty for own in run.observables.values()) > 0.2


def test_compile_has_the_same_objective():
    result = hc.compile("heisenberg-5", objective="total-error", **CHAIN)
    report = result.report
    assert report.error.metric == "observable" and 1e-3 < report.error.value < report.error.target
    assert any("from noise" in note for note in report.notes)
    assert hc.compile("heisenberg-5", **report.recipe).circuit == result.circuit
    with pytest.raises(hc.InputError, match="takes no error"):
        hc.compile("heisenberg-5", objective="total-error", error=0.1, **CHAIN)


@pytest.mark.parametrize(
    ("source", "state", "sizes"),
    [
        ("ising-5", None, [2, 2]),
        ("ising-6:periodic", None, [6]),
        ("ising-4", "0001", []),
        ("heisenberg-4", "0011", [2, 2]),
        ("hubbard-3", None, [2, 2]),
        ("hubbard-4", None, [2, 2, 2, 2]),
        ("1 X0 X1 + 1 Y0 Y1 + 0.5 Z0 + 0.4 Y1 + 0.4 Y0", "01", []),
        ("1 X0 Y1 + 0.3 X0 + 0.3 X1", "00", []),
    ],
)
def test_sites_that_are_averaged_are_equal(source, state, sizes):
    found = equal_modes(prepare_job(source, None, {"initial_state": state}).system)
    assert list(map(len, found)) == sizes
    run = hc.run(source, initial_state=state, time=0.7, shots=1, steps=1, guarantee="none")
    exact = [own.exact for own in run.observables.values()]
    for own in found:
        assert np.ptp([exact[k] if k >= 0 else 1 - exact[~k] for k in own]) < 1e-9


def test_an_energy_is_found_under_more_damping_than_was_foretold(rng):
    plan = hc.energy("h2", backend="fake_manila", effort=0, run=False)
    (signal,), shots = plan.signals, plan.shots_each
    steps, angles = np.array(signal.settings).T
    turns = np.outer(steps * signal.step_time, np.array(signal.expected.energies) - signal.offset)
    values = np.cos(angles[:, None] - turns) @ signal.expected.weights
    hits = rng.binomial(shots, (1 + 0.8 * np.exp(-2 * signal.decay * steps) * values) / 2)
    found = hc.analyse(plan, [{"0": int(own), "1": int(shots - own)} for own in hits])
    assert abs(found.energy - found.exact) < 2 * found.uncertainty < 0.02
    with pytest.raises(hc.InputError, match="auto, twirling or none"):
        hc.energy("h2", backend="fake_manila", mitigation="echo")
