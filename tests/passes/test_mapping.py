import numpy as np
import openfermion as of
import pytest

from hamsim_compiler import InputError
from hamsim_compiler.frontend import load
from hamsim_compiler.passes.mapping import to_qubits

ORACLES = {"jordan-wigner": of.jordan_wigner, "bravyi-kitaev": of.bravyi_kitaev}


def assert_same_terms(operator, mapping, oracle_input=None):
    ours = to_qubits(load(operator), mapping=mapping)[0].hamiltonian
    found = {(): ours.constant} if ours.constant else {}
    for label, coefficient in zip(ours.labels(), ours.coefficients, strict=True):
        found[tuple((q, p) for q, p in enumerate(label[::-1]) if p != "I")] = coefficient
    terms = ORACLES[mapping](operator if oracle_input is None else oracle_input).terms
    assert found == pytest.approx({k: v for k, v in terms.items() if abs(v) > 1e-12}, abs=1e-12)


@pytest.mark.parametrize("mapping", ORACLES)
@pytest.mark.parametrize("modes", [1, 2, 3, 5, 6])
@pytest.mark.parametrize("real", [True, False])
def test_interaction_operators(mapping, modes, real):
    operator = of.random_interaction_operator(modes, real=real, seed=modes)
    assert_same_terms(operator, mapping, of.get_fermion_operator(operator))


@pytest.mark.parametrize("mapping", ORACLES)
@pytest.mark.parametrize("modes", [3, 7, 70, 130])
def test_products_of_any_length_and_order(rng, mapping, modes):
    operator = of.FermionOperator()
    for length in rng.integers(0, 7, 25):
        term = [(int(rng.integers(modes)), int(rng.integers(2))) for _ in range(length)]
        operator += of.FermionOperator(term, complex(*rng.normal(size=2)))
    assert_same_terms(operator + of.hermitian_conjugated(operator), mapping)


@pytest.mark.parametrize("mapping", ORACLES)
def test_the_initial_state_has_the_reference_occupations(h4_file, mapping):
    system = load(h4_file)
    state = to_qubits(system, mapping=mapping)[0].initial_state
    for mode, occupied in enumerate(system.reference):
        number = of.FermionOperator(f"{mode}^ {mode}") + of.FermionOperator("7^ 7", 1e-6)
        terms = ORACLES[mapping](number).terms
        value = sum(c * np.prod([1 - 2 * state[q] for q, _ in term]) for term, c in terms.items())
        assert value == pytest.approx(int(occupied), abs=1e-5)


def test_a_hop_without_its_conjugate_is_refused():
    with pytest.raises(InputError, match="not Hermitian"):
        to_qubits(load(of.FermionOperator("0^ 1")), mapping="jordan-wigner")


def test_small_units_lose_no_terms():
    operator = of.FermionOperator("0^ 1", 1e-20)
    operator.terms[(1, 1), (0, 0)] = 1e-20
    assert len(to_qubits(load(operator), mapping="jordan-wigner")[0].hamiltonian) == 2
