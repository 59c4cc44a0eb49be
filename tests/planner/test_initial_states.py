"""The error holds for the states that are given: the delivered gates against SciPy."""

import numpy as np
import openfermion as of
import pytest
import scipy
from qiskit.quantum_info import Statevector

import hamsim_compiler as hc

CORRELATED = {"00001111": 0.8, "00110011": -0.5, "01100110": 0.2, "11110000": 0.3j}
TWO_NUMBERS = {"00000111": 1, "00001111": 1j}


def vector_of(amplitudes):
    vector = np.zeros(256, complex)
    vector[[int(bits, 2) for bits in amplitudes]] = list(amplitudes.values())
    return vector / np.linalg.norm(vector)


def distance(first, second):
    return np.sqrt(max(0, 2 - 2 * abs(np.vdot(first, second))))


@pytest.fixture(scope="module")
def exact(h4):
    """exp(-iH) by OpenFermion, with qubit 0 lowest."""
    from openfermion.chem.molecular_data import spinorb_from_spatial
    from pyscf import ao2mo

    orbitals = h4.mo_coeff
    two = ao2mo.restore(1, ao2mo.kernel(h4.mol, orbitals), 4).transpose(0, 2, 3, 1)
    one, two = spinorb_from_spatial(orbitals.T @ h4.get_hcore() @ orbitals, two)
    matrix = of.get_sparse_operator(of.InteractionOperator(h4.energy_nuc(), one, two / 2))
    order = [int(f"{k:08b}"[::-1], 2) for k in range(256)]
    return scipy.linalg.expm(-1j * matrix.toarray()[np.ix_(order, order)])


@pytest.mark.parametrize("state", [CORRELATED, TWO_NUMBERS])
def test_the_reported_error_is_that_of_the_state(h4_file, exact, state):
    result = hc.compile(h4_file, initial_state=state, error=1e-2, effort=0)
    start = vector_of(state)
    found = distance(Statevector(start).evolve(result.circuit).data, exact @ start)
    assert found == pytest.approx(result.report.error.value, rel=1e-4) and found <= 1e-2
    assert np.allclose(result.initial_vectors, [start])


def test_a_list_keeps_its_relative_phases(h4_file, exact):
    states = [CORRELATED, {"00000111": 1}, {"00011011": 1}]
    options = {"initial_state": states, "error": 1e-2, "effort": 0}
    result = hc.compile(h4_file, **options)
    for start in map(vector_of, states):
        assert np.linalg.norm(Statevector(start).evolve(result.circuit).data - exact @ start) < 1e-2
    checked = hc.verify(h4_file, circuit=result.circuit, **options)
    assert checked.error == pytest.approx(result.report.error.value, rel=1e-3)


def test_an_approximate_preparation_takes_its_share(h4_file, exact):
    state = CORRELATED | {"10101010": 2e-3, "11001100": 1e-3}
    result = hc.compile(h4_file, initial_state=state, prepare=True, error=5e-2, effort=0)
    report = result.report
    assert 0 < report.budget.preparation == report.preparation.distance <= 5e-3
    assert (
        distance(Statevector(result.circuit).data, exact @ vector_of(state)) <= report.error.value
    )
    assert report.error.value <= 5e-2 and report.error.kind == "bound"
    stage = next(each for each in report.stages if each.name == "preparation")
    assert 0 < stage.two_qubit == report.preparation.two_qubit < report.counts.two_qubit


@pytest.mark.parametrize("mapping", ["parity", "bravyi-kitaev"])
@pytest.mark.parametrize("state", [CORRELATED, "0+1-r01l"])
def test_a_mapped_state_keeps_its_energy(h4_file, mapping, state):
    def energy(**options):
        own = {"initial_state": state, "time": 0, "observable": "energy", "shots": 1}
        return hc.run(h4_file, **own, **options).observables["energy"].exact

    assert energy(mapping=mapping) == pytest.approx(energy(mapping="jordan-wigner"), abs=1e-10)


@pytest.mark.parametrize(
    "options",
    [
        {"taper": True, "mapping": "parity"},
        {"controlled": True},
        {"metric": "operator", "error": 0.2},
        {"backend": "0-1,1-2,2-3,3-4,4-5,5-6,6-7"},
        {"gateset": "clifford+t", "ancillas": 3, "error": 0.2},
    ],
)
def test_a_prepared_circuit_passes(h4_file, options):
    state = {"00001111": 0.8, "00110011": -0.5, "11110000": 0.3j}
    options = {"initial_state": state, "prepare": True, "error": 5e-2, "effort": 0} | options
    assert hc.verify(h4_file, **options).passed


def test_a_wrong_preparation_fails(h4_file):
    options = {"prepare": True, "error": 5e-2, "effort": 0}
    circuit = hc.compile(h4_file, initial_state=CORRELATED, **options).circuit
    other = CORRELATED | {"00110011": 0.5}
    assert hc.verify(h4_file, circuit=circuit, initial_state=other, **options).passed is False


def test_the_preparation_counts_toward_a_budget(h4_file):
    options = {"initial_state": CORRELATED, "prepare": True, "effort": 0}
    assert hc.compile(h4_file, max_two_qubit=330, **options).report.counts.two_qubit <= 330
    with pytest.raises(hc.InputError, match="preparing the initial state takes"):
        hc.compile(h4_file, max_two_qubit=2, **options)


def test_a_state_outside_the_tapered_sector_is_refused(h4_file):
    with pytest.raises(hc.InputError, match="outside the symmetry sector"):
        hc.compile(h4_file, initial_state=TWO_NUMBERS, taper=True)


@pytest.mark.parametrize("method", ["trotter", "qubitization"])
def test_an_estimate_begins_with_the_preparation(method):
    found = hc.estimate("h2", initial_state={"0011": 0.99, "1100": -0.1}, method=method)
    lowest, highest = found.window
    assert found.preparation.rotations > 0 and lowest < -1.1373 < highest
