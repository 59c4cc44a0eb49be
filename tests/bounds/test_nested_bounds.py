import itertools

import numpy as np
import pytest
import scipy
from qiskit.quantum_info import SparsePauliOp

import hamsim_compiler as hc
from hamsim_compiler.bounds import Bounds, nested
from hamsim_compiler.bounds.nested import NestedCommutators
from hamsim_compiler.bounds.series import DefectSeries, low_order_constant
from hamsim_compiler.ir.fragments import Fragments
from hamsim_compiler.ir.locality import LocalTerms
from hamsim_compiler.passes.formulas import COMPOSITIONS
from tests.oracles import aer_unitary, exact_unitary, pauli_sum

FORMULAS = [("suzuki", 2), ("suzuki", 4), ("blanes-moan", 4), ("suzuki", 6), ("blanes-moan", 6)]


def random_layers(rng, qubits, count):
    """Each has a letter for each qubit, so its terms commute. They have up to three sites."""
    layers = []
    for _ in range(count):
        letters, terms = rng.choice(list("XYZ"), qubits), []
        for site in range(qubits):
            sites = [(site + k) % qubits for k in range(rng.integers(1, 4))]
            terms.append(("".join(letters[sites]), sites, rng.normal()))
        layers.append(SparsePauliOp.from_sparse_list(terms, qubits))
    return layers


def hopping_layers(rng, modes):
    """Bonds of three lengths, with their Jordan-Wigner strings, and an interaction."""
    layers = [
        [
            (a + "Z" * (length - 1) + b, range(q, q + length + 1), rng.normal())
            for q in range(modes - length)
        ]
        for (a, b), length in [("XX", 1), ("YY", 4), ("XY", 7)]
    ]
    layers.append([("ZZ", [q, q + 2], rng.normal()) for q in range(modes - 2)])
    return [SparsePauliOp.from_sparse_list(terms, modes) for terms in layers]


def fragments_of(layers):
    return Fragments.of([pauli_sum(layer) for layer in layers])


def commutator(a, b):
    return (-1j * (a.dot(b) - b.dot(a))).simplify(atol=1e-13)


def one_norm(operator):
    return np.abs(operator.coeffs).sum()


def step_error(layers, passes, time):
    matrices = [layer.to_matrix() for layer in layers]
    step = np.eye(len(matrices[0]))
    for share, way in zip(passes, itertools.cycle([matrices, matrices[::-1]])):
        for matrix in way:
            step = scipy.linalg.expm(-1j * time * share * matrix) @ step
    return np.linalg.norm(step - scipy.linalg.expm(-1j * time * sum(matrices)), 2)


@pytest.mark.parametrize("is_fermionic", [False, True])
def test_commutators_against_qiskit(rng, is_fermionic):
    layers = hopping_layers(rng, 12) if is_fermionic else random_layers(rng, 12, 4)
    fragments = fragments_of(layers)
    local = LocalTerms.of(fragments.terms, is_fermionic)
    commutators = NestedCommutators(local, fragments.labels, 4)
    assert commutators.reach(4) == 4
    ours, theirs = commutators.sums.sum(axis=0), SparsePauliOp.sum(layers)
    for depth, m in enumerate([3, 0, 2, 1]):
        most = commutators.commutator_norm(m, ours)
        ours, theirs = commutators.commutator(m, depth, ours), commutator(layers[m], theirs)
        rows = commutators.strings[: len(ours)].astype(np.int64)
        is_used = rows >> 2 < 12
        sites, letters = np.where(is_used, rows >> 2, -1), np.where(is_used, rows & 3, 0)
        found = LocalTerms(12, sites, letters, ours, is_fermionic).on(np.arange(12))
        assert one_norm((SparsePauliOp(found.labels(), ours) - theirs).simplify()) < 1e-9
        assert 1 < one_norm(theirs) <= most * (1 + 1e-12)


def test_low_orders_against_qiskit(rng):
    layers, first, second = random_layers(rng, 70, 3), 0, 0
    for m, own in enumerate(layers[:-1]):
        later = SparsePauliOp.sum(layers[m + 1 :])
        inner = commutator(later, own)
        first += one_norm(inner) / 2
        second += one_norm(commutator(later, inner)) / 12 + one_norm(commutator(own, inner)) / 24
    commutators = NestedCommutators.of(fragments_of(layers))
    assert [low_order_constant(commutators, p) for p in (1, 2)] == pytest.approx([first, second])


@pytest.mark.parametrize("count", [2, 3, 4])
@pytest.mark.parametrize(("formula", "order"), FORMULAS)
def test_no_cut_of_the_series_is_below_the_true_error(formula, order, count):
    passes = COMPOSITIONS[formula].pass_shares(order)
    for seed, qubits in enumerate([3, 3, 5]):
        layers = random_layers(np.random.default_rng([seed, count]), qubits, count)
        commutators = NestedCommutators.of(fragments_of(layers))
        cuts = [DefectSeries.of(commutators, passes, degree) for degree in range(8)]
        for time in (0.01, 0.1, 0.3, 1.0):
            true = step_error(layers, passes, -time)
            assert true <= min(series.error(time) for series in cuts) + 1e-13


@pytest.mark.parametrize(("formula", "order"), FORMULAS[:3])
def test_the_leading_term_is_exact(formula, order):
    """On one qubit it is a·X + b·Z, whose norm is at least its 1-norm over √2."""
    layers = [SparsePauliOp("X", 0.4), SparsePauliOp("Z", -1.5)]
    passes = COMPOSITIONS[formula].pass_shares(order)
    series = DefectSeries.of(NestedCommutators.of(fragments_of(layers)), passes, 7)
    assert 1 <= series.error(0.03) / step_error(layers, passes, 0.03) < 1.42


@pytest.mark.parametrize("grouping", ["layers", "fc-si", "diagonal"])
@pytest.mark.parametrize(("formula", "order"), [("suzuki", 1), *FORMULAS[:3]])
@pytest.mark.parametrize("model", ["ising-6", "heisenberg-5", "hubbard-3"])
def test_delivered_circuits_are_within_their_bound(model, formula, order, grouping):
    options = {"formula": formula, "order": order, "grouping": grouping, "time": 0.1, "steps": 2}
    result = hc.compile(model, guarantee="bound", metric="operator", effort=0, **options)
    true = np.linalg.norm(aer_unitary(result.circuit) - exact_unitary(result.hamiltonian, 0.1), 2)
    assert true <= result.report.error.value + 1e-13
    assert grouping != "layers" or result.report.error.value < 15 * true


def test_a_long_chain_takes_few_steps():
    result = hc.compile("ising-100", time=1, error=1e-3, guarantee="bound", order=4)
    assert result.report.error.value <= 1e-3 and result.report.recipe["steps"] <= 8


def test_the_ceiling_and_side_checks_leave_the_plain_bound(rng, monkeypatch):
    fragments, suzuki = fragments_of(random_layers(rng, 30, 3)), COMPOSITIONS["suzuki"]
    arguments = 1.0, 4, 100, suzuki.stage_shares(4)

    def bound(entries):
        monkeypatch.setattr(nested, "_MOST_ENTRIES", entries)
        bounds = Bounds(fragments.norms, fragments, commute=True)
        return bounds.error(*arguments, lambda: None, suzuki.pass_shares(4))

    plain = Bounds(fragments.norms, fragments, commute=True)
    side_check = plain.error(*arguments, passes=suzuki.pass_shares(4))
    assert bound(1e6) < side_check / 1000
    assert bound(10) == bound(1000) == side_check
