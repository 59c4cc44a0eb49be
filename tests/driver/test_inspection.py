import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import hamsim_compiler as hc
from tests.oracles import heisenberg_chain


@pytest.mark.parametrize("qubits", [1, 4, 9])
def test_inspect_finds_an_operators_lowest_eigenvalue(qubits):
    operator = heisenberg_chain(qubits) + SparsePauliOp("I" * qubits, 2)
    expected = np.linalg.eigvalsh(operator.to_matrix())[0]
    assert hc.inspect(operator, ground=True).ground_energy == pytest.approx(expected)
