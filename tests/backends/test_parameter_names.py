import re

import pytest
from qiskit import qasm3
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator, SparsePauliOp

import hamsim_compiler as hc
from hamsim_compiler.backends.qasm import declared, linear, opening

OPERATOR = SparsePauliOp(["X", "Z"], [0.5, 1])
WORDS = (
    "CX cphase true false while default return break continue else switch case OPENQASM include "
    "pragma extern defcal defcalgrammar cal nop const readonly mutable void ctrl negctrl "
    "durationof sizeof im ns µs U q q0 dt pi ℇ"
)
ODD = ["t₁", "t²", "½", "2t", "t'", "a b", "$0", "Δt", "時間", "t٣", "t\u0302", "𝑡", "ꞵ", "_", "\n"]


def compiled(time):
    return hc.compile(OPERATOR, time=time, order=2, steps=25, effort=0, guarantee="none")


@pytest.mark.parametrize("name", [*WORDS.split(), *ODD], ids=ascii)
def test_any_name_can_be_declared(name):
    header = opening(3, [], is_dynamic=False) + declared(3, name)
    loaded = qasm3.loads(f"{header}qubit[1] q;\nrz({linear(0.0, 2.0, name)}) q[0];")
    assert loaded.assign_parameters([0.25]).data[0].params == [0.5]


@pytest.mark.parametrize("name", ["t²", "while", "q0"], ids=ascii)
def test_a_whole_circuit_loads(name):
    loaded = qasm3.loads(compiled(Parameter(name)).qasm())
    assert Operator(loaded.assign_parameters([0.3])) == Operator(compiled(0.3).circuit)


def test_the_names_of_our_own_gates_load():
    names = re.findall(r"^gate (\w+)", compiled(Parameter("time")).qasm(), re.M)
    assert names
    for name in names:
        assert qasm3.loads(compiled(Parameter(name)).qasm()).num_parameters == 1


def test_a_valid_name_is_kept():
    for name, written in {"θ": "θ", "time": "time", "t₁": "t1"}.items():
        assert f"input float[64] {written};" in compiled(Parameter(name)).qasm()
