import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

from hamsim_compiler import InputError
from hamsim_compiler.ir.commutation import commuting_prefix
from tests.oracles import pauli_sum, random_operator


def test_equal_strings_add_up_in_order_of_first_appearance():
    labels = ["ZI", "XY", "II", "ZI", "YY", "XY", "IZ"]
    terms = pauli_sum(SparsePauliOp(labels, [1, 2 + 1j, 3, 4, 0, -1j, 1e-30]))
    assert terms.labels() == ["ZI", "XY", "IZ"]
    assert terms.coefficients.tolist() == [5, 2, 1e-30]
    assert (terms.constant, terms.term_count) == (3, 4)


@pytest.mark.parametrize("qubits", [1, 63, 64, 65, 200])
def test_labels_survive_packing(rng, qubits):
    operator = random_operator(rng, qubits, 20)
    assert pauli_sum(operator + operator).labels() == operator.paulis.to_labels()[:-1]


def test_a_large_constant_does_not_hide_an_imaginary_term():
    with pytest.raises(InputError, match="not Hermitian: the Pauli term Z0 X1"):
        pauli_sum(SparsePauliOp(["II", "XZ"], [1e9, 1e-3j]))


@pytest.mark.parametrize("letters", ["Z", "ZZZZZZZX", "XYZ"])
def test_commuting_prefix(rng, letters):
    for _ in range(20):
        operator = random_operator(rng, 70, 12, density=0.1, letters=letters)[:-1]
        paulis = operator.paulis
        clashes = [k for k in range(1, len(paulis)) if np.any(paulis[:k].anticommutes(paulis[k]))]
        assert commuting_prefix(pauli_sum(operator)) == min(clashes, default=len(paulis))
