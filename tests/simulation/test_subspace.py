import numpy as np
import pytest
import scipy.linalg
from qiskit.quantum_info import SparsePauliOp

import hamsim_compiler as hc
from hamsim_compiler.driver.build import Build
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.experiments.errors import perturbation
from hamsim_compiler.simulation.subspace.basis import Subspace
from hamsim_compiler.simulation.subspace.links import Flips
from hamsim_compiler.simulation.subspace.simulator import SubspaceSimulator
from tests.oracles import pauli_sum, random_operator


@pytest.mark.parametrize("count", [5, 50])
def test_kernels_match_projected_matrices(rng, count):
    operator = random_operator(rng, 6, 30)[:-1]
    terms, states = pauli_sum(operator), rng.permutation(64)[:count]
    space = Subspace.of(Flips.of(terms), states[:, None].astype(np.uint64))
    blocks = [term.to_matrix()[np.ix_(states, states)] for term in operator]
    assert np.allclose(space.matrix(terms).toarray(), sum(blocks))
    vector = rng.normal(size=2 * count).view(complex)
    expected = np.linalg.multi_dot([*(scipy.linalg.expm(-0.3j * b) for b in blocks), vector])
    space.rotate(space.terms(terms), 0.3, True, vector)
    assert np.allclose(vector, expected)


@pytest.mark.parametrize(("metric", "order"), [("state", 2), ("energy", 4)])
def test_a_fraction_of_the_states_estimates_the_error(metric, order):
    options = {"metric": metric, "order": order, "steps": 2, "effort": 0, "grouping": "excitation"}
    job = prepare_job("h8", None, options)
    chosen = Build(job).plan
    time = None if metric == "energy" else 1.0
    subspace = SubspaceSimulator.of(job.system.qubits.hamiltonian, job.system.start, time, 3e8)
    assert subspace.space.core < 1500 and chosen.evidence.kind == "measured"
    estimate = subspace.error(chosen.candidate.evaluated(2))
    assert estimate == pytest.approx(chosen.evidence.value, rel=0.2)


def test_the_margin_covers_an_estimate_that_is_too_low():
    """Water, with so little work that a part of the state lies outside the core.

    Rounding decides which states are selected, so any one estimate may be too high or too low.
    """
    options = {"formula": "multirate", "steps": 4, "ordering": "magnitude", "effort": 0}
    job = prepare_job("O 0 0 0; H 0 0.757 0.587; H 0 -0.8 0.62", None, options)
    chosen, evolution = Build(job).plan, job.evolution
    assert chosen.evidence.kind == "measured"
    schedule, ratios, leakages = chosen.candidate.evaluated(chosen.steps), [], []
    for work in np.linspace(4e7, 1e8, 7):
        subspace = SubspaceSimulator.of(evolution.hamiltonian, evolution.start, 1.0, work)
        ratios.append(chosen.evidence.value / subspace.error(schedule))
        leakages.append(subspace.leakage)
        assert ratios[-1] < subspace.margin
    assert max(leakages) > 1e-3 and max(ratios) > 1.05


@pytest.mark.parametrize("grouping", ["diagonal", "lr-lcu"])
def test_an_estimated_circuit_meets_its_target(h4_file, grouping):
    result = hc.compile(h4_file, guarantee="estimated", grouping=grouping, effort=0)
    assert result.report.error.kind == result.report.recipe["guarantee"] == "estimated"
    check = hc.verify(h4_file, circuit=result.circuit)
    assert check.passed and check.error == pytest.approx(result.report.error.value, rel=0.05)


def test_auto_estimates_past_the_size_of_a_state_vector():
    """Forty weakly driven spins on 120 qubits, whose errors add up in squares."""

    def spins(count):
        terms = [t for q in range(count) for t in (("Z", [3 * q], 2.0), ("X", [3 * q], 0.01))]
        options = {"steps": 3, "ordering": "given", "initial_state": "0" * 3 * count}
        return hc.compile(SparsePauliOp.from_sparse_list(terms, 3 * count), **options).report.error

    one, many = spins(1), spins(40)
    assert (one.kind, many.kind) == ("measured", "estimated")
    assert many.value == pytest.approx(one.value * 40**0.5, rel=0.02)


def test_a_bound_stands_in_where_there_is_no_estimate():
    pairs = [("XX", [a, b], 0.01) for a in range(16) for b in range(a)]
    operator = SparsePauliOp.from_sparse_list([*pairs, *(("Z", [q], 1) for q in range(16))], 16)
    report = hc.compile(operator, guarantee="estimated", steps=2, effort=0).report
    assert report.error.kind == "bound" and any("No estimate" in note for note in report.notes)


def test_sampled_neighbours_keep_epsilon_app(monkeypatch):
    def figure():
        return hc.errors("h8", grouping="fc-si", figure="epsilon_app")

    whole = figure()
    monkeypatch.setattr(perturbation, "_MOST_NEIGHBOURS", 20_000)
    monkeypatch.setattr(perturbation, "_MOST_LOOKUPS", 5e5)
    sampled = figure()
    assert sampled.notes and not whole.notes
    assert sampled.rows[0].epsilon_app == pytest.approx(whole.rows[0].epsilon_app, rel=0.05)
