import json

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, Statevector

import hamsim_compiler as hc
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.ir.states.chain import ChainState
from hamsim_compiler.metrics.state import StateMetric
from hamsim_compiler.planner.plan import Plan
from hamsim_compiler.simulation.mps.chain import Chain
from hamsim_compiler.simulation.mps.start import on_chain
from hamsim_compiler.simulation.mps.state import joined
from tests.lattice_states import bricks, dimers, tilted

FIXED = {"formula": "suzuki", "order": 2, "steps": 4, "guarantee": "none", "effort": 0}
UNCHECKED = "gates match the formula; Trotter error not checked"


def shuffled_chain():
    random = np.random.default_rng(5)
    order = random.permutation(12).tolist()
    terms = [(p, order[k : k + len(p)]) for k in range(11) for p in ("XY", "ZZ", "Y")]
    return SparsePauliOp.from_sparse_list([(*t, random.normal() / 2) for t in terms], 12)


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("ising-14", {"order": 4, "steps": 10, "error": 1e-5}),
        ("heisenberg-13", {"time": -0.5, "steps": 30, "prepare": True}),
        ("ising-12:periodic", {"error": 0.1}),
        ("ising-6x2", {"time": 0.5, "error": 0.1}),
        ("hubbard-6", {"time": 0.5, "error": 0.1}),
        ("hubbard-6", {"time": 0.5, "error": 1e-2, "metric": "observable"}),
        ("ising-14", {"metric": "observable", "observable": "X3 Y4 + 2 Z9"}),
        (shuffled_chain(), {"initial_state": "011010011101", "error": 1e-2}),
        ("ising-10:periodic", {"initial_state": bricks(10, 2), "prepare": True, "error": 0.1}),
        ("hubbard-4", {"initial_state": tilted(8), "time": 0.5, "error": 0.1}),
        ("ising-8:periodic", {"initial_state": {"00000000": 1, "01100001": 2j, "01100000": -1}}),
        ("ising-10", {"initial_state": ["0" * 10, "+" * 10, "01" * 5], "error": 0.1}),
        ("ising-10", {"initial_state": dimers(10), "metric": "observable", "observable": "X3 X4"}),
        ("ising-12", {"gateset": "clifford+t", "steps": 2, "time": 0.3, "error": 0.1}),
        ("ising-12:periodic", {"backend": "fake_guadalupe", "time": 0.5, "error": 0.1}),
    ],
)
def test_the_figure_is_a_state_vector_s(source, options, monkeypatch):
    circuit = hc.compile(source, **FIXED | options).circuit
    exact = hc.verify(source, circuit=circuit)
    monkeypatch.setattr(StateMetric, "most_verified_qubits", 4)
    found = hc.verify(source, circuit=circuit)
    assert exact.truncation is None and found.metric == exact.metric
    assert found.error == pytest.approx(exact.error, rel=0.03)
    assert abs(found.error - exact.error) < 3 * found.truncation.uncertainty + 1e-3 * exact.error
    assert found.passed == exact.passed


def test_a_matrix_product_state_is_folded_onto_a_ring():
    circuit, sites = bricks(6, 3, seed=4), np.array([0, 2, 4, 5, 3, 1])
    (state,) = prepare_job("ising-6", None, {"initial_state": circuit}).system.states
    chain = ChainState(6, tuple(on_chain(state, np.arange(6), 1e9).schmidt_form()[0]))
    found = joined(on_chain(chain, sites, 1e9).tensors).ravel()
    expected = Statevector(QuantumCircuit(6).compose(circuit, sites.tolist()))
    assert abs(np.vdot(found, expected.data)) == pytest.approx(1)


def test_the_reference_is_of_sixth_order():
    evolution = prepare_job("heisenberg-8", None, {}).evolution
    chain, bits = Chain.of(evolution.hamiltonian), evolution.system.reference_bits
    coarse, fine, exact = (chain.evolved(bits, 1.0, steps, 0.0, 1e9) for steps in (4, 8, 30))
    assert coarse.distance(exact) / fine.distance(exact) == pytest.approx(64, rel=0.3)


def test_thirty_qubits_are_measured_and_a_wrong_circuit_fails(tmp_path):
    result = hc.compile("ising-30", time=0.5, error=1e-2, formula="suzuki", order=2)
    result.save(tmp_path / "chain.qasm2")
    check = hc.verify("ising-30", circuit=tmp_path / "chain.qasm2")
    assert check.passed and str(check).endswith("passed") and "discarded weight" in str(check)
    assert check.error == pytest.approx(result.report.error.value, rel=0.05)
    assert json.loads(check.to_json())["truncation"]["largest_bond"] > 1
    wrong = result.circuit.copy()
    wrong.ry(0.05, 17)
    check = hc.verify("ising-30", circuit=wrong)
    assert not check.passed and check.metric == "state" and 0.02 < check.error < 0.03


@pytest.mark.parametrize(
    ("source", "options", "reason"),
    [
        ("ising-6x6", {}, "do not form a chain"),
        ("heisenberg-30", {"time": 100}, "entangles too much"),
        ("ising-30", {"error": 1e-9}, "do not resolve"),
        ("ising-30", {"steps": 10**9}, "gates are too many"),
        ("ising-30", {"metric": "operator"}, "not about one evolved state"),
    ],
)
def test_out_of_reach_the_verdict_says_what_was_checked(source, options, reason):
    check = hc.verify(source, **FIXED | options)
    assert (check.passed, check.error, check.metric) == (None, None, "synthesis")
    assert reason in check.notes[0] and str(check).endswith(UNCHECKED)


def test_a_light_cone_is_held_to_its_schedule_without_evidence(monkeypatch):
    options = {"metric": "observable", "observable": "Z0", "grouping": "layers", "steps": 2}
    options["time"] = 0.1
    result = hc.compile("ising-6x6", formula="suzuki", order=2, **options)
    assert any("light cone" in note for note in result.report.notes)
    monkeypatch.setattr(Plan, "evidence", property(lambda _: pytest.fail("evidence was read")))
    assert str(hc.verify("ising-6x6", circuit=result.circuit)).endswith(UNCHECKED)
    assert str(hc.verify("ising-6x6", formula="suzuki", order=2, **options)).endswith(UNCHECKED)
