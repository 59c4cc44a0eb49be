import openfermion as of
import pytest
from qiskit.quantum_info import SparsePauliOp

import hamsim_compiler as hc


def test_given_steps_are_built_and_a_miss_is_said():
    report = hc.compile("h2", steps=1, order=1).report
    assert report.error.value > report.error.target
    assert any("misses the target" in note for note in report.notes)
    assert hc.compile("h2", steps=1, guarantee="none").report.error.value is None


def test_terms_left_out_as_noise_are_noted_if_they_matter():
    operator = of.FermionOperator("0^ 0")
    operator.terms[(0, 1), (1, 0)] = operator.terms[(1, 1), (0, 0)] = 1e-10
    report = hc.compile(operator, error=1e-9).report
    assert "left out" in report.notes[-1] and 1e-10 <= report.error.value <= 1e-9
    with pytest.raises(hc.InputError, match="leaves out terms"):
        hc.compile(operator, error=1e-12)
    assert "left out" not in hc.compile(operator).report.notes[-1]


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"order": 1, "steps": 50}, "a commutator bound"),
        ({"order": 4, "steps": 4}, "the series of nested commutators"),
        ({"order": 1, "steps": 1, "time": 100}, "two unitaries can differ"),
        ({"formula": "qsp"}, "Jacobi-Anger"),
    ],
)
def test_the_note_names_the_bound_that_was_used(options, name):
    report = hc.compile(SparsePauliOp(["XX", "ZI", "IZ"]), guarantee="bound", **options).report
    assert name in report.notes[0] and type(report.error.value) is float


def test_the_highest_order_gets_a_report():
    report = hc.compile(SparsePauliOp(["X", "Z"]), order=30, steps=1).report
    assert report.counts.rotations == 2 * 5**14 + 1
