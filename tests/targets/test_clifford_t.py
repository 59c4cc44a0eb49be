import re

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import hamsim_compiler as hc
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


def test_a_clifford_t_recipe_drops_the_same_terms():
    operator = SparsePauliOp(["XI", "ZZ", "YX"], [0.7, 0.5, 0.0022])
    result = hc.compile(operator, gateset="clifford+t", error=1e-2)
    assert hc.compile(operator, **result.report.recipe).circuit == result.circuit
