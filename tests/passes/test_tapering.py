import itertools

import numpy as np
import openfermion as of
import pytest
from qiskit.quantum_info import SparsePauliOp, Statevector

import hamsim_compiler as hc
from hamsim_compiler.passes.mapping import MAPPINGS
from tests.oracles import aer_state, exact_unitary, random_operator


def mapped(source, **options):
    return hc.compile(source, time=0, steps=1, guarantee="none", **options)


def all_bits(size):
    return [format(k, f"0{size}b") for k in range(2**size)]


@pytest.fixture(scope="module")
def fermions():
    """Complex, on 6 modes, and conserving each spin's number and one more parity."""
    operator = of.get_fermion_operator(of.random_interaction_operator(6, real=False, seed=3))
    for term in list(operator.terms):
        spin = sum((2 * dagger - 1) * (mode % 2) for mode, dagger in term)
        if spin or sum(mode >= 4 for mode, _ in term) % 2:
            del operator.terms[term]
    return operator


@pytest.mark.parametrize("mapping", MAPPINGS)
@pytest.mark.parametrize(("name", "qubits"), [("h2", 1), ("lih", 8), ("beh2", 9), ("h2o", 10)])
def test_molecules_shrink_and_keep_their_energies(name, qubits, mapping):
    whole, tapered = hc.inspect(name, ground=True), mapped(name, mapping=mapping, taper=True)
    matrix, start = tapered.hamiltonian.to_matrix(), int(tapered.initial_state, 2)
    assert tapered.hamiltonian.num_qubits == qubits
    assert tapered.decode(tapered.initial_state) == whole.reference
    assert matrix[start, start].real == pytest.approx(whole.reference_energy)
    assert np.linalg.eigvalsh(matrix)[0] == pytest.approx(whole.ground_energy)


@pytest.mark.parametrize("mapping", MAPPINGS)
@pytest.mark.parametrize("taper", [False, True])
@pytest.mark.parametrize("state", ["000111", "010010"])
def test_every_mapping_keeps_the_sectors_spectrum(fermions, mapping, taper, state):
    result = mapped(fermions, mapping=mapping, taper=taper, initial_state=state)
    size = result.hamiltonian.num_qubits
    assert size == (3 if taper else 6) and result.decode(result.initial_state) == state
    # OpenFermion has mode 0 as the highest bit.
    sector = [int(result.decode(bits)[::-1], 2) for bits in all_bits(size)]
    assert len(set(sector)) == 2**size

    def block(operator):
        return of.get_sparse_operator(operator, 6).toarray()[np.ix_(sector, sector)]

    ours = result.hamiltonian.to_matrix()
    assert np.allclose(np.linalg.eigvalsh(ours), np.linalg.eigvalsh(block(fermions)))
    # Neither Hermitian nor symmetric. Products are free of the phases that basis states may have.
    other = of.FermionOperator("0^ 2", 2j) + of.FermionOperator("1^ 4") + of.FermionOperator("3^ 3")
    encoded = result.encode(other).to_matrix()
    assert np.allclose(np.abs(encoded), np.abs(block(other)))
    assert np.allclose((encoded @ ours).diagonal(), (block(other) @ block(fermions)).diagonal())


@pytest.mark.parametrize("mapping", ["parity", "ternary-tree"])
def test_a_tapered_circuit_gives_the_same_occupations(h4_file, mapping):
    plain = mapped(h4_file)
    exact = exact_unitary(plain.hamiltonian, 1.0)[:, int(plain.initial_state, 2)].copy()
    result = hc.compile(h4_file, mapping=mapping, taper=True, error=1e-4, effort=0)
    state = aer_state(result.circuit, result.initial_state)
    sector = [int(result.decode(bits), 2) for bits in all_bits(result.report.qubits)]
    assert np.allclose(np.abs(state), np.abs(exact[sector]), atol=1e-4)
    hop = of.FermionOperator("0^ 4")
    expected = Statevector(exact).expectation_value(plain.encode(hop))
    assert Statevector(state).expectation_value(result.encode(hop)) == pytest.approx(
        expected, abs=2e-4
    )
    assert hc.verify(h4_file, circuit=result.circuit).passed


def test_qubit_operators_taper_on_any_width(rng):
    small = random_operator(rng, 6, 3, letters="XY") + random_operator(rng, 6, 8, letters="Z")
    wide = small.apply_layout([0, 3, 63, 64, 65, 129], 130)
    results = [mapped(op, taper=True, initial_state="1" * op.num_qubits) for op in (small, wide)]
    assert results[0].hamiltonian == results[1].hamiltonian
    sector = [int(results[0].decode(bits), 2) for bits in all_bits(results[0].report.qubits)]
    assert np.allclose(
        results[0].hamiltonian.to_matrix(), small.to_matrix()[np.ix_(sector, sector)]
    )


def test_a_diagonal_hamiltonian_keeps_one_qubit():
    result = mapped(SparsePauliOp(["ZZI", "IZZ"], [2, 3]), taper=True, initial_state="100")
    assert result.hamiltonian == SparsePauliOp(["I", "Z"], [-2, 3])


def test_parity_is_openfermions(fermions):
    expected = mapped(of.binary_code_transform(fermions, of.parity_code(6))).hamiltonian
    assert mapped(fermions, mapping="parity").hamiltonian.equiv(expected)


@pytest.mark.parametrize(("modes", "weight"), [(1, 1), (4, 2), (13, 3), (70, 5)])
def test_ternary_tree_strings_anticommute_and_are_short(modes, weight):
    result = mapped(of.FermionOperator(f"{modes - 1}^ {modes - 1}"), mapping="ternary-tree")
    strings = [
        p for mode in range(modes) for p in result.encode(of.FermionOperator(f"{mode}")).paulis
    ]
    assert all(a.anticommutes(b) for a, b in itertools.combinations(strings, 2))
    assert max(int((p.x | p.z).sum()) for p in strings) == weight


@pytest.mark.parametrize("mapping", ["jordan-wigner", "ternary-tree"])
@pytest.mark.parametrize("text", ["[1]", "[2^] + [2]", "[0^ 1]", "[0^ 2] + [2^ 0]", "[1] + [0^ 0]"])
def test_an_operator_is_not_projected_to_nothing(mapping, text):
    with pytest.raises(hc.InputError, match="leads out of the symmetry sector"):
        mapped("h2", taper=True, mapping=mapping).encode(of.FermionOperator(text))


def test_an_observable_that_leads_out_of_the_sector_is_measured_as_zero():
    found = hc.run("h2", taper=True, observable={"hop": "[0^ 2] + [2^ 0]"}, shots=10)
    assert found.observables["hop"].value == 0


def test_what_cannot_be_tapered_encoded_or_decoded():
    result = mapped("h2", taper=True)
    for call, message in [
        (lambda: mapped(SparsePauliOp("XX"), taper=True), "taper needs an initial state"),
        (lambda: result.encode(of.FermionOperator("4^ 4")), "acts on 5 modes"),
        (lambda: mapped("ising-2").encode(of.FermionOperator("0^ 0")), "no mapping"),
        (lambda: result.encode(result.hamiltonian), "not the 4 before tapering"),
        (lambda: result.decode("0011"), "1 0s and 1s"),
    ]:
        with pytest.raises(hc.InputError, match=message):
            call()
