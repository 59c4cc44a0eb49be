import numpy as np
import pytest
from pyscf import ao2mo, fci, gto, mcscf, scf
from pyscf.tools import fcidump

import hamsim_compiler as hc
from hamsim_compiler.frontend import load
from hamsim_compiler.frontend.chemistry import scf as our_scf

ATOMS = "Li 0.0 0.0 -0.5\nH 0.0 0.0 1.0\n"
WATER = "O 0 0 0; H 0 0.76 0.59; H 0 -0.76 0.59"


def solved(atoms, method=scf.RHF, **settings):
    return method(gto.M(atom=atoms, verbose=0, **settings)).run(conv_tol=1e-12)


@pytest.fixture(scope="module")
def energy():
    return pytest.approx(solved(ATOMS).e_tot, abs=1e-8)


@pytest.mark.parametrize(
    "text",
    [
        ATOMS,
        "2\n\n" + ATOMS,
        "2\n" + ATOMS,
        "2\nH 1 2 3\n" + ATOMS,
        "2\n-7.86\n" + ATOMS,
        "2\n0.5 [X0] NORB=3\n" + ATOMS,
        ATOMS.lower(),
        ATOMS.upper().replace("H", "H2"),
        ATOMS.replace("Li", "3").replace("H", "1"),
        ATOMS.replace(" ", ";").replace(".", ","),
        ATOMS.replace(" ", "\t").replace(".", ","),
        "element,x,y,z\n" + ATOMS.replace(" ", ","),
        "2\nProperties=species:S:1:pos:R:3:forces:R:3\n" + ATOMS.replace("\n", " 0.1 0.2 0.3\n"),
    ],
)
def test_xyz_spellings(write, energy, text):
    assert hc.inspect(write(text)).reference_energy == energy


@pytest.mark.parametrize("header", ["", "2\nlithium hydride\n"])
def test_however_it_was_saved(write, energy, saved_as, header):
    assert hc.inspect(write(saved_as(header + ATOMS))).reference_energy == energy


@pytest.mark.parametrize(
    "text", [ATOMS, "Li 0 0 0; H 0 0 1.5", "li,0,0,0;h,0,0,1.5;", "3 0 0 0;\n1 0 0 1.5"]
)
def test_inline_atoms(energy, text):
    assert hc.inspect(text).reference_energy == energy


@pytest.mark.parametrize(
    ("atoms", "settings"),
    [
        ("H 0 0 0; H 0 0 1.4", {"unit": "bohr", "basis": "6-31g"}),
        ("He 0 0 0; H 0 0 0.8", {"charge": 1}),
        ("O 0 0 0; H 0 0 0.97", {"spin": 1}),
        ("H 0 0 0; H 0 0 2", {"spin": -2}),
        ("C 0 0 0", {"spin": 2}),
        ("H 0 0 0", {"spin": 1}),
        ("O 0 0 0; H 0 0.76 0.59; H 0 -0.760003 0.59", {}),
    ],
)
def test_settings_match_pyscf(atoms, settings):
    field = solved(atoms, **settings | {"spin": abs(settings.get("spin", 0))})
    found = hc.inspect(atoms, ground=True, **settings)
    assert found.spin == settings.get("spin", 0)
    assert found.reference_energy == pytest.approx(field.e_tot, abs=1e-7)
    assert found.ground_energy == pytest.approx(fci.FCI(field).kernel()[0], abs=1e-7)


def test_a_valence_basis_gets_its_core_potential():
    atoms, basis = "Na 0 0 0; H 0 0 1.9", "lanl2dz"
    field = solved(atoms, basis=basis, ecp={"Na": basis})
    found = hc.inspect(atoms, basis=basis, frozen_core=True)
    assert (found.electrons, found.reference_energy) == (2, pytest.approx(field.e_tot))


def test_an_scf_is_retried_and_then_reported(monkeypatch, energy):
    monkeypatch.setitem(our_scf._CONVERGENCE, "max_cycle", 1)
    assert hc.inspect(ATOMS).reference_energy == energy
    monkeypatch.setattr(scf.hf.RHF, "newton", lambda field: field.set(kernel=lambda *_: None))
    with pytest.raises(hc.InputError, match="did not converge, even with a second-order"):
        hc.inspect(ATOMS)


@pytest.mark.parametrize("method", [scf.RHF, scf.UHF])
@pytest.mark.parametrize("spin", [0, 2])
def test_pyscf_objects(method, spin):
    field = solved(ATOMS, method, spin=spin)
    exact, unrun = fci.FCI(field).kernel()[0], method(field.mol)
    for source in (field, unrun):
        found = hc.inspect(source, ground=True)
        assert found.reference_energy == pytest.approx(field.e_tot, abs=1e-7)
        assert found.ground_energy == pytest.approx(exact, abs=1e-7)
    assert unrun.mo_coeff is None
    assert hc.inspect(field.mol, ground=True).ground_energy == pytest.approx(exact, abs=1e-7)
    with pytest.raises(hc.InputError, match="general spin orbitals"):
        hc.inspect(scf.GHF(field.mol))


@pytest.mark.parametrize(
    ("spin", "options", "orbitals", "electrons"),
    [
        (0, {"frozen_core": True}, 6, 8),
        (0, {"frozen_core": 2}, 5, 6),
        (0, {"active_space": (4, 4)}, 4, 4),
        (0, {"active_space": "2,2", "frozen_core": True}, 2, 2),
        (2, {"active_space": (6, 5)}, 5, 6),
    ],
)
def test_active_spaces_match_casci(rng, tmp_path, spin, options, orbitals, electrons):
    field = solved(WATER, spin=spin)
    expected = mcscf.CASCI(field, orbitals, electrons).kernel()[0]
    shuffled = rng.permutation(field.mo_coeff, axis=1)
    tensors = shuffled.T @ field.get_hcore() @ shuffled, ao2mo.full(field.mol, shuffled)
    fcidump.from_integrals(str(tmp_path / "water"), *tensors, 7, 10, field.energy_nuc(), spin)
    for source in (WATER, field, tmp_path / "water"):
        found = hc.inspect(source, ground=True, spin=spin, **options)
        assert (found.modes, found.electrons) == (2 * orbitals, electrons)
        assert found.reference_energy == pytest.approx(field.e_tot, abs=1e-7)
        assert found.ground_energy == pytest.approx(expected, abs=1e-6)


def test_an_unrestricted_active_space_matches_ucasci():
    field = solved(WATER, scf.UHF, charge=1, spin=1)
    expected = mcscf.UCASCI(field, 4, 3).kernel()[0]
    for source in (field, load(field)):
        assert hc.inspect(source, ground=True, active_space=(3, 4)).ground_energy == pytest.approx(
            expected
        )


def test_lithium_has_a_core():
    assert hc.inspect("lih", frozen_core=True).modes == 10


def test_splitting_a_degenerate_shell_gets_a_warning(caplog):
    assert np.isfinite(hc.inspect("lih", active_space=(2, 3)).reference_energy)
    assert "degenerate" in caplog.text


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("3\n\n" + ATOMS, {}, "line 4: the file ends after 2 of 3 atoms"),
        ("3\nhydride\n" + ATOMS, {}, "2 of 3 atoms"),
        ("1\n\n" + ATOMS, {}, "line 4: the file goes on"),
        (("2\n\n" + ATOMS) * 2, {}, "one geometry only"),
        (ATOMS + "H 0 0", {}, "line 3: an atom must be"),
        ("H 0 0 1.x\n" + ATOMS, {}, "line 1: an atom must be"),
        ("H 0 0\n" + ATOMS, {}, "line 1: an atom must be"),
        (ATOMS + "H 0 0 nan", {}, "line 3: 'nan' is NaN"),
        (ATOMS + "Qq 0 0 3", {}, "'Qq' is not an element"),
        (ATOMS + "H 0 0 1", {}, "atoms 2 and 3 are at nearly the same place"),
        ("2\n\nLi 3.0 0.0 0.0 0.0\nH 1.0 0.0 0.0 1.5", {}, "line 3: an atom must be"),
        ("2\n\nLi -1 0.0 0.0 0.0\nH 0 0.0 0.0 1.5", {}, "line 3: an atom must be"),
        ("Ag 0 0 0", {"basis": "cc-pvdz-pp-nr"}, "no core functions for Ag"),
        ("I 0 0 0", {"basis": "minao"}, "no core functions for I"),
        (ATOMS, {"spin": 1}, "4 electrons in 6 orbitals cannot have spin 1"),
        (ATOMS, {"charge": 4}, "0 electrons"),
        (ATOMS, {"basis": "sto-99x"}, "no basis 'sto-99x'"),
        (ATOMS, {"basis": "H S\n 1.0 print(1)"}, "must be a name"),
        (ATOMS, {"basis": "cc-pv5z"}, "limit of 200"),
        (ATOMS, {"frozen_core": 3}, "cannot freeze 3"),
        (ATOMS, {"active_space": (3, 3)}, "it can have 0 to 4"),
        (ATOMS, {"active_space": (2, 6)}, "needs 1 to 5 orbitals"),
        (ATOMS, {"active_space": "4"}, "ELECTRONS,ORBITALS"),
    ],
)
def test_bad_geometries(write, text, options, message):
    with pytest.raises(hc.InputError, match=message):
        hc.inspect(write(text), **options)


def test_symmetry_does_not_hold_the_scf_in_an_excited_state():
    square = "H 0 0 0; H 0 1 0; H 1 0 0; H 1 1 0"
    assert hc.inspect(square).reference_energy < solved(square, symmetry="D2h").e_tot - 0.05


def test_a_basis_without_its_own_potential_gets_its_familys():
    field = solved("Zn 0 0 0", basis="aug-cc-pvdz-pp", ecp="cc-pvdz-pp")
    found = hc.inspect("Zn 0 0 0", basis="aug-cc-pvdz-pp", active_space=(2, 4))
    assert found.reference_energy == pytest.approx(field.e_tot)


def test_casscf_orbitals_are_used_as_they_are(tmp_path):
    field = solved(WATER, basis="6-31g")
    casscf = mcscf.CASSCF(field, 4, 4).run()
    given = scf.RHF(field.mol).set(mo_coeff=casscf.mo_coeff, mo_occ=field.mo_occ)
    fcidump.from_mo(field.mol, str(tmp_path / "water"), casscf.mo_coeff)
    for source in (given, tmp_path / "water"):
        found = hc.inspect(source, active_space=(4, 4), ground=True)
        assert found.ground_energy == pytest.approx(casscf.e_tot, abs=1e-6)


def test_a_stale_calculation_is_pointed_out(caplog):
    field = solved(ATOMS)
    field.mol.set_geom_("Li 0 0 0; H 0 0 3")
    hc.inspect(field)
    assert "the SCF's energy is" in caplog.text


@pytest.mark.parametrize("basis", ["def2-svp", "DEF2-SVP", "def2-tzvp"])
def test_a_file_named_like_a_basis_is_never_handed_to_pyscf(tmp_path, monkeypatch, basis):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "def2-svp").write_text("ECP\nH nelec 0\nEND\n")
    with pytest.raises(hc.InputError, match="file"):
        hc.inspect("h2", basis=basis)
