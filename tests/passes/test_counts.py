import pytest
from qiskit.quantum_info import SparsePauliOp

import hamsim_compiler as hc
from tests.oracles import heisenberg_chain, random_operator


@pytest.mark.parametrize(("order", "steps"), [(1, 1), (1, 57), (2, 1), (2, 40), (4, 7), (6, 2)])
def test_counts_are_those_of_the_circuit(rng, order, steps):
    # Two unconnected parts, whose depths grow at different rates.
    apart = random_operator(rng, 3, 9).apply_layout([0, 2, 4], 9)
    apart += heisenberg_chain(5).apply_layout([1, 3, 5, 6, 7], 9)
    for operator in (apart, heisenberg_chain(9)):
        options = {"ordering": "given", "initial_state": "000010011", "prepare": True}
        result = hc.compile(operator, order=order, steps=steps, guarantee="none", **options)
        circuit, counts = result.circuit, result.report.counts
        names = circuit.count_ops()
        assert counts.two_qubit == names["cx"] == circuit.num_nonlocal_gates()
        assert counts.two_qubit_depth == circuit.depth(lambda gate: len(gate.qubits) == 2)
        assert counts.rotations == sum(names.get(name, 0) for name in ("rx", "ry", "rz"))
        assert counts.rotations == len(result.rotations())
        assert counts.total == circuit.size()


def test_a_trillion_steps_are_counted_without_being_built():
    def counts(steps):
        return hc.compile(heisenberg_chain(6), steps=steps, guarantee="none").report.counts

    few, more, many = counts(20), counts(21), counts(10**12)
    for name in ("two_qubit", "two_qubit_depth", "rotations", "total"):
        slope = getattr(more, name) - getattr(few, name)
        assert getattr(many, name) == getattr(few, name) + (10**12 - 20) * slope


def test_the_t_estimate_is_labelled():
    counts = hc.compile(SparsePauliOp(["ZI", "IZ"], [0.3, 0.4]), error=2**-9).report.counts
    assert counts.t == 2 * 3 * 10
    assert counts.t_model.startswith("estimated")
