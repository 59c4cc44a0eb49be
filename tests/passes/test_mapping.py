import numpy as np
import openfermion as of
import pytest

from hamsim_compiler import InputError
from hamsim_compiler.frontend import load
from hamsim_compiler.passes.mapping import MAPPINGS, to_qubits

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


@pytest.mark.parametrize("mapping", ORACLES)
@pytest.mark.parametrize("modes", [[0, 1, 2, 3, 4], [3, 63, 64, 70, 129]])
def test_long_products_that_repeat_modes(rng, mapping, modes):
    operator = of.FermionOperator("0^ 0 1^ 1^ 2 3 4^ 4")
    for length in rng.integers(7, 12, 20):
        daggers, term = dict(zip(modes, rng.integers(2, size=5).tolist(), strict=True)), []
        for mode in rng.choice(modes, length).tolist():
            daggers[mode] ^= 1  # The same operator twice running would make the product vanish.
            term.append((mode, daggers[mode]))
        operator += of.FermionOperator(term, complex(*rng.normal(size=2)))
    assert_same_terms(operator + of.hermitian_conjugated(operator), mapping)


@pytest.mark.parametrize("mapping", MAPPINGS)
def test_a_product_of_n_number_operators_makes_2_to_the_n_strings(mapping):
    def product(n):
        return load(of.FermionOperator([(p, dagger) for dagger in (1, 0) for p in range(n)]))

    terms = MAPPINGS[mapping](16).operator(product(16).hamiltonian)
    assert len(terms.x) == 2**16 and not terms.x.any()
    state = MAPPINGS[mapping](16).state(np.ones(16, bool))
    signs = 1 - 2 * (terms.hermitian().letters().astype(bool) @ state.astype(int) % 2)
    assert signs @ terms.hermitian().coefficients + 2**-16 == pytest.approx(1)
    with pytest.raises(InputError, match="memory"):
        to_qubits(product(50), mapping=mapping)
