import json

import numpy as np
import openfermion
import pytest
from qiskit.quantum_info import Statevector
from scipy.sparse.linalg import expm_multiply

import hamsim_compiler as hc
from tests.oracles import aer_state

CDF = {"grouping": "cdf", "formula": "multirate", "effort": 0, "error": 3e-3}
PINNED = CDF | {"initial_state": "reference"}
H3 = "H 0 0 0; H 0 0.1 0.9; H 0.3 0 1.9"


def branch(result, control, bits):
    """The system's state on Aer, where the ancillas and the control end as they began."""
    spare = "0" * (result.report.ancillas - 1)
    state = aer_state(result.circuit, control + spare + bits)
    return state.reshape(-1, 2 ** len(bits))[int(control + spare, 2)]


def evolved(result, time):
    start = Statevector.from_label(result.initial_state).data
    return expm_multiply(-1j * time * result.hamiltonian.to_matrix(sparse=True), start)


@pytest.mark.parametrize(
    ("options", "way"),
    [
        (PINNED | {"ancillas": 8}, "swaps"),
        (PINNED | {"ancillas": 7}, "reversal"),
        (CDF | {"time": -6.0, "error": 0.03, "mapping": "bravyi-kitaev"}, "reversal"),
        (CDF | {"ancillas": 6, "taper": True, "mapping": "parity"}, "swaps"),
        (CDF | {"ancillas": 6, "taper": True, "initial_state": "00010101"}, "reversal"),
        (PINNED | {"mapping": "ternary-tree", "grouping": "lr"}, "reversal"),
    ],
)
def test_the_control_evolves_or_does_nothing_to_any_state(h4_file, options, way):
    result = hc.compile(h4_file, controlled=True, **options)
    assert result.report.recipe["control_by"] == way
    wanted = evolved(result, options.get("time", 1))
    true = np.linalg.norm(branch(result, "1", result.initial_state) - wanted)
    assert true == pytest.approx(result.report.error.value, rel=1e-4) and true <= options["error"]
    other = "10110110"[: result.report.qubits]
    assert branch(result, "0", other)[int(other, 2)] == pytest.approx(1)


@pytest.mark.parametrize("options", [{}, {"time": 6.0, "error": 0.03}, {"taper": True}])
def test_a_directional_control_evolves_both_ways(options):
    result = hc.compile(H3, spin=1, directional=True, **CDF | options)
    assert result.report.recipe["control_by"] == "reversal"
    for control, sign in (("1", 1), ("0", -1)):
        wanted = evolved(result, sign * options.get("time", 1))
        true = np.linalg.norm(branch(result, control, result.initial_state) - wanted)
        assert true == pytest.approx(result.report.error.value, rel=1e-4)


def test_a_complex_state_is_no_evidence_for_the_way_back():
    result = hc.compile("X0 + Z0 Z1 + X1", initial_state="r0", directional=True)
    assert result.report.error.metric == "operator"


@pytest.mark.parametrize(
    "options",
    [
        {"controlled": True, "ancillas": 8},
        {"controlled": True, "prepare": True},
        {"directional": True},
    ],
)
def test_the_planner_takes_it_and_its_recipe_rebuilds(h4_file, options, tmp_path):
    plain, own = (
        hc.compile(h4_file, initial_state="reference", effort=0, **o) for o in ({}, options)
    )
    assert own.report.counts.two_qubit < 1.4 * plain.report.counts.two_qubit
    (path := tmp_path / "report.json").write_text(json.dumps(own.report.to_dict()))
    again = hc.compile(h4_file, config=path)
    assert again.qasm() == own.qasm()
    assert again.report.error.value == pytest.approx(own.report.error.value)
    assert hc.verify(h4_file, config=path).error == pytest.approx(own.report.error.value, rel=1e-4)


def test_swaps_take_a_toffoli_for_each_qubit():
    options = PINNED | {
        "spin": 1,
        "controlled": True,
        "ancillas": 6,
        "gateset": "clifford+t",
        "error": 0.1,
    }
    result = hc.compile(H3, **options)
    assert (result.report.counts.toffoli, result.report.ancillas) == (6, 7)
    assert hc.verify(H3, circuit=result.circuit, **options).passed


def test_a_way_that_the_job_does_not_allow(h4_file):
    with pytest.raises(hc.InputError, match="an ancilla for each qubit"):
        hc.compile(h4_file, controlled=True, control_by="swaps", **CDF)


@pytest.mark.parametrize("method", ["textbook", "iterative"])
def test_phase_estimation_reads_the_ground_energy(method):
    options = CDF | {"spin": 1, "phase_estimation": method, "error": 5e-3}
    assert hc.compile(H3, **options).report.recipe["control_by"] == "reversal"
    energy = hc.run(H3, shots=100, **options).observables["energy"]
    assert abs(energy.value - energy.exact) <= 5e-3


@pytest.mark.parametrize(
    "options",
    [
        {"mapping": "ternary-tree"},
        {"taper": True},
        {"initial_state": {"00001111": 0.8, "00111111": 0.6j}},
    ],
)
def test_an_observable_is_measured_among_the_determinants(h4_file, options):
    hop = openfermion.FermionOperator("2^ 4", 1 + 1j) + openfermion.FermionOperator("4^ 5^", 0.5)
    asked = (
        CDF
        | options
        | {"metric": "observable", "observable": hop + openfermion.hermitian_conjugated(hop)}
    )
    result = hc.compile(h4_file, **asked)
    true = hc.verify(h4_file, circuit=result.circuit, **asked).error
    assert result.report.error.value == pytest.approx(true, rel=1e-4) and true <= 3e-3


def test_pauli_terms_still_win_where_they_hardly_touch_the_observable():
    asked = {"metric": "observable", "observable": "Z2", "error": 1e-2, "effort": 0}
    ours, pauli = (hc.compile("lih", **asked, **own).report for own in ({}, {"ordering": "free"}))
    assert ours.counts.two_qubit <= pauli.counts.two_qubit


@pytest.mark.parametrize("time", [1.0, 3.0, 12.0])
def test_the_estimate_of_a_shift_is_above_the_true_one(h4_file, time):
    options = PINNED | {"metric": "energy", "time": time, "guarantee": "estimated"}
    result = hc.compile(h4_file, **options)
    values, vectors = np.linalg.eigh(result.hamiltonian.to_matrix())
    turned = np.vdot(vectors[:, 0], Statevector(vectors[:, 0].copy()).evolve(result.circuit).data)
    true = abs(np.angle(turned * np.exp(1j * values[0] * time))) / time
    assert result.report.error.kind == "estimated" and true < result.report.error.value <= 3e-3
