"""Other libraries' objects and files, against those libraries where they are installed."""

import json

import cirq
import h5py
import numpy as np
import openfermion as of
import pytest
from pyscf import ao2mo, fci, gto, scf
from qiskit.quantum_info import SparsePauliOp
from qiskit_ibm_runtime import RuntimeEncoder

import hamsim_compiler as hc
from tests.frontend.test_models import hamiltonian

# No reversal of the qubits leaves it as it is.
PAULIS = SparsePauliOp(["IYX", "IIZ", "ZII", "III"], [0.7, -0.3, 0.2, 1.5])


@pytest.mark.parametrize(
    "qubits",
    [
        cirq.LineQubit.range(3),
        [cirq.GridQubit(0, 5), cirq.GridQubit(1, 0), cirq.GridQubit(1, 1)],
        [cirq.NamedQubit(name) for name in ("q2", "q10", "r")],
    ],
)
def test_cirq_json(read, qubits):
    a, b, c = qubits
    operator = 0.2 * cirq.Z(c) + 0.7 * cirq.X(a) * cirq.Y(b) - 0.3 * cirq.Z(a) + 1.5
    found = read(cirq.to_json(operator))
    assert found.equiv(PAULIS)
    # Cirq's first qubit is the highest bit.
    assert np.allclose(operator.matrix(), hamiltonian(reversed_qubits(found)).to_matrix())


def reversed_qubits(operator):
    return operator.apply_layout(list(range(operator.num_qubits))[::-1])


def test_runtime_json(read, saved_as):
    assert read(saved_as(json.dumps(PAULIS, cls=RuntimeEncoder, indent=1) + "\n")).equiv(PAULIS)


@pytest.mark.parametrize(
    "qubits",
    [[["q", [k]] for k in range(3)], [["a", [7]], ["q", [0]], ["r", [0, 1]]]],
)
def test_pytket_json(read, qubits):
    a, b, c = qubits
    terms = [
        ([[c, "Z"]], 0.2),
        ([[a, "X"], [b, "Y"]], 0.7),
        ([[a, "Z"], [b, "I"]], -0.3),
        ([], 1.5),
    ]
    listed = [{"string": string, "coefficient": [value, 0.0]} for string, value in terms]
    assert read(json.dumps(listed)).equiv(PAULIS)
    assert read(f"```json\n{json.dumps(listed)}\n```\n").equiv(PAULIS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (cirq.to_json(cirq.Circuit(cirq.X(cirq.q(0)))), "Cirq's Circuit"),
        ('[{"string": [[["q", [0]], "X"]], "coefficient": "a"}]', "give each parameter a value"),
        (json.dumps(PAULIS, cls=RuntimeEncoder).replace('"eJ', '"AA'), "damaged"),
        ("{(Zq[0], Zq[2]): 1.5, (Yq[1]): 0.25}", "no known format: pytket.*to_list"),
        ("FermionOperator({\n    (cre_b(2), des_b(2)): 1\n})", "no known format: ffsim"),
        ("FermionOperator.from_dict({((True, 2), (False, 2)): 1+0j})", "no known format"),
        ("0.5 * (XX|[0, 1]) +\n0.3 * (Z|[0])", "no known format.*'0.5 X0 Z1'"),
        ('[["zz", [[1.0, 0, 1]]]]', "no known format.*'0.5 X0 Z1'"),
        ("{(0, 'q'): one}", "no known format"),
        ("PauliHamiltonian{\n0X1X: 5e-1,\n}", "no known format.*'0.5 X0 Z1'"),
        ('{"terms": [["XZ", 1]], "nuclear_repulsion": 0.7}', "'nuclear_repulsion' may change"),
        ('{"h1": [[1]], "eri": [1], "ecore": null}', "ecore must hold numbers"),
        ("pauli,coefficient,sign\nXZ,0.5,-1\n", "'sign' may change"),
    ],
)
def test_the_true_cause_is_named(read, text, message):
    with pytest.raises(hc.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "operator",
    [
        of.random_diagonal_coulomb_hamiltonian(4, seed=1),
        of.random_quadratic_hamiltonian(4, conserves_particle_number=False, seed=2),
        of.QuadraticHamiltonian(np.diag([1.0, 2.0, 3.0]), constant=0.5, chemical_potential=0.7),
        of.PolynomialTensor({(): 0.3, (0, 1): np.array([[1.0, 2j], [-2j, 0.5]])}),
        of.MajoranaOperator((0, 3), 0.5j)
        + of.MajoranaOperator((1, 2, 4, 5), 0.25)
        + of.MajoranaOperator((3,), 0.1)
        + of.MajoranaOperator((), 2.0),
    ],
    ids=lambda operator: type(operator).__name__,
)
def test_openfermion_s_other_classes(operator):
    expected = of.get_sparse_operator(of.get_fermion_operator(operator)).toarray()
    assert np.allclose(reversed_qubits(hamiltonian(operator)).to_matrix(), expected)


def test_an_ising_operator():
    operator = of.IsingOperator("Z0 Z2", 0.5) + of.IsingOperator("Z1", -1)
    assert hamiltonian(operator).equiv(SparsePauliOp(["ZIZ", "IZI"], [0.5, -1]))


@pytest.fixture(scope="module")
def molecule():
    """The integrals of a bent H3, and its ground energy."""
    field = scf.RHF(gto.M(atom="H 0 0 0; H 0 0 0.9; H 0 1 1.4", spin=1, verbose=0)).run()
    h1 = field.mo_coeff.T @ field.get_hcore() @ field.mo_coeff
    eri = ao2mo.restore(1, ao2mo.full(field.mol, field.mo_coeff), 3)
    return h1, eri, field.energy_nuc(), pytest.approx(fci.FCI(field).kernel()[0], abs=1e-8)


def spinor_file(h1, eri, core, order, flip=0.0):
    h1 = np.kron(h1, np.eye(2)) + flip * np.kron(np.eye(len(h1)), [[0, 1], [1, 0]])
    eri = np.kron(eri, np.einsum("pq,rs->pqrs", np.eye(2), np.eye(2)))
    rows = [
        f"{tensor[tuple(at)]:.14E} " + " ".join(map(str, [*(at + 1), 0, 0][:4]))
        for tensor in (eri[np.ix_(*[order] * 4)], h1[np.ix_(order, order)])
        for at in np.argwhere(tensor)
    ]
    header = "&FCI NORB=6,\n NELEC=3,\n ORBSYM=1,2,1,2,1,2,\n ISYM=4,\n IUHF=1,\n&END\n"
    return header + "\n".join([*rows, "-0.5 1 0 0 0", f"{core} 0 0 0 0\n"])


@pytest.mark.parametrize("order", [range(6), [0, 2, 4, 1, 3, 5], [0, 1, 5, 2, 3, 4]])
def test_dirac_s_spinors_in_any_order(write, molecule, order):
    found = hc.inspect(write(spinor_file(*molecule[:3], list(order))), ground=True)
    assert (found.qubits, found.ground_energy) == (6, molecule[3])


def test_spinors_that_mix_the_spins_are_refused(write, molecule):
    with pytest.raises(hc.InputError, match="spin-orbit"):
        hc.inspect(write(spinor_file(*molecule[:3], list(range(6)), flip=1e-3)))


@pytest.mark.parametrize("symmetry", [1, 4, 8])
def test_ffsim_s_molecular_data(write, molecule, symmetry, caplog):
    h1, eri, core, exact = molecule
    document = {
        "core_energy": core,
        "one_body_integrals": h1.tolist(),
        "two_body_integrals": ao2mo.restore(symmetry, eri, 3).tolist(),
        "norb": 3,
        "nelec": [2, 1],
        "atom": [["H", [0, 0, 0]]],
        "active_space": [0, 1, 2],
        "hf_energy": None,
    }
    assert hc.inspect(write(json.dumps(document)), ground=True).ground_energy == exact
    assert not caplog.text


def test_cholesky_vectors(tmp_path, molecule):
    h1, eri, core, exact = molecule
    values, vectors = np.linalg.eigh(eri.reshape(9, 9))
    chol = (vectors[:, 3:] * np.sqrt(values[3:])).T.reshape(6, 3, 3)
    dice = {"header": [3, 3, 1, 6], "hcore": h1.ravel(), "chol": chol.ravel(), "energy_core": core}
    plain = {"h1": h1, "cholesky": chol.T, "nelec": 3}

    def ground(arrays):
        with h5py.File(tmp_path / "input", "w") as file:
            file.update(arrays)
        return hc.inspect(tmp_path / "input", ground=True).ground_energy

    assert ground(dice | {"hcore_mod": 2 * h1.ravel()}) == exact
    assert ground(plain | {"e0": core}) == exact
    for arrays, message in [
        (dice | {"header": [3, 3, 1, 5]}, "header does not count"),
        (dice | {"hcore_dn": h1.ravel()}, "hcore_dn is for one spin"),
        (plain | {"energy_shift": core}, "energy_shift may be the constant"),
    ]:
        with pytest.raises(hc.InputError, match=message):
            ground(arrays)
