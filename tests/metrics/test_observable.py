import json

import numpy as np
import openfermion as of
import pytest
from qiskit.quantum_info import SparsePauliOp
from scipy.sparse.linalg import expm_multiply

import hamsim_compiler as hc
from hamsim_compiler.cli.main import main
from tests.oracles import aer_state

OBSERVED = {"metric": "observable", "effort": 0}


def largest_error(result, operators):
    ours = aer_state(result.circuit, result.initial_state)
    start = np.eye(1, len(ours), int(result.initial_state, 2), dtype=complex)[0]
    generator = -1j * result.report.recipe["time"] * result.hamiltonian.to_matrix(sparse=True)
    exact = expm_multiply(generator, start)
    matrices = [result.encode(each).to_matrix(sparse=True) for each in operators]
    return max(abs(ours.conj() @ m @ ours - exact.conj() @ m @ exact) for m in matrices)


@pytest.mark.parametrize(
    ("source", "options"),
    [("hubbard-4", {}), ("hubbard-2x2", {"mapping": "parity", "taper": True}), ("h4", {})],
)
def test_the_default_is_the_worst_occupation(source, options):
    result = hc.compile(source, **OBSERVED, **options)
    true = largest_error(result, [of.number_operator(8, mode) for mode in range(8)])
    assert true == pytest.approx(result.report.error.value, rel=1e-6) and true <= 1e-3
    assert (
        result.report.counts.two_qubit
        < hc.compile(source, effort=0, **options).report.counts.two_qubit
    )


@pytest.mark.parametrize(
    ("source", "operator"),
    [
        ("ising-10", SparsePauliOp.from_sparse_list([("ZZ", [0, 1], 3.0), ("X", [0], 0.5)], 10)),
        ("heisenberg-10", SparsePauliOp.from_sparse_list([("Z", [9], 1.0)], 10)),
        ("hubbard-5", of.FermionOperator("0^ 2", 1j) + of.FermionOperator("2^ 0", -1j)),
    ],
)
@pytest.mark.parametrize("order", [1, 2])
def test_gates_outside_the_light_cone_go_and_change_nothing(tmp_path, source, operator, order):
    options = {"grouping": "layers", "steps": 7, "order": order, "effort": 0}
    result = hc.compile(source, metric="observable", observable=operator, **options)
    whole = hc.compile(source, **options)
    assert (
        result.circuit.num_nonlocal_gates()
        == result.report.counts.two_qubit
        < whole.report.counts.two_qubit
    )
    errors = [largest_error(each, [operator]) for each in (result, whole)]
    assert errors == pytest.approx([result.report.error.value] * 2, rel=1e-6)
    result.save_report(tmp_path / "report.json")
    assert hc.compile(source, config=tmp_path / "report.json").circuit == result.circuit


def test_one_observable_costs_the_same_on_any_length_of_chain():
    counts = [
        hc.compile(
            f"ising-{size}", observable="Z20", grouping="layers", steps=4, **OBSERVED
        ).report.counts
        for size in (40, 400)
    ]
    assert counts[0] == counts[1]


@pytest.mark.parametrize("options", [{"guarantee": "bound"}, {"gateset": "clifford+t"}])
def test_a_bound_scales_with_the_observable(options):
    operator = SparsePauliOp(["IIZZ"], [30.0])
    result = hc.compile("ising-4", observable=operator, error=0.1, **OBSERVED, **options)
    assert largest_error(result, [operator]) <= result.report.error.value <= 0.1


def test_verify_and_run_take_it(capsys):
    flags = [
        "--metric",
        "observable",
        "--observable",
        "Z0",
        "--observable",
        "X1 X2",
        "--effort",
        "0",
    ]
    assert main(["verify", "heisenberg-6", *flags, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["metric"] == "observable"
    found = hc.run("heisenberg-6", observable="Z0", error=1e-2, shots=20_000, **OBSERVED)
    value = found.observables["Z0"]
    assert found.points[0].error.metric == "observable"
    assert np.abs(value.value - value.exact) < 1e-2 + 4 * value.standard_error


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"observable": "Z0"}, "applies to metric 'observable'"),
        ({"observable": "Z9", **OBSERVED}, "acts on 10 qubits"),
        ({"observable": "enrgy", **OBSERVED}, "did you mean 'energy'"),
        ({"controlled": True, **OBSERVED}, "takes no control"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(hc.InputError, match=message):
        hc.compile("ising-4", **options)
