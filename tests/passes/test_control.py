import numpy as np
import pytest
import scipy
from qiskit.quantum_info import Operator

import hamsim_compiler as hc
from hamsim_compiler.backends.qiskit import to_circuit
from hamsim_compiler.ir.program import CX, RY, Block, GateProgram
from hamsim_compiler.passes.synthesis.control import Selector
from hamsim_compiler.passes.synthesis.multiplexor import diagonal, preparation
from tests.oracles import aer_state, aer_unitary, exact_unitary, random_fermions


def matrix_of(block, qubits):
    return Operator(to_circuit(GateProgram.of(block, qubits))).data


@pytest.mark.parametrize("subsets", [(1,), (0, 1), (0, 1, 2, 3), (4, 0, 1, 5, 2), (3, 6)])
def test_each_value_of_the_controls_scales_the_angles(subsets, rng):
    kinds, pairs = rng.integers(RY + 1, size=70), [rng.permutation(3)[:2] for _ in range(70)]
    rows = [(k, a, b if k == CX else rng.normal()) for k, (a, b) in zip(kinds, pairs, strict=True)]
    block, weights = Block.of(rows), rng.normal(size=len(subsets))
    selector = Selector.of(Block(block.gates, block.rates), 3, [3, 4, 5], subsets)
    factors = [
        weights @ (-1.0) ** np.bitwise_count(np.array(subsets) & value) for value in range(8)
    ]
    blocks = [matrix_of(Block(block.gates, block.rates * factor), 3) for factor in factors]
    assert np.allclose(matrix_of(selector.block(weights), 6), scipy.linalg.block_diag(*blocks))


def test_diagonals_and_amplitudes(rng):
    angles, odds = rng.normal(size=8), rng.random(8) * [1, 1, 0, 0, 1, 0, 1, 1]
    block, mean = diagonal(range(3), angles)
    assert np.allclose(matrix_of(block, 3) * np.exp(-1j * mean), np.diag(np.exp(-1j * angles)))
    assert np.allclose(matrix_of(preparation(range(3), odds), 3)[:, 0] ** 2, odds / odds.sum())


@pytest.mark.parametrize("directional", [False, True])
@pytest.mark.parametrize(
    "options", [{"order": 2}, {"order": 4, "synthesis": "ladder"}, {"grouping": "lr"}]
)
def test_the_blocks_of_a_controlled_circuit(options, directional, rng):
    operator, options = random_fermions(rng, 4), options | {"steps": 2, "guarantee": "none"}
    plain = hc.compile(operator, **options)
    result = hc.compile(operator, controlled=True, directional=directional, **options)
    forward = aer_unitary(plain.circuit)
    idle = forward.conj().T if directional else np.eye(16)
    assert np.allclose(aer_unitary(result.circuit), scipy.linalg.block_diag(idle, forward))
    if "order" in options:
        rotations = plain.report.counts.rotations
        assert result.report.counts.rotations == (1 if directional else 2) * rotations + 1
        assert result.report.counts.two_qubit < plain.report.counts.two_qubit + 1.5 * rotations


def test_a_one_body_hamiltonian_is_controlled_exactly(rng):
    result = hc.compile(random_fermions(rng, 4, two_body=False), controlled=True, grouping="lr")
    expected = scipy.linalg.block_diag(np.eye(16), exact_unitary(result.hamiltonian, 1))
    assert np.allclose(aer_unitary(result.circuit), expected)


@pytest.mark.parametrize("kind", ["controlled", "directional"])
def test_under_a_control_the_state_error_counts_the_phase(h4_file, kind):
    result = hc.compile(h4_file, effort=0, **{kind: True})
    start = int(result.initial_state, 2)
    state = aer_state(result.circuit, "1" + result.initial_state)[256:]
    true = np.linalg.norm(state - exact_unitary(result.hamiltonian, 1)[:, start])
    assert true == pytest.approx(result.report.error.value, rel=1e-5) and true <= 1e-3
    assert hc.verify(h4_file, circuit=result.circuit).error == pytest.approx(true, rel=1e-5)
