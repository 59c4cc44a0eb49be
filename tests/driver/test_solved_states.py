import numpy as np
import pytest
import scipy.sparse
from pyscf import ci, fci, gto, scf
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, Statevector

import hamsim_compiler as hc
from hamsim_compiler.backends.qiskit import to_operator
from hamsim_compiler.driver import solved_states
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.simulation.ground import exact

TWISTED = SparsePauliOp.from_sparse_list(
    [(p, [k, (k + 1) % 7], c) for k in range(7) for p, c in (("XY", 0.7), ("ZZ", 1 + k / 9))]
    + [("X", [k], 0.5) for k in range(7)],
    7,
)


def system_of(source, state="ground", **options):
    return prepare_job(source, None, {"initial_state": state, **options}).system


def lowest(system):
    """By SciPy, with the state's own number of electrons."""
    matrix = to_operator(system.qubits.hamiltonian.as_terms()).to_matrix(sparse=True)
    states, vector = np.arange(matrix.shape[0]), np.zeros(matrix.shape[0], complex)
    if system.is_fermionic:
        states = states[np.bitwise_count(states) == system.reference.sum()]
    vector[states] = np.linalg.eigh(matrix[states][:, states].toarray())[1][:, 0]
    return vector


def overlap_of(system):
    return abs(np.vdot(lowest(system), system.start.vector())) ** 2


@pytest.mark.parametrize("state", ["cisd", "ground"])
def test_a_molecules_state_has_the_fewest_determinants_for_its_overlap(h4, state):
    system = system_of(h4, state, overlap=0.995)
    assert system.overlap.kind == "measured"
    assert 0.995 <= system.overlap.value == pytest.approx(overlap_of(system))
    fewer = system.start.take(slice(len(system.start) - 1)).vector()
    assert abs(np.vdot(lowest(system), fewer)) ** 2 < 0.995


@pytest.mark.parametrize(("kind", "spin"), [(scf.RHF, 0), (scf.ROHF, 2), (scf.UHF, 2)])
def test_cisd_is_pyscfs(kind, spin):
    field = kind(gto.M(atom="H 0 0 0; H 0 .3 1; H 0 0 2.2; H .4 0 3", spin=spin, verbose=0)).run()
    found = hc.inspect(field, initial_state="cisd", overlap=1)
    assert found.reference_energy == pytest.approx(ci.CISD(field).run().e_tot, abs=1e-7)


def test_beyond_full_ci_the_overlap_is_an_estimate(h4, monkeypatch):
    monkeypatch.setattr(solved_states, "_MOST_DETERMINANTS", 0)
    monkeypatch.setattr(solved_states, "_MOST_TO_MEASURE", 0)
    found = hc.inspect(h4, initial_state="ground", overlap=1)
    assert (found.overlap.kind, found.overlap.other) == ("estimated", "the uncut selected-CI state")
    assert found.reference_energy == pytest.approx(fci.FCI(h4).kernel()[0], abs=1e-5)
    assert system_of(h4, "cisd").overlap.other == "the uncut CISD state"


@pytest.mark.parametrize("by_dmrg", [False, True])
@pytest.mark.parametrize("source", ["ising-8", "heisenberg-8", "hubbard-4", TWISTED])
def test_a_lattices_ground_state(source, by_dmrg, monkeypatch):
    if by_dmrg:
        monkeypatch.setattr(exact, "MOST_STATES", 0)
    system = system_of(source, overlap=0.98)
    assert system.overlap.kind == ("estimated" if by_dmrg else "measured")
    assert 0.98 <= system.overlap.value == pytest.approx(overlap_of(system), abs=1e-3)
    assert np.array_equal(system.start.vector(), system_of(source, overlap=0.98).start.vector())
    if system.is_fermionic:
        assert system.start.particles == {4}


def test_dmrg_mixes_spins_that_the_reference_keeps_apart(monkeypatch):
    true = system_of("hubbard-8", electrons=4, overlap=1).start.vector()
    monkeypatch.setattr(exact, "MOST_STATES", 0)
    assert abs(np.vdot(true, system_of("hubbard-8", electrons=4).start.vector())) ** 2 > 0.985


def test_a_long_chain_has_the_energy_of_its_free_fermions():
    found = hc.inspect("ising-40:h=1.5", initial_state="ground", overlap=0.99999)
    modes = np.linalg.svd(1.5 * np.eye(40) + np.eye(40, k=1), compute_uv=False)
    assert found.reference_energy == pytest.approx(-modes.sum(), abs=1e-3)
    assert "bond 2" in hc.inspect("ising-40:h=1.5", initial_state="ground").initial_state


def test_a_degenerate_level_gives_its_simplest_state():
    system = system_of("1 Z0 Z1 + 1 Z1 Z2")
    assert system.initial_state in ("010", "101") and system.overlap.value == 1
    assert system_of("heisenberg-5", taper=True).overlap.value >= 0.99


def test_a_matrix_keeps_out_of_its_padding():
    matrix = np.diag([3.0, 4, 5]) + np.eye(3, k=1) + np.eye(3, k=-1)
    found = hc.inspect(matrix, initial_state="ground", overlap=1)
    assert found.reference_energy == pytest.approx(np.linalg.eigvalsh(matrix)[0])


def test_the_recipe_keeps_the_word_and_its_overlap(tmp_path):
    result = hc.compile("h2", initial_state="ground", prepare=True, steps=2, error=1)
    assert [result.report.recipe[name] for name in ("initial_state", "overlap")] == ["ground", 0.99]
    result.save_report(path := tmp_path / "report.json")
    again = hc.compile("h2", config=path)
    assert again.circuit == result.circuit and again.report.overlap == result.report.overlap
    options = {"initial_state": "ground", "phase_estimation": True}
    assert prepare_job("h2", None, options).options.overlap == 0.9


@pytest.mark.parametrize(
    ("source", "state", "message"),
    [
        ("ising-4", "cisd", "needs a molecule"),
        ("hubbard-20x20", "ground", "out of reach"),
        (scipy.sparse.eye_array(1 << 17).tocsr(), "ground", "out of reach"),
    ],
)
def test_what_is_out_of_reach_says_so(source, state, message):
    with pytest.raises(hc.InputError, match=message):
        system_of(source, state)


def test_inspect_gives_each_states_energy():
    dimers = QuantumCircuit(40)
    for k in range(0, 40, 2):
        dimers.x([k, k + 1])
        dimers.h(k)
        dimers.cx(k, k + 1)
    singlet = hc.inspect("heisenberg-2", ground=True).ground_energy
    found = hc.inspect("heisenberg-40", initial_state=dimers)
    assert found.reference_energy == pytest.approx(20 * singlet)
    expected = Statevector.from_label("r+l-01r").expectation_value(TWISTED).real
    assert hc.inspect(TWISTED, initial_state="r+l-01r").reference_energy == pytest.approx(expected)
    found = hc.inspect("h2", initial_state=["0011", "0001"])
    assert found.reference_energy is found.electrons is None and "energies are" in found.notes[0]
