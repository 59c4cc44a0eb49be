"""An SCF that ends on a saddle point."""

import json

import numpy as np
import pytest
from pyscf import gto, mcscf, scf

import hamsim_compiler as hc
from hamsim_compiler.frontend import load
from hamsim_compiler.frontend.chemistry import scf as our_scf
from hamsim_compiler.frontend.chemistry.molecules import MOLECULES

WATER = "O 0 0 0; H 0 2.0 1.55; H 0 -2.0 1.55"
NITROGEN = "N 0 0 0; N 0 0 1.8"


def first_and_stable(atoms, **settings):
    """By PySCF's own analysis, without symmetry."""
    field = scf.RHF(gto.M(atom=atoms, verbose=0, **settings)).run(max_cycle=200)
    first = field.e_tot
    for _ in range(8):
        orbitals, _, is_stable, _ = field.stability(return_status=True)
        if is_stable:
            return first, field
        field = field.newton().run(orbitals, field.mo_occ)
    raise AssertionError("PySCF found no stable solution")


@pytest.mark.parametrize(("atoms", "basis"), [(WATER, "6-31g"), ("N 0 0 0; O 0 0 2", "sto-3g")])
def test_an_instability_that_keeps_the_point_group_is_followed(atoms, basis, caplog):
    first, stable = first_and_stable(atoms, basis=basis, spin=None)
    assert stable.e_tot < first - 1e-3
    found = hc.inspect(atoms, basis=basis)
    assert found.reference_energy == pytest.approx(stable.e_tot, abs=1e-6)
    assert "unstable" not in caplog.text
    # The point group is still there to be tapered, besides the two spins' parities.
    assert hc.inspect(atoms, basis=basis, taper=True).qubits < found.qubits - 2


def test_the_new_orbitals_are_in_order_and_repeatable():
    _, stable = first_and_stable(WATER, basis="6-31g")
    expected = mcscf.CASCI(stable, 4, 4).kernel()[0]
    found = hc.inspect(WATER, basis="6-31g", active_space=(4, 4), ground=True)
    assert found.ground_energy == pytest.approx(expected, abs=1e-5)
    first, second = (load(WATER).hamiltonian.two_body[0] for _ in range(2))
    assert np.array_equal(first, second)


@pytest.mark.parametrize(
    "source", [NITROGEN, gto.M(atom=NITROGEN, verbose=0)], ids=["text", "Mole"]
)
def test_an_instability_that_breaks_it_is_named(source, caplog):
    first, stable = first_and_stable(NITROGEN)
    assert hc.inspect(source).reference_energy == pytest.approx(first, abs=1e-6)
    assert f"point group Dooh is {1000 * (first - stable.e_tot):.3g} mHa lower" in caplog.text


@pytest.mark.parametrize("command", [hc.compile, hc.estimate])
@pytest.mark.parametrize("stabilise", [False, True])
def test_a_stored_result_keeps_its_orbitals(tmp_path, command, stabilise):
    # In a smaller basis, rounding decides whether the SCF finds the saddle point.
    options = {"active_space": (2, 2), "basis": "6-31g", "initial_state": "reference"}
    options["stabilise"] = stabilise
    found = command(WATER, **options)
    stored = getattr(found, "report", found).to_dict()
    if not stabilise:  # As the releases without this option wrote it.
        del stored["recipe"]["stabilise"], stored["document"]
        stored["format"] = 1
    (tmp_path / "stored.json").write_text(json.dumps(stored))
    energies = [
        hc.inspect(WATER, **each).reference_energy
        for each in (
            {"config": tmp_path / "stored.json"},
            options,
            options | {"stabilise": not stabilise},
        )
    ]
    assert energies[0] == pytest.approx(energies[1], abs=1e-9)
    assert energies[1] != pytest.approx(energies[2], abs=1e-3)


@pytest.mark.parametrize("name", MOLECULES)
def test_a_stable_molecule_keeps_its_orbitals(name, monkeypatch, caplog):
    checked = load(name).hamiltonian
    monkeypatch.setattr(our_scf, "stabilised", lambda field, *_: field)
    assert np.array_equal(checked.two_body[0], load(name).hamiltonian.two_body[0])
    assert not caplog.text
