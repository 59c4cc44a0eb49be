import sys

import numpy as np
import openfermion as of
import pytest
from pyscf import ao2mo, fci
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp

import hamsim_compiler as hc


@pytest.mark.parametrize(
    ("name", "modes", "electrons", "hartree_fock", "full_ci"),
    [
        ("h2", 4, 2, -1.06610865, -1.10115033),
        ("lih", 12, 4, -7.76736214, -7.78446028),
        ("beh2", 14, 6, -15.45566777, -15.48174107),
        ("h2o", 14, 10, -74.45368013, -74.77390900),
        ("nh3", 16, 10, -54.79428974, -55.17777911),
        ("n2", 20, 14, -107.49597503, -107.65299988),
        ("h2o_631g", 26, 10, -75.98397884, None),
    ],
)
def test_built_in_molecules(name, modes, electrons, hartree_fock, full_ci):
    found = hc.inspect(name, ground=full_ci is not None)
    assert (found.modes, found.electrons) == (modes, electrons)
    assert found.reference_energy == pytest.approx(hartree_fock, abs=1e-7)
    assert found.ground_energy == pytest.approx(full_ci, abs=1e-7)


def test_every_form_of_a_molecule_gives_one_hamiltonian(h4, h4_file, tmp_path):
    orbitals = h4.mo_coeff
    data = of.MolecularData(h4.mol._atom, "sto-3g", 1, filename=str(tmp_path / "h4"))
    data.nuclear_repulsion = h4.energy_nuc()
    data.one_body_integrals = orbitals.T @ h4.get_hcore() @ orbitals
    data.two_body_integrals = ao2mo.restore(1, ao2mo.full(h4.mol, orbitals), 4).transpose(
        0, 2, 3, 1
    )
    interaction = data.get_molecular_hamiltonian()
    expected = hc.compile(h4_file, steps=1).hamiltonian
    forms = (data, interaction, of.get_fermion_operator(interaction), of.jordan_wigner(interaction))
    for form in (*forms, expected):
        result = hc.compile(form, steps=1)
        assert np.abs((result.hamiltonian - expected).to_matrix()).max() < 1e-7
        assert result.initial_state == ("00001111" if form is data else None)
    assert np.linalg.eigvalsh(expected.to_matrix())[0] == pytest.approx(fci.FCI(h4).kernel()[0])


def test_without_pyscf_other_inputs_work(monkeypatch, h4_file):
    monkeypatch.setitem(sys.modules, "pyscf", None)
    assert hc.compile(h4_file, steps=1).report.qubits == 8
    with pytest.raises(hc.InputError, match="needs PySCF"):
        hc.compile("h2")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("lihh", "did you mean 'lih'"),
        ("missing.fcidump", "No such file"),
        (42, "cannot read"),
        (SparsePauliOp(["XI", "ZZ"], [1, np.nan]), "NaN"),
        (SparsePauliOp(["XI"], [1j]), "not Hermitian"),
        (SparsePauliOp(["XI"], np.array([Parameter("a") * Parameter("b")])), "(?i)parameter"),
        (of.QubitOperator("X0", np.inf), "infinite"),
        (of.FermionOperator("0^ 0", np.nan), "NaN"),
        (of.MolecularData([("H", (0, 0, 0)), ("H", (0, 0, 1))], "sto-3g", 1), "no integrals"),
    ],
)
def test_bad_sources(source, message):
    with pytest.raises(hc.InputError, match=message):
        hc.compile(source)
