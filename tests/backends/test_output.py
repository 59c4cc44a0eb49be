import re

import numpy as np
import pytest
from qiskit import qasm2, qasm3, qpy, transpile
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer import AerSimulator

import hamsim_compiler as hc
from hamsim_compiler.backends.files import replacing
from tests.oracles import aer_state, aer_unitary, random_operator


@pytest.mark.parametrize(("order", "steps"), [(1, 1), (1, 234), (2, 1), (2, 23), (4, 2), (6, 1)])
def test_both_versions_load_and_run_on_aer(rng, order, steps):
    operator = random_operator(rng, 3, 6)
    result = hc.compile(operator, order=order, steps=steps, initial_state="101", prepare=True)
    expected = aer_unitary(result.circuit)

    loaded = transpile(qasm3.loads(result.qasm(3)), AerSimulator(), optimization_level=0)
    assert np.allclose(aer_unitary(loaded), expected, atol=1e-11)
    assert loaded.count_ops() == result.circuit.count_ops()

    loaded = qasm2.loads(result.qasm(2), strict=True)
    loaded.global_phase = float(re.search(r"global phase: (.*)", result.qasm(2))[1])
    assert np.allclose(aer_unitary(loaded), expected, atol=1e-11)


@pytest.mark.parametrize("angle", [np.pi / 2 + 1e-10, 1e-20, -3e22, 0.1 + 0.2])
def test_angles_keep_every_digit(angle):
    result = hc.compile(SparsePauliOp("Z", angle / 2), steps=1, guarantee="none")
    assert qasm2.loads(result.qasm(2), strict=True).data[0].params == [angle]
    assert qasm3.loads(result.qasm(3)).decompose("sweep").data[0].params == [angle]


def test_version_3_defines_each_block_once():
    few, many = (hc.compile("h2", steps=n, guarantee="none").qasm() for n in (3, 10**9))
    assert many.count("cx ") == few.count("cx ")
    assert len(many) < 4 * len(few)


def test_a_circuit_too_large_to_expand_is_refused():
    result = hc.compile("h2", steps=10**9, guarantee="none")
    for expand in (lambda: result.circuit, lambda: result.qasm(2), result.rotations):
        with pytest.raises(hc.InputError, match="write OpenQASM 3"):
            expand()


def test_the_header_gives_recipe_and_state_and_keeps_a_name_as_text(h4_file, tmp_path):
    path = tmp_path / "a\nx q[0];é.fcidump"
    path.write_bytes(h4_file.read_bytes())
    result = hc.compile(path, steps=1, order=1)
    text = result.qasm(2)
    assert '"steps": 1' in text and "// initial state: 00001111" in text and text.isascii()
    assert qasm2.loads(text, strict=True).size() == result.report.counts.total


def test_prepare_adds_the_initial_state():
    plain, prepared = (hc.compile("h2", mapping="bravyi-kitaev", prepare=p) for p in (False, True))
    assert plain.initial_state == "0001"
    assert np.allclose(aer_state(prepared.circuit, "0000"), aer_state(plain.circuit, "0001"))


def test_save_chooses_the_format(tmp_path):
    result = hc.compile("h2")
    for name in ("a.qpy", "a.qasm", "a.qasm2"):
        result.save(tmp_path / name)
    with (tmp_path / "a.qpy").open("rb") as stream:
        assert qpy.load(stream) == [result.circuit]
    assert (tmp_path / "a.qasm").read_text() == result.qasm(3)
    assert (tmp_path / "a.qasm2").read_text() == result.qasm(2)


@pytest.mark.parametrize("failure", [KeyboardInterrupt, OSError])
def test_a_failed_write_leaves_the_old_file(tmp_path, failure):
    path = tmp_path / "out"
    path.write_text("old")
    with pytest.raises((KeyboardInterrupt, hc.InputError)), replacing(path) as stream:
        stream.write(b"half")
        raise failure
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_a_write_keeps_links_and_permissions(tmp_path):
    path, link = tmp_path / "out", tmp_path / "link"
    path.write_text("old")
    path.chmod(0o600)
    link.symlink_to(path)
    with replacing(link) as stream:
        stream.write(b"new")
    assert link.is_symlink() and path.read_text() == "new" and path.stat().st_mode & 0o777 == 0o600


def test_each_gate_object_holds_its_own_angle():
    circuit = hc.compile("h2", steps=3).circuit
    turns = [gate for gate in circuit.data if gate.params]
    assert turns and all(gate.operation.params == gate.params for gate in turns)
