"""The evaluators that follow a lattice for the whole time, or add up its intervals."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
from qiskit.quantum_info import SparsePauliOp

import hamsim_compiler as hc
from hamsim_compiler.driver.job import PLANNER
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.evaluators import (
    ChainEvaluator,
    FrontEvaluator,
    IntervalEvaluator,
    ObservedChainEvaluator,
    PropagationEvaluator,
)
from hamsim_compiler.experiments.dynamics.series import series
from hamsim_compiler.simulation.clusters import Clusters
from hamsim_compiler.simulation.propagation import propagated
from hamsim_compiler.simulation.protocol import OutOfReachError
from tests.gaussian import gaussian_error
from tests.lattice_states import dimers
from tests.oracles import pauli_sum, random_operator
from tests.uneven_jobs import xy

STEPS = {"grouping": "layers", "steps": 6, "error": 1e-2}


def judging(kind, source, **options):
    """The evaluator, and the plan of a job with given steps."""
    job = prepare_job(source, None, STEPS | options)
    plan = PLANNER.plan(job.evolution, job.accuracy, job.machine, job.search)
    return kind(job.evolution, job.accuracy, job.search, 1e11), plan


def figure_and_truth(kind, source, **options):
    evaluator, plan = judging(kind, source, guarantee="measured", **options)
    assert evaluator.applies() and evaluator.can_evaluate(plan.candidate, plan.steps)
    return evaluator.error(plan.candidate, plan.steps), plan.evidence.value


def observing(observable):
    return {"metric": "observable", "observable": observable}


def test_propagation_against_matrices(rng):
    observable = random_operator(rng, 4, 5).simplify()
    observable = observable[(observable.paulis.x | observable.paulis.z).any(axis=1)]
    labels = ["".join(rng.choice(list("IXYZ"), 3)) + "XYZ"[k % 3] for k in range(450)]
    rotations, expected = (
        [SparsePauliOp(p, rng.uniform(-2, 2)) for p in labels],
        observable.to_matrix(),
    )
    for each in rotations[::-1]:
        gate = scipy.linalg.expm(-1j * each.to_matrix())
        expected = gate.conj().T @ expected @ gate
    layers = list(map(pauli_sum, rotations))
    found = propagated(pauli_sum(observable), layers, 1e-13, 1e9)
    assert len(found.terms) <= 255 and found.lost < 1e-9
    assert np.allclose(
        SparsePauliOp(found.terms.labels(), found.terms.coefficients).to_matrix(), expected
    )
    with pytest.raises(OutOfReachError, match="spreads"):
        propagated(pauli_sum(observable), layers, 1e-13, 1e6)


@pytest.mark.parametrize(
    ("kind", "source", "options"),
    [
        (ChainEvaluator, "heisenberg-10:delta=0.5,h=0.3", {}),
        (ChainEvaluator, "ising-4x2:hz=0.3", {"controlled": True}),
        (ObservedChainEvaluator, "hubbard-4", observing(None)),
        (ObservedChainEvaluator, "ising-14:h=0.6,hz=0.3", observing("X2") | {"time": 1.5}),
        (PropagationEvaluator, "ising-3x2:hz=0.3", observing(["Y2", "Z0 Z1"])),
        (PropagationEvaluator, "xy-6:gamma=0.3", observing("X1 X2") | {"initial_state": dimers(6)}),
        (PropagationEvaluator, "rydberg-8", observing("Z4") | {"tail_cutoff": 0.1}),
    ],
)
def test_a_truncating_figure_is_just_above_the_true_error(kind, source, options):
    figure, true = figure_and_truth(kind, source, **options)
    assert true > 1e-3 and 0.98 * true <= figure <= true + 1.5e-3


def test_clusters_that_hold_the_front(monkeypatch):
    monkeypatch.setattr(Clusters, "sizes", (6, 10, 14))
    figure, true = figure_and_truth(FrontEvaluator, "heisenberg-16", time=0.8, **observing("Z8"))
    assert true <= figure <= true + 3e-3
    # A wall is in the light cone, but in no cluster.
    wall = {"initial_state": "0" * 28 + "1" * 12, "time": 1.3, **observing("Z21")}
    assert not judging(FrontEvaluator, "xy-40", **wall)[0].applies()


def test_intervals_see_a_defect_that_is_met_only_late(monkeypatch):
    monkeypatch.setattr(Clusters, "sizes", (6, 10))
    terms = SparsePauliOp.from_sparse_list([*xy(30), ("Z", [20], 6.0)], 30)
    options = {"initial_state": "0" * 27 + "100", "time": 6, "steps": 60, **observing("Z18")}
    evaluator, plan = judging(IntervalEvaluator, terms, **options)
    true = gaussian_error(
        hc.compile(terms, **STEPS | options, guarantee="none"), ["I" * 11 + "Z" + "I" * 18]
    )
    assert evaluator.applies() and 1e-3 < true <= evaluator.error(plan.candidate, plan.steps)


def test_a_curve_rises_and_meets_its_target():
    options = {"error": 2e-2, "effort": 0, **observing("Z12")}
    job = prepare_job("xy-24", None, options)
    builds = list(series(job, [replace(job.evolution, time=time) for time in (0.8, 0.2, 0.5)]))
    last, first, middle = (build.report.counts.two_qubit for build in builds)
    assert first <= middle <= last and builds[0].recipe["formula"] == "fitted"
    rebuilt = hc.compile("xy-24", **builds[0].report.recipe)
    assert gaussian_error(rebuilt, ["I" * 11 + "Z" + "I" * 12]) <= 2e-2
