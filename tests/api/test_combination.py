import numpy as np
import pytest
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator

import hamsim_compiler as hc


@pytest.mark.parametrize("form", ["select", "tree"])
@pytest.mark.parametrize("weights", [[-2j], [1, 3], [0.5, -1, 0, 2, -0.3], [1j, -1 + 1j, 0.3]])
def test_any_combination_of_circuits(weights, form):
    circuits = [random_circuit(2, 3, seed=k) for k in range(len(weights))]
    circuits[0].global_phase = 0.4
    found = hc.linear_combination(circuits, weights, form=form)
    expected = sum(w * Operator(c).data for w, c in zip(weights, circuits, strict=True))
    assert np.abs(Operator(found.circuit).data[:4, :4] * found.one_norm - expected).max() < 1e-10
    terms = int(np.count_nonzero(weights))
    assert found.ancillas == (terms - 1 if form == "tree" else (terms - 1).bit_length())
