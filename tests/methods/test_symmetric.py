"""A formula that says it is symmetric runs backward under a directional control."""

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import hamsim_compiler as hc
from tests.oracles import aer_unitary, exact_unitary

# It is not real, so going back in time is not the complex conjugate. It has five excitations.
OPERATOR = SparsePauliOp(
    ["IZZ", "ZIZ", "IIX", "ZZY", "IYZ", "XXI", "YIX", "III"],
    [0.9, -0.8, 0.7, 0.5, -0.3, 0.2, 0.1, 0.4],
)
MULTIRATE = {"formula": "multirate", "assignment": "11222"}
SPLIT = {"formula": "split", "groups": [4], "order": 2, "rates": [2, 1]}


@pytest.mark.parametrize("steps", [1, 3, None])
@pytest.mark.parametrize(
    "options",
    [
        MULTIRATE | {"rates": [4, 2]},
        MULTIRATE | {"rates": [6, 2], "ends": [0, 0]},
        MULTIRATE | {"rates": [1, 2], "orders": [4, 2]},
        SPLIT | {"orders": [2, 2]},
        SPLIT | {"orders": [1, 2]},
        SPLIT | {"orders": [4, 2], "order": 4},
    ],
)
def test_one_control_value_undoes_the_other(options, steps):
    result = hc.compile(OPERATOR, directional=True, steps=steps, error=1e-2, effort=0, **options)
    blocks = aer_unitary(result.circuit).reshape(2, 8, 2, 8)
    backward, forward = blocks[0, :, 0], blocks[1, :, 1]
    assert np.allclose(backward, forward.conj().T, rtol=0, atol=1e-10)
    error = np.linalg.norm(forward - exact_unitary(OPERATOR, 1), 2)
    assert error == pytest.approx(result.report.error.value, rel=1e-3)


@pytest.mark.parametrize("control", [{"directional": True}, {"phase_estimation": True}], ids=str)
@pytest.mark.parametrize(
    "options",
    [
        MULTIRATE | {"rates": [3, 2]},
        MULTIRATE | {"rates": [2, 1]},
        SPLIT | {"orders": [2, 1]},
        SPLIT | {"orders": [2, 2], "order": 1},
        {"formula": "suzuki", "order": 1},
        {"formula": "qdrift"},
    ],
)
def test_an_asymmetric_formula_is_refused(options, control):
    with pytest.raises(hc.InputError, match=r"symmetric formula|only a bound on its channel"):
        hc.compile(OPERATOR, initial_state="000", steps=1, effort=0, **options, **control)
