import json
import pickle
from pathlib import Path

import mpmath
import numpy as np
import openfermion as of
import pytest
from qiskit import qasm2, qasm3
from qiskit.quantum_info import Operator, SparsePauliOp

import hamsim_compiler as hc
from tests.oracles import exact_unitary, heisenberg_chain

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("synthesis", ["ladder", "network"])
@pytest.mark.parametrize("options", [{}, {"guarantee": "bound"}, {"steps": 5, "order": 4}])
@pytest.mark.parametrize(
    ("operator", "time"),
    [
        (SparsePauliOp(["XY", "ZI", "II"], [1, 2, 3]), 0.0),
        (SparsePauliOp("II", 0), 1.0),
        (SparsePauliOp("III", 0.4), -2.0),
        (SparsePauliOp("Y", 0.4), 2.0),
        (SparsePauliOp(["XXI", "YYI", "ZZZ", "III"], [1, 2, 3, 4]), -30.0),
    ],
)
def test_cases_without_trotter_error_are_exact(operator, time, options, synthesis):
    result = hc.compile(operator, time=time, synthesis=synthesis, **options)
    exact = exact_unitary(operator, time)
    assert np.allclose(Operator(result.circuit).data, exact, atol=1e-12)
    assert np.allclose(Operator(qasm3.loads(result.qasm(3))).data, exact, atol=1e-12)
    assert Operator(qasm2.loads(result.qasm(2), strict=True)).equiv(exact)
    assert result.report.error.value < 1e-12
    assert result.report.counts.rotations <= (len(operator) if time else 0)


@pytest.mark.parametrize(
    "empty", [of.QubitOperator(), of.FermionOperator(), of.FermionOperator("")]
)
def test_operators_without_qubits_get_one(empty):
    result = hc.compile(empty)
    assert (result.circuit.num_qubits, result.circuit.size(), result.rotations()) == (1, 0, [])
    assert np.allclose(Operator(result.circuit).data, exact_unitary(result.hamiltonian, 1.0))


def test_one_qubit_takes_the_fewest_rotations():
    operator = SparsePauliOp(["X", "Y", "Z"], [0.3, 0.5, -0.7])
    result = hc.compile(operator, error=1e-6)
    assert np.linalg.norm(Operator(result.circuit).data - exact_unitary(operator, 1.0), 2) <= 1e-6
    assert result.report.counts.rotations < 200


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"eror": 0.1}, "unknown option 'eror'; did you mean 'error'"),
        ({"mapping": "bravyi"}, "did you mean 'bravyi-kitaev'"),
        ({"order": 3}, "order must be 1 or even, not 3"),
        ({"order": 0}, "order must be greater"),
        ({"error": 0}, "error must be greater than 0"),
        ({"error": -1e-3}, "error must be greater than 0"),
        ({"error": 1e-17}, "floating point"),
        ({"time": 1e14}, "floating point"),
        ({"time": 1.7e308}, "floating point"),
        ({"time": float("nan")}, "time must be a finite number"),
        ({"time": 1j}, "time must be a real number"),
        ({"steps": 2.5}, "steps must be a valid integer"),
        ({"steps": True}, "steps must be a real number"),
        ({"effort": 4}, "effort must be less than or equal to 3"),
        ({"guarantee": "none"}, "needs steps"),
        ({"metric": "state"}, "needs an initial state"),
        ({"prepare": True}, "needs an initial state"),
        ({"initial_state": "01"}, "must have 3 bits"),
        ({"initial_state": "012"}, "0s and 1s"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(hc.InputError, match=message):
        hc.compile(heisenberg_chain(3), **options)


def test_numpy_numbers_are_options_too():
    report = hc.compile("h2", time=np.float32(0.5), steps=np.int64(2)).report
    assert json.loads(report.to_json())["recipe"]["steps"] == 2


def test_given_steps_are_built_and_a_miss_is_said():
    report = hc.compile("h2", steps=1, order=1).report
    assert report.error.value > report.error.target
    assert any("misses the target" in note for note in report.notes)
    assert hc.compile("h2", steps=1, guarantee="none").report.error.value is None


@pytest.mark.parametrize(
    "options", [{}, {"guarantee": "bound", "seed": 5}, {"order": 1, "error": 0.05}]
)
def test_a_recipe_rebuilds_the_same_bytes(h4_file, tmp_path, options):
    result = hc.compile(h4_file, **options)
    assert hc.compile(h4_file, **result.report.recipe).qasm() == result.qasm()
    (tmp_path / "report.json").write_text(result.report.to_json())
    assert hc.compile(h4_file, config=tmp_path / "report.json").qasm() == result.qasm()


def test_keywords_override_a_recipe(tmp_path):
    path = tmp_path / "recipe.toml"
    path.write_text("time = 2.0\nsteps = 3\n")
    recipe = hc.compile("h2", config=path, steps=4, time=None).report.recipe
    assert (recipe["time"], recipe["steps"]) == (2.0, 4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time = ", "not a valid recipe"),
        ("tme = 1", "did you mean 'time'"),
        ("format = 9", "format 9"),
    ],
)
def test_bad_recipes(tmp_path, text, message):
    (tmp_path / "recipe.toml").write_text(text)
    with pytest.raises(hc.InputError, match=message):
        hc.compile("h2", config=tmp_path / "recipe.toml")


def test_a_stored_report_of_format_1_opens_whole():
    path = ROOT / "tests/data/report-format-1.json"
    stored, report = json.loads(path.read_text()), hc.compile("h2", config=path).report.to_dict()
    assert stored["recipe"].items() <= report["recipe"].items()
    assert stored.keys() <= report.keys()
    assert all(stored[part].keys() <= report[part].keys() for part in ("error", "counts"))


@pytest.mark.parametrize("guarantee", ["measured", "bound"])
def test_the_rounding_of_a_large_constant_counts(guarantee):
    operator = SparsePauliOp(["I", "X"], [1e9 + 0.3, 1])
    result = hc.compile(operator, time=1.1, guarantee=guarantee)
    with mpmath.workdps(40):
        off = mpmath.mpf(1e9 + 0.3) * 1.1 + result.circuit.global_phase
        true = abs(mpmath.expj(off) - 1)
    assert 1e-9 < true <= result.report.error.value


def test_the_simulators_rounding_is_not_reported_as_trotter_error():
    error = hc.compile(heisenberg_chain(3), order=4, steps=10**6).report.error
    assert error.kind == "bound" and error.value < 1e-13
    notes = hc.compile(heisenberg_chain(3), order=4, steps=10**6, guarantee="measured").report.notes
    assert "rounding" in notes[0]


def test_terms_left_out_as_noise_are_noted_if_they_matter():
    operator = of.FermionOperator("0^ 0")
    operator.terms[(0, 1), (1, 0)] = operator.terms[(1, 1), (0, 0)] = 1e-10
    assert "left out" in hc.compile(operator, error=1e-12).report.notes[-1]
    assert "left out" not in hc.compile(operator).report.notes[-1]


def test_the_highest_order_gets_a_report():
    report = hc.compile(SparsePauliOp(["X", "Z"]), order=30, steps=1).report
    assert report.counts.rotations == 2 * 5**14 + 1


@pytest.mark.parametrize("steps", [None, 2])
def test_results_can_cross_processes(steps):
    result = hc.compile("h2", steps=steps)
    assert pickle.loads(pickle.dumps(result)).qasm() == result.qasm()


def test_auto_hands_a_recipes_steps_back_to_the_search():
    stored = ROOT / "tests/data/report-format-1.json"
    assert hc.compile("h2", config=stored, error=1e-6, steps="auto").report.error.value <= 1e-6
