import numpy as np
import pytest
from pyscf import dft, fci, gto, mcscf, mp, qmmm, scf
from pyscf.tools import fcidump

import hamsim_compiler as hc

WATER = "O 0 0 0; H 0 0.76 0.59; H 0 -0.76 0.59"
LIH = "Li 0 0 0; H 0 0 1.5"


def molecule(atoms=LIH, **settings):
    return gto.M(atom=atoms, verbose=0, **settings)


@pytest.fixture(scope="module")
def field():
    return scf.RHF(molecule()).run(conv_tol=1e-12)


@pytest.mark.parametrize(
    ("atoms", "basis", "potential"),
    [
        (WATER, "ccECP-cc-pVDZ", {"ecp": "ccecp"}),
        (WATER, "bfd-vdz", {"ecp": "bfd"}),
        (WATER, "gth-szv", {"pseudo": "gth-pade"}),
        (WATER, "sbkjc", {"ecp": {"O": "sbkjc"}}),
        (WATER, "qavg-vszps", {"ecp": {"O": "ecp-q-vszp"}}),
        ("H 0 0 0; H 0 0 0.7", "ccecp-cc-pvdz", {"ecp": "ccecp"}),
        ("Mg 0 0 0", "ccecp-he-cc-pvdz", {"ecp": "ccecp-he"}),
        ("Sr 0 0 0", "def2_svp", {"ecp": "def2-svp"}),
    ],
)
def test_a_valence_basis_gets_its_potential(caplog, atoms, basis, potential):
    expected = pytest.approx(scf.RHF(molecule(atoms, basis=basis, **potential)).kernel())
    assert hc.inspect(atoms, basis=basis, active_space=(2, 2)).reference_energy == expected
    bare = molecule(atoms, basis={"default": basis})
    assert hc.inspect(bare, active_space=(2, 2)).reference_energy == expected
    assert "no core potential" in caplog.text
    assert not bare.has_ecp()


def test_a_calculation_without_its_potential_is_pointed_out(caplog):
    hc.inspect(scf.RHF(molecule(WATER, basis="sbkjc", ecp={"O": "sbkjc"})), active_space=(2, 2))
    assert not caplog.text
    hc.inspect(scf.RHF(molecule(WATER, basis="sbkjc")), active_space=(2, 2))
    assert "the basis of O is made for a core potential" in caplog.text


@pytest.mark.parametrize(
    "solvated",
    [
        lambda mol: dft.RKS(mol).PCM(),
        lambda mol: scf.UHF(mol).ddCOSMO(),
        lambda mol: mcscf.CASCI(scf.RHF(mol).PCM().run(), 2, 2),
        lambda mol: mcscf.CASCI(scf.RHF(mol).run(), 2, 2).PCM().run(),
    ],
)
def test_a_solvent_is_pointed_out(caplog, solvated):
    mol = molecule("H 0 0 0; H 0 0 0.7")
    found = hc.inspect(solvated(mol), ground=True)
    assert found.ground_energy == pytest.approx(fci.FCI(scf.RHF(mol).run()).kernel()[0])
    assert "the solvent model" in caplog.text


def test_dispersion_is_pointed_out(field, caplog):
    hc.inspect(field.copy().set(disp="d3bj"))
    assert "dispersion" in caplog.text


@pytest.mark.parametrize("wrap", [scf.sfx2c1e, lambda f: qmmm.mm_charge(f, [(0, 2, 0)], [0.5])])
def test_one_electron_models_are_used(field, caplog, wrap):
    changed = wrap(scf.RHF(field.mol)).run()
    assert abs(changed.e_tot - field.e_tot) > 1e-4
    assert hc.inspect(changed, frozen_core=True).reference_energy == pytest.approx(changed.e_tot)
    assert not caplog.text


def test_a_model_without_atoms_has_a_core(field, tmp_path):
    fcidump.from_scf(field, path := str(tmp_path / "lih"))
    model = fcidump.to_scf(path).set(verbose=0, chkfile=None)
    found = hc.inspect(model, frozen_core=True, ground=True)
    assert found.modes == 10
    assert found.ground_energy == pytest.approx(mcscf.CASCI(field, 5, 2).kernel()[0])


@pytest.mark.parametrize(
    "build",
    [
        lambda f: mcscf.CASCI(f, 2, 2),
        lambda f: mcscf.CASCI(f, 2, (2, 0)),
        lambda f: (c := mcscf.CASCI(f, 2, 2)).set(mo_coeff=c.sort_mo([2, 6])),
        lambda f: mcscf.CASSCF(f, 2, 2),
        lambda f: mcscf.CASSCF(f, 2, 2).state_average([0.5, 0.5]),
        lambda f: mcscf.DFCASCI(f, 2, 2),
        lambda f: mcscf.UCASCI(scf.UHF(molecule(charge=1, spin=1)).run(), 3, (2, 1)),
        lambda f: mcscf.UCASCI(scf.UHF(molecule(spin=2)).run(), 4, (2, 0)),
    ],
)
def test_an_active_space_gives_its_own_energy(field, build):
    calculation = build(field).run()
    found = hc.inspect(calculation, ground=True)
    lowest = np.min(getattr(calculation, "e_states", calculation.e_tot))
    assert (found.modes, found.electrons) == (2 * calculation.ncas, sum(calculation.nelecas))
    assert found.ground_energy == pytest.approx(lowest, abs=1e-7)


def test_an_active_space_that_has_not_been_run(field, caplog):
    expected = pytest.approx(mcscf.CASCI(field, 2, 2).kernel()[0], abs=1e-6)
    for unrun in (mcscf.CASCI(scf.RHF(field.mol), 2, 2), mcscf.CASSCF(field, 2, 2)):
        found = hc.inspect(unrun, ground=True)
        assert found.ground_energy == expected
        assert found.reference_energy == pytest.approx(field.e_tot)
        assert unrun.ci is None
    assert "has not been run" in caplog.text


def test_the_reference_has_the_symmetry_that_was_solved_for():
    calculation = mcscf.CASCI(scf.RHF(molecule(WATER, symmetry=True)).run(), 2, 2)
    calculation.fcisolver.wfnsym = "B1"
    assert hc.inspect(calculation.run()).reference in ("1001", "0110")


def test_other_objects_are_named(field):
    with pytest.raises(hc.InputError, match="MP2 is not read; pass the SCF"):
        hc.inspect(mp.MP2(field))
    for size, electrons in ((9, 2), (2, 6), (2, (2, 1))):
        with pytest.raises(hc.InputError, match="does not fit"):
            hc.inspect(mcscf.CASCI(field, size, electrons))
