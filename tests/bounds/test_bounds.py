import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp

import hamsim_compiler as hc
from hamsim_compiler.bounds import Bounds
from hamsim_compiler.ir.fragments import Fragments
from hamsim_compiler.simulation.krylov import norm_bound
from tests.oracles import aer_unitary, exact_unitary, heisenberg_chain, pauli_sum, random_operator


@settings(max_examples=120)
@given(
    seed=st.integers(0, 2**32),
    terms=st.integers(2, 12),
    time=st.sampled_from([0.003, 0.05, -0.3]),
    order=st.sampled_from([1, 2, 4, 6]),
    steps=st.integers(1, 3),
    ordering=st.sampled_from(["given", "free"]),
)
def test_no_bound_is_below_the_true_error(seed, terms, **options):
    operator = random_operator(np.random.default_rng(seed), 3, terms)
    result = hc.compile(operator, guarantee="bound", effort=0, **options)
    true = np.linalg.norm(aer_unitary(result.circuit) - exact_unitary(operator, options["time"]), 2)
    assert result.report.error.kind == "bound"
    assert true <= result.report.error.value + 1e-13


def test_the_first_order_bound_is_tight_for_two_terms():
    operator = SparsePauliOp(["X", "Z"], [0.3, -2.0])
    options = {"time": 1e-3, "order": 1, "steps": 1}
    bound, true = (hc.compile(operator, guarantee=g, **options) for g in ("bound", "measured"))
    assert bound.report.error.value == pytest.approx(true.report.error.value, rel=1e-5)


def test_sums_against_explicit_commutators(rng):
    operator = random_operator(rng, 4, 12)[:-1]
    terms = [term.to_matrix() for term in operator]

    def commutator(a, b):
        return a @ b - b @ a

    first = (
        sum(np.linalg.norm(commutator(a, b), 2) for a, b in itertools.combinations(terms, 2)) / 2
    )
    second = 0
    for k, term in enumerate(terms):
        for later in terms[k + 1 :]:
            inner = commutator(later, term)
            second += np.linalg.norm(commutator(term, inner), 2) / 24
            second += sum(np.linalg.norm(commutator(c, inner), 2) for c in terms[k + 1 :]) / 12
    singly = Fragments(pauli_sum(operator), np.arange(len(terms) + 1))
    bounds = Bounds(singly.norms, singly, commute=True)
    assert bounds.pauli_constant(1) == pytest.approx(first)
    assert second <= bounds.pauli_constant(2) <= 2.5 * second


@pytest.mark.parametrize("order", [1, 2, 4])
def test_the_bound_grows_linearly_with_a_chain(order):
    options = {"order": order, "steps": 5000, "ordering": "given", "guarantee": "bound"}
    short, long = (hc.compile(heisenberg_chain(size), **options).report.error for size in (40, 80))
    assert short.kind == long.kind == "bound"
    assert long.value / short.value == pytest.approx(2, rel=0.06)


@pytest.mark.parametrize("size", [16, 300])
def test_a_norm_bound_finds_an_eigenvalue_that_the_start_hardly_has(rng, size):
    start = np.random.default_rng(0).normal(size=size)
    values = np.clip(rng.normal(size=size), -2, 2)
    values[np.abs(start).argmin()] = -2.1
    bound = norm_bound(lambda v: np.diag(values) @ v, size, tolerance=0.01)
    assert 2.1 <= bound * (1 + 1e-12) <= 2.1 * 1.011


def test_an_exact_circuit_has_the_rounding_of_its_time():
    options = {"metric": "operator", "guarantee": "bound", "grouping": "lr", "time": 1e8}
    assert hc.compile("hubbard-3:u=0", **options).report.error.value > 1e-7
