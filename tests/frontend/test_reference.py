import itertools

import numpy as np
import openfermion as of
import pytest
from pyscf import ao2mo, gto, scf
from pyscf.tools import fcidump

import hamsim_compiler as hc
from hamsim_compiler.frontend import load
from hamsim_compiler.ir.system import System


@pytest.mark.parametrize(("atoms", "spin"), [("N 0 0 0; N 0 0 1.1", 0), ("O 0 0 0; H 0 0 1", 1)])
def test_the_reference_is_found_in_shuffled_orbitals(rng, tmp_path, atoms, spin):
    field = scf.RHF(gto.M(atom=atoms, spin=spin, verbose=0)).run()
    for _ in range(4):
        orbitals = rng.permutation(field.mo_coeff, axis=1)
        tensors = orbitals.T @ field.get_hcore() @ orbitals, ao2mo.full(field.mol, orbitals)
        path, electrons = tmp_path / "FCIDUMP", field.mol.nelectron
        fcidump.from_integrals(
            str(path), *tensors, len(orbitals), electrons, field.energy_nuc(), spin
        )
        assert hc.inspect(path).reference_energy == pytest.approx(field.e_tot, abs=1e-8)


def test_electrons_on_sites_avoid_each_other():
    found = hc.inspect(of.fermi_hubbard(3, 2, 1.0, 4.0), electrons=6)
    assert (found.electrons, found.spin, found.reference_energy) == (6, 0, 0)


def test_the_diagonal_of_any_operator(rng):
    operator = of.FermionOperator()
    for length in rng.choice([2, 4, 6], 300):
        pair = rng.choice(4, 2)
        term = [(int(rng.choice(pair)), int(rng.integers(2))) for _ in range(length)]
        operator += of.FermionOperator(term, rng.normal())
    singles, pairs = load(operator).hamiltonian.diagonal()
    states = np.array(list(itertools.product((0, 1), repeat=4)))
    expected = of.get_sparse_operator(operator).diagonal().real
    assert np.allclose(
        states @ singles + (states @ pairs * states).sum(1) / 2, expected - expected[0]
    )


@pytest.mark.parametrize(
    ("options", "reference"),
    [
        ({"electrons": 3}, "00000111"),
        ({"electrons": "1,2"}, "00001011"),
        ({"electrons": (3, 1)}, "00010111"),
        ({"spin": 2}, "00010111"),
        ({"electrons": 0}, "00000000"),
        ({"initial_state": "11000011"}, "11000011"),
    ],
)
def test_overrides(h4_file, options, reference):
    assert hc.inspect(h4_file, **options).reference == reference


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("h2", {"electrons": 5}, "cannot hold"),
        ("h2", {"electrons": "many"}, "UP,DOWN"),
        ("h2", {"electrons": 1, "initial_state": "0011"}, "does not have"),
        ("hubbard-2", {"electrons": (1, 1), "spin": 2}, "disagree"),
        ("ising-3", {"electrons": 1}, "do not apply"),
        ("hubbard-2", {"charge": 1}, "set electrons instead"),
        ("hubbard-2", {"basis": "6-31g"}, "geometries only"),
        ("h2", {"key": "a"}, "HDF5"),
    ],
)
def test_options_that_do_not_fit(source, options, message):
    with pytest.raises(hc.InputError, match=message):
        hc.inspect(source, **options)


def test_hartree_fock_goes_before_a_lower_determinant_of_another_symmetry(tmp_path):
    field = scf.RHF(gto.M(atom="C 0 0 0; C 0 0 1.24", symmetry="D2h", verbose=0)).run()
    fcidump.from_scf(field, str(tmp_path / "c2"))
    assert hc.inspect(tmp_path / "c2").reference_energy == pytest.approx(field.e_tot, abs=1e-8)
    operator = System("operator", load(tmp_path / "c2").hamiltonian.operator())
    assert hc.inspect(operator, electrons=12).reference_energy < field.e_tot - 1e-3
