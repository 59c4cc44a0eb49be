"""The quick reader of our own OpenQASM 3, against Qiskit's."""

import pytest
from qiskit import qasm3
from qiskit.quantum_info import Operator

import hamsim_compiler as hc
from hamsim_compiler.frontend.circuits.plain_qasm import read_plain

FLAT = """OPENQASM 3.0;
// A comment; x q[0];
include "stdgates.inc";
qubit[3] q;
bit[2] erased;
gphase(-1.5e-05);
rz(0.25) q[1];
ccx q[0], q[1], q[2];
h q[2]; erased[1] = measure q[2]; if (erased[1]) { cz q[0], q[1]; x q[2]; }
"""


def test_a_flat_file():
    assert read_plain(FLAT) == qasm3.loads(FLAT)


def test_a_file_with_gates_of_its_own():
    text = hc.compile("0.5 XY\n0.3 ZI\n-2 II", steps=25).qasm()
    assert Operator(read_plain(text)) == Operator(qasm3.loads(text))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("rz(0.25)", "rz(pi/4)"),
        ("rz(0.25)", "rz"),
        ("rz(0.25)", "sx"),
        ("h q[2]", "h q[3]"),
        ("q[0], q[1], ", "q[0], "),
        ("}\n", "} else { x q[0]; }"),
        ("if (erased", "if (other"),
    ],
)
def test_anything_else_is_left_to_qiskit(old, new):
    assert read_plain(FLAT.replace(old, new)) is None
