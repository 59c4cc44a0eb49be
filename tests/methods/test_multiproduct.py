from fractions import Fraction

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, transpile
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit_aer import AerSimulator

import hamsim_compiler as hc
from hamsim_compiler.methods.multiproduct import lemmas
from hamsim_compiler.methods.multiproduct.formula import Multiproduct, childs_wiebe, small_norm
from tests.oracles import aer_state, aer_unitary, exact_unitary, phase_free_distance

SMALL = SparsePauliOp(["XI", "ZZ", "IY", "YX", "II"], [0.7, 0.9, -0.5, 0.4, 0.3])
SUM = {"formula": "multiproduct", "ordering": "given", "steps": 1, "guarantee": "measured"}


def branch(multiple, order, time):
    options = {"order": order, "steps": multiple, "ordering": "given", "guarantee": "none"}
    return aer_unitary(hc.compile(SMALL, time=time, **options).circuit)


def block_of(result):
    return aer_unitary(result.circuit)[:4, :4] * result.report.combination.one_norm


def shots_of(circuit, shots=4000):
    return AerSimulator(seed_simulator=3).run(circuit, shots=shots).result().get_counts()


def test_failures_on_aer_are_the_exact_ones_and_obey_theorem_3():
    circuits, weights = [QuantumCircuit(1) for _ in range(3)], [2.0, 1.0, -0.5]
    for circuit, angle in zip(circuits, (0, 0.9, 0.4), strict=True):
        circuit.rx(angle, 0)
    found, (a, b, c) = (
        hc.linear_combination(circuits, weights, form="tree"),
        (Operator(c).data for c in circuits),
    )
    found.circuit.measure_all()
    counts, distance = shots_of(found.circuit, 20000), np.linalg.norm(a - b, 2)
    addition = sum(n for bits, n in counts.items() if bits[1] == "1") / 20000
    subtraction = sum(n for bits, n in counts.items() if bits[:2] == "10") / 20000
    by_eq_4 = distance**2 * 2 / 9
    assert addition == pytest.approx(6 / 7 * by_eq_4, abs=0.005)
    assert addition <= by_eq_4 <= lemmas.addition_failure(2, distance)
    exact = np.linalg.norm(((2 * a + b) / 3 + c)[:, 0]) ** 2 * 6 / 49
    assert subtraction == pytest.approx(exact, abs=0.015)
    assert exact <= lemmas.subtraction_failure(found.kappa)


def test_coefficients_and_multiples():
    assert Multiproduct((1, 2), 2).coefficients == [Fraction(-1, 3), Fraction(4, 3)]
    assert Multiproduct((1, 2), 4).coefficients == [Fraction(-1, 15), Fraction(16, 15)]
    for branches in range(2, 7):
        kappa = Multiproduct(childs_wiebe(branches, 0.1), 2).kappa
        assert lemmas.subtraction_failure(kappa) <= 0.1
        assert Multiproduct(small_norm(branches, 2), 2).one_norm <= 2
    assert small_norm(3, 2) == (1, 2, 4)


@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize("multiples", [(1, 2), (2, 7), (1, 2, 6), (1, 2, 3, 8), (1, 3, 4, 5, 9)])
def test_the_post_selected_block_is_the_sum(multiples, order):
    result = hc.compile(SMALL, multiples=multiples, order=order, **SUM)
    weights = Multiproduct(multiples, order).weights
    expected = sum(w * branch(m, order, 1) for w, m in zip(weights, multiples, strict=True))
    assert np.abs(block_of(result) - expected).max() < 1e-10
    assert result.report.counts.two_qubit == result.circuit.num_nonlocal_gates()


@pytest.mark.parametrize(
    ("order", "multiples"), [(2, (1, 2)), (2, (1, 2, 4)), (4, (1, 2)), (4, (1, 2, 3))]
)
def test_the_local_order(order, multiples):
    errors = [
        np.linalg.norm(
            block_of(hc.compile(SMALL, time=t, multiples=multiples, order=order, **SUM))
            - exact_unitary(SMALL, t),
            2,
        )
        for t in (0.4, 0.2)
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2 * len(multiples) - 1 + order, abs=0.3)


@pytest.mark.parametrize("metric", ["state", "operator"])
@pytest.mark.parametrize(
    "options",
    [
        {"multiples": (1, 2, 5)},
        {"multiples": (1, 2), "combination": "amplify"},
        {"multiples": (1, 2, 3), "combination": "amplify"},
    ],
)
def test_several_steps_verify_and_succeed_as_reported(options, metric):
    options = SUM | options | {"steps": 3, "time": 2.0, "initial_state": "01", "metric": metric}
    result = hc.compile(SMALL, prepare=True, **options)
    error, odds = result.report.error.value, result.report.combination
    assert hc.verify(SMALL, circuit=result.circuit).error == pytest.approx(error, rel=1e-5)
    assert hc.compile(SMALL, **options | {"guarantee": "bound"}).report.error.value >= error
    run = hc.run(SMALL, shots=1500, **options)
    assert run.kept == pytest.approx(odds.success_probability, abs=0.04)
    assert odds.success_bound <= odds.success_probability
    assert ("combination" in options) == (odds.success_probability > 0.999)


def test_retry_recovers_from_failures_that_really_occur():
    options = SUM | {"multiples": (1, 2, 4), "steps": 2, "combination": "retry", "time": 0.8}
    result = hc.compile(SMALL, initial_state="01", prepare=True, **options)
    circuit = transpile(qasm3.loads(result.qasm()), AerSimulator(), optimization_level=0)
    circuit.measure_all()
    rows = [(key.split(), n) for key, n in shots_of(circuit, 3000).items()]
    good = [
        (bits[-2:], "1" in outcomes, n) for (bits, outcomes, flags), n in rows if "1" not in flags
    ]
    odds = result.report.combination
    assert sum(n for *_, n in good) / 3000 == pytest.approx(odds.success_probability, abs=0.035)
    assert odds.success_probability > 3 / odds.one_norm**4
    retried = [(bits, n) for bits, has_failed, n in good if has_failed]
    total, exact = sum(n for _, n in retried), np.abs(exact_unitary(SMALL, 0.8)[:, 1]) ** 2
    assert total > 500
    for state in range(4):
        share = sum(n for bits, n in retried if int(bits, 2) == state) / total
        assert share == pytest.approx(exact[state], abs=0.06)
    assert hc.verify(SMALL, circuit=result.circuit).error <= result.report.error.value * (1 + 1e-6)


def test_a_classical_combination_needs_no_ancillas():
    options = SUM | {
        "multiples": (1, 2, 4),
        "combination": "classical",
        "initial_state": "01",
        "time": 1.5,
    }
    result, exact = hc.compile(SMALL, **options), exact_unitary(SMALL, 1.5)[:, 1]
    states = [(w, aer_state(each.circuit, "01")) for w, each in result.branches()]
    difference = sum(w * np.outer(v, v.conj()) for w, v in states) - np.outer(exact, exact.conj())
    error = np.linalg.norm(difference, "nuc") / 2
    assert error == pytest.approx(result.report.error.value) == hc.verify(SMALL, **options).error
    assert error < phase_free_distance(states[-1][1], exact) / 3
    assert result.report.combination.shot_overhead == pytest.approx((17 / 9) ** 2)
    found = hc.run(SMALL, observable="X0 Y1", **options).observables["X0 Y1"]
    assert abs(found.value - found.exact) < 4 * found.standard_error + 2 * error
    with pytest.raises(hc.InputError, match="several circuits"):
        result.qasm()


def test_the_cost_follows_the_largest_multiple():
    options = {"guarantee": "none", "ordering": "free", "effort": 0}
    plain = hc.compile("h4", steps=40, **options).report.counts.two_qubit
    assert (
        hc.compile("h4", multiples=(1, 2, 3, 40), **SUM | options).report.counts.two_qubit
        < 1.7 * plain
    )


def test_the_planner_weighs_sums_only_if_ancillas_allow(tmp_path):
    def formulas(**options):
        return {
            c.recipe["formula"]
            for c in hc.compile(SMALL, error=1e-9, order=2, **options).report.candidates
        }

    assert "multiproduct" in formulas(ancillas=3) - formulas(ancillas=0)
    result = hc.compile(SMALL, formula="multiproduct", error=1e-7, ancillas=2)
    assert result.report.ancillas <= 2 and hc.verify(SMALL, circuit=result.circuit).passed
    (tmp_path / "report.json").write_text(result.report.to_json())
    assert hc.compile(SMALL, config=tmp_path / "report.json").circuit == result.circuit


@pytest.mark.parametrize("spacing", ["childs-wiebe", None])
def test_a_bound_holds(spacing):
    options = {"formula": "multiproduct", "guarantee": "bound", "spacing": spacing, "time": 0.3}
    result = hc.compile(SMALL, **options)
    recipe, error = result.report.recipe, result.report.error
    assert error.kind == "bound" and error.value <= 1e-3
    assert hc.compile(SMALL, **recipe | {"guarantee": "measured"}).report.error.value <= error.value
    if spacing:
        assert recipe["steps"] == lemmas.parameters(4, 0.27, 1e-3).steps
        assert result.report.combination.success_bound > 1 - 2e-3


def test_low_odds_get_a_warning():
    notes = hc.compile(SMALL, spacing="richardson", branches=5, **SUM).report.notes
    assert any("probability 0.0062" in note for note in notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"multiples": "1,2,2"}, "must differ"),
        ({"multiples": "3"}, "2 to 16"),
        ({"order": 1}, "symmetric base"),
        ({"multiples": "1,2,3", "ancillas": 1}, "need 2 ancillas"),
        ({"combination": "retry"}, "dynamic circuit"),
    ],
)
def test_bad_sums_are_refused(options, message):
    with pytest.raises(hc.InputError, match=message):
        hc.compile(SMALL, **SUM, **options).qasm(2)


def test_the_words_of_a_classical_combination_share_the_error():
    options = {"formula": "multiproduct", "combination": "classical", "gateset": "clifford+t"}
    options |= {"initial_state": "0", "multiples": (4, 5, 6, 7)}
    result = hc.compile("0.7 X0 + 0.5 Z0", **options)
    assert hc.verify("0.7 X0 + 0.5 Z0", **options).error <= result.report.error.value <= 1e-3
    assert result.report.counts.t == result.branches()[-1][1].report.counts.t


def test_the_bound_of_a_sum_may_pass_2():
    options = SUM | {"multiples": (2, 3), "steps": 4, "time": 20}
    true, bound = (
        hc.compile(SMALL, **options | {"guarantee": kind}).report.error.value
        for kind in ("measured", "bound")
    )
    assert 2 < true <= bound
