"""Quantum signal processing, held to SciPy's exponential."""

import re

import numpy as np
import pytest
import scipy
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp, Statevector

import hamsim_compiler as hc
from hamsim_compiler.backends import aer
from hamsim_compiler.methods.qsp.phases import phase_error, phase_factors
from hamsim_compiler.methods.qsp.polynomials import series_error
from hamsim_compiler.passes.counts import count_gates

SMALL = SparsePauliOp(["II", "XY", "ZI", "YY"], [0.7, -0.5, 0.3, 0.3])


def distance(circuit, time, control=0):
    """From exact evolution of the small system, with every ancilla back as it started."""
    start, exact = np.zeros((2, 4, 1 << circuit.num_qubits), complex)
    rows = slice(first := control << circuit.num_qubits - 1, first + 4)
    start[:, rows], exact[:, rows] = np.eye(4), scipy.linalg.expm(-1j * time * SMALL.to_matrix()).T
    found = Statevector(start.ravel()).evolve(circuit, range(circuit.num_qubits))
    return np.linalg.norm(found.data.reshape(4, -1) - exact, 2)


@pytest.mark.parametrize(("angle", "degree"), [(1e-30, 2), (0.3, 4), (7.0, 40), (60.0, 82)])
def test_the_phases_make_the_exponential_within_a_tight_bound(angle, degree):
    about_z, about_y = phase_factors(angle, degree)
    theta = np.linspace(0, 2 * np.pi, 1001)
    z, minus = np.exp(1j * theta), np.array([[1], [-1]]) / np.sqrt(2)
    state = minus * [0 * z + 1, z] * np.exp(0.5j * about_z[0] * np.array([[-1], [1]]))
    for k, (first, second) in enumerate(zip(about_y, about_z[1:], strict=True)):
        cos, sin = np.cos(first / 2), np.sin(first / 2)
        state = np.array([[cos, -sin], [sin, cos]]) @ (state * [z, 1 / z] if k else state)
        state *= np.exp(0.5j * second * np.array([[-1], [1]]))
    state[1] /= z
    error = np.linalg.norm(state - minus * np.exp(-1j * angle * np.sin(theta)), axis=0).max()
    assert 0.7 * series_error(angle, degree) <= error
    assert error <= series_error(angle, degree) + phase_error(degree)


@pytest.mark.parametrize(("time", "error", "steps"), [(2, 1e-3, None), (-1, 1e-11, 2)])
def test_the_circuit_is_the_evolution_with_its_phase(time, error, steps):
    result = hc.compile(SMALL, formula="qsp", time=time, error=error, steps=steps)
    assert (result.report.error.kind, result.report.ancillas) == ("bound", 5)
    found = distance(result.circuit, time)
    assert found <= result.report.error.value <= error


@pytest.mark.parametrize(("control", "idle"), [("controlled", 0), ("directional", -1)])
def test_the_control_is_the_last_qubit(control, idle):
    result = hc.compile(SMALL, formula="qsp", error=1e-2, **{control: True})
    assert distance(result.circuit, idle) <= result.report.error.value
    assert distance(result.circuit, 1, control=1) <= result.report.error.value <= 1e-2


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("c.qasm", {"mapping": "parity", "prepare": True}),
        ("c.qasm2", {"metric": "operator"}),
        ("c.qpy", {"gateset": "clifford+t", "metric": "operator", "error": 0.02}),
    ],
)
def test_a_file_is_verified_and_its_recipe_rebuilds_it(tmp_path, name, options):
    result = hc.compile("h2", formula="qsp", taper=True, **options)
    result.save(tmp_path / name)
    check = hc.verify("h2", circuit=tmp_path / name)
    assert check.passed and check.error <= result.report.error.value
    assert not hc.verify("h2", circuit=tmp_path / name, time=1.2).passed
    assert hc.compile("h2", **result.report.recipe).qasm() == result.qasm()


def test_alias_sampling_saves_t_gates_and_its_rounding_is_bounded():
    options = {"formula": "qsp", "gateset": "clifford+t", "error": 0.05}
    sampled, rotated = hc.compile("h2", **options), hc.compile("h2", ancillas=12, **options)
    assert sampled.report.recipe["alias_bits"] > rotated.report.recipe["alias_bits"] == 0
    assert sampled.report.counts.t_equivalent < rotated.report.counts.t_equivalent / 2
    assert hc.verify("h2", circuit=sampled.circuit).error <= sampled.report.error.value <= 0.05


def test_the_queries_approach_the_angle_and_a_long_time_counts_at_once():
    report = hc.compile(SMALL, formula="qsp", time=1e6, degree=100).report
    assert 1.1e6 < report.recipe["steps"] * 100 < 1.7 * 1.1e6 and report.error.value <= 1e-3
    short = hc.compile(SMALL, formula="qsp", steps=9, degree=2)
    depth = short.circuit.depth(lambda gate: gate.name == "cx")
    assert count_gates(short._build.delivery.program, error=1).two_qubit_depth == depth


@pytest.mark.parametrize(
    ("time", "options"), [(-200, {}), (-300, {"steps": 2, "controlled": True})]
)
def test_a_long_series_is_the_evolution_with_its_phase(time, options):
    result = hc.compile(SMALL, formula="qsp", time=time, degree=300, **options)
    program = result._build.delivery.program
    size, exact = program.num_qubits, scipy.linalg.expm(-1j * time * SMALL.to_matrix())
    start, wanted = np.zeros((2, 1 << size), complex)
    start[:4] = wanted[:4] = state = np.array([0.5, 0.1j, -0.7, 0.5])
    rows = slice(first := bool(options) << size - 1, first + 4)
    start[rows], wanted[rows] = state, exact @ state
    found = aer.final_state(result.circuit, start / np.linalg.norm(start))
    error = np.linalg.norm(found - wanted / np.linalg.norm(wanted))
    assert 1e-5 < error <= result.report.error.value <= 1e-3
    assert hc.compile(SMALL, **result.report.recipe).report.counts == result.report.counts


def test_a_long_time_takes_few_more_queries_than_the_series_has_terms():
    report = hc.compile(SMALL, formula="qsp", time=1000).report
    angle = 1000 * np.abs(SMALL.coeffs[1:]).sum()
    queries = int(re.search(r"makes ([\d,]+) q", str(report.notes))[1].replace(",", ""))
    # Below this degree, even the plain Jacobi-Anger series misses the error.
    ideal = np.argmax(
        2 * np.abs(scipy.special.jv(np.arange(2000), angle))[::-1].cumsum()[::-1] < 1e-3
    )
    assert report.recipe["steps"] == 1 and ideal < queries < 1.1 * ideal


def test_the_planner_takes_it_only_where_it_wins():
    def chosen(**options):
        report = hc.compile(SMALL, effort=0, controlled=True, time=9, **options).report
        return report.recipe["formula"], report.counts.t_equivalent

    with_ancillas, without = (chosen(gateset="clifford+t", ancillas=n) for n in (60, 2))
    assert with_ancillas[0] == "qsp" != without[0] and with_ancillas[1] < without[1]
    assert chosen(ancillas=12)[0] != "qsp"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ancillas": 4}, "needs 5 ancillas here, not 4"),
        ({"time": 1000, "steps": 2, "error": 1e-8}, "degree over 256.*steps 6 would do"),
        ({"time": 1000, "steps": 1, "degree": 300}, "degree 300 cannot meet"),
        ({"time": 10, "steps": 1, "degree": 4}, "degree 4 is too low"),
        ({"degree": 301}, "from 2 to 131,072"),
        ({"error": 1e-14}, "an error of .* would do"),
        ({"alias_bits": 8}, "needs gateset 'clifford"),
        ({"order": 2}, "leave out order"),
        ({"guarantee": "measured"}, "verify to measure"),
        ({"max_two_qubit": 100}, "give an error"),
        ({"time": Parameter("t"), "steps": 1}, "needs a number"),
        ({"phase_estimation": True, "initial_state": "00"}, "qubitization"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(hc.InputError, match=message):
        hc.compile(SMALL, formula="qsp", **options)


def test_alias_sampling_goes_with_mixed_words():
    options = {"gateset": "clifford+t", "rotation_synthesis": "mixed", "alias_bits": 5}
    assert hc.verify(SMALL, formula="qsp", error=0.1, **options).passed
