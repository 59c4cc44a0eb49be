import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import SparsePauliOp, Statevector

from hamsim_compiler.backends.aer import gates_of
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.simulation.mps import state
from hamsim_compiler.simulation.mps.circuit import run_circuit

SITES = np.array([3, 0, 5, 1, 4, 2, 7, 6])


def run(circuit, **limits):
    limits = {"weight": 0.0, "most_work": 1e9} | limits
    return run_circuit(np.zeros(8, bool), gates_of(circuit, SITES), **limits)


def test_overlaps_and_expectations_are_a_state_vector_s():
    first, second = (random_circuit(8, 8, max_operands=3, seed=seed) for seed in (1, 2))
    assert abs(run(first).overlap(run(second))) == pytest.approx(
        abs(Statevector(first).inner(Statevector(second))), abs=1e-8
    )
    operator = SparsePauliOp(["IIXYIIZI", "YIIIIIIZ", "IIIIIIYI", "ZIIIIIII"], [1, 2, 3, 4])
    terms = prepare_job(operator, None, {}).evolution.hamiltonian
    assert run(first).expectations(terms, SITES).sum() == pytest.approx(
        Statevector(first).expectation_value(operator).real, abs=1e-8
    )


def test_the_discarded_weight_covers_what_was_lost():
    circuit = random_circuit(8, 30, max_operands=2, seed=3)
    cut = run(circuit, weight=1e-2)
    assert 1e-6 < cut.distance(run(circuit)) ** 2 < cut.discarded_weight


def test_an_empty_circuit_leaves_a_product_state():
    assert run(QuantumCircuit(8)).largest_bond == 1


@pytest.mark.parametrize(("most_bond", "most_work"), [(4, 1e9), (256, 100)])
def test_a_run_beyond_its_limits_is_refused(most_bond, most_work, monkeypatch):
    monkeypatch.setattr(state, "MOST_BOND", most_bond)
    with pytest.raises(state.OutOfReachError):
        run(random_circuit(8, 30, max_operands=2, seed=3), most_work=most_work)


def test_a_bond_that_comes_and_goes_is_counted():
    circuit = QuantumCircuit(8)
    for pair in range(3):  # Each is made at the middle, and moved outward.
        circuit.h(3), circuit.cx(3, 4)
        for step in range(2 - pair):
            circuit.swap(3 - step, 2 - step), circuit.swap(4 + step, 5 + step)
    gates = gates_of(circuit, np.arange(8))
    # Three Bell pairs across the middle are made and undone.
    gates += [(matrix.conj().T, sites) for matrix, sites in gates[::-1]]
    final = run_circuit(np.zeros(8, bool), gates, weight=1e-10, most_work=1e9)
    assert final.largest_bond == 8 and {tensor.shape for tensor in final.tensors} == {(1, 2, 1)}
