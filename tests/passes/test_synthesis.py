import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford, SparsePauliOp
from qiskit.synthesis import synth_pauli_network_mcts

import hamsim_compiler as hc
from hamsim_compiler.passes.synthesis.pauli import network
from tests.oracles import (
    aer_unitary,
    clifford_amplitude,
    constant_of,
    equal_up_to_commutation,
    heisenberg_chain,
    product_of,
    random_operator,
    read_off_rotations,
)

METHODS = ["ladder", "network"]


def sweep(operator, **options):
    return hc.compile(operator, **{"steps": 1, "order": 1, "guarantee": "none"} | options)


def assert_is_its_rotations(result, time):
    """For any number of qubits: the right rotations, no Clifford left, and the right phase."""
    circuit = result.circuit
    rotations, clifford = read_off_rotations(circuit)
    assert equal_up_to_commutation(rotations, result.rotations())
    assert clifford == Clifford(QuantumCircuit(circuit.num_qubits))
    phase = np.exp(-1j * time * constant_of(result.hamiltonian))
    assert np.isclose(clifford_amplitude(circuit), phase, atol=1e-12)


@pytest.mark.parametrize("synthesis", METHODS)
@settings(max_examples=150)
@given(
    seed=st.integers(0, 2**32),
    qubits=st.integers(1, 5),
    terms=st.integers(1, 40),
    density=st.sampled_from([0.1, 0.5, 1.0]),
    letters=st.sampled_from(["XYZ", "XY", "Z"]),
    ordering=st.sampled_from(["given", "magnitude", "free"]),
    grouping=st.sampled_from(["none", "diagonal"]),
    order=st.sampled_from([1, 2, 4]),
    steps=st.integers(1, 3),
    effort=st.integers(0, 1),
)
def test_circuit_equals_its_rotations_with_phase(
    synthesis, seed, qubits, terms, density, letters, **options
):
    operator = random_operator(
        np.random.default_rng(seed), qubits, terms, density=density, letters=letters
    )
    result = sweep(operator, time=-0.7, synthesis=synthesis, seed=seed, **options)
    expected = np.exp(0.7j * constant_of(operator)) * product_of(result.rotations(), qubits)
    assert np.allclose(aer_unitary(result.circuit), expected, atol=1e-11)
    for label, coefficient in operator.to_list()[:-1]:
        total = sum(angle for other, angle in result.rotations() if other == label)
        assert total == pytest.approx(-0.7 * coefficient.real)


@pytest.mark.parametrize("synthesis", METHODS)
@pytest.mark.parametrize("ordering", ["given", "free"])
@pytest.mark.parametrize(
    ("qubits", "density", "order"), [(65, 0.5, 1), (70, 0.1, 2), (130, 0.04, 1)]
)
def test_above_64_qubits(rng, synthesis, ordering, qubits, density, order):
    operator = random_operator(rng, qubits, 10, density=density)
    result = sweep(
        operator, time=0.3, order=order, steps=order, synthesis=synthesis, ordering=ordering
    )
    assert_is_its_rotations(result, 0.3)


@pytest.mark.parametrize("synthesis", METHODS)
@pytest.mark.parametrize("ordering", ["given", "free"])
def test_more_terms_than_a_window_holds(rng, synthesis, ordering):
    operator = random_operator(rng, 6, 6000, density=0.7)
    assert len(operator) > network.MAX_WINDOW
    result = sweep(operator, time=0.05, synthesis=synthesis, ordering=ordering)
    assert sorted(label for label, _ in result.rotations()) == sorted(
        operator.paulis.to_labels()[:-1]
    )
    expected = np.exp(-0.05j * constant_of(operator)) * product_of(result.rotations(), 6)
    assert np.allclose(aer_unitary(result.circuit), expected, atol=1e-10)


@pytest.mark.parametrize(
    ("labels", "gates"),
    [
        (["XYZXY"], 8),
        (["XX", "YY"], 2),
        (["XX", "YY", "ZZ"], 3),
        (["XZZZX", "YZZZY"], 8),
        (["ZZZX", "ZZZY"], 6),
    ],
)
def test_ladder_cancels_between_neighbours(labels, gates):
    result = sweep(SparsePauliOp(labels), synthesis="ladder", ordering="given")
    assert result.report.counts.two_qubit == gates


def test_ladder_folds_a_long_string_in_logarithmic_depth():
    assert sweep(SparsePauliOp("Z" * 65), synthesis="ladder").report.counts.two_qubit_depth == 14


@pytest.mark.parametrize("ordering", ["given", "free"])
def test_commuting_bonds_run_in_parallel_layers(ordering):
    bonds = SparsePauliOp.from_sparse_list([("ZZ", [q, q + 1], 1) for q in range(29)], 30)
    counts = sweep(bonds, ordering=ordering).report.counts
    assert (counts.two_qubit, counts.two_qubit_depth) == (58, 4)


def test_a_symmetric_step_merges_its_outer_layers():
    def gates(steps):
        return sweep(heisenberg_chain(12), order=2, steps=steps).report.counts.two_qubit

    assert gates(3) - gates(2) <= 3 * 11


@pytest.mark.parametrize("ordering", ["magnitude", "free"])
def test_auto_keeps_the_better_and_effort_never_hurts(h4_file, ordering):
    def gates(**options):
        return sweep(h4_file, ordering=ordering, **options).report.counts.two_qubit

    assert gates() == min(gates(synthesis=method) for method in METHODS)
    assert gates(effort=0) > gates(effort=1) >= gates(effort=2)


@pytest.mark.parametrize("ordering", ["given", "free"])
def test_network_is_shorter_than_qiskits(ordering):
    result = sweep("lih", ordering=ordering)
    terms = [term for term in result.hamiltonian.to_sparse_list() if term[0]]
    terms = [(letters, qubits, coefficient.real) for letters, qubits, coefficient in terms]
    theirs = synth_pauli_network_mcts(
        12, terms, preserve_order=ordering == "given", upto_phase=True
    )
    assert result.report.counts.two_qubit < 0.9 * theirs.num_nonlocal_gates()
