"""Circuits with Toffolis, measured erasure and many ancillas."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, SparsePauliOp

import hamsim_compiler as hc
from hamsim_compiler.backends.qiskit import to_circuit
from hamsim_compiler.experiments.verify.listed_action import ListedAction
from hamsim_compiler.ir.program import RZ
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.builder import Builder
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.lookup import binary, look_up
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.unary import Index

VALUES = np.random.default_rng(0).integers(0, 4, 32)
DIAGONAL = SparsePauliOp.from_operator(np.diag(0.3 * (VALUES - 1.5)))


def by_lookup():
    """exp(-iH) for the diagonal, from a table that is erased by measurements and repairs."""
    builder = Builder(5)

    def write():
        index = [Index(range(5), 32)]
        with builder.computed(lambda: look_up(builder, index, binary(VALUES, 2), 8)) as bits:
            for k, qubit in enumerate(bits):
                builder.gate(RZ, qubit, angle=-0.3 * 2**k)

    return to_circuit(builder.program(builder.node("phases", write)))


def test_the_list_agrees_with_qiskit_on_the_block_and_on_what_leaks():
    circuit = random_circuit(5, 14, max_operands=3, seed=4)
    circuit.global_phase = 0.4
    exact, found = Operator(circuit).data[:, :8], ListedAction.of(circuit, 3).matrix()
    assert np.allclose(found[:8], exact[:8]) and np.linalg.norm(exact[8:]) > 1
    assert np.allclose(found[8:].conj().T @ found[8:], exact[8:].conj().T @ exact[8:])


def test_every_repair_counts_whatever_the_outcomes(tmp_path):
    circuit = by_lookup()
    assert hc.verify(DIAGONAL, circuit=circuit, ancillas=20).error < 1e-12
    (tmp_path / "c.qasm").write_text(qasm3.dumps(circuit))
    check = hc.verify(DIAGONAL, circuit=tmp_path / "c.qasm", ancillas=20)
    assert check.passed and "every outcome" in check.notes[0]
    repairs = [
        k
        for k, gate in enumerate(circuit.data)
        if gate.name == "if_else" and circuit.data[k - 1].name != "measure"
    ]
    for k in (repairs[0], repairs[-1]):
        broken = circuit.copy_empty_like()
        for gate in circuit.data[:k] + circuit.data[k + 1 :]:
            broken.append(gate)
        assert hc.verify(DIAGONAL, circuit=broken, ancillas=20).error > 1


@pytest.mark.parametrize("metric", ["state", "operator"])
def test_an_ancilla_that_is_off_before_its_erasure_shows(metric):
    circuit = QuantumCircuit(3, 1)
    circuit.ccx(0, 1, 2)
    circuit.rx(0.02, 2)
    circuit.h(2)
    circuit.measure(2, 0)
    with circuit.if_test((circuit.clbits[0], 1)):
        circuit.cz(0, 1)
        circuit.x(2)
    options = {"time": 0, "ancillas": 1, "initial_state": "11", "metric": metric}
    assert hc.verify(SparsePauliOp("ZZ"), circuit=circuit, **options).error == pytest.approx(
        0.01, rel=1e-3
    )
    with circuit.if_test((circuit.clbits[0], 1)):
        circuit.h(0)
    with pytest.raises(hc.InputError, match="does not erase an ancilla"):
        hc.verify(SparsePauliOp("ZZ"), circuit=circuit, **options)


def test_sixty_ancillas_are_checked_and_a_spread_state_gets_a_reason(monkeypatch):
    circuit = QuantumCircuit(62)
    for k in range(60):
        circuit.ccx(0, k + 1, k + 2)
    circuit = circuit.compose(circuit.inverse())
    circuit.rzz(2, 0, 1)
    assert hc.verify(SparsePauliOp("ZZ"), circuit=circuit, ancillas=60).error < 1e-12
    circuit.h(range(2, 62))
    monkeypatch.setattr("hamsim_compiler.experiments.verify.listed_action._MOST_STATES", 1000)
    check = hc.verify(SparsePauliOp("ZZ"), circuit=circuit, ancillas=60)
    assert check.passed is None and "62 qubits cannot be simulated" in check.notes[0]
