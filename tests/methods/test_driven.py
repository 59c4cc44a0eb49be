"""Formulas under a drive, against SciPy's solver and Qiskit's simulation of the circuit."""

import math

import numpy as np
import pytest
import scipy.linalg
from qiskit import qasm3
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector

import hamsim_compiler as hc
from tests.drives import chain, distance, evolved, one, state_error

ZZ, X, YY = chain(3, "ZZ"), chain(3, "X"), chain(3, "YY") + 0.3 * SparsePauliOp("III")
SOURCE = [ZZ, (X, "cos(2*t)"), (YY + 0.5 * X, "t/2")]
PARTS = [(ZZ, one), (X, lambda t: math.cos(2 * t)), (YY + 0.5 * X, lambda t: t / 2)]
UNIT = np.eye(8, dtype=complex)


def norm_error(result, exact):
    return np.linalg.norm(Operator(result.circuit).data - exact, 2)


@pytest.mark.parametrize(
    ("formula", "order"),
    [("suzuki", 2), ("suzuki", 4), ("blanes-moan", 6), ("magnus", 2), ("magnus", 4)],
)
def test_each_formula_keeps_its_order_and_its_bound(formula, order):
    exact, errors = evolved(PARTS, UNIT, 0.3, 1.1), []
    for steps in (2, 4) if order > 2 else (8, 16):
        asked = {"start": 0.3, "time": 0.8, "formula": formula, "order": order, "steps": steps}
        result = hc.compile(SOURCE, **asked, step_lengths="adaptive", effort=0)
        errors.append(norm_error(result, exact))
        assert result.report.error.value == pytest.approx(errors[-1], rel=1e-3, abs=1e-9)
    assert math.log2(errors[0] / errors[1]) > order - 0.35
    asked |= {"time": 0.002, "steps": 1, "effort": 0}
    bound, true = (hc.compile(SOURCE, **asked, guarantee=g).report.error for g in ("bound", "auto"))
    assert true.value <= bound.value < 1e-3


def test_a_search_by_the_bound_meets_its_target():
    result = hc.compile(
        SOURCE, error=3e-2, guarantee="bound", order=2, grouping="diagonal", effort=0
    )
    assert result.report.error.kind == "bound"
    assert 1e-3 < norm_error(result, evolved(PARTS, UNIT, 0, 1)) < result.report.error.value < 3e-2


def test_a_negative_time_runs_the_clock_back():
    result = hc.compile(SOURCE, start=1, time=-1.5, formula="blanes-moan", effort=0)
    assert norm_error(result, evolved(PARTS, UNIT, 1, -0.5)) < 1e-3


def test_a_control_sees_the_identity_terms_phase():
    asked = {"controlled": True, "formula": "blanes-moan", "effort": 0}
    exact = scipy.linalg.block_diag(UNIT, evolved(PARTS, UNIT, 0, 1))
    assert norm_error(hc.compile(SOURCE, **asked), exact) < 1e-3


@pytest.mark.parametrize("form", ["expression", "function"])
def test_a_pulse_far_narrower_than_the_sampling_is_seen(form):
    centre, width = 0.613, 1e-7

    def pulse(t):
        return 0.5 / width * math.exp(-(((t - centre) / width) ** 2))

    given = pulse if form == "function" else "5e6*exp(-((t - 0.613)/1e-7)^2)"
    result = hc.compile([ZZ, (X, given)], initial_state="000", effort=0)
    times = 0, centre - 7 * width, centre, centre + 7 * width, 1
    assert state_error(result, [(ZZ, one), (X, pulse)], *times) < 1e-3
    assert result.report.counts.two_qubit <= 24


@pytest.mark.parametrize(
    "name", ["ising-5:h=0.7*comb(t-0.5)", "ising-5:j=2*(t%1>=0.5),h=1.4*(t%1<0.5)"]
)
def test_a_kicked_chain_takes_one_layer_for_each_period(name):
    result = hc.compile(name, time=6, error=1e-9, effort=0)
    zz, x = (
        scipy.linalg.expm(1j * own.to_matrix()) for own in (chain(5, "ZZ"), 0.7 * chain(5, "X"))
    )
    half = scipy.linalg.expm(0.5j * chain(5, "ZZ").to_matrix())
    period, layers = (half @ x @ half, 7) if "comb" in name else (zz @ x, 6)
    assert norm_error(result, np.linalg.matrix_power(period, 6)) < 1e-9
    assert result.report.counts.two_qubit == 8 * layers
    assert hc.verify(name, time=6, error=1e-9, effort=0).passed


def test_jumps_and_kinks_are_ends_of_steps():
    table = [0, 0.37, 0.37, 0.81, 1], [0, 1, -1, 2, 0]
    parts = [(ZZ, one), (X, lambda t: np.interp(t, *table))]
    result = hc.compile([ZZ, (X, table)], formula="blanes-moan", steps=12, effort=0)
    assert norm_error(result, evolved(parts, UNIT, 0, 0.37, 0.81, 1)) < 5e-6


@pytest.mark.parametrize("function", ["cos(2*t)", lambda t: math.cos(2 * t)])
def test_a_period_is_planned_once(function):
    asked = {"time": 1000 * math.pi, "formula": "blanes-moan", "order": 6, "effort": 0}
    result = hc.compile([ZZ, (X, function)], **asked)
    assert result.report.recipe["period"] == pytest.approx(math.pi)
    assert len(result.qasm()) < 50_000
    exact = np.linalg.matrix_power(evolved(PARTS[:2], UNIT, 0, math.pi), 1000)
    step = hc.compile([ZZ, (X, function)], **result.report.recipe | {"time": math.pi})
    whole = np.linalg.matrix_power(Operator(step.circuit).data, 1000)
    assert np.linalg.norm(whole - exact, 2) == pytest.approx(result.report.error.value, rel=0.01)


def test_periods_are_joined_and_written_rightly():
    result = hc.compile(SOURCE[:2], start=0.2, time=11, formula="blanes-moan", effort=0)
    exact = evolved(PARTS[:2], UNIT, 0.2, 11.2)
    assert "period" in result.report.recipe
    assert norm_error(result, exact) == pytest.approx(result.report.error.value, rel=1e-3)
    assert hc.verify(SOURCE[:2], circuit=result.circuit).error == pytest.approx(
        result.report.error.value, rel=1e-3
    )
    few = hc.compile(SOURCE[:2], time=11, formula="suzuki", steps=2, period=math.pi, effort=0)
    assert np.allclose(Operator(qasm3.loads(few.qasm())).data, Operator(few.circuit).data)


def test_a_fit_beats_the_standard_formulas_and_is_rebuilt(tmp_path):
    name, asked = "ising-7:h=1-t/3,j=t/3", {"time": 3, "initial_state": "+" * 7, "effort": 0}
    result = hc.compile(name, **asked)
    parts = [(chain(7, "X"), lambda t: t / 3 - 1), (chain(7, "ZZ"), lambda t: -t / 3)]
    assert result.report.recipe["formula"] == "fitted"
    assert state_error(result, parts, 0, 3) == pytest.approx(result.report.error.value, rel=1e-3)
    standard = hc.compile(name, **asked, formula="blanes-moan").report.counts.two_qubit
    assert result.report.counts.two_qubit < 0.7 * standard
    result.save_report(report := tmp_path / "report.json")
    assert hc.compile(name, config=report).circuit == result.circuit
    other = hc.compile(name, config=report, time=2)
    assert state_error(other, parts, 0, 2) < 1e-3


def test_clusters_estimate_what_is_measured():
    name = "heisenberg-14:delta=1+cos(3*t),j=0.5"
    asked = {"time": 0.6, "formula": "suzuki", "steps": 6}
    true = hc.compile(name, **asked).report.error
    found = hc.compile(name, **asked, guarantee="estimated").report.error
    assert (true.kind, found.kind) == ("measured", "estimated")
    assert found.value == pytest.approx(true.value, rel=0.05)


def test_a_wide_chain_is_verified_on_matrix_product_states():
    name = "ising-26:h=0.8+0.6*cos(3*t)"
    asked = {"time": 0.5, "error": 1e-2, "formula": "suzuki", "steps": 8}
    figure, found = hc.compile(name, **asked).report.error, hc.verify(name, **asked)
    assert (figure.kind, found.kind) == ("estimated", "measured")
    assert found.error == pytest.approx(figure.value, rel=0.08)


def test_a_light_cone_keeps_the_angles():
    name, observable = "heisenberg-8:delta=t", SparsePauliOp("IIIIIIIZ")
    asked = {"time": 0.5, "formula": "suzuki", "steps": 2}
    cut = hc.compile(name, **asked, metric="observable", observable=observable)
    whole = hc.compile(name, **asked)
    start = Statevector(whole.initial_vectors[0])
    ours, theirs = (start.evolve(own.circuit).expectation_value(observable) for own in (cut, whole))
    assert cut.report.counts.two_qubit < whole.report.counts.two_qubit
    assert ours == pytest.approx(theirs)


@pytest.mark.parametrize(
    "asked",
    [
        {"backend": "0-1,1-2,2-3,3-4,4-5"},
        {"gateset": "clifford+t", "error": 0.2},
        {"mapping": "bk", "taper": True},
        {"initial_state": "ground", "prepare": True},
    ],
)
def test_targets_mappings_and_states(asked):
    asked = {"time": 0.3, "error": 1e-2, "formula": "suzuki", "effort": 0} | asked
    assert hc.verify("hubbard-3:u=2+8*t", **asked).passed


def test_verify_fails_the_circuit_of_another_drive():
    circuit = hc.compile(SOURCE, formula="blanes-moan", effort=0).circuit
    assert hc.verify(SOURCE, circuit=circuit).passed
    assert hc.verify([ZZ, (X, "cos(2.01*t)"), SOURCE[2]], circuit=circuit).passed is False


def test_a_run_follows_the_drive():
    observable, times = SparsePauliOp("IIZ"), [0.0, 0.5, 1.5]
    found = hc.run(SOURCE, times=times, observable={"z": observable}, error=1e-2, effort=0)
    for time, point in zip(times, found.points, strict=True):
        state = Statevector(evolved(PARTS, UNIT[0], 0, time) if time else UNIT[0])
        own, value = point.observables["z"], state.expectation_value(observable).real
        assert own.exact == pytest.approx(value, abs=1e-8)
        assert own.value == pytest.approx(value, abs=0.08)


def test_commuting_parts_need_no_steps():
    result = hc.compile([ZZ, (chain(3, "Z"), "sin(t)**2")], time=40, error=1e-10)
    phases = 40 * ZZ.to_matrix() + (20 - math.sin(80) / 4) * chain(3, "Z").to_matrix()
    assert distance(Operator(result.circuit).data, scipy.linalg.expm(-1j * phases)) < 1e-10
    assert result.report.counts.two_qubit == 4


def test_a_molecule_in_a_field_keeps_its_factorisation(tmp_path):
    from pyscf import gto, scf

    asked = {"time": 2, "error": 1e-2, "effort": 0, "initial_state": "reference"}
    result = hc.compile("h4", field=lambda t: 0.05 * math.sin(t), **asked)
    assert result.report.recipe["grouping"] == "cdf"
    static, field = (result.hamiltonian_at(t) for t in (0, math.pi / 2))
    parts = [(static, one), (field - static, math.sin)]
    assert state_error(result, parts, 0, 2) == pytest.approx(result.report.error.value, rel=1e-3)
    (start,) = result.initial_vectors
    assert (
        np.linalg.norm(Statevector(start).evolve(result.circuit).data - evolved(parts, start, 0, 2))
        < 1e-2
    )
    result.save_report(report := tmp_path / "report.json")
    assert hc.compile("h4", config=report).circuit == result.circuit

    # The field's sign and size, against the dipole that PySCF finds.
    mean_field = scf.RHF(gto.M(atom="He 0 0 0; H 0 0.5 0.5", charge=1, verbose=0)).run()
    dipole = mean_field.dip_moment(unit="au", verbose=0)[1]
    asked = {"field": "t", "polarisation": "y", "time": 0.1}
    before, after = (hc.inspect(mean_field, **asked, start=t).reference_energy for t in (0, 1))
    assert after - before == pytest.approx(-dipole)
    (point,) = hc.run(mean_field, **asked, times=None, observable="dipole", effort=0).points
    assert point.observables["dipole"].exact == pytest.approx(dipole, abs=0.01)


def test_a_wide_chain_without_a_state_has_the_worst_states_error():
    source, asked = [chain(30, "ZZ"), (chain(30, "X"), "t")], {"time": 0.2, "steps": 2}
    found, bound = (
        hc.compile(source, **asked, formula="magnus", order=2, guarantee=kind).report.error
        for kind in ("auto", "bound")
    )
    assert (found.metric, found.kind) == ("operator", "estimated")
    assert bound.value / 10 < found.value < bound.value
