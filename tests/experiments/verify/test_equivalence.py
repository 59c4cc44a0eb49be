import pytest
from qiskit.circuit.library import SGate

import hamsim_compiler as hc

WIDE = {"steps": 2, "guarantee": "none", "metric": "operator", "prepare": True, "effort": 0}


@pytest.fixture(scope="module")
def result():
    return hc.compile("hubbard-6x6", **WIDE)


def test_a_wide_circuit_is_held_to_its_schedule(result, tmp_path):
    result.save(tmp_path / "wide.qasm2")
    for circuit in (None, result.circuit, tmp_path / "wide.qasm2"):
        check = hc.verify("hubbard-6x6", circuit=circuit, **WIDE)
        assert check.passed is None and "not the Trotter error" in check.notes[1]
    assert hc.verify("hubbard-6x6", **WIDE | {"steps": 10**9}).passed is None


@pytest.mark.parametrize("name", ["cx", "h", "rz", "phase", "order"])
def test_one_broken_gate_fails(result, name):
    circuit = result.circuit.copy()
    places = [k for k, gate in enumerate(circuit.data) if gate.name == name] or [0]
    k = places[len(places) // 2]
    gate = circuit.data[k]
    if name == "cx":
        circuit.data[k] = gate.replace(qubits=gate.qubits[::-1])
    elif name == "h":
        circuit.data[k] = gate.replace(operation=SGate())
    elif name == "rz":
        circuit.data[k] = gate.replace(params=[gate.params[0] + 1e-6])
    elif name == "phase":
        circuit.global_phase += 1e-6
    else:
        circuit = hc.compile("hubbard-6x6", ordering="magnitude", **WIDE).circuit
    assert hc.verify("hubbard-6x6", circuit=circuit, ordering="free").passed is False
