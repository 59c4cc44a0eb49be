import itertools

import numpy as np
import openfermion
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import Pauli, SparsePauliOp

import hamsim_compiler as hc
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.passes.grouping import COMMUTING
from hamsim_compiler.planner.partitions import QubitPartition
from tests.oracles import (
    aer_unitary,
    constant_of,
    fragment_matrices,
    random_fermions,
    random_operator,
    second_order_step,
)


def fragments_of(source, grouping):
    job = prepare_job(source, None, {})
    return QubitPartition.of(job.evolution, job.search, grouping).fragments


def labels_of(fragments):
    return [fragments.between(m, m + 1).labels() for m in range(len(fragments))]


def clash(first, second, qubit_wise):
    if qubit_wise:
        return any("I" not in (a, b) and a != b for a, b in zip(first, second, strict=True))
    return Pauli(first).anticommutes(Pauli(second))


@pytest.mark.parametrize("grouping", ["qwc-lf", "qwc-si", "fc-lf", "fc-si"])
@pytest.mark.parametrize(("qubits", "density"), [(5, 0.6), (70, 0.05)])
def test_groups_are_those_of_plain_first_fit(rng, grouping, qubits, density):
    operator = random_operator(rng, qubits, 40, density=density)[:-1]
    sizes, qubit_wise = dict(operator.to_list()), grouping.startswith("qwc")

    def priority(label):
        degree = sum(clash(label, other, qubit_wise) for other in sizes)
        return -abs(sizes[label]) if grouping.endswith("si") else -degree

    groups = []
    for label in sorted(sizes, key=priority):
        fits = (g for g in groups if not any(clash(label, other, qubit_wise) for other in g))
        if (group := next(fits, None)) is None:
            groups.append(group := set())
        group.add(label)
    assert [set(labels) for labels in labels_of(fragments_of(operator, grouping))] == groups


@pytest.mark.parametrize("grouping", COMMUTING)
@settings(max_examples=15)
@given(seed=st.integers(0, 2**32), terms=st.integers(1, 30))
def test_fragments_sum_to_h_and_the_circuit_is_their_formula(grouping, seed, terms):
    operator = random_operator(np.random.default_rng(seed), 4, terms)
    matrices = fragment_matrices(fragments_of(operator, grouping))
    assert np.allclose(sum(matrices), operator[:-1].to_matrix())
    circuit = hc.compile(operator, grouping=grouping, time=0.6, steps=1, effort=0).circuit
    expected = np.exp(-0.6j * constant_of(operator)) * second_order_step(matrices, 0.6)
    assert np.allclose(aer_unitary(circuit), expected, atol=1e-11)


@pytest.mark.parametrize("mapping", ["jordan-wigner", "bravyi-kitaev", "ternary-tree"])
@pytest.mark.parametrize("ordering", ["auto", "interleaved", "free"])
def test_excitations_conserve_particles(rng, mapping, ordering):
    options = {"grouping": "excitation", "mapping": mapping, "ordering": ordering}
    result = hc.compile(random_fermions(rng, 5), order=1, steps=1, effort=0, **options)
    unitary, number = aer_unitary(result.circuit), result.encode(openfermion.number_operator(5))
    assert np.allclose(unitary @ number.to_matrix(), number.to_matrix() @ unitary)


@pytest.mark.parametrize("options", [{}, {"mapping": "parity"}, {"taper": True}])
def test_interleaved_order(h4_file, options):
    result = hc.compile(h4_file, ordering="interleaved", order=1, steps=1, effort=0, **options)
    start = result.decode("0" * result.circuit.num_qubits)
    flipped = [
        int(result.decode("".join("01"[c in "XY"] for c in label)), 2) ^ int(start, 2)
        for label, _ in result.rotations()
    ]
    ranks, runs = [f.bit_count() for f in flipped], [f for f, _ in itertools.groupby(flipped)]
    assert ranks == sorted(ranks) and set(ranks) == {0, 2, 4}
    assert len(runs) == len(set(runs))


def test_rounding_does_not_decide_sorted_insertion():
    labels = [
        labels_of(fragments_of(SparsePauliOp(["X", "Z"], [1, c]), "fc-si")) for c in (1, 1 + 1e-14)
    ]
    assert labels[0] == labels[1] == [["X"], ["Z"]]
