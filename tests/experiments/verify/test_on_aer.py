import pytest
from qiskit import QuantumCircuit, qasm2

import hamsim_compiler as hc
from tests.oracles import heisenberg_chain


@pytest.mark.parametrize("name", ["c.qasm", "c.qasm2", "c.qpy"])
@pytest.mark.parametrize("metric", ["state", "operator"])
def test_a_saved_circuit_brings_its_recipe(tmp_path, name, metric):
    result = hc.compile("h2", time=0.4, metric=metric, mapping="bravyi-kitaev", prepare=True)
    result.save(tmp_path / name)
    check = hc.verify("h2", circuit=tmp_path / name)
    assert check.passed and (check.time, check.metric, check.kind) == (0.4, metric, "measured")
    assert check.error == pytest.approx(result.report.error.value, rel=1e-6)
    assert not hc.verify("h2", circuit=tmp_path / name, time=0.5).passed


def test_one_wrong_gate_or_phase_fails():
    circuit = hc.compile("h2", metric="operator").circuit
    broken, shifted = circuit.copy(), circuit.copy()
    broken.data.remove(next(gate for gate in broken.data if gate.name == "cx"))
    shifted.global_phase += 0.01
    assert hc.verify("h2", circuit=circuit, metric="operator").passed
    assert not hc.verify("h2", circuit=broken, metric="operator").passed
    assert not hc.verify("h2", circuit=shifted, metric="operator").passed
    assert hc.verify("h2", circuit=shifted, metric="state").passed


def test_a_foreign_version_2_file_is_compared_up_to_phase(tmp_path):
    qasm2.dump(hc.compile("h2", metric="operator", error=1e-4).circuit, tmp_path / "c.qasm")
    check = hc.verify("h2", circuit=tmp_path / "c.qasm", metric="operator")
    assert check.passed and "phase was fitted" in check.notes[0]


def test_a_wide_operator_is_estimated_from_below():
    operator = heisenberg_chain(6).apply_layout([0, 2, 4, 6, 8, 10], 11)
    true = hc.compile(operator, steps=8).report.error.value
    check = hc.verify(operator, steps=8)
    assert check.kind == "estimated"
    assert 0.98 * true <= check.error <= true * (1 + 1e-9)


def test_bad_circuits(tmp_path):
    measured = QuantumCircuit(4)
    measured.measure_all()
    (tmp_path / "cut.qasm").write_text("OPENQASM 3.0;\nqubit[4] q;\nrz(0.")
    (tmp_path / "cut.qpy").write_bytes(b"QISKIT\x0d")
    (tmp_path / "text").write_text("hello")
    (tmp_path / "header").write_text("OPENQASM 3.0;\n// hamsim recipe: {} mine\nqubit[4] q;")
    for circuit, message in [
        (QuantumCircuit(3), "has 3 qubits"),
        (measured, "not unitary"),
        (tmp_path / "cut.qasm", "not a valid circuit"),
        (tmp_path / "cut.qpy", "not a valid circuit"),
        (tmp_path / "text", "neither"),
        (tmp_path / "header", "'// hamsim recipe' is damaged"),
    ]:
        with pytest.raises(hc.InputError, match=message):
            hc.verify("h2", circuit=circuit)


def test_a_circuit_in_memory_brings_its_recipe():
    assert hc.verify("h2", circuit=hc.compile("h2", time=2, prepare=True).circuit).passed


def test_a_short_file_of_a_vast_circuit_is_refused(tmp_path):
    hc.compile("h2", steps=10**8, guarantee="none").save(tmp_path / "vast.qasm")
    with pytest.raises(hc.InputError, match="unrolls to"):
        hc.verify("h2", circuit=tmp_path / "vast.qasm")
