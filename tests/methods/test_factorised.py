import base64
import json
import logging
from dataclasses import replace

import numpy as np
import openfermion
import pytest
import scipy.sparse.linalg
from openfermion.chem.molecular_data import spinorb_from_spatial
from qiskit.circuit import Parameter

import hamsim_compiler as hc
from hamsim_compiler.driver.build import Build
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.methods.factorised import compression
from hamsim_compiler.methods.factorised.orbital_circuit import circuit_gates, orbital_circuit
from hamsim_compiler.planner.neighbours import determinants_of
from tests.oracles import aer_state, aer_unitary, exact_unitary, phase_free_distance

CDF = {"grouping": "cdf", "formula": "multirate"}
RADICAL = "H 0 0 0; H 0 0.1 0.9; H 0.3 0 1.9; H 0 0.4 2.8; H 0.2 0 3.6"


def states(result, time=1.0):
    """The circuit's on Aer, and SciPy's."""
    matrix = result.hamiltonian.to_matrix(sparse=True)
    start = np.eye(1, matrix.shape[0], int(result.initial_state, 2), complex)[0]
    exact = scipy.sparse.linalg.expm_multiply(-1j * time * matrix, start)
    return aer_state(result.circuit, result.initial_state), exact


def stored(result, folder):
    path = folder / "report.json"
    path.write_text(json.dumps(result.report.to_dict()))
    return path


@pytest.fixture(scope="module")
def planned(h4_file):
    return hc.compile(h4_file)


@pytest.mark.parametrize(
    "options",
    [
        {"mapping": "parity", "taper": True},
        {"mapping": "ternary-tree", "time": -0.7},
        {"mapping": "bravyi-kitaev", "time": 6.0, "error": 1e-2},
        {"mode_order": [0, 2, 4, 6, 1, 3, 5, 7], "rates": [4, 2]},
        {"initial_state": "00100111", "error": 1e-2},
        {"grouping": "lr"},
        {"grouping": "gfro", "rates": [3, 1], "error": 1e-2},
    ],
)
def test_the_measured_error_is_that_of_the_gates_with_their_phase(h4_file, options):
    result = hc.compile(h4_file, **CDF | options)
    ours, exact = states(result, options.get("time", 1.0))
    error = result.report.error
    assert error.kind == "measured"
    assert error.value == pytest.approx(phase_free_distance(ours, exact), rel=1e-3)
    assert error.value <= error.target
    assert np.linalg.norm(ours - exact) < 5 * error.target


def test_an_open_shell_and_an_operator_from_openfermion(h4_file):
    molecule = prepare_job(h4_file, None, {}).evolution.molecule
    one, two = spinorb_from_spatial(molecule.one_body, molecule.two_body.transpose(0, 2, 3, 1))
    operator = openfermion.InteractionOperator(0.3, one, two / 2)
    for source, options in ((RADICAL, {}), (operator, {"electrons": 4})):
        result = hc.compile(source, error=1e-2, **options)
        assert result.report.recipe["grouping"] == "cdf"
        assert phase_free_distance(*states(result)) <= 1e-2


def test_the_planner_takes_it_where_it_wins_and_not_where_it_loses(h4_file, planned):
    pauli = hc.compile(h4_file, formula="multirate").report
    assert (planned.report.recipe["grouping"], pauli.recipe["grouping"]) == ("cdf", "diagonal")
    assert planned.report.counts.two_qubit < 0.7 * pauli.counts.two_qubit
    tight, named = (hc.compile("lih", error=3e-5, effort=0, **own).report for own in ({}, CDF))
    assert tight.recipe["grouping"] != "cdf"
    assert tight.counts.two_qubit < named.counts.two_qubit


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("state", ["11111111", "01010111"])
def test_a_full_shell_is_left_to_pauli_terms(h4_file, state):
    ours, pauli = (
        hc.compile(h4_file, initial_state=state, effort=0, **own).report.counts.two_qubit
        for own in ({}, {"formula": "multirate"})
    )
    assert ours <= pauli


def test_it_is_weighed_along_a_devices_links(h4_file, tmp_path):
    result = hc.compile(h4_file, error=1e-2, backend="0-1,1-2,2-3,3-4,4-5,5-6,6-7", effort=0)
    assert result.report.recipe["grouping"] == "cdf"
    assert hc.verify(h4_file, config=stored(result, tmp_path)).passed


def test_it_is_a_formula_for_h_and_not_for_one_state(h4_file):
    """With more fragments and steps it tends to exp(-iHt) on every state with four electrons."""
    result = hc.compile(h4_file, rank=12, steps=6, error=1e-5, **CDF)
    sector = np.flatnonzero(np.bitwise_count(np.arange(256)) == 4)
    difference = aer_unitary(result.circuit) - exact_unitary(result.hamiltonian, 1.0)
    assert np.linalg.norm(difference[:, sector], 2) < 5e-3


def test_a_recipe_rebuilds_the_circuit_whatever_the_seed_of_a_fit(h4_file, planned, tmp_path):
    path = stored(planned, tmp_path)
    assert hc.compile(h4_file, config=path).qasm() == planned.qasm()
    assert hc.compile(h4_file, config=path, seed=5).rotations() == planned.rotations()
    tighter = hc.compile(h4_file, config=path, steps="auto", error=2e-4).report
    assert tighter.recipe["rank"] > planned.report.recipe["rank"]


def test_a_recipe_takes_a_control_a_parameter_and_another_metric(h4_file, planned, tmp_path):
    path, (wanted, _) = stored(planned, tmp_path), states(planned)
    bits, time = planned.initial_state, Parameter("t")
    bound = hc.compile(h4_file, config=path, time=time).circuit.assign_parameters([1.0])
    assert np.linalg.norm(aer_state(bound, bits) - wanted) < 1e-3
    controlled = hc.compile(h4_file, config=path, controlled=True, control_by="angles")
    on, off = (aer_state(controlled.circuit, control + bits) for control in "10")
    true = np.linalg.norm(on[256:] - states(planned)[1])
    assert controlled.report.error.value == pytest.approx(true, rel=1e-3)
    assert off[int(bits, 2)] == pytest.approx(1)
    whole = hc.compile(h4_file, config=path, metric="operator")
    true = np.linalg.norm(aer_unitary(whole.circuit) - exact_unitary(whole.hamiltonian, 1.0), 2)
    assert whole.report.error.value == pytest.approx(true, rel=1e-6)


def test_fragments_of_other_integrals_are_fitted_anew(planned, tmp_path, caplog):
    with caplog.at_level(logging.WARNING):
        other = hc.compile("h4", config=stored(planned, tmp_path)).report
    assert "fitting anew" in caplog.text
    assert other.error.value < 3e-3


@pytest.mark.parametrize("options", [{"metric": "operator"}, {"guarantee": "bound", "rank": 9}])
def test_suzuki_over_a_fit_for_all_states(options):
    source = "H 0 0 0; H 0 0.1 0.9; H 0.3 0 1.9"
    result = hc.compile(source, grouping="cdf", error=1e-2, **{"metric": "operator"} | options)
    true = np.linalg.norm(aer_unitary(result.circuit) - exact_unitary(result.hamiltonian, 1.0), 2)
    assert true <= result.report.error.value * (1 + 1e-6) <= 1e-2


def test_a_hybrid_runs_the_strongest_missed_excitations(h4_file, monkeypatch, tmp_path):
    """Hops pay only on large molecules, so here they are given more than their worth."""
    monkeypatch.setattr(compression, "_HOP_GAIN", 1e3)
    build = Build(prepare_job(h4_file, None, CDF | {"error": 0.05, "rank": 1}))
    splitting, result = build.plan.candidate.splitting, hc.Result(build)
    assert len(splitting.remainder.hops) > 0
    error = result.report.error.value
    assert error == pytest.approx(phase_free_distance(*states(result)), rel=1e-3)
    plain = orbital_circuit(replace(splitting, remainder=None), 1.0, build.plan.steps, merges=True)
    assert (
        error < determinants_of(build.job.evolution, build.job.accuracy).deviation(plain).distance
    )
    path = stored(result, tmp_path)
    assert hc.compile(h4_file, config=path).qasm() == result.qasm()
    estimate = hc.compile(h4_file, config=path, guarantee="estimated").report.error.value
    assert estimate == pytest.approx(error, rel=0.2)


def test_small_rotations_and_couplings_are_dropped_on_a_long_chain():
    def build(drop):
        options = CDF | {"error": 0.1, "drop": drop, "effort": 0, "rank": 2}
        plan = Build(prepare_job("h16", None, options | {"guarantee": "estimated"})).plan
        assert plan.evidence.value <= 0.1
        gates = plan.candidate.cost(plan.steps, "two-qubit")[0]
        assert gates == pytest.approx(circuit_gates(plan.candidate.circuit(plan.steps)), rel=0.15)
        return gates

    assert build(None) < 0.8 * build(0)


def test_a_budget_of_gates(h4_file):
    report = hc.compile(h4_file, max_two_qubit=400).report
    assert report.recipe["grouping"] == "cdf"
    assert report.counts.two_qubit <= 400


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        ("h4", {"rank": 3}, "rank applies to grouping 'cdf'"),
        ("h4", CDF | {"rank": 1, "error": 1e-4}, "does not converge that far at rank 1"),
        ("h4", {"grouping": "cdf", "rank": 1, "error": 1e-4}, "at rank 1"),
        ("h4", CDF | {"guarantee": "bound"}, "has no bound"),
        ("h4", CDF | {"rank": 1, "rates": [2, 2]}, "too few fragments"),
        ("h4", CDF | {"fragments": "AAAA"}, "needs grouping 'cdf', with its rank"),
        ("h4", CDF | {"fragments": "?", "rank": 1, "rates": [2], "steps": 1}, "damaged"),
        ("h4", CDF | {"assignment": "11"}, "apply to Pauli terms"),
        ("ising-4", CDF, "electrons that interact"),
    ],
)
def test_refusals(source, options, words):
    with pytest.raises(hc.InputError, match=words):
        hc.compile(source, **options)


def test_cut_fragments_are_refused(h4_file, planned, tmp_path):
    text = base64.b64encode(base64.b64decode(planned.report.recipe["fragments"])[:-8]).decode()
    with pytest.raises(hc.InputError, match="damaged"):
        hc.compile(h4_file, config=stored(planned, tmp_path), fragments=text)


def test_a_search_goes_on_where_short_fits_stop_improving():
    report = hc.compile("O 0 0 0; O 0 0 1.21", spin=2, effort=0, **CDF).report
    assert report.error.kind == "measured" and report.error.value <= 1e-3
