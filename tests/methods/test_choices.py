import signal
import subprocess
import sys
from collections import defaultdict

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import hamsim_compiler as hc
from tests.oracles import (
    aer_state,
    aer_unitary,
    exact_unitary,
    phase_free_distance,
)


def true_error(result):
    exact = exact_unitary(result.hamiltonian, result.report.recipe["time"])
    if result.report.error.metric == "operator":
        return np.linalg.norm(aer_unitary(result.circuit) - exact, 2)
    state = aer_state(result.circuit, result.initial_state)
    return phase_free_distance(state, exact[:, int(result.initial_state, 2)])


@pytest.fixture(scope="module")
def lih():
    return hc.compile("lih", taper=True)


def test_the_winner_is_confirmed_against_the_whole_hamiltonian(lih):
    report = lih.report
    assert true_error(lih) == pytest.approx(report.error.value, rel=1e-6)
    assert report.error.value <= 1e-3 and len(lih.hamiltonian) == report.terms
    plain = hc.compile("lih", taper=True, formula="suzuki").report.counts
    assert report.counts.two_qubit < 0.6 * plain.two_qubit


def test_each_term_runs_for_the_whole_time_or_is_dropped(lih):
    totals = defaultdict(float)
    for label, angle in lih.rotations():
        totals[label] += angle
    coefficients = dict(lih.hamiltonian.to_list())
    assert totals == pytest.approx({label: coefficients[label].real for label in totals})
    (chosen,) = (each for each in lih.report.candidates if each.chosen)
    assert 0 < chosen.dropped == lih.report.terms - 1 - len(totals)
    whole = hc.compile("lih", taper=True, drop=0, effort=0)
    assert len({label for label, _ in whole.rotations()}) == lih.report.terms - 1


def test_the_report_lists_the_candidates(lih):
    candidates = lih.report.candidates
    passed = [each for each in candidates if each.error <= 1e-3]
    assert len({each.recipe["formula"] for each in candidates}) > 1
    assert min(each.two_qubit for each in passed) == lih.report.counts.two_qubit


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"time": 2, "error": 1e-5},
        {"metric": "operator"},
        {"objective": "depth"},
        {"objective": "rotations"},
        {"max_two_qubit": 700},
        {"guarantee": "bound"},
        {"formula": "split"},
        {"formula": "split", "guarantee": "bound", "error": 0.01},
        {"formula": "coalesce"},
        {"formula": "suzuki", "grouping": "tiers"},
        {"formula": "multirate", "rates": 1},
    ],
)
def test_a_recipe_rebuilds_its_circuit_without_a_search(tmp_path, options):
    result = hc.compile("h4", effort=0, **options)
    error = result.report.error
    assert true_error(result) <= error.value * (1 + 1e-5)
    assert error.value <= error.target or "max_two_qubit" in options
    (tmp_path / "report.json").write_text(result.report.to_json())
    again = hc.compile("h4", config=tmp_path / "report.json")
    assert again.circuit == result.circuit and not again.report.candidates
    assert again.report.error.value == pytest.approx(error.value)


def test_a_recipe_can_be_searched_again(tmp_path, lih):
    (tmp_path / "report.json").write_text(lih.report.to_json())
    options = {"config": tmp_path / "report.json", "effort": 0}
    assert hc.compile("lih", steps="auto", error=1e-4, **options).report.error.value <= 1e-4
    assert hc.compile("lih", formula="suzuki", **options).report.recipe["formula"] == "suzuki"
    with pytest.raises(hc.InputError, match="set steps to auto"):
        hc.compile("h4", **options)


def test_each_objective_is_served(lih):
    counts = {
        o: hc.compile("lih", taper=True, objective=o).report.counts for o in ("depth", "rotations")
    }
    assert counts["depth"].two_qubit_depth <= lih.report.counts.two_qubit_depth
    assert counts["rotations"].rotations < lih.report.counts.rotations


def test_more_gates_buy_more_accuracy():
    reports = [hc.compile("h4", max_two_qubit=n, effort=0).report for n in (400, 1500, 6000)]
    assert all(
        0.6 * n < r.counts.two_qubit <= n for n, r in zip((400, 1500, 6000), reports, strict=True)
    )
    assert reports[0].error.value > 4 * reports[1].error.value > 16 * reports[2].error.value


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_two_qubit": 3}, "the smallest found has"),
        ({"max_two_qubit": 400, "error": 1e-6}, r"the best reached is \d"),
        ({"max_two_qubit": 400, "steps": 9}, "over the budget"),
        ({"drop": 500, "guarantee": "measured", "order": 2}, "drop fewer terms. The best reached"),
    ],
)
def test_an_impossible_budget_says_what_was_reached(options, message):
    with pytest.raises(hc.InputError, match=message):
        hc.compile("h4", effort=0, **options)


def test_an_interrupt_leaves_no_file(tmp_path):
    command = [sys.executable, "-m", "hamsim_compiler", "compile", "h12", "-o", tmp_path / "h.qasm"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while "measuring" not in process.stderr.readline():
            assert process.poll() is None
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130 and not list(tmp_path.iterdir())


def test_free_steps_end_where_rounding_does():
    report = hc.compile(SparsePauliOp(["X", "Z"], [1, 0.5]), max_two_qubit=0).report
    assert report.error.value < 1e-13 and report.counts.rotations < 10**5


@pytest.mark.parametrize(
    "options",
    [
        {"order": 4},
        {"formula": "multirate", "orders": 4},
        {"formula": "qdrift", "groups": 4, "rates": 9},
    ],
)
def test_a_search_keeps_what_was_fixed(options):
    report = hc.compile("h2", error=0.01, **options).report
    assert report.error.value <= 0.01
    assert all(report.recipe[name] in (value, [value]) for name, value in options.items())


def test_a_recipe_has_no_options_of_another_formula():
    operator = SparsePauliOp(["ZZ", "IZ"], [1, 0.5])
    result = hc.compile(operator, formula="split", groups=1)
    assert hc.compile(operator, **result.report.recipe).circuit == result.circuit


@pytest.mark.parametrize("metric", ["state", "operator"])
@pytest.mark.parametrize("error", [0.1, 1e-3, 1e-6])
def test_no_other_order_or_step_count_is_cheaper(metric, error):
    options = {"error": error, "metric": metric, "ordering": "magnitude", "effort": 0, "time": 2}
    operator = hc.compile("h2", steps=1).hamiltonian
    best = hc.compile(operator, initial_state="0011", **options).report.counts.two_qubit
    for order in (1, 2, 4, 6):
        for steps in range(1, 200):
            report = hc.compile(
                operator, initial_state="0011", order=order, steps=steps, **options
            ).report
            if report.counts.two_qubit >= best:
                break
            assert report.error.value > error
