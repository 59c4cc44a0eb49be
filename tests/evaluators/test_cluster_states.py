import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp, Statevector, partial_trace

import hamsim_compiler as hc
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.simulation.clusters import Clusters
from hamsim_compiler.simulation.clusters.reduced import ReducedStarts
from hamsim_compiler.simulation.clusters.starts import ShallowStarts
from tests.gaussian import gaussian_norms
from tests.lattice_states import bricks, dimers, spin_singlets, tilted

LAYERS = {"grouping": "layers", "guarantee": "estimated", "effort": 0, "time": 0.4, "steps": 3}


@pytest.fixture(autouse=True)
def small_clusters(monkeypatch):
    monkeypatch.setattr(Clusters, "sizes", (6, 10))


def starts_of(kind, source, state):
    system = prepare_job(source, None, {"initial_state": state}).system
    return kind.of(system.starts[0], system.local)


def vector_of(starts, sites):
    return starts.vector(starts.sector(None, sites), sites)


def test_a_cluster_runs_every_kind_of_gate():
    circuit = bricks(4, 2, seed=1)
    for q, name in enumerate(("h", "s", "sdg", "x", "y", "z", "t", "tdg")):
        getattr(circuit, name)(q % 4)
    vector = vector_of(starts_of(ShallowStarts, "ising-4", circuit), np.arange(4))
    assert abs(np.vdot(vector, Statevector(circuit).data)) == pytest.approx(1)


def test_a_cluster_of_a_chain_has_its_reduced_state():
    circuit = bricks(8, 2, seed=2)
    vector = vector_of(starts_of(ReducedStarts, "ising-8", circuit), np.arange(3, 6)).reshape(-1, 8)
    expected = partial_trace(Statevector(circuit), [0, 1, 2, 6, 7]).data
    assert np.allclose(vector.T @ vector.conj(), expected, atol=1e-2)


@pytest.mark.parametrize(
    ("source", "state"),
    [
        ("ising-20", dimers(20, [(q, 19 - q) for q in range(10)])),
        ("ising-20", bricks(20, 6)),
        ("hubbard-10", tilted(20)),
    ],
    ids=["far pairs", "deep", "no parity"],
)
def test_only_a_shallow_local_circuit_is_cut_to_its_clusters(source, state):
    assert starts_of(ShallowStarts, source, state) is None


def test_correlations_past_the_clusters_are_charged():
    def far(state):
        return starts_of(ReducedStarts, "heisenberg-40:h=1", state).far_correlations

    assert far(bricks(40, 3)) < 1e-6 and far({"0" * 40: 1, "1" * 40: 1}) > 20


@pytest.mark.parametrize(
    ("source", "state", "options", "most"),
    [
        ("heisenberg-14", tilted(14, staggered=True), {}, 1.1),
        ("ising-14", bricks(14, 2), {"controlled": True}, 1.1),
        ("heisenberg-14", [dimers(14), "01" * 7], {}, 1.1),
        ("hubbard-6", spin_singlets(6), {"mapping": "bravyi-kitaev"}, 1.15),
        ("hubbard-6", spin_singlets(6), {"mode_order": "auto"}, 1.15),
        ("hubbard-6", tilted(12), {}, 1.2),
        ("ising-12:h=0.5", bricks(12, 5), {"time": 0.3}, 1.2),
        ("ising-14", {"0" * 14: 1, "1" * 7 + "0" * 7: 1j}, {}, 1.6),
        ("ising-14", bricks(14, 2), {"metric": "observable", "observable": "X6 + Z7 Z8"}, 1.2),
    ],
)
def test_small_clusters_against_the_state_vector(source, state, options, most):
    options = LAYERS | {"initial_state": state} | options
    estimate, truth = (
        hc.compile(source, **options | {"guarantee": kind}).report
        for kind in ("estimated", "measured")
    )
    assert "small clusters" in estimate.notes[0] and "worst" not in estimate.notes[0]
    assert 0.88 < estimate.error.value / truth.error.value < most


def test_dimers_on_a_square(monkeypatch):
    monkeypatch.setattr(Clusters, "sizes", (6, 10, 14))
    estimate, truth = (
        hc.compile("ising-4x4", initial_state=dimers(16), **LAYERS | {"guarantee": kind}).report
        for kind in ("estimated", "measured")
    )
    assert "small clusters" in estimate.notes[0]
    assert estimate.error.value == pytest.approx(truth.error.value, rel=0.1)


def test_the_branches_of_a_cat_state_drift_apart():
    """The error in their relative phase grows with the sites, and not with their root."""
    terms = [("ZZ", [q, q + 1], 1) for q in range(47)]
    terms += [(p, [q], value) for q in range(48) for p, value in (("X", 0.5), ("Z", 1))]
    source = SparsePauliOp.from_sparse_list(terms, 48)
    options = LAYERS | {"initial_state": {"0" * 48: 1, "1" * 48: 1}, "error": 0.1}
    result = hc.compile(source, **options)
    true = hc.verify(source, circuit=result.circuit).error
    assert result.report.error.value == pytest.approx(true, rel=0.1)


def test_the_worst_state_stands_in_for_one_that_no_cluster_follows():
    state = tilted(36)
    state.cx(0, 15)
    own, worst = (
        hc.compile("ising-6x6", **LAYERS | {"time": 0.1}, **options).report
        for options in ({"initial_state": state}, {"metric": "operator"})
    )
    assert "worst state" in own.notes[0] and own.error.value == worst.error.value


@pytest.mark.parametrize(("time", "steps", "most"), [(0.5, 20, 1.2), (8, 900, 8)])
def test_the_operator_norm_of_free_fermions(monkeypatch, time, steps, most):
    monkeypatch.setattr(Clusters, "sizes", (6, 10, 14))
    options = LAYERS | {"time": time, "steps": steps, "metric": "operator"}
    result = hc.compile("heisenberg-30:delta=0,h=0.3", **options)
    report, (worst, typical) = result.report, gaussian_norms(result)
    assert report.error.kind == "estimated" and "worst state" in report.notes[0]
    assert 0.9 < report.error.value / worst < most
    if time < 1:
        assert float(report.notes[1].split()[-2]) == pytest.approx(typical, rel=0.1)


def test_the_operator_norm_against_the_whole_matrix():
    estimate, truth = (
        hc.compile("heisenberg-9:h=0.4", **LAYERS | {"guarantee": kind}, metric="operator").report
        for kind in ("estimated", "measured")
    )
    assert estimate.error.value == pytest.approx(truth.error.value, rel=0.05)


def test_only_the_light_cone_is_prepared():
    options = LAYERS | {"metric": "observable", "observable": "X5 Z6", "steps": 1, "prepare": True}
    state, observable = bricks(12, 2, seed=3), SparsePauliOp("IIIIIZXIIIII")
    cut = hc.compile("ising-12", initial_state=state, **options)
    bare = hc.compile("ising-12", initial_state=state, **options | {"prepare": False})
    added = cut.report.counts.two_qubit - bare.report.counts.two_qubit
    assert 0 < added < state.count_ops()["cx"]
    whole = Statevector(state.compose(bare.circuit)).expectation_value(observable)
    assert Statevector(cut.circuit).expectation_value(observable) == pytest.approx(whole)
