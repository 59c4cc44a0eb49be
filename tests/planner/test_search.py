import numpy as np
import pytest
import scipy.sparse.linalg
from qiskit.quantum_info import SparsePauliOp

import hamsim_compiler as hc
from hamsim_compiler.planner.steps import fewest_steps
from tests.oracles import (
    aer_state,
    aer_unitary,
    exact_unitary,
    heisenberg_chain,
    phase_free_distance,
    random_operator,
)


@pytest.mark.parametrize("mapping", ["jordan-wigner", "bravyi-kitaev"])
def test_lih_meets_its_target_on_aer(mapping):
    result = hc.compile("lih", time=1.0, error=1e-3, mapping=mapping)
    start = np.eye(1, 2**12, int(result.initial_state, 2), dtype=complex)[0]
    exact = scipy.sparse.linalg.expm_multiply(
        -1j * result.hamiltonian.to_matrix(sparse=True), start
    )
    error = phase_free_distance(aer_state(result.circuit, result.initial_state), exact)
    assert error == pytest.approx(result.report.error.value, rel=1e-6)
    assert error <= 1e-3


@pytest.mark.parametrize("guarantee", ["measured", "bound"])
@pytest.mark.parametrize(("time", "error"), [(1.0, 1e-2), (-2.0, 1e-4), (0.5, 1e-9)])
def test_the_operator_target_is_met_in_every_sector(rng, guarantee, time, error):
    operator = 0.3 * (random_operator(rng, 4, 2) + random_operator(rng, 4, 7, letters="Z"))
    result = hc.compile(operator, time=time, error=error, guarantee=guarantee)
    true = np.linalg.norm(aer_unitary(result.circuit) - exact_unitary(operator, time), 2)
    assert result.report.error.kind == guarantee
    assert true - 1e-12 <= result.report.error.value <= error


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


def test_a_system_too_large_to_simulate_gets_a_bound():
    report = hc.compile(heisenberg_chain(40), initial_state="01" * 20).report
    assert (report.error.kind, report.recipe["guarantee"]) == ("bound", "bound")
    assert report.error.value <= 1e-3
    with pytest.raises(hc.InputError, match="too large to measure"):
        hc.compile(heisenberg_chain(40), guarantee="measured")


def test_more_steps_than_can_be_measured_get_a_bound():
    report = hc.compile(SparsePauliOp(["X", "Z"]), order=1, error=1e-11).report
    assert report.error.kind == "bound"
    assert report.recipe["steps"] == pytest.approx(1e11, rel=1e-3)


def search(error, **arguments):
    defaults = {"order": 2, "target": 1e-3, "start": 1, "most": 10**9, "lookback": lambda _: 0}
    return fewest_steps(error, **defaults | arguments)


@pytest.mark.parametrize("true_order", [0.5, 2, 9])
@pytest.mark.parametrize("start", [1, 10**9])
def test_the_step_search_does_not_depend_on_the_law(true_order, start):
    assert search(lambda steps: 1e-3 * (12345 / steps) ** true_order, start=start) == 12345


def test_the_step_search_looks_behind_a_resonance():
    def error(steps):
        return 5e-4 if steps == 6 or steps >= 11 else 0.01

    assert search(error, lookback=lambda _: 8) == 6
    assert search(error, lookback=lambda _: 8, start=9, most=9) == 6
    assert search(error, lookback=lambda _: 8, start=5, most=5) is None
