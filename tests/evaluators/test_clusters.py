import pytest
from qiskit.quantum_info import SparsePauliOp

import hamsim_compiler as hc
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.simulation.clusters import Clusters
from hamsim_compiler.simulation.subspace.simulator import SubspaceSimulator
from tests.gaussian import gaussian_error

LAYERS = {"grouping": "layers", "guarantee": "estimated", "effort": 0}


def disordered_chain(rng, size):
    terms = [("XX", [q, q + 1], rng.uniform(0.5, 1.5)) for q in range(size - 1)]
    terms += [("Z", [q], rng.uniform(-1, 1)) for q in range(size)]
    return SparsePauliOp.from_sparse_list(terms, size), "".join(rng.choice(list("01"), size))


@pytest.mark.parametrize("metric", ["state", "observable"])
def test_the_free_fermion_reference_agrees_with_a_state_vector(rng, metric):
    operator, state = disordered_chain(rng, 7)
    for source, options in ((operator, {"initial_state": state}), ("hubbard-2x2:u=0", {})):
        result = hc.compile(source, steps=2, order=1, metric=metric, **options)
        assert gaussian_error(result) == pytest.approx(result.report.error.value, rel=1e-6)


@pytest.mark.parametrize("metric", ["state", "observable"])
def test_a_disordered_chain_meets_its_target(rng, metric):
    operator, state = disordered_chain(rng, 40)
    result = hc.compile(operator, initial_state=state, error=3e-3, metric=metric, effort=0)
    error = result.report.error
    assert error.kind == "estimated" and "small clusters" in result.report.notes[0]
    assert gaussian_error(result) == pytest.approx(error.value, rel=0.15)
    assert gaussian_error(result) <= error.target


@pytest.mark.parametrize("source", ["hubbard-5x4:u=0", "hubbard-30:u=0,periodic"])
def test_fermions_off_a_line(source):
    result = hc.compile(source, time=0.4, steps=2, **LAYERS)
    assert gaussian_error(result) == pytest.approx(result.report.error.value, rel=0.1)


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("heisenberg-16:periodic,h=0.3", {}),
        ("ising-4x4", {"controlled": True}),
        ("hubbard-8", {"mapping": "bravyi-kitaev", "taper": True}),
        ("hubbard-8", {"grouping": "none", "ordering": "given", "synthesis": "ladder"}),
        ("ising-16", {"metric": "observable", "observable": ["energy", "X3 X4"]}),
    ],
)
def test_small_clusters_against_the_state_vector(monkeypatch, source, options):
    monkeypatch.setattr(Clusters, "sizes", (6, 10, 14))
    options = LAYERS | {"time": 0.5, "steps": 3} | options
    estimate, truth = (
        hc.compile(source, **options | {"guarantee": kind}).report
        for kind in ("estimated", "measured")
    )
    assert "small clusters" in estimate.notes[0]
    assert estimate.error.value == pytest.approx(truth.error.value, rel=0.1)


def test_the_numbering_of_the_qubits_does_not_matter(rng):
    terms, order = hc.compile("heisenberg-40", time=0).hamiltonian, rng.permutation(40).tolist()
    state = "".join("01"[order.index(q) % 2] for q in reversed(range(40)))
    options = LAYERS | {"steps": 1, "time": 0.2}
    shuffled = hc.compile(terms.apply_layout(order), initial_state=state, **options).report
    assert shuffled.error.value == pytest.approx(
        hc.compile("heisenberg-40", **options).report.error.value, rel=0.2
    )


def test_a_long_time_is_estimated_from_stretches():
    result = hc.compile(
        "heisenberg-40:delta=0", time=12, error=1e-2, formula="blanes-moan", order=4
    )
    assert "shorter stretches" in result.report.notes[0]
    assert 0.1 < gaussian_error(result) / result.report.error.value < 1.25


def test_the_subspace_declines_a_state_that_has_spread():
    evolution = prepare_job("ising-100", None, {}).evolution
    assert SubspaceSimulator.of(evolution.hamiltonian, evolution.start, 2.0, 1e10) is None


@pytest.mark.parametrize(
    ("observable", "start"),
    [("X3 X12", {}), ("Z15", {"initial_state": "0" * 15 + "1", "time": 2})],
    ids=["factors far apart", "nothing moves nearby"],
)
def test_an_observable_that_no_cluster_follows_still_meets_its_target(
    monkeypatch, observable, start
):
    monkeypatch.setattr(Clusters, "sizes", (6, 10, 14))
    options = {"metric": "observable", "observable": observable, "error": 1e-2} | start
    result = hc.compile("heisenberg-16", formula="suzuki", **options, **LAYERS)
    true = hc.verify("heisenberg-16", circuit=result.circuit).error
    assert 0 < true <= result.report.error.value <= 1e-2
