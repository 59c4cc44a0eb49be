"""Evidence on a lattice covers all that can reach what is asked for."""

import numpy as np
import pytest
import scipy
from qiskit.quantum_info import SparsePauliOp

import hamsim_compiler as hc
from hamsim_compiler.ir.locality import LocalTerms
from hamsim_compiler.ir.schedule import Direction, Part, Schedule, Sequence, Sweep
from hamsim_compiler.simulation.clusters import Splitting
from hamsim_compiler.simulation.clusters.spreading import Leaks
from tests.few_flips import few_flips_error
from tests.gaussian import gaussian_error
from tests.oracles import pauli_sum, product_of
from tests.uneven_jobs import judged, xy

QUICK = {"formula": "blanes-moan", "order": 4, "effort": 0}


def chain(rng, size, pairs=("XX", "YY", "ZZ")):
    terms = [(pair, [q, q + 1], rng.uniform(-1, 1)) for q in range(size - 1) for pair in pairs]
    terms += [("Z", [q], rng.uniform(-1, 1)) for q in range(size)]
    return SparsePauliOp.from_sparse_list(terms, size)


@pytest.mark.parametrize("is_fermionic", [False, True])
def test_which_local_terms_anticommute(rng, is_fermionic):
    operator = chain(rng, 5, ("XX", "XY", "YY", "ZZ"))
    local = LocalTerms.of(terms := pauli_sum(operator), is_fermionic)
    strings = SparsePauliOp(terms.labels()).paulis
    assert local.clashes(local).toarray().tolist() == [
        strings.anticommutes(each).tolist() for each in strings
    ]


@pytest.mark.parametrize("time", [0.15, 0.4])
def test_the_leaks_bound_what_a_cut_changes(rng, time):
    terms = pauli_sum(chain(rng, 7))
    observable = SparsePauliOp.from_sparse_list([("X", [2], 0.7)], 7)
    local, sites = LocalTerms.of(terms, False), np.arange(5)
    leaks = Leaks(local, LocalTerms.of(pauli_sum(observable), False), [sites])
    kept, matrix = np.isin(np.arange(len(terms)), local.within(sites)), observable.to_matrix()

    def change(unitary):
        whole, cut = (unitary(own) for own in (terms, terms.take(kept)))
        return np.linalg.norm(whole.conj().T @ matrix @ whole - cut.conj().T @ matrix @ cut, 2)

    def exactly(own):
        generator = SparsePauliOp(own.labels(), own.coefficients).to_matrix()
        return scipy.linalg.expm(-1j * time * generator)

    def formula(own):
        sweeps = [(Sweep("all", way), 0.25) for way in (Direction.BACKWARD, Direction.FORWARD)]
        return Schedule({"all": Part(own)}, Sequence("steps", tuple(sweeps * 2)), time, 0.0)

    places = np.arange(len(terms))
    bounds = (
        leaks.under_hamiltonian(time)[0],
        leaks.under_formula(formula(terms), Splitting(("all",), 0 * places, places))[0],
    )
    changes = change(exactly), change(lambda own: product_of(formula(own).rotations(), 7))
    for bound, true in zip(bounds, changes, strict=True):
        assert true <= bound <= 12 * true


@pytest.mark.parametrize("metric", ["state", "observable"])
def test_the_reference_for_few_flips_agrees_with_a_state_vector(metric):
    options = {"initial_state": "00100110", "grouping": "layers", "steps": 2, "metric": metric}
    result = hc.compile("heisenberg-4x2:delta=0.6", **options)
    assert few_flips_error(result) == pytest.approx(result.report.error.value, rel=1e-6)


@pytest.mark.parametrize("observed", [[30], [17, 30]], ids=["far", "near and far"])
def test_a_wall_outside_every_cluster(observed):
    operators = [SparsePauliOp.from_sparse_list([("Z", [q], 1)], 40) for q in observed]
    result = hc.compile(
        SparsePauliOp.from_sparse_list(xy(40, 0.03), 40),
        initial_state="0" * 23 + "1" * 17,
        **{"time": 4.5, "error": 1e-2, "metric": "observable", "observable": operators, **QUICK},
    )
    labels = [each.paulis[0].to_label() for each in operators]
    assert gaussian_error(result, labels) <= result.report.error.value <= 1e-2


def test_a_flip_that_meets_a_strong_field_only_late():
    operator = SparsePauliOp.from_sparse_list([*xy(40), ("Z", [26], 9.0)], 40)
    options = {"time": 6, "steps": 24, "initial_state": "0" * 36 + "1000", "grouping": "layers"}
    result = hc.compile(operator, **options, **QUICK)
    assert gaussian_error(result) <= result.report.error.value


@pytest.mark.parametrize("seed", [3, 4, 11, 12, 20])
def test_a_part_of_the_sweep(seed):
    _, report, true = judged(seed, **QUICK)
    assert true <= report.error.target
