import mpmath
import pytest
from qiskit.quantum_info import SparsePauliOp

import hamsim_compiler as hc
from tests.oracles import (
    heisenberg_chain,
)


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


def test_a_system_too_large_to_simulate_gets_a_bound():
    pairs = [("XX", [a, b], 0.01) for a in range(30) for b in range(a)]
    dense = SparsePauliOp.from_sparse_list([*pairs, *(("Z", [q], 1) for q in range(30))], 30)
    report = hc.compile(dense, effort=0, order=2).report
    assert (report.error.kind, report.recipe["guarantee"]) == ("bound", "bound")
    assert report.error.value <= 1e-3
    with pytest.raises(hc.InputError, match="too large to measure"):
        hc.compile(heisenberg_chain(40), guarantee="measured")


def test_more_steps_than_can_be_measured_get_a_bound():
    report = hc.compile(SparsePauliOp(["X", "Z"]), order=1, error=1e-11).report
    assert report.error.kind == "bound"
    assert report.recipe["steps"] == pytest.approx(1e11, rel=1e-3)
