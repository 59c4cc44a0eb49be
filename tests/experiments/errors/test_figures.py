import json

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st
from pyscf import ci

import hamsim_compiler as hc
from hamsim_compiler.bounds import berry
from hamsim_compiler.bounds.hadfield import TwoNorms
from hamsim_compiler.cli.main import main
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.experiments.errors.trial import cisd_determinants, cisd_size, lowest_among
from hamsim_compiler.ir.bits import pack
from hamsim_compiler.options import FERMIONIC_GROUPINGS
from hamsim_compiler.passes.grouping import COMMUTING
from hamsim_compiler.passes.grouping.fermionic import factorise
from hamsim_compiler.planner.partitions import FermionPartition, QubitPartition
from tests.oracles import (
    aer_unitary,
    exact_unitary,
    fragment_matrices,
    random_fermions,
    random_operator,
    second_order_step,
)


def matrices_of(source, grouping):
    job = prepare_job(source, None, {})
    if grouping in COMMUTING:
        return fragment_matrices(QubitPartition.of(job.evolution, job.search, grouping).fragments)
    found = factorise(job.system, grouping=grouping, tolerance=1e-12, seed=0)
    return fragment_matrices(FermionPartition(job.system, found).fragments)


def nested(a, b):
    return a @ a @ b - 2 * a @ b @ a + b @ a @ a


def norm(matrix):
    return np.linalg.norm(matrix, 2)


@pytest.mark.parametrize("grouping", ["qwc-lf", "fc-si", "excitation", "lr", "lr-lcu"])
def test_figures_match_dense_matrices(rng, grouping):
    operator = random_fermions(rng, 4)
    fragments = matrices_of(operator, grouping)
    total = sum(fragments)
    pairs = [(a, sum(fragments[m + 1 :])) for m, a in enumerate(fragments[:-1])]
    leading = sum(nested(a, b) / 24 - nested(b, a) / 12 for a, b in pairs)
    effective = 1j * scipy.linalg.logm(second_order_step(fragments, 1e-3)) / 1e-3
    assert np.allclose((effective - total) / 1e-6, leading, atol=1e-3)
    ground = np.linalg.eigh(total)[1][:, 0]
    (row,) = hc.errors(operator, grouping=grouping).rows
    assert row.fragments == len(fragments) and row.epsilon_app is None
    assert row.epsilon_2 == pytest.approx(abs(ground.conj() @ leading @ ground), rel=1e-6)
    assert row.epsilon == pytest.approx(row.epsilon_2, rel=0.02)
    assert row.alpha_e == pytest.approx(norm(leading), rel=0.02)
    alpha = sum(norm(nested(a, b)) / 24 + norm(nested(b, a)) / 12 for a, b in pairs)
    assert alpha * (1 - 1e-9) <= row.alpha <= 1.02 * alpha
    options = {"initial_state": "0110", "trial": "hartree-fock", "figure": "epsilon_app"}
    (row,) = hc.errors(operator, grouping=grouping, **options).rows
    assert row.epsilon_app == pytest.approx(abs(leading[6, 6]), rel=1e-8)


def test_lih_has_the_figures_of_mehendale_et_al():
    """Tables 3, 6 and 7, and then Table 4."""
    figures = ["epsilon", "epsilon_2", "epsilon_app"]
    found = hc.errors("lih", grouping="lr,fc-si,lr-lcu,qwc-si", figure=figures)
    assert [row.grouping for row in found.rows] == ["qwc-si", "fc-si", "lr-lcu", "lr"]
    paper = [[2.2, 2.16, 2.18], [2.4, 2.45, 2.46], [3.3, 3.30, 3.30], [47, 47.2, 47.2]]
    ours = [[1e3 * getattr(row, name) for name in figures] for row in found.rows]
    assert np.allclose(ours, paper, rtol=0.025)
    (row,) = hc.errors("lih", grouping="fc-si", figure="alpha").rows
    assert row.alpha == pytest.approx(0.26, abs=0.005)


def test_the_cisd_state_has_the_energy_that_pyscf_finds(h4):
    job = prepare_job(h4, None, {})
    determinants = cisd_determinants(job.system.reference)
    states, amplitudes = lowest_among(job.system.qubits.hamiltonian, pack(determinants))
    block = hc.compile(h4, time=0).hamiltonian.to_matrix()[np.ix_(states[:, 0], states[:, 0])]
    assert len(determinants) == cisd_size(job.system.reference) == 27
    assert amplitudes @ block @ amplitudes == pytest.approx(ci.CISD(h4).run().e_tot, abs=1e-7)


@pytest.mark.parametrize("options", [{"mapping": "ternary-tree"}, {"taper": True}])
def test_the_mapping_does_not_change_fragments_that_are_fermionic(options):
    def figures(**more):
        found = hc.errors("h4", grouping=["lr"], figure="epsilon,epsilon_2,epsilon_app", **more)
        return [(row.epsilon_2, row.epsilon_app) for row in found.rows]

    assert np.allclose(figures(**options), figures(), rtol=1e-6)


@settings(max_examples=40)
@given(
    seed=st.integers(0, 2**32),
    grouping=st.sampled_from([*COMMUTING, "none", *FERMIONIC_GROUPINGS[:-1]]),
    kind=st.sampled_from(["complex", "spin-free"]),
    time=st.sampled_from([0.01, 0.2]),
)
def test_no_bound_is_below_the_true_error(seed, grouping, kind, time):
    rng = np.random.default_rng(seed)
    operator = random_fermions(rng, 3 if kind == "complex" else 4, kind=kind)
    if grouping not in FERMIONIC_GROUPINGS and seed % 2:
        operator = random_operator(rng, 3, 2 + seed % 9)
    options = {"grouping": grouping, "time": time, "ordering": "given", "fit_tolerance": 1e-9}
    (row,) = hc.errors(operator, figure=["alpha", "bounds"], **options).rows

    def error(order, steps):
        result = hc.compile(
            operator, order=order, steps=steps, guarantee="bound", effort=0, **options
        )
        true = norm(aer_unitary(result.circuit) - exact_unitary(result.hamiltonian, time))
        assert true <= result.report.error.value + 1e-12
        return true - row.leftover * time - 1e-12, result.report.error.value

    assert error(1, 1)[0] <= row.bounds["commutator_1"] * time**2
    true, reported = error(2, 1)
    others = (row.bounds[name] for name in ("commutator_2", "poulin_15", "poulin_21", "poulin_25"))
    for bound in (row.alpha, *(each for each in others if each is not None)):
        assert true <= bound * time**3
        assert reported <= 1.01 * bound * time**3 + 2e-9
    error(4, 2)
    assert (
        abs(row.bounds["poulin_18"] - row.bounds["poulin_15"]) <= 5 * row.bounds["poulin_18_error"]
    )


@settings(max_examples=60)
@given(seed=st.integers(0, 2**32), steps=st.sampled_from([1, 10, 300]), time=st.floats(0.01, 1))
def test_the_bounds_from_norms_hold(seed, steps, time):
    operator = random_operator(np.random.default_rng(seed), 2, 3)[:-1]
    operator = operator[np.argsort(-abs(operator.coeffs))]
    norms = TwoNorms.of(abs(operator.coeffs), time)
    for order in (2, 4):
        options = {"order": order, "steps": steps, "ordering": "given", "time": time}
        true = hc.compile(operator, effort=0, **options).report.error.value - 1e-12
        arguments = (norms.count, norms.largest, order, steps)
        assert true <= berry.error_bound(*arguments) and true <= norms.error(order, steps)
        assert order == 2 or berry.error_bound(*arguments) <= berry.lemma_bound(*arguments)
        assert norms.error(order, norms.steps(order, 1e-6) + 1) <= 1e-6


def test_berrys_example_of_a_spin_50():
    halves = np.sqrt((100 - np.arange(100)) * np.arange(1, 101)) / 2
    tau = halves.max() * np.pi / 4
    assert berry.error_bound(2, tau, 4, 300) == pytest.approx(0.106, rel=0.01)
    assert berry.error_bound(2, tau, 4, 1000) == pytest.approx(5.87e-4, rel=0.01)
    steps = int(berry.exponentials_bound(2, tau, 4, 1e-3) / 20)
    assert berry.lemma_bound(2, tau, 4, steps) <= 1e-3
    assert [berry.best_order(2, tau, error) for error in (1e-3, 1e-16)] == [2, 6]


def test_hadfields_best_order():
    norms = TwoNorms(10**10, 1e20, 1e20)
    assert norms.best_order(1e-10) == 10  # The example below his Eq. 18.
    assert min(range(2, 30, 2), key=lambda order: norms.smooth_exponentials(order, 1e-10)) == 10
    assert norms.exponentials(10, 1e-10) <= norms.smooth_exponentials(10, 1e-10)


def test_the_command_lists_every_partitioning_with_kinds(capsys):
    assert main(["errors", "h2", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    rows = found["rows"]
    assert {row["grouping"] for row in rows} == {*COMMUTING, *FERMIONIC_GROUPINGS} - {"cdf"}
    assert [row["epsilon"] for row in rows] == sorted(row["epsilon"] for row in rows)
    assert set(rows[0]["bounds"]) | {"alpha", "epsilon_app"} <= set(found["kinds"])
    assert main(["errors", "h2", "--grouping", "lr", "--grouping", "fc-si", "--bounds"]) == 0
    text = capsys.readouterr().out
    assert all(word in text for word in ("measured", "estimated", "bound", "poulin_21", "2.77e-03"))


def test_a_costly_figure_is_left_out_with_its_reason():
    (row,) = hc.errors("heisenberg-70", grouping="qwc-si").rows
    assert row.epsilon is row.alpha is None and "too large" in row.omitted["epsilon"]
    assert row.epsilon_app > 0 and row.bounds["commutator_2"] > 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"grouping": "fc-so"}, "did you mean 'fc-si'"),
        ({"figure": "beta"}, "unknown figure"),
        ({"grouping": "gfro"}, "needs fermions"),
        ({"trial": "cisd"}, "needs fermions"),
    ],
)
def test_bad_requests_name_their_cause(options, cause):
    with pytest.raises(hc.InputError, match=cause):
        hc.errors("ising-3", **options)
