"""Block encodings against OpenFermion's matrices, and their walks against full CI."""

from dataclasses import replace

import numpy as np
import openfermion
import pytest
from qiskit.quantum_info import SparsePauliOp

from benchmarks.reversible import OnGradient, factorised_error, random_squares, sparse_error
from hamsim_compiler.backends.qiskit import to_operator
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.passes.block_encoding.factorised import Terms, factorised_encoding
from hamsim_compiler.passes.block_encoding.pauli import pauli_encoding
from hamsim_compiler.passes.block_encoding.sparse import (
    Integrals,
    least_norm_shift,
    sparse_encoding,
)
from hamsim_compiler.passes.block_encoding.walk import walk_estimation, walk_step
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.builder import Builder
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.lookup import binary
from tests.experiments.estimate.test_tiles import outcome_weights


def matrix_of(hops):
    """By OpenFermion, whose qubit 0 comes first."""
    molecule, size = hops.molecule(None), 2 * len(hops.one_body)
    two = molecule.two_body.transpose(0, 2, 3, 1)
    one, two = openfermion.chem.molecular_data.spinorb_from_spatial(molecule.one_body, two)
    operator = openfermion.InteractionOperator(molecule.constant, one, two / 2)
    order = binary(np.arange(1 << size), size) @ (1 << np.arange(size))[::-1]
    return openfermion.get_sparse_operator(operator, size).toarray()[np.ix_(order, order)]


def walked(encoding, vector, times):
    """The part of the state in the block after each step."""
    size, program, places = encoding.num_qubits, walk_step(encoding), np.flatnonzero(vector)
    states = OnGradient(binary(places, program.num_qubits).T.copy(), vector[places])
    states.gradient = size + encoding.signal + np.arange(encoding.gradient)
    for _ in range(times):
        bits, block = states.run(program).bits, np.zeros(1 << size, complex)
        assert not bits[size + encoding.signal :].any()
        inside = ~bits[size:].any(axis=0)
        block[(1 << np.arange(size)) @ bits[:size, inside]] = states.amplitudes[inside]
        yield block


def check_walk(encoding, matrix, vector):
    """Two steps give the second Chebyshev polynomial only if the encoding is its own inverse."""
    block = (matrix - encoding.centre * np.eye(len(matrix))) / encoding.one_norm
    once, twice = walked(encoding, vector, 2)
    assert once == pytest.approx(block @ vector, abs=1e-7)
    assert twice == pytest.approx(2 * block @ block @ vector - vector, abs=1e-7)


def few_states(size, places):
    vector = np.zeros(1 << size, complex)
    vector[places] = np.random.default_rng(0).normal(size=(len(places), 2)) @ [1, 1j]
    return vector


@pytest.mark.parametrize("labels", [["XY"], ["XYI", "ZZY", "IIX", "YIZ", "XXX"]])
def test_a_pauli_sum(labels):
    operator = SparsePauliOp(labels, [-0.7, 0.2, 1.0, -0.1, 0.4][: len(labels)])
    terms = prepare_job(operator, None, {}).system.qubits.hamiltonian
    encoding, rounded = pauli_encoding(terms, 5)
    matrix = to_operator(rounded.as_terms()).to_matrix()
    assert np.abs(matrix - operator.to_matrix()).max() < 0.05
    check_walk(encoding, matrix, few_states(terms.num_qubits, [0, 1, 3]))


@pytest.mark.parametrize(("shape", "size", "seed"), [((2, 1, 2), 2, 0), ((1, 2, 2), 3, 1)])
def test_a_double_factorisation(shape, size, seed):
    squares = random_squares(shape, size, seed)
    terms = Terms.of(squares)
    fine = factorised_encoding(terms, 30, 30, 30)[1].squares.hops
    assert (fine - squares.hops).norm_bound < 1e-6
    encoding, rounded = factorised_encoding(terms, 6, 2, 1)
    check_walk(encoding, matrix_of(rounded.squares.hops), few_states(2 * size, [3, 7]))


@pytest.mark.parametrize("size", [1, 3])
def test_sparse_integrals(size):
    hops = random_squares((2, 1, 2), size, 1).hops
    assert (Integrals.of(hops).hops - hops).norm_bound < 1e-12
    encoding, rounded = sparse_encoding(Integrals.of(hops), 2)
    check_walk(encoding, matrix_of(rounded.hops), few_states(2 * size, [1, 3, 22][: 1 + size]))


def test_larger_encodings_bit_by_bit():
    terms = Terms.of(random_squares((3, 5, 7), 7, 1))
    assert factorised_error(terms, (12, 9, 9), 60)[0] < 1e-12
    # So many rows are looked up by products.
    terms = Terms.of(random_squares((4, 16, 9), 9, 1), 8)
    assert factorised_error(terms, (8, 9, 9), 40, batches=3)[0] < 1e-12
    assert sparse_error(11, 700, 8, 200)[0] < 1e-12


def test_a_second_pass_mends_the_coarse_angles_of_the_one_body_part():
    squares = random_squares((1, 1, 12), 12, 0)
    squares = replace(squares, weights=0 * squares.weights)
    once, twice = Terms.of(squares), Terms.of(squares, 9)
    first, second = (
        np.linalg.norm(each.with_angles(9).squares.one_body - squares.one_body)
        for each in (once, twice)
    )
    assert second < first / 8 and twice.norms.sum() < 1.01 * once.norms.sum()


def test_the_shift_keeps_its_sector_and_no_nearby_one_has_a_lower_norm():
    hops, generator = random_squares((4, 1, 3), 3, 1).hops, np.random.default_rng(0)
    best, own = least_norm_shift(hops, 4), np.bitwise_count(np.arange(64)) == 4
    assert matrix_of(best)[own] == pytest.approx(matrix_of(hops)[own], abs=1e-7)
    for change in generator.normal(size=(20, 3, 3)) * 1e-3:
        other = best.shifted(change + change.T, change[0, 1], 4)
        assert (
            np.abs(Integrals.of(other).weights).sum()
            >= np.abs(Integrals.of(best).weights).sum() - 1e-9
        )


@pytest.mark.parametrize(("occupied", "energy"), [([1], -0.5), ([0], 0.5), ([], 1.0)])
@pytest.mark.parametrize("steps", [1, 8, 10])
def test_phase_estimation_reads_both_sides_of_the_centre(occupied, energy, steps):
    """On an eigenstate, with the outcomes' exact odds."""
    terms = prepare_job(
        SparsePauliOp(["ZI", "IZ"], [0.75, 0.25]), None, {}
    ).system.qubits.hamiltonian
    program = walk_estimation(pauli_encoding(terms, 1)[0], steps, occupied)
    odds = outcome_weights(program.expanded(), np.eye(4)[0])
    read = np.cos(2 * np.pi * np.arange(len(odds)) / len(odds))
    # Holevo's deviation tan(x) shortens the mean of the cosine by cos(x).
    assert odds @ read == pytest.approx(energy * np.cos(np.pi / (2 * steps + 1)))


@pytest.mark.parametrize("kind", ["pauli", "sparse", "factorised"])
def test_a_control_switches_an_encoding_on_and_off(kind):
    squares = random_squares((2, 1, 2), 2, 0)
    squares = replace(squares, signs=squares.signs * [[1], [-1]])
    terms = prepare_job("-0.7 X0 Y3 + 0.2 Z1 + 1 Y2", None, {}).system.qubits.hamiltonian
    encoding, _ = {
        "pauli": lambda: pauli_encoding(terms, 2),
        "sparse": lambda: sparse_encoding(Integrals.of(squares.hops), 1),
        "factorised": lambda: factorised_encoding(Terms.of(squares), 5, 1, 1),
    }[kind]()

    def result(value, is_controlled):
        builder = Builder(4)
        signal, gradient = builder.fresh(encoding.signal), builder.fresh(encoding.gradient)
        (control,) = builder.fresh(1)

        def write():
            builder.x(0, 1, *[control] * value)
            encoding.write(builder, signal, gradient, control if is_controlled else None)
            builder.x(*[control] * value)

        program = builder.program(builder.node("whole", write))
        states = OnGradient(np.zeros((program.num_qubits, 1), bool), np.ones(1))
        states.gradient = np.array(gradient, int)
        states = states.run(program)
        places = (tuple(np.flatnonzero(column).tolist()) for column in states.bits.T)
        return {k: v for k, v in zip(places, states.amplitudes, strict=True) if abs(v) > 1e-9}

    assert result(0, True) == pytest.approx({(0, 1): 1})
    assert result(1, True) == pytest.approx(result(1, False))
