import json
import re

import numpy as np
import pytest
from pyscf import fci, gto, mcscf, scf
from qiskit import qasm2, qasm3, transpile
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer import AerSimulator

import hamsim_compiler as hc
from hamsim_compiler.cli.main import main
from tests.oracles import aer_unitary, exact_unitary, random_operator

CLIFFORD_T = {"h", "s", "sdg", "x", "y", "z", "cx", "t", "tdg"}


def is_t(gate):
    return gate.name in ("t", "tdg")


@pytest.mark.parametrize(
    "options", [{}, {"metric": "operator", "error": 1e-5}, {"grouping": "lr"}, {"controlled": True}]
)
def test_clifford_t_meets_its_total_error_and_is_counted(options):
    result = hc.compile("h2", gateset="clifford+t", **options)
    report, circuit = result.report, result.circuit
    assert set(circuit.count_ops()) <= CLIFFORD_T and report.counts.t_model == "counted"
    for version in (2, 3):
        assert len(re.findall(r"^t(dg)? ", result.qasm(version), re.M)) == report.counts.t
    assert (report.counts.t_depth, report.counts.total) == (circuit.depth(is_t), circuit.size())
    assert hc.verify("h2", circuit=circuit).error <= report.error.value <= report.error.target
    assert report.error.value == pytest.approx(report.budget.formula + report.budget.synthesis)


def test_the_words_are_within_their_bound_with_the_phase(rng, tmp_path):
    operator, options = random_operator(rng, 3, 8), {"steps": 3, "order": 4}
    result = hc.compile(operator, gateset="clifford+t", synthesis_error=1e-3, **options)
    plain = hc.compile(operator, objective="rotations", **options)
    distance = np.linalg.norm(aer_unitary(result.circuit) - aer_unitary(plain.circuit), 2)
    assert 0 < distance <= result.report.budget.synthesis <= 1e-3
    (tmp_path / "report.json").write_text(result.report.to_json())
    assert hc.compile(operator, config=tmp_path / "report.json").circuit == result.circuit


def test_eighths_are_exact_and_tiny_rotations_are_charged():
    operator = SparsePauliOp(
        ["IIZ", "IXI", "YII", "YXZ"], [np.pi / 8, -3 * np.pi / 8, np.pi / 4, 1e-6]
    )
    result = hc.compile(operator, gateset="clifford+t")
    distance = np.linalg.norm(aer_unitary(result.circuit) - exact_unitary(operator, 1), 2)
    assert result.report.counts.t == 2
    assert distance == pytest.approx(1e-6, rel=1e-3) == result.report.budget.synthesis


def test_a_million_steps_are_counted_without_expanding():
    few, many = (
        hc.compile(
            "h2",
            gateset="clifford+t",
            steps=n,
            synthesis_error=n * 1e-9,
            time=n / 10,
            guarantee="none",
        )
        for n in (10, 10**6)
    )
    assert many.report.counts.t == pytest.approx(1e5 * few.report.counts.t, rel=0.15)
    assert len(many.qasm()) < 10**6


def casci(atoms, electrons, orbitals):
    field = scf.RHF(gto.M(atom=atoms, basis="sto-3g", verbose=0)).run()
    return mcscf.CASCI(field, orbitals, electrons).kernel()[0]


@pytest.mark.parametrize("method", ["textbook", "iterative"])
@pytest.mark.parametrize(
    ("atoms", "space"), [("H 0 0 0; H 0 0 1", (2, 2)), ("Li 0 0 0; H 0 0 1.6", (2, 3))]
)
def test_phase_estimation_finds_the_ground_energy(method, atoms, space):
    run = hc.run(atoms, phase_estimation=method, active_space=space, taper=space[1] > 2, shots=300)
    energy = run.observables["energy"]
    assert abs(energy.value - casci(atoms, *space)) <= energy.standard_error <= 1.6e-3
    assert energy.exact == pytest.approx(casci(atoms, *space))


@pytest.mark.parametrize("method", ["textbook", "iterative"])
def test_the_file_for_phase_estimation_gives_the_textbook_distribution(method):
    options = {"phase_estimation": method, "phase_bits": 4, "time": 0.8, "error": 0.2}
    result = hc.compile("0.3 X0 + 0.4 Z0 + 7 I", initial_state="1", steps=4, order=4, **options)
    simulator = AerSimulator(seed_simulator=1)
    circuit = transpile(qasm3.loads(result.qasm()), simulator, optimization_level=0)
    counts = simulator.run(circuit, shots=2000).result().get_counts()
    for outcome in range(16):
        angles = 2 * 0.8 * (np.array([-0.5, 0.5]) + 0.4) - 2 * np.pi * outcome / 16
        odds = np.abs(np.exp(1j * np.outer(angles, range(16))).mean(axis=1)) ** 2 @ [0.9, 0.1]
        assert counts.get(f"{outcome:04b}", 0) / 2000 == pytest.approx(odds, abs=0.04)
    if method == "textbook":
        assert qasm2.loads(result.qasm(2)).count_ops() == result.circuit.count_ops()
    else:
        with pytest.raises(hc.InputError, match="dynamic circuit"):
            result.qasm(2)


@pytest.mark.parametrize(
    ("source", "grouping", "figure", "printed"),
    [
        ("h2", "qwc-si", "epsilon", 6.2e6),
        ("h2", "fc-si", "alpha", 1.4e7),
        ("lih", "qwc-si", "epsilon", 2.5e8),
        ("lih", "fc-si", "epsilon_app", 2.7e8),
    ],
)
def test_the_papers_procedure_gives_its_tables(source, grouping, figure, printed):
    found = hc.estimate(source, grouping=grouping, figure=figure)
    assert found.t_count == pytest.approx(printed, rel=0.2)
    assert sum(found.budget.values()) == pytest.approx(1.6e-3)
    product = found.rotations_per_step * found.t_per_rotation * found.steps
    assert found.t_count == pytest.approx(product, rel=1e-3)


def test_the_searched_step_is_cheaper_and_keeps_its_budget_on_aer(h4, h4_file, tmp_path, capsys):
    assert main(["estimate", str(h4_file), "--json", "--effort", "0"]) == 0
    (path := tmp_path / "estimate.json").write_text(capsys.readouterr().out)
    found, step = json.loads(path.read_text()), hc.compile(h4_file, config=path)
    assert found["t_count"] < hc.estimate(h4_file, grouping="fc-si").t_count / 1.3
    assert found["qubits"] == step.circuit.num_qubits + 1 < 9
    assert found["rotations_per_step"] <= step.report.counts.rotations
    values, vectors = np.linalg.eig(aer_unitary(step.circuit))
    value = values[np.abs(vectors[int(step.initial_state, 2)]).argmax()]
    shift = np.angle(value * np.exp(1j * fci.FCI(h4).kernel()[0] * found["time_step"]))
    assert abs(shift) / found["time_step"] <= found["budget"]["trotter"] * (1 + 1e-4)


@pytest.mark.parametrize(
    "source", ["1 Z0 Z1 + 0.5 Z0", "1 X0 + 0.5 Y0", "heisenberg-4", "hubbard-2"]
)
@pytest.mark.parametrize("guarantee", ["auto", "bound"])
def test_any_hamiltonian_has_an_estimate(source, guarantee):
    found = hc.estimate(source, error=0.01, guarantee=guarantee, effort=0)
    assert found.t_count > 0 and sum(found.budget.values()) == pytest.approx(0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gateset": "clifford+t", "backend": "fake_manila"}, "gates of its own"),
        ({"gateset": "clifford+t", "synthesis_error": 1}, "leaves nothing"),
        ({"phase_estimation": True, "order": 1}, "symmetric formula"),
        ({"phase_estimation": True, "metric": "state"}, "metric 'energy'"),
        ({"controlled": True, "max_two_qubit": 99}, "cannot count"),
    ],
)
def test_options_that_clash_are_refused(options, message):
    with pytest.raises(hc.InputError, match=message):
        hc.compile("h2", **options)


def test_a_clifford_t_recipe_drops_the_same_terms():
    operator = SparsePauliOp(["XI", "ZZ", "YX"], [0.7, 0.5, 0.0022])
    result = hc.compile(operator, gateset="clifford+t", error=1e-2)
    assert hc.compile(operator, **result.report.recipe).circuit == result.circuit


@pytest.mark.parametrize(
    ("options", "words"),
    [({"time": 50}, "wrap round"), ({"initial_state": "1100"}, "another one")],
)
def test_phase_estimation_says_when_it_may_mislead(options, words):
    notes = " ".join(hc.run("h2", phase_estimation=True, taper=True, error=0.01, **options).notes)
    assert words in notes and "found another" in notes


def test_an_estimate_and_a_report_serve_as_each_others_recipes(rng, tmp_path):
    found = hc.estimate(operator := random_operator(rng, 3, 9), grouping="none")
    shift = hc.compile(operator, **found.recipe).report.error.value
    assert shift == pytest.approx(found.budget["trotter"], rel=0.1)
    hc.compile("h2", basis="6-31g").save_report(tmp_path / "report.json")
    assert hc.estimate("h2", config=tmp_path / "report.json", effort=0) == hc.estimate(
        "h2", basis="6-31g", effort=0, mapping="jordan-wigner"
    )
