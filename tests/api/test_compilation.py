import json
import pickle

import numpy as np
import openfermion as of
import pytest
from qiskit import qasm2, qasm3
from qiskit.circuit import Parameter, ParameterVector
from qiskit.quantum_info import Operator, SparsePauliOp

import hamsim_compiler as hc
from tests.oracles import exact_unitary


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


def test_numpy_numbers_are_options_too():
    report = hc.compile("h2", time=np.float32(0.5), steps=np.int64(2)).report
    assert json.loads(report.to_json())["recipe"]["steps"] == 2


@pytest.mark.parametrize("steps", [None, 2])
def test_results_can_cross_processes(steps):
    result = hc.compile("h2", steps=steps)
    assert pickle.loads(pickle.dumps(result)).qasm() == result.qasm()


@pytest.mark.parametrize(
    ("time", "options"),
    [
        (Parameter("t"), {}),
        (Parameter("θ"), {"grouping": "lr", "controlled": True}),
        (ParameterVector("v", 1)[0], {"backend": "0-1,1-2,2-3", "mapping": "parity"}),
        (Parameter("step"), {"formula": "multiproduct", "steps": 1}),
    ],
)
def test_a_symbolic_time_is_bound_many_times(time, options):
    options = {"steps": 3} | options
    result = hc.compile("h2", time=time, **options)
    loaded = qasm3.loads(text := result.qasm())
    assert "input float[64]" in text and result.report.error.value is None
    for value in (0.4, -1.3):
        expected = Operator(hc.compile("h2", time=value, **options).circuit)
        assert Operator(result.circuit.assign_parameters({time: value})) == expected
        assert Operator(loaded.assign_parameters([value])) == expected
    with pytest.raises(hc.InputError, match="OpenQASM 2 has no parameters"):
        result.qasm(2)


def test_a_symbolic_time_needs_steps():
    with pytest.raises(hc.InputError, match="needs steps"):
        hc.compile("h2", time=Parameter("t"))


def test_a_circuit_too_large_to_build_still_has_exact_counts():
    small, middle, huge = (hc.compile("h4", steps=n, guarantee="none") for n in (1, 2, 10**9))
    first, second = (each.circuit.num_nonlocal_gates() for each in (small, middle))
    assert huge.report.counts.two_qubit == first + (10**9 - 1) * (second - first)
    with pytest.raises(hc.InputError, match=f"{huge.report.counts.total:,} gates.*OpenQASM 3"):
        huge.circuit  # noqa: B018
