"""Operators as other libraries print them. Qiskit, Cirq and OpenFermion say what they mean."""

import cirq
import numpy as np
import openfermion as of
import pytest
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparseObservable, SparsePauliOp, random_pauli_list

import hamsim_compiler as hc

EXPECTED = SparsePauliOp(["III", "XZI", "IIY"], [1.5, 0.5, -0.25])
PRINTOUTS = {
    "Qiskit": repr(EXPECTED),
    "Qiskit's source": 'op = SparsePauliOp.from_list([("III", 3/2), ("XZI", .5), ("IIY", -1/4)])',
    "opflow": "1.5 * III\n+ 0.5 * XZI\n- 0.25 * IIY",
    "opflow, scaled": "0.5 * (\n  3.0 * III\n  + 1.0 * XZI\n  - 0.5 * IIY\n)",
    "opflow, listed": "SummedOp([\n  1.5 * III,\n  0.5 * XZI,\n  -0.25 * IIY\n])",
    "opflow's repr": f"PauliSumOp({EXPECTED / 2!r}, coeff=2.0)",
    "PennyLane": "1.5 * I(0) + 0.5 * (X(2) @ Z(1)) + -0.25 * Y(0)",
    "PennyLane's repr": "(\n    1.5 * I([0, 1])\n  + 0.5 * (X(2) @ Z(1))\n  + -0.25 * Y(0)\n)",
    "PennyLane's terms": "([1.5, 0.5, -0.25], [I(), X(2) @ Z(1), Y(0)])",
    "PennyLane's wires": "-0.25 * Y('b') + 0.5 * (Z('a') @ X(0)) + 1.5 * I('a')",
    "PauliSentence": "1.5 * I\n+ 0.5 * X(2) @ Z(1)\n+ -0.25 * Y(0)",
    "old PennyLane": "The Hamiltonian is   (-0.25) [Y0]\n+ (1.5) [I0]\n+ (0.5) [X2 Z1]",
    "old PennyLane's sum": (
        "(1.5*(Identity(wires=[0]))) + (0.5*(PauliX(wires=[2]) @ PauliZ(wires=[1])))"
        " + (-0.25*(PauliY(wires=[0])))"
    ),
    "CUDA-Q": "(1.5+0i) + (0.5+0i) * Z1X2 + (-0.25+0i) * Y0I1",
    "old CUDA-Q": "[1.5+0j] III\n[0.5+0j] IZX\n[-0.25+0j] YII\n",
    "dict": "{'III': np.float64(1.5), 'XZI': (0.5+0j), 'IIY': np.complex128(-0.25+0j)}",
    "dict in lines": 'H = {\n    "III": 1.5,\n    "XZI": 0.5,\n    "IIY": -0.25,\n}',
    "dict of parts": "{'paulis': ['III', 'XZI', 'IIY'], 'coeffs': [1.5, (0.5+0j), -0.25]}",
    "list": "terms = [\n    (1.5, 'III'),\n    (complex(0.5, 0), 'XZI'),\n    (-0.25, 'IIY'),\n]",
    "OpenFermion's terms": "{(): 1.5, ((1, 'Z'), (2, 'X')): 0.5, ((0, 'Y'),): -0.25}",
    "typed": "H = 1.5+0.5*XZI-IIY/4",
    "labelled": "Qubit Hamiltonian: 0.5 * XZI\n+ 1.5 * III\n- 0.25 * IIY",
    "labelled constant": "Qubit Hamiltonian: 1.5\n+ 0.5 * X2 Z1\n- 0.25 * Y0",
    "labelled at length": "Hamiltonian of my model (Ha): 1.5\n+ 0.5 * X2 Z1\n- 0.25 * Y0",
    "fenced": "```python\nH =\n0.5 * XZI + 1.5\n- IIY / 4\n```",
    "labelled table": "my first term: XZI 0.5\nIII 1.5\nIIY -0.25",
    "labelled OpenFermion": "qubit operator = 1.5 [] +\n0.5 [Z1 X2] +\n-0.25 [Y0]",
    "labelled JSON": 'H = {"III": 1.5, "XZI": 0.5, "IIY": -0.25}',
}
NATURE = (
    "Fermionic Operator\nnumber spin orbitals=4, number terms=4\n"
    "  0.75\n+ -2.0 * ( +_0 -_0 )\n+ (0.5+1j) * ( +_0 -_3 )\n+ (0.5-1j) * ( +_3 -_0 )"
)


def hamiltonian(source, **options):
    return hc.compile(source, time=0, steps=1, guarantee="none", **options).hamiltonian


@pytest.mark.parametrize("kind", PRINTOUTS)
def test_in_a_file_and_inline(read, kind):
    assert read(PRINTOUTS[kind]).equiv(EXPECTED)
    assert hamiltonian(PRINTOUTS[kind]).equiv(EXPECTED)


@pytest.mark.parametrize("kind", ["Qiskit", "PennyLane's repr", "old CUDA-Q", "dict in lines"])
def test_however_it_was_saved(read, saved_as, kind):
    assert read(saved_as(PRINTOUTS[kind] + "\n")).equiv(EXPECTED)


def test_qiskit(read, rng):
    paulis = random_pauli_list(5, 40, seed=1, phase=False)
    operator = SparsePauliOp(paulis, rng.normal(size=40).round(6))
    observable = SparseObservable.from_sparse_pauli_op(operator)
    lists = operator.to_list(), operator.to_sparse_list(), dict(operator.simplify().to_list())
    for each in (operator, observable, *lists):
        assert read(str(each)).equiv(operator)
    projectors = SparseObservable.from_list([("0X-I", 2), ("+Irl", -1), ("1III", 0.5), ("IIII", 3)])
    for each in (projectors, projectors.to_sparse_list()):
        assert read(str(each)).equiv(SparsePauliOp.from_sparse_observable(projectors))


@pytest.mark.parametrize(
    "qubits",
    [
        cirq.LineQubit.range(3),
        [cirq.GridQubit(1, 0), cirq.GridQubit(0, 10), cirq.GridQubit(0, 2)],
        [cirq.NamedQubit(name) for name in ("q10", "q9", "anc")],
    ],
)
def test_cirq(read, qubits, caplog):
    a, b, c = qubits
    operator = -0.25 * cirq.Y(a) * cirq.X(c) + 1.5 + 0.125 * cirq.Z(b) - cirq.X(a) * cirq.Z(b)
    # Cirq's first qubit is the highest bit of a row, and Qiskit's the lowest.
    expected = operator.matrix(operator.qubits[::-1])
    assert np.allclose(read(repr(operator)).to_matrix(), expected)
    assert "three decimals" not in caplog.text
    assert np.allclose(read(str(operator)).to_matrix(), expected)
    assert "three decimals" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        NATURE,
        "FermionicOp({'': 0.75, '+_0 -_0': -2.0, '+_0 -_3': (0.5+1j), '+_3 -_0': (0.5-1j)}, "
        "num_spin_orbitals=4, )",
        "0.75 * I\n+ -2.0 * a⁺(0) a(0)\n+ (0.5+1j) * a⁺(0) a(3)\n+ (0.5-1j) * a⁺(3) a(0)",
        "FermiSentence({FermiWord({}): 0.75, FermiWord({(0, 0): '+', (1, 0): '-'}): -2.0, "
        "FermiWord({(0, 0): '+', (1, 3): '-'}): (0.5+1j), "
        "FermiWord({(1, 0): '-', (0, 3): '+'}): (0.5-1j)})",
        "{((0, 1), (0, 0)): -2.0, ((0, 1), (3, 0)): (0.5+1j), ((3, 1), (0, 0)): (0.5-1j), (): .75}",
    ],
)
def test_fermions_keep_their_numbers(read, text):
    expected = of.FermionOperator("0.75 [] - 2 [0^ 0] + (0.5+1j) [0^ 3] + (0.5-1j) [3^ 0]")
    assert read(text).equiv(hamiltonian(expected))


def test_electrons_follow_the_spin_blocks_of_qiskit_nature(caplog):
    levels = {"+_0 -_0": -8, "+_1 -_1": -4, "+_2 -_2": -2, "+_3 -_3": -1}
    text = f"FermionicOp({levels}, num_spin_orbitals=4, )"
    for electrons, energy in {"1,1": -10, "2,0": -12, "0,2": -3}.items():
        found = hc.inspect(text, electrons=electrons, ground=True)
        assert (found.reference_energy, found.ground_energy) == pytest.approx((energy, energy))
    assert "p and 2 + p" in caplog.text
    with pytest.raises(hc.InputError, match="spins up first"):
        hc.inspect(text, electrons=2, initial_state="0101")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (repr(SparsePauliOp(["XZ"] * 1001)), "shortened"),
        (NATURE[:-20] + " ...", "shortened"),
        ("0.5 * X(0)\n+ …\n+ 2 * Z(1)", "line 2: the printout is shortened"),
        ("Streaming output truncated to the last 2 lines.\n0.5 XX\n1 ZZ", "truncated"),
        (NATURE.rpartition("\n")[0], "states 4 terms, but has 3"),
        (str(SparseObservable("XZ"))[:-1], "cut off"),
        ("Number of terms: 3\n0.5 XX\n1 ZZ\n", "states 3 terms, but has 2"),
        ("Bosonic Operator\nnumber modes=1, number terms=1\n  1.0 * ( +_0 -_0 )", "bosons"),
        ("Spin Operator\nspin=1/2, number spins=1, number terms=1\n  1.0 * ( X_0 )", "spins"),
        ("BosonOperator: 1 [0^ 0]", "only qubit and fermion"),
        ("The first one (1+0j) ZI\n1 ZZ", "line 1"),
        (repr(EXPECTED)[:-2], "cut off"),
        ("[('XX', 1.0),\n ('ZZ', 2.0),\n", "cut off"),
        ("0.5 * XX\n+ 0.25", "cut off"),
        ("SparsePauliOp(['XX', 'ZZ'], coeffs=[1.0])", "2 terms, but 1 coefficients"),
        (repr(SparsePauliOp(["X"], [Parameter("a")])), "printed operator"),
        ("theta * X(0) + Z(1)", "line 1: 'theta' is neither"),
        ("first term is theta * XX\n0.5 * ZZ", "line 1"),
        ("the first term 0.5 XX\n0.5 ZZ", "line 1"),
        ("Constant term: 0.5\n0.5 ZZ", "line 1"),
        ("0.5 * X(0)\nZ(1) + 2 * Z(0)", "line 2"),
        ("1+0j*XX-2+0j*ZZ", "brackets"),
        ("X * Z + Y", "name each factor's qubit"),
        ("X(0) + a⁺(0) a(0)", "mixed"),
        ("X(0) / 0", "divisor"),
        ("1e999 * X(0) + Z(0)", "infinite"),
        ("X(0) * __import__('os').getpid()", "line 1"),
        ("<Hamiltonian: terms=15, wires=[0, 1, 2, 3]>", r"use print\(\)"),
        (str(SparseObservable("0" * 80)), "memory"),
        ("(" * 200 + "X(0)", "nested"),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_refusals(read, text, message):
    with pytest.raises(hc.InputError, match=message):
        read(text)


@pytest.mark.parametrize("text", ["XX + 0.5*ZZ", "2 - Z0 + X1", "X(0)", "XX-ZZ"])
def test_short_sums_are_not_taken_for_atoms_or_names(text):
    assert hc.inspect(text).qubits <= 2


@pytest.mark.parametrize("path", ["runs/X(1).txt", "h=0.5/XX+ZZ.csv", "[1].txt"])
def test_a_missing_file_is_not_taken_for_an_operator(path):
    with pytest.raises(hc.InputError, match="cannot read"):
        hc.inspect(path)


def test_an_initial_state_keeps_the_numbers_of_qiskit_nature(caplog):
    assert hc.inspect(NATURE, initial_state="0001").reference_energy == pytest.approx(0.75 - 2)
    assert "even modes as up" in caplog.text
