import math
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp

import hamsim_compiler as hc
from hamsim_compiler.bounds.hadfield import best_split, split_parameters
from hamsim_compiler.methods.coalesce.importance import importance_classes
from hamsim_compiler.methods.multirate.formula import Rule, quadrature
from tests.oracles import (
    aer_unitary,
    constant_of,
    exact_unitary,
    product_of,
    random_operator,
    second_order_step,
)

FORMULAS = [
    ({"formula": "blanes-moan", "order": 4}, 4, 4),
    ({"formula": "blanes-moan", "order": 6}, 6, 3),
    ({"formula": "split", "groups": 3, "orders": (2, 2), "rates": (3, 1)}, 2, 16),
    ({"formula": "split", "groups": (2, 3), "orders": (1, 1, 2), "rates": 2}, 2, 16),
    ({"formula": "split", "groups": (2, 3), "order": 4, "orders": (6, 4, 4), "rates": 1}, 4, 6),
    ({"formula": "split", "groups": 4, "order": 1, "orders": (2, 1), "rates": 1}, 1, 64),
    ({"formula": "multirate", "ends": 0}, 2, 32),
    ({"formula": "multirate", "orders": 4}, 4, 4),
]


def mixed_operator(rng):
    return (random_operator(rng, 3, 12) + random_operator(rng, 3, 3, letters="Z")).simplify()


def error_on_aer(result, time=1.0):
    return np.linalg.norm(aer_unitary(result.circuit) - exact_unitary(result.hamiltonian, time), 2)


def total_angles(result):
    totals = defaultdict(float)
    for label, angle in result.rotations():
        totals[label] += angle
    return totals


def terms_of(operator):
    return {label: c.real for label, c in operator.to_list() if set(label) != {"I"}}


@pytest.mark.parametrize(("options", "order", "steps"), FORMULAS)
def test_measured_order_of_the_delivered_circuit(rng, options, order, steps):
    operator = mixed_operator(rng)
    results = [hc.compile(operator, steps=count, **options) for count in (steps, 2 * steps)]
    errors = [error_on_aer(result) for result in results]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.25)
    assert results[0].report.error.value == pytest.approx(errors[0], rel=1e-4)


@pytest.mark.parametrize("options", [options for options, *_ in FORMULAS])
@settings(max_examples=8)
@given(seed=st.integers(0, 2**32), steps=st.integers(1, 3), time=st.sampled_from([-0.02, 0.3]))
def test_circuits_are_formulas_for_h_and_within_their_bounds(options, seed, steps, time):
    operator = mixed_operator(np.random.default_rng(seed))
    if len(terms_of(operator)) < 7:
        return
    result = hc.compile(operator, steps=steps, time=time, guarantee="bound", effort=0, **options)
    assert total_angles(result) == pytest.approx(
        {k: c * time for k, c in terms_of(operator).items()}
    )
    expected = np.exp(-1j * time * constant_of(operator)) * product_of(result.rotations(), 3)
    assert np.allclose(aer_unitary(result.circuit), expected, atol=1e-11)
    assert error_on_aer(result, time) <= result.report.error.value + 1e-13


def test_blanes_and_moan_beat_suzuki(rng):
    operator = mixed_operator(rng)
    ours, theirs = (
        hc.compile(operator, formula=formula, order=4, steps=steps, ordering="given")
        for formula, steps in (("blanes-moan", 5), ("suzuki", 6))
    )
    assert ours.report.counts.rotations == theirs.report.counts.rotations
    assert error_on_aer(ours) < 0.6 * error_on_aer(theirs)


def test_algorithm_1_is_equation_31(rng):
    operator = random_operator(rng, 3, 8)[:-1]
    terms = [term.to_matrix() for term in operator[np.argsort(-abs(operator.coeffs))]]
    large = np.linalg.matrix_power(second_order_step(terms[:3], 0.25 / 3), 3)
    step = large @ second_order_step(terms[3:], 0.5) @ large
    options = {"groups": 3, "orders": 2, "rates": (3, 1), "ordering": "magnitude"}
    result = hc.compile(operator, formula="split", steps=2, **options)
    assert np.allclose(aer_unitary(result.circuit), step @ step)


def test_the_theorems_parameters_meet_their_error():
    labels, sizes = (
        ["XI", "ZZ", "YX", "IZ", "XY", "ZI"],
        np.array([1, 0.8, 0.02, 0.01, 0.01, 0.005]),
    )
    found = best_split(sizes, 2, 0.1, 1e-3)
    costs = [split_parameters(sizes, (k, 6 - k), 0.1, 1e-3).exponentials for k in range(1, 6)]
    assert found.exponentials == min(costs) and found.sizes[0] <= 2
    others = (split_parameters(sizes, found.sizes, 0.1, 1e-3, k, j) for k in (2, 4) for j in (2, 4))
    assert found.exponentials == min(each.exponentials for each in others)
    options = {"order": found.order, "steps": found.steps, "time": 0.1, "guarantee": "bound"}
    result = hc.compile(SparsePauliOp(labels, sizes), formula="split", **options)
    assert result.report.recipe["rates"] == list(found.rates)
    assert error_on_aer(result, 0.1) <= result.report.error.value <= 1e-3
    assert result.report.counts.rotations <= found.exponentials


@pytest.mark.parametrize("guarantee", ["auto", "bound"])
def test_terms_are_dropped_within_the_budget(guarantee):
    operator = SparsePauliOp(["XI", "ZZ", "YX", "IX", "ZY"], [1, 0.8, 3e-4, 1e-4, 1e-4])
    result = hc.compile(operator, time=2, drop=0.5, guarantee=guarantee)
    assert set(total_angles(result)) == {"XI", "ZZ", "YX"} and len(result.hamiltonian) == 5
    assert error_on_aer(result, 2) - 1e-12 <= result.report.error.value <= 1e-3
    assert len(total_angles(hc.compile(operator, time=2, steps=3))) == 5


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("steps", [1, 17, 64, 150])
def test_coalescing_runs_every_term_for_the_whole_time(h4_file, order, steps):
    options = {"formula": "coalesce", "order": order, "steps": steps, "effort": 0, "time": 0.1}
    result = hc.compile(h4_file, guarantee="none", **options)
    expected = {label: 0.1 * c for label, c in terms_of(result.hamiltonian).items()}
    assert total_angles(result) == pytest.approx(expected)
    labels = [label for label, _ in result.rotations()]
    assert {labels.count(label) / order for label in expected} == {
        math.ceil(steps / period) for period in (1, 16, 32, 64)
    }


@pytest.mark.parametrize("order", [1, 2])
def test_the_order_of_coalescing(h4_file, order):
    options = {"formula": "coalesce", "order": order, "periods": "1,2,3,4", "effort": 0}
    errors = [hc.compile(h4_file, steps=n, **options).report.error.value for n in (48, 96)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.1)
    few = hc.compile(h4_file, steps=5, guarantee="bound", metric="operator", time=0.05, **options)
    assert error_on_aer(few, 0.05) <= few.report.error.value < 1


def test_poulins_cut_offs():
    logarithms = np.array([*np.linspace(-1, 1, 80), 2.5, 2.5, 9])
    acts = np.arange(83) % 81 == 0
    classes = importance_classes(np.exp(logarithms), acts)
    assert classes[80:].tolist() == [1, 0, 0]
    assert classes[:80].tolist() == [3] * 30 + [2] * 30 + [1] * 20


def test_degenerate_orbitals_are_never_coalesced():
    result = hc.compile("lih", formula="coalesce", steps=64, effort=0, guarantee="none")
    labels = [label for label, _ in result.rotations()]
    # Spin orbitals 6 to 9 are the two π orbitals.
    among_pi = {
        label
        for label in labels
        if [c in "XY" for c in label[::-1]] == [6 <= q <= 9 for q in range(12)]
    }
    assert among_pi and {labels.count(label) for label in among_pi} == {64}


@pytest.mark.parametrize("rate", [2, 3, 4, 7, 40])
@pytest.mark.parametrize("ends", range(1, 5))
def test_corrected_ends(rate, ends):
    nodes, weights = quadrature(Rule(rate, 2, ends))
    assert np.allclose([weights @ nodes**k for k in range(4)], [1, 1 / 2, 1 / 3, 1 / 4])
    assert nodes[0] > 0 and (np.diff(nodes) > 0).all()
    for degree in range(min(ends - 1, rate - 2)):
        assert (-1) ** np.arange(rate) * weights**2 @ np.arange(rate) ** degree == pytest.approx(
            0, abs=1e-12
        )


def test_corrected_ends_lower_a_molecules_error():
    plain, corrected = (
        hc.compile("lih", formula="multirate", steps=6, ends=ends, taper=True).report
        for ends in (0, 2)
    )
    assert plain.counts == corrected.counts and corrected.error.value < plain.error.value / 2


@pytest.mark.parametrize("options", [{}, {"groups": 2}])
def test_qdrift_is_seeded_and_its_channel_is_within_the_bound(options):
    operator = SparsePauliOp(["XI", "ZZ", "YX", "IZ", "ZY"], [0.5, -0.4, 0.1, -0.08, 0.05])
    options = options | {"formula": "qdrift", "error": 0.1, "effort": 0}
    results = [hc.compile(operator, seed=seed, **options) for seed in range(60)]
    assert results[0].qasm() == hc.compile(operator, **results[0].report.recipe).qasm()
    assert results[0].rotations() != results[1].rotations()
    error = results[0].report.error
    assert error.kind == "bound" and error.value <= 0.1 and "channel" in results[0].report.notes[0]
    states = np.array([aer_unitary(result.circuit)[:, 0] for result in results])
    exact = exact_unitary(operator, 1.0)[:, 0]
    difference = states.T @ states.conj() / len(states) - np.outer(exact, exact.conj())
    assert np.abs(np.linalg.eigvalsh(difference)).sum() / 2 <= error.value


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"formula": "blanes-moan", "order": 2}, "order 4 or 6"),
        ({"formula": "coalesce", "periods": "1,2"}, "4 classes"),
        ({"formula": "coalesce", "order": 4}, "order 1 or 2"),
        ({"formula": "split", "groups": 99}, "leave none"),
        ({"formula": "split", "groups": 3, "rates": "1,2,3"}, "each of 2 groups"),
        ({"formula": "split", "orders": "3,2"}, "1 or even"),
        ({"formula": "split", "grouping": "lr"}, "takes Pauli terms"),
        ({"formula": "multirate", "assignment": "121"}, "1 excitations"),
        ({"formula": "multirate", "steps": 10**6}, "up to 4,096"),
        ({"formula": "qdrift", "error": 1e-9}, "out of reach"),
        ({"formula": "qdrift", "metric": "energy"}, "channel"),
        ({"rates": 3}, "applies to formula"),
    ],
)
def test_bad_formulas_name_their_cause(options, cause):
    with pytest.raises(hc.InputError, match=cause):
        hc.compile("h2", **options)
