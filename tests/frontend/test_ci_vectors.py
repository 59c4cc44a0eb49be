import json

import numpy as np
import pytest
from pyscf import ci, fci, gto, mcscf, scf

import hamsim_compiler as hc
from hamsim_compiler.backends.qiskit import to_operator
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.frontend.chemistry import ci_vectors

QUICK = {"steps": 1, "effort": 0, "error": 2, "grouping": "none"}


def chain(count, kind=scf.RHF, **options):
    atoms = [("H", (0.2 * (k % 2), 0.05 * k * k, 1.4 * k)) for k in range(count)]
    return kind(gto.M(atom=atoms, verbose=0, **options)).run(conv_tol=1e-11)


@pytest.fixture(scope="module")
def h5():
    return {kind: chain(5, kind, spin=1) for kind in (scf.ROHF, scf.UHF)}


@pytest.fixture(scope="module")
def h6():
    return chain(6)


def selected(field, *space):
    calculation = mcscf.CASCI(field, *space)
    calculation.fcisolver = fci.SCI(field.mol).set(select_cutoff=0.02, ci_coeff_cutoff=0.02)
    return calculation


def system_of(source, **options):
    return prepare_job(source, None, options).system


def energy_of(system):
    matrix = to_operator(system.qubits.hamiltonian.as_terms()).to_matrix(sparse=True)
    return np.vdot(vector := system.start.vector(), matrix @ vector).real


@pytest.mark.parametrize(
    "build",
    [
        lambda h6, h5: mcscf.CASCI(h6, 4, 4),
        lambda h6, h5: mcscf.CASCI(h6, 4, (3, 1)),
        lambda h6, h5: mcscf.CASCI(h6, 4, (2, 0)),
        lambda h6, h5: mcscf.CASSCF(h6, 2, 2),
        lambda h6, h5: mcscf.CASCI(h5[scf.ROHF], 4, 3),
        lambda h6, h5: mcscf.UCASCI(h5[scf.UHF], 4, (2, 1)),
        lambda h6, h5: selected(h6, 5, 6),
        lambda h6, h5: ci.CISD(h6, frozen=[5]),
        lambda h6, h5: ci.CISD(h6, frozen=[1, 4]),
        lambda h6, h5: ci.CISD(h5[scf.ROHF]),
        lambda h6, h5: ci.UCISD(h5[scf.UHF], frozen=1),
    ],
)
def test_the_mapped_vector_has_the_calculations_energy(h6, h5, build):
    calculation = build(h6, h5).run()
    system = system_of(calculation, mapping="bravyi-kitaev")
    assert len(system.start) > 1 and system.overlap is None
    assert energy_of(system) == pytest.approx(calculation.e_tot, abs=1e-7)
    assert hc.inspect(calculation).reference_energy == pytest.approx(calculation.e_tot, abs=1e-7)


def test_of_several_roots_the_first_is_taken(h4):
    calculation = mcscf.CASCI(h4, 4, 4)
    calculation.fcisolver.nroots = 3
    found = hc.inspect(calculation.run())
    assert found.reference_energy == pytest.approx(calculation.e_tot[0])
    assert "3 states" in found.notes[0]
    calculation.ci = calculation.ci[2]
    assert hc.inspect(calculation).reference_energy == pytest.approx(calculation.e_tot[2])


def test_an_active_space_on_top_projects_the_vector(h4):
    calculation = mcscf.CASCI(h4, 4, 4).run()
    whole, part = system_of(calculation), system_of(calculation, active_space=(2, 2))
    inside = whole.start.vector()[0b11 + 4 * np.arange(16)]
    assert part.overlap.value == pytest.approx(np.linalg.norm(inside) ** 2)
    assert abs(np.vdot(inside, part.start.vector())) ** 2 == pytest.approx(part.overlap.value)


def test_each_spin_may_freeze_another_orbital(rng):
    vector = rng.normal(size=(6, 6))
    state, _ = ci_vectors.string_state(vector, 4, (2, 2))
    frozen, kept = np.array([[1], [2]]), np.array([[0, 2, 3], [0, 1, 3]])
    rest = fci.addons.des_b(fci.addons.des_a(vector, 4, (2, 2), 1), 4, (1, 2), 2)
    expected, _ = ci_vectors.string_state(rest[np.ix_(*kept)], 3, (1, 1))
    found, _ = ci_vectors.in_active_space(state, frozen, kept)
    assert abs(np.vdot(found.vector(), expected.vector())) == pytest.approx(1)


def test_of_a_long_vector_the_largest_amplitudes_stay(h4, monkeypatch):
    calculation = ci.CISD(h4).run()
    whole = system_of(calculation).start.vector()
    monkeypatch.setattr(ci_vectors, "_MOST_DETERMINANTS", 6)
    part = system_of(calculation)
    assert part.overlap.value == pytest.approx(abs(np.vdot(whole, part.start.vector())) ** 2)
    assert 0.9 < part.overlap.value < 1


def test_the_vector_is_not_pinned_and_other_options_replace_it(h4):
    calculation = mcscf.CASCI(h4, 4, 4).run()
    assert not prepare_job(calculation, None, {}).evolution.is_pinned
    for options in ({"initial_state": "reference"}, {"ci_vector": False}):
        assert system_of(calculation, **options).initial_state == "00001111"
    assert system_of(calculation, electrons=3).initial_state == "00000111"


def test_tapering_takes_a_vector_with_a_solvers_noise():
    calculation = mcscf.CASCI(scf.RHF(gto.M(atom="H 0 0 0; H 0 0 2", verbose=0)).run(), 2, 2).run()
    calculation.ci = calculation.ci + 1e-6
    assert energy_of(system_of(calculation, taper=True)) == pytest.approx(calculation.e_tot)


def test_files_hold_the_circuit_to_the_state_that_it_was_made_for(h4, tmp_path):
    calculation = mcscf.CASCI(h4, 2, 2).run()
    result = hc.compile(calculation, **QUICK)
    result.save(path := tmp_path / "circuit.qasm")
    found = hc.verify(calculation, circuit=path)
    assert found.error == pytest.approx(result.report.error.value, rel=1e-4)
    old = hc.compile(calculation, ci_vector=False, **QUICK).report.to_dict()
    assert old["error"]["value"] != pytest.approx(found.error, rel=1e-2)
    del old["document"], old["recipe"]["ci_vector"]
    (path := tmp_path / "old.json").write_text(json.dumps(old | {"format": 1}))
    assert hc.compile(calculation, config=path).report.error.value == old["error"]["value"]


def test_what_cannot_be_read_is_named(h4, h5):
    with pytest.raises(hc.InputError, match="fcisolver of a CASCI"):
        hc.inspect(fci.SCI(h4.mol))
    with pytest.raises(hc.InputError, match="other numbers of orbitals"):
        hc.inspect(ci.UCISD(h5[scf.UHF], frozen=[[0], []]))
    with pytest.raises(hc.InputError, match="general spin orbitals"):
        hc.inspect(ci.GCISD(h4.to_ghf()))
