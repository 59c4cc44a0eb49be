"""Unless its state is pinned, a circuit is a formula for all of H."""

import itertools

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp, Statevector
from scipy.sparse.linalg import expm_multiply

import hamsim_compiler as hc
from hamsim_compiler.cli.main import main
from tests.oracles import aer_unitary, constant_of, exact_unitary, product_of

BENT = "H 0 0 0; H 0 0.3 0.9; H 0 1.2 1.3; H 0.4 1.4 2.2"
THREE = "H 0 0 0; H 0 0.3 0.9; H 0 1.2 1.3"
APART = "H 0 0 0; H 0 0 0.74; H 25 0 0; H 25 0 0.8"


def errors_of(result, states):
    """With the delivered phase. Under a control, that of the value 1."""
    size, found = result.hamiltonian.num_qubits, []
    generator = -1j * result.report.recipe["time"] * result.hamiltonian.to_matrix(sparse=True)
    width = result.circuit.num_qubits
    for state in states:
        start = Statevector.from_int(2**width - 2**size + state, 2**width)
        exact = expm_multiply(generator, start.data[-(2**size) :])
        found.append(np.linalg.norm(start.evolve(result.circuit).data[-(2**size) :] - exact))
    return np.array(found)


def reference_and_neighbours(result):
    reference = int(result.initial_state, 2)
    spins = [range(spin, len(result.initial_state), 2) for spin in (0, 1)]
    lost = [max(1 << p for p in own if reference >> p & 1) for own in spins]
    gained = [min(1 << p for p in own if not reference >> p & 1) for own in spins]
    return [reference ^ a ^ b for a, b in itertools.product([0, *lost], [0, *gained])]


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (BENT, {}),
        (BENT, {"time": 4, "error": 1e-2}),
        (BENT, {"charge": 1, "error": 1e-2}),
        (BENT, {"controlled": True, "error": 1e-2}),
        (THREE, {"formula": "multirate", "grouping": "lr", "error": 1e-2}),
        (THREE, {"formula": "multirate", "grouping": "cdf", "controlled": True, "error": 1e-2}),
        ("Li 0 0 0; H 0 0 1.7", {"active_space": (4, 4), "ordering": "free"}),
        (APART, {}),
    ],
)
def test_the_neighbours_are_within_ten_times_the_target(source, options):
    result = hc.compile(source, effort=0, **options)
    target, stated = result.report.error.target, result.report.neighbours
    own, *others = errors_of(result, reference_and_neighbours(result))
    assert own <= target and max(others) <= 10 * target == pytest.approx(stated.target)
    if stated.kind == "measured":
        assert stated.value == pytest.approx(max(others), abs=target)
    assert hc.compile(source, **result.report.recipe).circuit == result.circuit


def test_more_steps_tend_to_the_evolution_of_every_state():
    options = {"formula": "multirate", "grouping": "lr", "fit_tolerance": 1e-7, "rates": 2}
    results = [hc.compile(THREE, steps=k, effort=0, **options) for k in (2, 8)]
    exact = exact_unitary(results[0].hamiltonian, 1.0)
    few, many = (np.linalg.norm(aer_unitary(each.circuit) - exact, 2) for each in results)
    assert many < few / 12 and many < 1e-2


@pytest.mark.parametrize("source", [BENT, APART])
@pytest.mark.parametrize("pin", [{"initial_state": "reference"}, {"prepare": True}])
def test_a_pinned_state_takes_fewer_gates(source, pin):
    free, pinned = (hc.compile(source, effort=0, error=3e-3, **own) for own in ({}, pin))
    assert pinned.report.counts.two_qubit < free.report.counts.two_qubit
    assert pinned.initial_state == free.initial_state and pinned.report.neighbours is None
    assert hc.verify(source, circuit=pinned.circuit).passed


def test_verify_finds_an_ion_within_that(tmp_path):
    path = str(tmp_path / "bent.qasm")
    assert main(["compile", BENT, "--effort", "0", "--error", "4e-3", "-o", path]) == 0
    assert hc.verify(BENT, circuit=path, initial_state="00000111", error=4e-2).passed


def test_only_an_input_with_a_reference_can_name_it():
    with pytest.raises(hc.InputError, match="has no reference"):
        hc.compile("1 X0\n1 Z0", initial_state="reference")


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("H 0 0 0; H 0 0 0.9", {"time": 40}),
        ("H 0 0 0; H 0 0 0.74; H 60 0 0; H 60 0 0.74", {"initial_state": "reference"}),
        (
            np.diag([0.0, 1, 3, 7]) + np.diag([0.3, 1, 1], 1) + np.diag([0.3, 1, 1], -1),
            {"time": 30, "error": 1e-2, "initial_state": "00", "colouring": "edge", "order": 2},
        ),
        (
            SparsePauliOp(["ZI", "IZ", "XX", "XI"], [2, 3, 0.3, 0.2]),
            {"time": 30, "error": 1e-2, "initial_state": "00", "order": 2},
        ),
    ],
)
def test_the_global_phase_is_within_the_target(tmp_path, source, options):
    result = hc.compile(source, effort=0, **options)
    recipe, start = result.report.recipe, int(result.initial_state, 2)
    assert abs(recipe["global_phase"]) > result.report.error.target / 3
    assert errors_of(result, [start])[0] <= result.report.error.target
    result.save_report(tmp_path / "report.json")
    assert hc.compile(source, config=tmp_path / "report.json").circuit == result.circuit
    other = hc.compile(source, config=tmp_path / "report.json", time=0.5)
    assert "global_phase" not in other.report.recipe


@pytest.mark.parametrize(("source", "time"), [("H 0 0 0; H 0 0 0.9", 40), (BENT, 1)])
def test_the_rotations_have_that_phase_too(source, time):
    result = hc.compile(source, time=time, effort=0, error=3e-3)
    product = product_of(result.rotations(), result.hamiltonian.num_qubits)
    phase = np.exp(-1j * constant_of(result.hamiltonian) * time)
    assert np.allclose(product * phase, aer_unitary(result.circuit), atol=1e-9)


def test_a_looser_error_takes_no_more_gates():
    errors = (2e-2, 1.3e-2, 9e-3, 7e-3, 5e-3, 4e-3)
    options = {"effort": 0, "grouping": "cdf", "formula": "multirate"}
    counts = [hc.compile(BENT, error=each, **options).report.counts.two_qubit for each in errors]
    assert counts == sorted(counts) and counts[0] < counts[-1]


@pytest.mark.parametrize("grouping", ["cdf", "lr", "gfro"])
def test_no_time_takes_no_gates(grouping):
    result = hc.compile(BENT, grouping=grouping, time=0)
    assert result.circuit.size() == 0
    assert hc.compile(BENT, **result.report.recipe).circuit.size() == 0


def test_a_taper_that_costs_gates_says_how_many():
    source, options = "Li 0 0 0; H 0 0 1.2", {"error": 1e-2, "effort": 0}
    gates = hc.compile(source, initial_state="reference", **options).report.counts.two_qubit
    report = hc.compile(source, taper=True, **options).report
    assert gates < report.counts.two_qubit
    assert any(f"takes {gates:,} two-qubit gates on 12 qubits" in note for note in report.notes)


def test_a_budget_of_gates_reaches_what_the_plain_search_does():
    gates = hc.compile(THREE, error=2e-3, effort=0).report.counts.two_qubit
    report = hc.compile(THREE, error=2e-3, max_two_qubit=gates + 20, effort=0).report
    assert report.error.value <= 2e-3 and report.neighbours.value <= 2e-2
    assert hc.compile(THREE, max_two_qubit=gates + 20, effort=0).report.error.value < 4e-3


def test_a_recipe_keeps_its_excess_under_another_metric():
    result = hc.compile(THREE, formula="multirate", grouping="cdf", effort=0)
    other = hc.compile(THREE, **result.report.recipe | {"metric": "operator"})
    true = np.linalg.norm(aer_unitary(other.circuit) - exact_unitary(other.hamiltonian, 1.0), 2)
    assert other.report.error.value == pytest.approx(true) and true < 0.05
