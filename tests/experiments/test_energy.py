"""Energies from shots, against PySCF and NumPy."""

import functools
import json
from pathlib import Path

import numpy as np
import pytest
from pyscf import fci
from qiskit import qasm3
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer.primitives import SamplerV2

import hamsim_compiler as hc
from hamsim_compiler.cli.main import main
from hamsim_compiler.experiments.answers import answer

QUICK = {"effort": 0, "error": 5e-3, "shots": 60_000}
TILTED = SparsePauliOp(["ZZI", "IZZ", "XII", "IXI", "IIX", "IIZ"], [-1, -1, -0.7, -0.7, -0.7, 0.4])
COMPLEX = TILTED + SparsePauliOp(["YII", "IXY"], [0.3, 0.2])


def on_aer(plan):
    """The delivered circuits themselves. One that is listed several times runs once."""
    distinct = {id(circuit): circuit for circuit in plan.circuits}
    shots = {key: sum(id(each) == key for each in plan.circuits) for key in distinct}
    pubs = [(distinct[key], None, count * plan.shots_each) for key, count in shots.items()]
    results = dict(zip(distinct, SamplerV2(seed=5).run(pubs).result(), strict=True))
    parts = {key: list(range(count)) for key, count in shots.items()}
    return [
        results[id(each)].data.bits.slice_shots(range(k, k + plan.shots_each)).get_counts()
        for each in plan.circuits
        for k in [parts[id(each)].pop() * plan.shots_each]
    ]


@pytest.fixture(scope="module")
def h4_plan(h4_file):
    return hc.energy(h4_file, run=False, initial_state="reference", **QUICK)


def test_the_delivered_circuits_give_the_ground_energy(h4, h4_plan):
    assert h4_plan.energy is None and h4_plan.signals[0].reference == "vacuum"
    found, exact = hc.analyse(h4_plan, on_aer(h4_plan)), fci.FCI(h4).kernel()[0]
    assert abs(found.energy - exact) < min(5e-3, 4 * found.uncertainty) and found.is_accurate
    assert found.exact == pytest.approx(exact, abs=1e-6)
    assert found.levels[0].weight == pytest.approx(fci.FCI(h4).kernel()[1][0, 0] ** 2, abs=0.02)
    gates = [circuit.count_ops()["cx"] for circuit in h4_plan.circuits]
    assert found.deepest_two_qubit == max(gates) and found.qubits == 8
    assert found.total_two_qubit == sum(gates) * found.shots_each
    assert found.shots == len(gates) * found.shots_each <= 60_000


@pytest.mark.parametrize("source", ["ising-4", TILTED, COMPLEX], ids=["flip", "real", "complex"])
def test_without_a_particle_number_a_control_is_the_reference(source):
    plan = hc.energy(source, run=False, **QUICK)
    exact = np.linalg.eigvalsh(hc.compile(source, steps=1).hamiltonian.to_matrix())[0]
    assert plan.signals[0].reference == "control"
    assert hc.analyse(plan, on_aer(plan)).energy == pytest.approx(exact, abs=5e-3)


@pytest.mark.parametrize("source", ["hubbard-2", "heisenberg-4"])
def test_a_lattice_keeps_its_vacuum(source):
    found = hc.energy(source, mapping="jordan-wigner", taper=False, **QUICK)
    assert found.signals[0].reference == "vacuum"
    assert found.energy == pytest.approx(hc.inspect(source, ground=True).ground_energy, abs=5e-3)


def drawn(plan, energies, weights, seed):
    """The plan's answer for shots of other levels than it expects."""
    (signal,) = plan.signals
    steps, angles = np.array(signal.settings).T
    turns = angles[:, None] - np.outer(steps * signal.step_time, energies - signal.offset)
    odds = np.abs(1 + np.exp(1j * turns) @ weights) ** 2 / 4
    hits = np.random.default_rng(seed).binomial(plan.shots_each, np.minimum(odds, 1))
    return answer(plan, hits, plan.shots_each)


def test_the_answer_follows_the_shots_and_not_the_classical_levels(h4_plan):
    lines = h4_plan.signals[0].expected
    for shift in (-0.2, 0.03):
        runs = [drawn(h4_plan, np.add(lines.energies, shift), lines.weights, k) for k in range(25)]
        errors = np.array([run.energy - lines.energies[0] - shift for run in runs])
        stated = np.median([np.hypot(run.budget["shots"], run.budget["fit"]) for run in runs])
        assert 0.5 < np.mean(errors**2) ** 0.5 / stated < 1.6


def test_an_unexpected_lower_level_is_not_passed_over_in_silence(h4_plan):
    lowest = h4_plan.signals[0].expected.energies[0]
    found = drawn(h4_plan, np.array([lowest - 0.5, lowest]), [0.3, 0.7], 0)
    assert found.energy == pytest.approx(lowest - 0.5, abs=4 * found.uncertainty)
    assert [level.weight for level in found.levels] == pytest.approx([0.3, 0.7], abs=0.03)
    assert any("do not fit" in note for note in found.notes)


def test_pure_noise_supports_nothing(h4_plan):
    hits = np.random.default_rng(0).binomial(h4_plan.shots_each, 1 / 256, len(h4_plan.circuits))
    found = answer(h4_plan, hits, h4_plan.shots_each)
    assert not found.is_accurate and found.uncertainty > 0.05
    assert found.energy is None and "no signal" in found.notes[-1]


def test_counts_in_another_order_give_no_energy(h4_plan):
    lines = h4_plan.signals[0].expected
    hits = drawn(h4_plan, np.array(lines.energies), lines.weights, 0).signals[0].hits
    found = answer(h4_plan, np.random.default_rng(0).permutation(hits), h4_plan.shots_each)
    assert found.energy is None and not found.is_accurate and "order" in found.notes[-1]


def test_a_poor_reference_is_improved():
    found = hc.energy("H 0 0 0; H 0 0 2.5; H 0 0 5; H 0 0 7.5", effort=0, error=3e-3)
    assert found.levels[0].weight > 0.85 and "basis states" in found.initial_state
    assert found.energy == pytest.approx(found.exact, abs=3e-3)


def test_the_other_objective_takes_fewer_gates_in_all():
    short, few = (hc.energy("hubbard-2", minimise=each, **QUICK) for each in ("deepest", "total"))
    assert few.total_two_qubit < short.total_two_qubit / 3
    assert few.deepest_two_qubit > short.deepest_two_qubit and len(few.alternatives) == 3
    assert few.energy == pytest.approx(few.exact, abs=5e-3)


def test_a_noisy_device_gives_a_true_uncertainty():
    found = hc.energy("h2", backend="fake_manila", shots=12_800, effort=0)
    assert "noise" in found.budget and found.circuits[0].layout is not None
    assert abs(found.energy - found.exact) < 4 * found.uncertainty < 0.02


def test_written_circuits_are_analysed_later(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    line = "energy h2 --no-run --circuits out --error 2e-2 --shots 6400 --effort 0"
    assert main(line.split()) == 0
    loaded = functools.cache(qasm3.loads)
    circuits = [loaded(path.read_text()) for path in sorted(Path("out").glob("*.qasm"))]
    shots = json.loads(Path("out/plan.json").read_text())["shots_each"]
    results = SamplerV2(seed=1).run(circuits, shots=shots).result()
    Path("counts.json").write_text(json.dumps([each.data.bits.get_counts() for each in results]))
    capsys.readouterr()
    assert (
        main(
            ["analyse", "out/plan.json", "counts.json", "--json", "-o", "levels.csv", "-o", "a.svg"]
        )
        == 0
    )
    found = json.loads(capsys.readouterr().out)
    assert found["energy"] == pytest.approx(found["exact"], abs=1e-2)
    assert (
        main(line.split())
        == main(["analyse", "out/plan.json", "counts.json", "-o", "counts.json"])
        == 2
    )


def test_a_stored_result_repeats_its_fit():
    path = Path(__file__).parents[1] / "data/0.3.0/energy-format-1.json"
    stored = json.loads(path.read_text())
    counts = [{"0": n, "1": stored["shots_each"] - n} for n in stored["signals"][0]["hits"]]
    assert hc.analyse(path, counts).energy == pytest.approx(stored["energy"], abs=1e-4)


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        (lambda n: [{"0" * 8: 5}] * (n - 1), "one for each circuit"),
        (lambda n: [{"0" * 7: 5}] * n, "reads 8 bits"),
        (lambda n: [{"0" * 8: 0.5}] * n, "whole shots"),
        (lambda n: [{"0" * 8: k + 1} for k in range(n)], "the same shots"),
        (lambda n: 7, "must be a list"),
    ],
)
def test_other_counts_are_refused(h4_plan, counts, message):
    with pytest.raises(hc.InputError, match=message):
        hc.analyse(h4_plan, counts(len(h4_plan.circuits)))


@pytest.mark.parametrize(
    "options", [{"time": 2}, {"confidence": 95}, {"shots": 10}, {"minimise": "x"}, {"steps": 2}]
)
def test_bad_arguments_are_named(options):
    with pytest.raises(hc.InputError, match=next(iter(options))):
        hc.energy("h2", **options)
