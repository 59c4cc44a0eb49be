import gzip
import json
import pickle
from pathlib import Path

import h5py
import numpy as np
import openfermion as of
import pytest
from qiskit.quantum_info import SparseObservable, SparsePauliOp

import hamsim_compiler as hc

EXPECTED = SparsePauliOp(["III", "XZI", "IIY"], [1.5, 0.5, -0.25])
FORMS = [
    "1.5 III\n0.5 XZI\n-0.25 IIY\n",
    "III 1.5\nXZI 0.5\nIIY -0.25\n",
    "1.5 I\n0.5 X2 Z1\n-0.25 Y0\n",
    "pauli,coefficient\nIII,1.5\nXZI,0.5\nIIY,-0.25\n",
    "coefficient;pauli\n1,5;III\n0,5;XZI\n-0,25;IIY\n",
    '{\n "III": 1.5,\n "XZI": 0.5,\n "IIY": -0.25\n}\n',
    "QubitOperator:\n1.5 [] +\n0.5 [Z1 X2] +\n-0.25 [Y0]\n",
]


def hamiltonian(source, **options):
    return hc.compile(source, time=0, steps=1, guarantee="none", **options).hamiltonian


@pytest.mark.parametrize("text", FORMS)
def test_however_it_was_saved(read, saved_as, text):
    assert read(saved_as(text)) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        "1.5\nx2z1 5e-1\nY0 -2.5D-1",
        "1.5 * III +\n0.5 * XZI\n- 0.25 * IIY",
        "(1.5+0j) III\n(0.25+1j) XZI\n(0.25-1j) XZI\n-0.25 IIY",
        "1,5\tIII\n0,5\tXZI\n-0,25\tIIY",
        '"1,5","III"\n"0,5","XZI"\n"-0,25","IIY"\n,,\n',
        "1.5,\n0.5,X2 Z1\n-0.25, Y0",
        "1.5,I\n0.5, X2 Z1\n-0.25 , Y0",
        ",label,coeff\n0,III,1.5\n1,XZI,0.5\n2,IIY,-0.25",
        "note;Pauli term;Coefficient (Ha)\na;III;1,5\nb;XZI;0,5\n;IIY;-0,25",
        "[('III', 1.5), ('XZI', 0.5), ('IIY', -0.25)]",
        "1.5 * III + 0.5 * XZI - 0.25 * IIY",
        "1.5 * I(0) + 0.5 * X(2) @ Z(1) - 0.25 * Y(0)",
        '[["I", 1.5], {"pauli": "XZ", "sites": [2, 1], "coeff": 0.5}, ["Y0", -0.25]]',
        "label,real,imag\nIII,1.5,0\nXZI,0.5,0\nIIY,-0.25,0",
        "('III', 1.5),\n('XZI', 0.5),\n('IIY', -0.25)",
        '["III", 1.5]\n["XZI", 0.5]\n["IIY", -0.25]',
        '[["III", 1.5], [0.5, "XZI"], ["IIY", "(-0.25+0j)"]]',
        '{"": 1.5, "X2 Z1": 0.25, "X2 Z1": 0.25, "Y0": [-0.25, 0]}',
        '{"paulis": ["III", "XZI", "IIY"], "coeffs": [1.5, 0.5, -0.25]}',
        '{"num_qubits": 3, "terms": [["", [], 1.5], ["XZ", [2, 1], 0.5], ["Y", [0], -0.25]]}',
        json.dumps(
            {
                "constant": 1.5,
                "paulis": [
                    {"label": "XZI", "coeff": {"real": 0.5, "imag": 0}},
                    {"label": "IIY", "real": -0.25},
                ],
            }
        ),
        "(1.5+0j) [] + 0.5 [Z1 X2] - 0.25 [Y0]",
        "1,5 [] +\n0,5 [Z1 X2] +\n-0,25 [Y0]",
    ],
)
def test_spellings(read, text):
    assert read(text) == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("Dear reader,\nthis is a letter.", "no FCIDUMP header, atoms or operator terms"),
        ("0.5 XQZ\n1 ZZZ", "line 1: 'XQZ' is not a Pauli string"),
        ("theta XXX\n1 ZZZ", "line 1: a term needs one coefficient"),
        ("1 ZZZ\n\n0.5 XZ", "line 3: this string has length 2"),
        ("1 ZZZ\n0.5 I", "line 2: this string has length 1"),
        ("0.5 I\n1 ZZZ\n0.", "line 3: there is no Pauli string"),
        ("1 Z0\n0.", "line 2: there is no Pauli string"),
        ("2\n1 Z0\n1 X0\n", "line 1: there is no Pauli string"),
        ("1 ZZZ\nXXX", "line 2: a term needs one coefficient"),
        ("1 ZZZ\n0.5 X0", "line 2: dense strings"),
        ("pauli,coeff\nno such thing,1\nXX,2", "line 2"),
        ("pauli,qubits,coeff\nX,3,1", "line 1: these columns"),
        ("XZ,(0.25)", "minus sign"),
        ("0.5\n0.25\n", "no FCIDUMP header"),
        ('[{"pauli": "ZZ", "coeff": 1, "on": [3, 4]}]', "the key 'on'"),
        ("0.5 [X0] +\n0", "line 2"),
        ("-1.2 +\n0.5 [X0]", "line 1"),
        ("1 X0 Z0", "named twice"),
        ("0,5,XZ", "2 numbers"),
        ("1.2.3 XZ", "line 1"),
        ("nan XZ", "NaN"),
        ("1e999 XZ", "infinite"),
        ("1e308 XZ\n1e308 XZ", "overflow"),
        ("1j XZ", "not Hermitian"),
        ("1 X10000", "limit of 10,000"),
        ("1 [99999999999^ 0]", "limit of 10,000"),
        ("1 [X0] +\n2 [Z0] +\n", "line 2: no term follows"),
        ("1 [X0] +\n2 [Z0", "line 2: a term must be"),
        ("1 [X0] +\n2 [1^ 0]", "line 2"),
        ("BosonOperator:\n1 [0^ 0]", "only qubit and fermion"),
        ('{"XZ": 1,\n"ZZ":', "line 2: not valid JSON"),
        ('{"XZ": true}', "term 1: True is not a coefficient"),
        ('{"num_qubits": 3, "terms": {"XZ": 1}}', "states 3"),
        ("[" * 5000, "nested"),
        (b"\x00\x00\x01\x02", "binary"),
        (gzip.compress(b"1 X" * 99, mtime=0)[:-9], "cut-off gzip"),
        (pickle.dumps(EXPECTED), "pickle"),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_bad_files(read, text, message):
    with pytest.raises(hc.InputError, match=message):
        read(text)


def test_openfermions_text(read, tmp_path):
    interaction = of.random_interaction_operator(4, real=False, seed=1)
    fermions, expected = of.get_fermion_operator(interaction), hamiltonian(interaction)
    assert read(str(interaction)).equiv(expected)
    for operator in (fermions, of.jordan_wigner(fermions)):
        of.save_operator(operator, "saved", str(tmp_path), allow_overwrite=True, plain_text=True)
        assert hamiltonian(tmp_path / "saved.data").equiv(expected)
        assert read(str(operator)).equiv(expected)
    of.save_operator(fermions, "binary", str(tmp_path))
    with pytest.raises(hc.InputError, match="plain_text=True"):
        hc.inspect(tmp_path / "binary.data")


@pytest.mark.parametrize("name", ["H2_sto-3g_singlet_0.7414", "H1-Li1_sto-3g_singlet_1.45"])
def test_openfermions_molecules(write, name):
    path = Path(of.config.DATA_DIRECTORY) / f"{name}.hdf5"
    stored = of.MolecularData(filename=str(path))
    for source in (path, write(gzip.compress(path.read_bytes()))):
        found = hc.inspect(source, ground=True)
        assert found.reference_energy == pytest.approx(float(stored.hf_energy), abs=1e-6)
        assert found.ground_energy == pytest.approx(float(stored.fci_energy), abs=1e-6)
    with pytest.raises(hc.InputError, match="cut-off HDF5"):
        hc.inspect(write(path.read_bytes()[:3000]))


def test_molecular_data_without_integrals(tmp_path):
    of.MolecularData([("H", (0, 0, 0))], "sto-3g", 2, filename=str(tmp_path / "h")).save()
    with pytest.raises(hc.InputError, match="no integrals"):
        hc.inspect(tmp_path / "h.hdf5")


def test_hamlib(tmp_path):
    path = tmp_path / "collection"
    with h5py.File(path, "w") as file:
        file["ham_JW-3"] = "(1.5+0j) [] +\n0.5 [Z1 X2] +\n-0.25 [Y0]"
        file["wide/idle"] = np.bytes_("1.0 [Z0]")
        file["wide/idle"].attrs["nqubits"] = 5
        file["ham_molec"] = "2.0 [1^ 1]"
        file["numbers"] = [1, 2]
    assert hamiltonian(path, key="ham_JW-3") == EXPECTED
    assert hc.inspect(path, key="/wide/idle").qubits == 5
    assert hamiltonian(path, key="./ham_molec") == SparsePauliOp(["II", "ZI"], [1, -1])
    with pytest.raises(hc.InputError, match=r"the keys are ham_JW-3, ham_molec, wide/idle$"):
        hc.inspect(path)
    with pytest.raises(hc.InputError, match="did you mean 'ham_JW-3'"):
        hc.inspect(path, key="ham_JW3")


def test_sparse_observable():
    observable = SparseObservable.from_list([("0X", 2.0), ("+I", 1.0)])
    assert hamiltonian(observable).equiv(SparsePauliOp(["IX", "ZX", "II", "XI"], [1, 1, 0.5, 0.5]))
    with pytest.raises(hc.InputError, match="projectors"):
        hc.inspect(SparseObservable.from_label("0" * 80))
