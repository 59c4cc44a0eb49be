"""The global phase of OpenQASM 3, as its specification and as other programs read it."""

import cmath
import re

import numpy as np
import pytest
from qiskit import qasm3
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap, Target

import hamsim_compiler as hc
from hamsim_compiler.frontend.circuits.plain_qasm import read_plain
from tests.backends.test_devices import is_native

TERMS, FIXED = "0.5 XY + 0.3 ZI + 0.2 IX + 0.4 YI", {"steps": 2, "metric": "operator"}
# The phases by which the specification's gates differ from those that Qiskit reads them as.
PHASES = {
    "U": lambda theta, phi, lam: theta / 2,
    "u3": lambda theta, phi, lam: -(phi + lam) / 2,
    "u2": lambda phi, lam: -(phi + lam) / 2,
}


def line(gates):
    return Target.from_configuration([*gates, "cx"], coupling_map=CouplingMap.from_line(2))


@pytest.mark.parametrize("gates", [["u"], ["u1", "u2", "u3"]])
def test_the_specification_and_qiskit_read_the_same_unitary(gates, tmp_path):
    result = hc.compile(TERMS, backend=line(gates), **FIXED)
    result.save(path := tmp_path / "c.qasm")
    read = qasm3.loads(text := path.read_text())
    assert is_native(read, line(gates)) and gates[-1] in read.count_ops()
    calls = re.findall(r"\b(U|u2|u3)\((.*?)\)", text)
    phase = sum(PHASES[name](*map(float, angles.split(","))) for name, angles in calls)
    for factor in (1, cmath.exp(1j * phase)):
        assert np.allclose(factor * Operator(read).data, Operator(result.circuit).data)
    assert hc.verify(TERMS, circuit=path).error == pytest.approx(result.report.error.value)


@pytest.mark.parametrize("gates", [["u"], ["u1", "u2", "u3"]])
def test_so_does_qiskit_with_a_symbolic_time(gates):
    result = hc.compile(TERMS, backend=line(gates), time=Parameter("t1"), **FIXED)
    read, own = (c.assign_parameters([0.7]) for c in (qasm3.loads(result.qasm()), result.circuit))
    assert Operator(read) == Operator(own)


def test_a_phase_of_0_is_not_written():
    result = hc.compile("ising-3", steps=2, grouping="layers")
    exact = Operator(result.circuit)
    assert "gphase" not in result.qasm() and Operator(read_plain(result.qasm())) == exact
    assert "gphase" in hc.compile("0.5 XX + 1e-9 II").qasm()
