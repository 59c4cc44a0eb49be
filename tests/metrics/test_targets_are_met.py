import numpy as np
import pytest
import scipy.sparse.linalg

import hamsim_compiler as hc
from tests.oracles import (
    aer_state,
    aer_unitary,
    exact_unitary,
    phase_free_distance,
    random_operator,
)


@pytest.mark.parametrize("mapping", ["jordan-wigner", "bravyi-kitaev"])
def test_lih_meets_its_target_on_aer(mapping):
    result = hc.compile("lih", time=1.0, error=1e-3, mapping=mapping)
    start = np.eye(1, 2**12, int(result.initial_state, 2), dtype=complex)[0]
    exact = scipy.sparse.linalg.expm_multiply(
        -1j * result.hamiltonian.to_matrix(sparse=True), start
    )
    error = phase_free_distance(aer_state(result.circuit, result.initial_state), exact)
    assert error == pytest.approx(result.report.error.value, rel=1e-6)
    assert error <= 1e-3


@pytest.mark.parametrize("guarantee", ["measured", "bound"])
@pytest.mark.parametrize(("time", "error"), [(1.0, 1e-2), (-2.0, 1e-4), (0.5, 1e-9)])
def test_the_operator_target_is_met_in_every_sector(rng, guarantee, time, error):
    operator = 0.3 * (random_operator(rng, 4, 2) + random_operator(rng, 4, 7, letters="Z"))
    result = hc.compile(operator, time=time, error=error, guarantee=guarantee)
    true = np.linalg.norm(aer_unitary(result.circuit) - exact_unitary(operator, time), 2)
    assert result.report.error.kind == guarantee
    assert true - 1e-12 <= result.report.error.value <= error
