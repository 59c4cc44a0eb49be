import itertools

import numpy as np
import pytest
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import SuzukiTrotter

import hamsim_compiler as hc
from tests.oracles import aer_unitary, exact_unitary, product_of, random_operator


@pytest.mark.parametrize("synthesis", ["ladder", "network"])
@pytest.mark.parametrize(("order", "steps"), [(1, 64), (2, 16), (4, 8), (6, 4)])
def test_measured_order_of_the_delivered_circuit(rng, synthesis, order, steps):
    operator = random_operator(rng, 3, 8)
    exact = exact_unitary(operator, 1.0)
    errors = [
        np.linalg.norm(aer_unitary(result.circuit) - exact, 2)
        for count in (steps, 2 * steps)
        for result in [hc.compile(operator, order=order, steps=count, synthesis=synthesis)]
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize("order", [1, 2, 4, 6, 8])
def test_given_order_is_the_formula_that_qiskit_expands(rng, order):
    operator = random_operator(rng, 3, 7)[:-1]
    expanded = SuzukiTrotter(order, reps=2).expand(PauliEvolutionGate(operator, 0.9))
    rotations = [
        (SparsePauliOp.from_sparse_list([(letters, qubits, 1)], 3).paulis[0].to_label(), angle / 2)
        for letters, qubits, angle in expanded
    ]
    result = hc.compile(operator, time=0.9, order=order, steps=2, ordering="given")
    assert np.allclose(aer_unitary(result.circuit), product_of(rotations, 3), atol=1e-11)


@pytest.mark.parametrize("order", [2, 4, 6])
def test_adjacent_exponentials_are_merged(rng, order):
    operator = random_operator(rng, 4, 10)[:-1]
    rotations = hc.compile(operator, order=order, steps=3, ordering="given").rotations()
    assert all(a[0] != b[0] for a, b in itertools.pairwise(rotations))
    assert (
        len(rotations) <= 3 * 5 ** (order // 2 - 1) * (2 * len(operator) - 2) + len(operator) // 2
    )


def test_orderings(rng):
    operator = random_operator(rng, 5, 30)[:-1]
    size = dict(zip(operator.paulis.to_labels(), np.abs(operator.coeffs), strict=True))

    def labels(**options):
        return [label for label, _ in hc.compile(operator, order=1, steps=1, **options).rotations()]

    assert labels(ordering="given") == list(size)
    assert labels(ordering="lexicographic") == sorted(size)
    assert labels(ordering="magnitude") == sorted(size, key=size.get, reverse=True)
    assert sorted(labels(ordering="free")) == sorted(size)
    is_diagonal = [set(label) <= set("IZ") for label in labels(grouping="diagonal")]
    assert any(is_diagonal) and is_diagonal == sorted(is_diagonal, reverse=True)
