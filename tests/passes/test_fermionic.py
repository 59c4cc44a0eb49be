import numpy as np
import openfermion
import pytest
import scipy.optimize
from hypothesis import given, settings
from hypothesis import strategies as st
from pyscf import gto, scf
from qiskit import qasm2, qasm3
from qiskit.quantum_info import Operator, SparsePauliOp

import hamsim_compiler as hc
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.options import FERMIONIC_GROUPINGS
from hamsim_compiler.passes.grouping.fermionic import factorise
from hamsim_compiler.passes.grouping.fermionic.full_rank import captured
from hamsim_compiler.planner.partitions import FermionPartition
from tests.oracles import (
    aer_state,
    aer_unitary,
    exact_unitary,
    fragment_matrices,
    phase_free_distance,
    random_fermions,
    second_order_step,
)


def partition_of(source, grouping, tolerance, **options):
    job = prepare_job(source, None, options | {"grouping": grouping})
    return FermionPartition(
        job.system, factorise(job.system, grouping=grouping, tolerance=tolerance, seed=0)
    )


def whole_matrices(partition):
    first, *others = fragment_matrices(partition.fragments)
    return [first + partition.fragments.terms.constant * np.eye(len(first)), *others]


@pytest.mark.parametrize("grouping", [name for name in FERMIONIC_GROUPINGS if name != "cdf"])
@settings(max_examples=5)
@given(
    seed=st.integers(0, 2**32),
    kind=st.sampled_from(["complex", "real", "spin-free"]),
    mapping=st.sampled_from(["jordan-wigner", "bravyi-kitaev", "parity", "ternary-tree"]),
    tolerance=st.sampled_from([1e-6, 0.3]),
)
def test_fragments_sum_to_h_and_the_circuit_is_their_formula(
    grouping, seed, kind, mapping, tolerance
):
    operator = random_fermions(np.random.default_rng(seed), 4, kind=kind)
    partition = partition_of(operator, grouping, tolerance, mapping=mapping)
    options = {"grouping": grouping, "mapping": mapping, "fit_tolerance": tolerance, "effort": 0}
    result = hc.compile(operator, time=0.8, steps=2, **options)
    matrices = whole_matrices(partition)
    missed = np.linalg.norm(sum(matrices) - result.hamiltonian.to_matrix(), 2)
    assert missed - 1e-12 <= partition.leftover <= tolerance
    step = second_order_step(matrices, 0.4)
    assert np.allclose(aer_unitary(result.circuit), step @ step, atol=1e-10)


@pytest.mark.parametrize(("order", "steps"), [(1, 1), (1, 3), (2, 30), (4, 2)])
@pytest.mark.parametrize("kind", ["complex", "spin-free"])
def test_reported_errors_are_those_of_the_circuit(rng, order, steps, kind):
    operator = random_fermions(rng, 5 if kind == "complex" else 4, kind=kind)
    options = {"grouping": "lr-lcu", "time": -0.2, "order": order, "steps": steps, "effort": 0}
    result = hc.compile(operator, fit_tolerance=0.05, **options)
    true = np.linalg.norm(aer_unitary(result.circuit) - exact_unitary(result.hamiltonian, -0.2), 2)
    assert result.report.error.value == pytest.approx(true, rel=1e-6)
    bound = hc.compile(operator, fit_tolerance=0.05, guarantee="bound", **options).report.error
    assert true <= bound.value
    assert result.report.counts.rotations == sum(set(p) != {"I"} for p, _ in result.rotations())


@pytest.mark.parametrize(
    ("grouping", "options"),
    [
        *((grouping, {}) for grouping in FERMIONIC_GROUPINGS),
        ("lr-lcu", {"taper": True}),
        ("lr", {"taper": True, "mapping": "ternary-tree"}),
        ("lr-lcu", {"synthesis": "network", "mapping": "bravyi-kitaev"}),
    ],
)
def test_a_molecule_meets_its_target_on_aer(h4_file, grouping, options):
    result = hc.compile(h4_file, grouping=grouping, error=3e-3, effort=0, **options)
    exact = exact_unitary(result.hamiltonian, 1.0)[:, int(result.initial_state, 2)]
    true = phase_free_distance(aer_state(result.circuit, result.initial_state), exact)
    assert true == pytest.approx(result.report.error.value, rel=1e-6) and true <= 3e-3
    assert hc.compile(h4_file, **result.report.recipe).qasm() == result.qasm()


def test_unrestricted_orbitals_are_factorised_spin_by_spin():
    field = scf.UHF(gto.M(atom="H 0 0 0; H 0 0 1; H 0 0.3 2.2", spin=1, verbose=0)).run()
    for grouping in ("lr", "sd-gfro"):
        partition = partition_of(field, grouping, 1e-3)
        hamiltonian = hc.compile(field, time=0).hamiltonian.to_matrix()
        assert np.linalg.norm(sum(whole_matrices(partition)) - hamiltonian, 2) <= 1e-3
        assert not any(f.basis[:3, 3:].any() for f in partition.factorisation.fragments)


def test_lr_has_the_squares_that_openfermion_finds(h4):
    _, two_body = openfermion.chem.molecular_data.spinorb_from_spatial(
        np.zeros((4, 4)), h4.mol.ao2mo(h4.mo_coeff, aosym=1).reshape((4,) * 4).transpose(0, 2, 3, 1)
    )
    weights = openfermion.low_rank_two_body_decomposition(two_body / 2, 1e-12)[0]
    squares = partition_of(h4, "lr", 1e-12).factorisation.fragments[1:]
    assert np.allclose([(f.root[:4] ** 2).sum() for f in squares], np.sort(weights)[-10:])


@pytest.mark.parametrize("grouping", FERMIONIC_GROUPINGS)
@pytest.mark.parametrize(("kind", "modes", "gates"), [("complex", 5, 20), ("spin-free", 6, 12)])
def test_a_one_body_hamiltonian_is_one_exact_step(rng, grouping, kind, modes, gates):
    operator = random_fermions(rng, modes, kind=kind, two_body=False)
    result = hc.compile(operator, grouping=grouping, time=37.0, error=1e-10)
    assert result.report.recipe["steps"] == 1
    assert np.allclose(
        aer_unitary(result.circuit), exact_unitary(result.hamiltonian, 37.0), atol=1e-11
    )
    assert result.report.counts.two_qubit <= gates + 8  # The frame takes the rest.


def test_the_planner_finds_the_exact_circuit_for_free_fermions():
    result = hc.compile("hubbard-2x3:u=0", time=5.0, error=1e-9)
    assert (result.report.recipe["grouping"], result.report.recipe["steps"]) == ("lr", 1)


def test_changes_of_basis_are_merged_and_layers_take_one_gate_a_pair(h4_file):
    def gates(steps):
        options = {"grouping": "lr", "order": 1, "steps": steps, "guarantee": "none"}
        return hc.compile(h4_file, **options).report.counts.two_qubit

    givens, layer = 2 * 2 * 6, 28 + 7
    assert gates(3) - gates(2) <= 11 * givens + 10 * layer


def test_the_fit_has_analytic_gradients_and_a_seed(rng, h4_file):
    rest = rng.normal(size=(2, 4, 4, 4, 4))
    for axes in ((0, 2, 1, 3, 4), (0, 1, 2, 4, 3), (0, 3, 4, 1, 2)):
        rest = rest + rest.transpose(axes)
    start, free = np.linalg.qr(rng.normal(size=(4, 4)))[0], np.triu(np.ones((4, 4), bool), 1)
    arguments, point = (start, free, rest.reshape(2, 16, 16)), rng.normal(size=6)
    numeric = scipy.optimize.approx_fprime(point, lambda k: captured(k, *arguments)[0], 1e-7)
    assert np.allclose(captured(point, *arguments)[1], numeric, rtol=1e-4, atol=1e-3)
    options = {"grouping": "gfro", "steps": 1, "guarantee": "none", "effort": 0}
    first, again, other = (hc.compile(h4_file, seed=s, **options).rotations() for s in (1, 1, 2))
    assert first == again != other


def test_what_a_fit_leaves_over_counts_toward_the_error(h4_file):
    options = {"grouping": "gfro", "fit_tolerance": 0.5, "effort": 0}
    result = hc.compile(h4_file, order=4, steps=20, **options)
    assert result.report.error.value > 1e-3
    assert any("The fit is off" in note for note in result.report.notes)
    with pytest.raises(hc.InputError, match="lower fit_tolerance"):
        hc.compile(h4_file, error=1e-4, guarantee="bound", **options)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (SparsePauliOp(["XX", "ZI"]), "needs fermions"),
        (openfermion.FermionOperator("[0^ 1^] + [1 0]"), "changes the number of particles"),
        (openfermion.FermionOperator("0^ 1^ 2^ 2 1 0"), "three or more particles"),
    ],
)
def test_what_cannot_be_factorised_is_refused(source, cause):
    with pytest.raises(hc.InputError, match=cause):
        hc.compile(source, grouping="lr")


def test_openqasm_keeps_the_fixed_angles(rng):
    result = hc.compile(random_fermions(rng, 3), grouping="lr", time=0.3, steps=3)
    expected = aer_unitary(result.circuit)
    assert np.allclose(Operator(qasm3.loads(result.qasm())).data, expected)
    assert Operator(qasm2.loads(result.qasm(2))).equiv(expected)
