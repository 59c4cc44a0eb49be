import numpy as np
import pytest
from qiskit.circuit.library import SGate

import hamsim_compiler as hc
from hamsim_compiler.passes.mapping import encoding
from hamsim_compiler.passes.synthesis import chunks, portfolio
from tests.oracles import aer_unitary, constant_of, product_of, random_operator

WIDE = {"steps": 2, "guarantee": "none", "metric": "operator", "prepare": True, "effort": 0}


@pytest.fixture(scope="module")
def result():
    return hc.compile("hubbard-6x6", **WIDE)


def test_a_wide_circuit_is_held_to_its_schedule(result, tmp_path):
    result.save(tmp_path / "wide.qasm2")
    for circuit in (None, result.circuit, tmp_path / "wide.qasm2"):
        check = hc.verify("hubbard-6x6", circuit=circuit, **WIDE)
        assert check.passed and "not the Trotter error" in check.notes[0]
    assert hc.verify("hubbard-6x6", **WIDE | {"steps": 10**9}).passed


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
    assert not hc.verify("hubbard-6x6", circuit=circuit, ordering="free").passed


def test_a_circuit_too_large_to_build_still_has_exact_counts():
    small, middle, huge = (hc.compile("h4", steps=n, guarantee="none") for n in (1, 2, 10**9))
    first, second = (each.circuit.num_nonlocal_gates() for each in (small, middle))
    assert huge.report.counts.two_qubit == first + (10**9 - 1) * (second - first)
    with pytest.raises(hc.InputError, match=f"{huge.report.counts.total:,} gates.*OpenQASM 3"):
        huge.circuit  # noqa: B018


@pytest.mark.parametrize("ordering", ["free", "given"])
def test_chunks_join_into_the_same_rotations(ordering, rng, monkeypatch):
    for module in (portfolio, chunks):
        monkeypatch.setattr(module, "LONGEST_CHUNK", 20)
    operator = random_operator(rng, 5, 110)
    result = hc.compile(
        operator, steps=1, ordering=ordering, synthesis="network", grouping="diagonal"
    )
    expected = np.exp(-1j * constant_of(operator)) * product_of(result.rotations(), 5)
    assert np.allclose(aer_unitary(result.circuit), expected)


def test_mapping_in_pieces_gives_the_same_operator(h4_file, monkeypatch):
    whole = hc.compile(h4_file, time=0).hamiltonian
    monkeypatch.setattr(encoding, "_TERMS_AT_ONCE", 7)
    assert hc.compile(h4_file, time=0).hamiltonian.equiv(whole, atol=1e-12)
