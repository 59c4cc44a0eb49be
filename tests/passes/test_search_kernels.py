"""The bit-sliced kernels beside plain twins."""

import numpy as np
import pytest

from hamsim_compiler.ir.bits import unpack
from hamsim_compiler.passes.synthesis.pauli.closing import closed
from hamsim_compiler.passes.synthesis.pauli.frame import frame_after
from hamsim_compiler.passes.synthesis.pauli.ladder import ladder
from hamsim_compiler.passes.synthesis.pauli.layers import in_layers
from hamsim_compiler.passes.synthesis.pauli.moves import move_count, terms_of
from hamsim_compiler.passes.synthesis.pauli.network import Coupling, Search, network
from hamsim_compiler.passes.synthesis.pauli.pairs import merge_pairs
from hamsim_compiler.passes.synthesis.pauli.window import Window
from tests.oracles import pauli_sum, random_operator


def conjugate(letters, steps):
    """The strings after a network's moves. Each rotation must meet its term on its axis."""
    letters = letters.astype(int)
    for u, v in steps.tolist():
        if v < 0:
            assert letters[~v, u >> 2] == u & 3 and np.count_nonzero(letters[~v]) == 1
            continue
        against_u, against_v = (~np.isin(letters[:, a >> 2], (0, a & 3)) for a in (u, v))
        letters[against_v, u >> 2] ^= u & 3
        letters[against_u, v >> 2] ^= v & 3
    return letters


def random_moves(rng, qubits, size):
    pairs = np.array([rng.choice(qubits, 2, replace=False) for _ in range(size)])
    return (4 * pairs + rng.integers(1, 4, pairs.shape)).astype(np.int32)


@pytest.mark.parametrize("qubits", [5, 70])
def test_window_holds_letters_weights_and_blockers(rng, qubits):
    operator = random_operator(rng, qubits, 200)[:-1]
    letters, moves = pauli_sum(operator).letters(), random_moves(rng, qubits, 100)
    size = len(letters)
    live = rng.random((1, size)) < 0.8
    window = Window.of(frame_after(qubits, moves)[None], letters, np.arange(size), live, True)
    rows, expected = unpack(window.table, size).astype(int), conjugate(letters, moves)

    def number(digits):
        return 2 ** np.arange(len(digits)) @ digits

    assert (rows[0 : 2 * qubits : 2] + 2 * rows[1 : 2 * qubits : 2] == expected.T).all()
    assert (number(rows[window.weights : window.live]) == np.count_nonzero(expected, axis=1)).all()
    clashes = np.array([operator.paulis.anticommutes(pauli) for pauli in operator.paulis])
    assert (number(rows[window.live + 1 :]) == np.triu(clashes & live & live.T).sum(axis=0)).all()


@pytest.mark.parametrize("keep_order", [False, True])
@pytest.mark.parametrize("qubits", [2, 3, 9, 66])
def test_networks_meet_each_term_once(rng, qubits, keep_order):
    terms = pauli_sum(random_operator(rng, qubits, 60, density=0.3))
    groups = np.array_split(np.arange(len(terms)), 2)
    for steps in (
        ladder(terms, groups, keep_order=keep_order),
        network(
            terms, groups, keep_order=keep_order, search=Search(5, 0.01, 1), coupling=Coupling()
        ),
    ):
        merged = merge_pairs(qubits, steps)
        conjugate(terms.letters(), steps)
        conjugate(terms.letters(), merged)
        assert move_count(merged) <= move_count(steps)
        assert sorted(terms_of(merged)) == list(range(len(terms)))


@pytest.mark.parametrize(("qubits", "most"), [(2, 3), (6, 18), (12, 60), (66, 2100)])
def test_closing_restores_a_random_frame_in_few_moves(rng, qubits, most):
    moves = random_moves(rng, qubits, 3 * qubits**2)
    loop = closed(qubits, moves, width=4, tree=None)
    units = np.eye(qubits, dtype=int)
    assert ((conjugate(np.vstack([units, 2 * units]), loop) > 0) == np.vstack([units, units])).all()
    assert len(loop) - len(moves) <= most


def depth(qubits, steps):
    layers = np.zeros(qubits, int)
    for pair in steps[steps[:, 1] >= 0] >> 2:
        layers[pair] = layers[pair].max() + 1
    return layers.max()


@pytest.mark.parametrize("qubits", [9, 150])
def test_layers_keep_the_frame_and_the_rotations(rng, qubits):
    terms = pauli_sum(random_operator(rng, qubits, 40, density=0.9))
    groups = [np.arange(len(terms))]
    for steps in (
        ladder(terms, groups, keep_order=False),
        network(terms, groups, keep_order=False, search=Search(1, 0.01, 1), coupling=Coupling()),
    ):
        layered = in_layers(qubits, steps)
        assert (conjugate(terms.letters(), layered) == conjugate(terms.letters(), steps)).all()
        assert depth(qubits, layered) <= depth(qubits, steps)
    assert depth(qubits, layered) < depth(qubits, steps)
