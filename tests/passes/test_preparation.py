"""The circuits that prepare a state, on Qiskit's simulators or on a list of basis states."""

import functools
import itertools
import math

import numpy as np
import pytest
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator

from benchmarks.program_states import ProgramStates
from hamsim_compiler.backends.qiskit import to_circuit
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import pack
from hamsim_compiler.ir.program import AND, CX, RX, RY, RZ, TOFFOLI, Block
from hamsim_compiler.ir.states import Superposition
from hamsim_compiler.ir.states.chain import ChainState
from hamsim_compiler.ir.states.preparation import Preparation
from hamsim_compiler.passes import synthesis
from hamsim_compiler.passes.synthesis.preparation import prepare
from hamsim_compiler.passes.synthesis.preparation.batches import indexed
from hamsim_compiler.passes.synthesis.preparation.dense import dense
from hamsim_compiler.passes.synthesis.preparation.elimination import eliminated
from hamsim_compiler.passes.synthesis.preparation.expansions import fitted
from hamsim_compiler.passes.synthesis.preparation.merging import merged
from hamsim_compiler.passes.synthesis.preparation.remainder import Remainder


def normal(generator, shape, is_complex):
    values = generator.normal(size=shape)
    return values + 1j * generator.normal(size=shape) if is_complex else values


def sparse(size, count, is_complex=False, seed=0, decay=0.0):
    generator = np.random.default_rng(seed)
    rows = generator.choice(1 << size, count, replace=False).astype(np.uint64)[:, None]
    amplitudes = normal(generator, count, is_complex) * np.exp(-decay * np.arange(count))
    return Superposition.of(size, rows, amplitudes)


def chain(size, bond, is_complex, decay=0.0):
    generator, tensors, right = np.random.default_rng(bond), [], 1
    for site in reversed(range(size)):
        left = min(bond, 2 * right, 2 ** min(site, 20))
        matrix = normal(generator, (2, right, left), is_complex)
        matrix *= np.exp(-decay * np.arange(right))[:, None]
        tensors.append(np.linalg.qr(matrix.reshape(-1, left))[0].T.reshape(left, 2, right) + 0j)
        right = left
    return ChainState(size, tuple(tensors[::-1]))


def distance_of(found, state):
    """With the phase, and with any ancillas in 0."""
    circuit = to_circuit(found.program)
    circuit.save_statevector()
    made = np.array(
        AerSimulator().run(circuit, shots=1, seed_simulator=1).result().get_statevector()
    )
    made[: 1 << state.size] -= state.vector()
    return np.linalg.norm(made)


def checked(state, distance=0.0, **options):
    found = prepare(state, distance, **{"effort": 0} | options)
    assert distance_of(found, state) <= found.distance + 1e-9
    assert found.distance <= distance
    assert found.ancillas <= options.get("ancillas", 0)
    assert options.get("counts_t") or found.block.thirds is None
    return found


def remainder_of(state, spare=()):
    bits, amplitudes = state.occupations().T, np.real_if_close(state.amplitudes)
    return Remainder(np.arange(state.size), bits, amplitudes, spare).after([], bits, amplitudes)


def preparation_of(done, size, ancillas=0):
    assert not done.width
    block = Block.joined(done.blocks).mirrored()
    return Preparation(size, block, "", np.angle(done.amplitudes[0]), ancillas=ancillas)


@pytest.mark.parametrize("counts_t", [False, True])
@pytest.mark.parametrize("is_complex", [False, True])
def test_small_states_of_every_density_are_exact(is_complex, counts_t):
    for size, count in [(1, 1), (1, 2), (2, 3), (3, 1), (4, 2), (4, 5), (5, 20), (7, 9), (9, 24)]:
        checked(sparse(size, count, is_complex, count), counts_t=counts_t, ancillas=count % 3)


def test_thirty_determinants_on_twelve_qubits():
    halves = [sum(1 << k for k in own) for own in itertools.combinations(range(6), 3)]
    generator = np.random.default_rng(0)
    rows = generator.choice([a | b << 6 for a in halves for b in halves], 30, replace=False)
    state = Superposition.of(12, rows.astype(np.uint64)[:, None], generator.normal(size=30))
    found = checked(state, effort=1)
    assert found.block.tally[CX] <= 4 * 30
    assert found.block.tally[RZ] == found.block.tally[RX] == 0
    assert found.block.rates.tobytes() == prepare(state, 0.0).block.rates.tobytes()


def test_factors_are_prepared_apart():
    generator = np.random.default_rng(1)
    singles = [normal(generator, 2, True) for _ in range(5)] + [np.array([0, 1])]
    found = checked(Superposition.of_vector(functools.reduce(np.kron, singles)))
    assert (found.method, found.block.tally[CX]) == ("one layer", 0)
    # The pairs are entangled by their phases alone, and interleaved.
    pair = np.array([[1, 1], [1, -1]])
    vector = np.einsum("ac,bd,e->abecd", pair, pair, singles[0]).ravel()
    assert checked(Superposition.of_vector(vector)).block.tally[CX] == 2


@pytest.mark.parametrize("is_complex", [False, True])
def test_a_dense_state_takes_under_one_cnot_an_amplitude(is_complex):
    assert checked(sparse(7, 128, is_complex)).block.tally[CX] <= 128 - 7 - 1


def test_the_cut_is_the_deepest_within_the_distance():
    state = sparse(9, 40, decay=0.3)
    found = checked(state, 0.05)
    assert distance_of(found, state) == pytest.approx(found.distance)
    kept = np.count_nonzero(np.abs(Statevector(to_circuit(found.program)).data) > 1e-9)
    assert np.linalg.norm(state.take(slice(kept - 1)).vector() - state.vector()) > 0.05


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("spare", [0, 2])
def test_merging_alone(is_complex, spare):
    state = sparse(8, 70, is_complex)
    done = merged(remainder_of(state, (8, 9)[:spare]), 1, 2, math.inf)
    assert distance_of(preparation_of(done, 8, spare), state) < 1e-10


@pytest.mark.parametrize("keeps_toffolis", [False, True])
@pytest.mark.parametrize(("size", "count"), [(5, 7), (6, 16), (9, 125), (12, 33)])
def test_indexing_alone(size, count, keeps_toffolis):
    state = sparse(size, count)
    done = dense(indexed(remainder_of(state), keeps_toffolis=keeps_toffolis))
    assert distance_of(preparation_of(done, size), state) < 1e-10


def test_elimination_past_the_size_that_is_pursued():
    state = sparse(12, 1100, True)
    done = eliminated([remainder_of(state)], 1, math.inf)
    assert distance_of(preparation_of(done, 12), state) < 1e-9


def test_an_expansion_has_about_one_cnot_for_each_angle():
    points = sparse(14, 90).occupations().T
    angles = np.random.default_rng(0).normal(size=90)
    found = fitted(points, angles)
    assert (-1.0) ** (points.T.astype(int) @ found.parities.T) @ found.weights == pytest.approx(
        angles
    )
    assert found.toggles.sum() <= 92


def test_interpolation_keeps_its_digits_where_the_weights_grow():
    points = sparse(15, 2400).occupations().T
    angles = np.random.default_rng(0).normal(size=2400)
    found = fitted(points, angles)
    assert np.abs(np.exp(0.5j * found.at(points)) - np.exp(0.5j * angles)).max() < 1e-10
    assert len(found.weights) <= 2400


@pytest.mark.parametrize(("is_complex", "distance"), [(False, 1e-3), (True, 1e-2), (False, 0.0)])
def test_lookups_replace_most_rotations_on_a_wide_register(is_complex, distance):
    generator = np.random.default_rng(2)
    bits = generator.random((400, 70)) < 0.5
    state = Superposition.of(70, pack(bits), normal(generator, 400, is_complex))
    found = prepare(state, distance, counts_t=True)
    tally = found.block.tally
    assert tally[TOFFOLI] <= 1.2 * 400 and tally[AND] > 0 and tally[RY] + tally[RZ] < 200
    made = ProgramStates(np.zeros((70, 1), bool), np.ones(1)).run(found.program)
    wanted = dict(zip(map(bytes, state.occupations()), state.amplitudes, strict=True))
    errors = [
        amplitude - wanted.pop(bytes(row), 0)
        for row, amplitude in zip(made.bits.T, made.amplitudes, strict=True)
    ]
    assert np.linalg.norm([*errors, *wanted.values()]) <= found.distance + 1e-9 <= distance + 1e-9


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("bond", [1, 2, 3, 8])
def test_a_chain_takes_a_staircase_of_neighbours(bond, is_complex):
    block = checked(chain(13, bond, is_complex)).block
    width = (bond - 1).bit_length()
    assert block.tally[CX] <= 12 * 2**width * (2**width - 1)
    assert np.abs(block.gates[:, 1] - block.gates[:, 2]).max() == width


def test_a_chain_is_truncated_within_the_distance():
    state = chain(13, 8, True, decay=1.5)
    found = checked(state, 0.2)
    assert distance_of(found, state) == pytest.approx(found.distance)
    assert found.block.tally[CX] < 0.7 * prepare(state, 0.0).block.tally[CX]


@pytest.mark.parametrize("distance", [0.0, 0.1])
def test_a_vector_of_low_entanglement_takes_a_staircase(distance):
    found = checked(chain(9, 2, True).expanded, distance)
    assert found.method == "a staircase" and found.block.tally[CX] <= 16


def test_a_state_that_is_too_large_is_refused(monkeypatch):
    for module in (synthesis.preparation, synthesis.preparation.sparse):
        monkeypatch.setattr(module, "MOST_CNOTS", 20)
    for state in (sparse(9, 100), chain(13, 4, False)):
        with pytest.raises(InputError, match="over 20 CNOTs"):
            prepare(state, 0.0)
