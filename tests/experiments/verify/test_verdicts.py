"""A circuit passes only if its error was found, and is held to an error that somebody stated."""

import json
import math

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from scipy.linalg import expm

import hamsim_compiler as hc
from hamsim_compiler.cli.main import main
from hamsim_compiler.experiments.verify import narrow, operator_norm, wide
from hamsim_compiler.metrics.state import StateMetric

TERMS = [("XXI", 0.7), ("IZZ", 0.4), ("YIY", -0.5), ("ZII", 0.3), ("IIX", 0.6)]
SMALL = SparsePauliOp.from_list(TERMS)
BUDGET = {"max_two_qubit": 14, "initial_state": "011", "effort": 0}


def norm_error(result, time=1.0):
    exact = expm(-1j * time * result.hamiltonian.to_matrix())
    return np.linalg.norm(Operator(result.circuit).data - exact, 2)


@pytest.mark.parametrize(
    ("line", "status", "passed"),
    [
        ("ising-3 --error 0.01", 0, True),
        ("ising-3 --steps 1", 1, False),
        ("ising-5x6 --time 2 --steps 1", 3, None),
        ("ising-30 --steps 1 --controlled", 3, None),
        ("ising-3 --steps 1 --time 0 --metric energy", 3, None),
    ],
)
def test_each_verdict_has_its_exit_status(capsys, line, status, passed):
    assert main(f"verify {line} --effort 0 --json".split()) == status
    found = json.loads(capsys.readouterr().out)
    assert found["passed"] is passed and (found["error"] is None) == (passed is None)


def test_a_norm_from_below_passes_only_with_its_ceiling(monkeypatch):
    monkeypatch.setattr(narrow, "_DENSE_QUBITS", 0)
    result = hc.compile("heisenberg-7:h=0.3", metric="operator", steps=3, effort=0)
    true = norm_error(result)

    def verdict(share):
        return hc.verify("heisenberg-7:h=0.3", circuit=result.circuit, error=share * true).passed

    assert (verdict(1.1), verdict(0.9999)) == (True, False)
    monkeypatch.setattr(operator_norm, "_MOST_VECTORS", 3)
    assert verdict(0.9999) is None


def test_an_unsettled_chain_is_not_checked(monkeypatch):
    circuit = hc.compile("ising-10", steps=4, effort=0).circuit
    true = hc.verify("ising-10", circuit=circuit).error
    monkeypatch.setattr(StateMetric, "most_verified_qubits", 4)

    def verdict(share):
        return hc.verify("ising-10", circuit=circuit, error=share * true).passed

    assert (verdict(0.9999), verdict(1.0001)) == (False, True)
    refinements = wide._refinements
    monkeypatch.setattr(wide, "_refinements", lambda *given: [next(refinements(*given))])
    assert (verdict(0.9999), verdict(1.0001)) == (None, None)


def test_an_energy_whose_phase_has_wrapped_does_not_pass():
    # No phase can be further than π from the right one, which is 3e-4 per unit of this time.
    check = hc.verify(SMALL, circuit=QuantumCircuit(3), metric="energy", time=1e4)
    assert check.error < check.target and check.passed is None


def test_an_energy_needs_the_ground_state_to_be_kept():
    circuit = QuantumCircuit(4)
    circuit.x(3)
    assert hc.verify(SMALL, circuit=circuit, metric="energy", ancillas=1).passed is None


@pytest.mark.parametrize("metric", ["energy", "operator"])
def test_the_phase_between_a_control_s_values_counts(tmp_path, metric):
    options = {"metric": metric, "controlled": True, "error": 0.01, "effort": 0}
    circuit = hc.compile(SMALL, **options).circuit
    wrong = circuit.copy()
    wrong.x(3), wrong.p(0.05, 3), wrong.x(3)
    for each, passed in ((circuit, True), (wrong, False)):
        qasm2.dump(each, tmp_path / "foreign.qasm")
        for given in (each, tmp_path / "foreign.qasm"):
            assert hc.verify(SMALL, circuit=given, **options).passed is passed


@pytest.mark.parametrize("state", [{}, {"initial_state": "011"}])
def test_the_gates_of_a_retry_are_checked(tmp_path, state):
    options = {"formula": "multiproduct", "multiples": (1, 2), "combination": "retry", "steps": 2}
    result = hc.compile(SMALL, **options, **state, attempts=2, error=0.01, effort=0)
    check = hc.verify(SMALL, circuit=result.circuit)
    assert check.passed and check.error == pytest.approx(result.report.error.value, rel=0.01)
    (tmp_path / "c.qasm").write_text(result.qasm().replace("]) {\n", "]) {\nx q[0];\n", 1))
    assert hc.verify(SMALL, circuit=tmp_path / "c.qasm").passed is False


@pytest.mark.parametrize("name", ["c.qasm", "c.qasm2", "c.qpy"])
def test_a_budget_of_gates_is_held_to_the_reported_error(tmp_path, name):
    result = hc.compile(SMALL, **BUDGET)
    result.save(path := tmp_path / name)
    start = Statevector.from_label("011")
    overlap = abs(start.evolve(result.circuit).inner(start.evolve(expm(-1j * SMALL.to_matrix()))))
    true = math.sqrt(2 - 2 * overlap)
    check = hc.verify(SMALL, circuit=path)
    assert true > 2e-3 and check.passed and check.target == pytest.approx(true, rel=0.011)
    assert hc.verify(SMALL, circuit=path, error=1e-3).passed is False
    assert hc.verify(SMALL, circuit=path, time=1.3).passed is False


def test_a_budget_is_held_to_the_report_however_it_comes(tmp_path):
    result = hc.compile(SMALL, **BUDGET)
    result.save_report(tmp_path / "report.json")
    assert hc.verify(SMALL, **BUDGET).passed
    assert hc.verify(SMALL, config=tmp_path / "report.json").passed
    (wrong := result.circuit.copy()).rx(0.3, 1)
    assert hc.verify(SMALL, circuit=wrong).passed is False


@pytest.mark.parametrize("error", [None, 1e-3, 0.5])
def test_an_error_that_was_asked_for_stays_the_target(tmp_path, error):
    result = hc.compile(SMALL, **BUDGET | {"max_two_qubit": 150, "error": error})
    result.save(tmp_path / "c.qasm")
    check = hc.verify(SMALL, circuit=tmp_path / "c.qasm")
    assert check.passed
    assert check.target == pytest.approx(error or result.report.error.value, rel=0.011, abs=2e-9)
