"""From networks to gates: basis changes, signs, and the exact global phase."""

import functools
import itertools
import math

import numpy as np

from hamsim_compiler.ir.bits import Indices, int64
from hamsim_compiler.ir.kernels import inlined, kernel
from hamsim_compiler.ir.pauli import X, Y, Z
from hamsim_compiler.ir.program import CX, Block, GateProgram, Gates, H, S, undo
from hamsim_compiler.ir.schedule import Direction, Part, Schedule, Sweep
from hamsim_compiler.ir.tableau import Tableau
from hamsim_compiler.passes.synthesis.pauli.layers import in_layers
from hamsim_compiler.passes.synthesis.pauli.moves import Network, terms_of
from hamsim_compiler.passes.synthesis.pauli.phase import clifford_phase
from hamsim_compiler.passes.synthesis.pauli.synthesised_step import SynthesisedStep


def lower(synthesised: SynthesisedStep, schedule: Schedule) -> GateProgram:
    """The gates of a schedule, from the networks of its parts."""
    size, calls = synthesised.num_qubits, schedule.calls
    # The letter that each axis of the networks has after the basis changes so far.
    letters = np.tile(np.arange(4), size)
    frame = Tableau.identity(size)
    blocks: dict[Sweep, Block] = {}
    eighths = 0
    for sweep, steps in synthesised.networks.items():
        back, part = Sweep(sweep.part, Direction.BACKWARD), synthesised.parts[sweep.part]
        is_turn = sweep.direction is Direction.TURN
        returns = 0 if is_turn else calls[back]
        if not is_turn and sweep.part not in synthesised.loops:
            # Its mirror image runs as often as it does, and takes its Clifford's phase back.
            network = in_layers(size, steps)
            blocks[sweep] = _with_rates(_gates(network, letters), frame, part, network)
        elif calls[sweep] or returns:
            network = in_layers(size, steps)
            gates = _gates(network, letters.copy())
            gates = np.concatenate([gates, _basis_changes_back(size, gates)])
            blocks[sweep] = _with_rates(gates, frame.copy(), part, network)
            eighths += (calls[sweep] - returns) * clifford_phase(size, gates)
        if returns:
            blocks[back] = blocks[sweep].mirrored()
    phase = -schedule.fixed_phase - eighths % 8 * math.pi / 4
    blocks = {sweep: blocks[sweep] for sweep in calls}
    return GateProgram(size, blocks, schedule.root, schedule.time, phase, schedule.constant)


def _gates(network: Network, letters: Indices) -> Gates:
    gates = np.empty((4 * len(network), 3), np.int32)
    return gates[: _write_gates(network, letters, gates)]


def _with_rates(gates: Gates, frame: Tableau, part: Part, network: Network) -> Block:
    """Advance the frame, which gives each rotation's sign and shows that it is the right one."""
    x, z, signs = frame.advance(gates)
    terms = part.terms.take(terms_of(network))
    if not (np.array_equal(x, terms.x) and np.array_equal(z, terms.z)):
        raise RuntimeError("synthesis rotated the wrong Pauli string; this is a bug in hamsim")
    rates = np.zeros(len(gates))
    rates[gates[:, 0] > CX] = 2 * signs * terms.coefficients
    return Block(gates, rates, part.is_fixed)


def _basis_changes_back(num_qubits: int, gates: Gates) -> Gates:
    """The gates that undo a Clifford, which must be a product of one-qubit Cliffords."""
    frame = Tableau.identity(num_qubits)
    frame.advance(gates)
    words = _inverse_words()
    rows = [(kind, q, q) for q in range(num_qubits) for kind in words[_signature(frame, q)]]
    return np.array(rows, np.int32).reshape(-1, 3)


def _signature(frame: Tableau, qubit: int) -> tuple[int, ...]:
    rows, (word, shift) = slice(2 * qubit, 2 * qubit + 2), divmod(qubit, 64)
    bits = frame.x[rows, word].tolist() + frame.z[rows, word].tolist()
    return (*(value >> shift for value in bits), *frame.power[rows].tolist())


@functools.cache
def _inverse_words() -> dict[tuple[int, ...], list[int]]:
    """For each of the 24 one-qubit Cliffords, a shortest list of gates that undoes it."""
    words: dict[tuple[int, ...], list[int]] = {}
    every_word = (itertools.product(range(CX), repeat=length) for length in itertools.count())
    for kinds in itertools.chain.from_iterable(every_word):
        gates = np.array([(kind, 0, 0) for kind in kinds], np.int32).reshape(-1, 3)
        frame = Tableau.identity(1)
        frame.advance(gates)
        words.setdefault(_signature(frame, 0), undo(gates)[:, 0].tolist())
        if len(words) == 24:
            break
    return words


@inlined
def _write(gates: Gates, length: int, kind: int, qubit: int, target: int) -> int:
    gates[length, 0], gates[length, 1], gates[length, 2] = kind, qubit, target
    return length + 1


@inlined
def _turn_to_x(gates: Gates, length: int, letters: Indices, qubit: int, letter: int) -> int:
    """Write H, which swaps X with Z, or S, which swaps it with Y."""
    for axis in range(4 * qubit + 1, 4 * qubit + 4):
        if letters[axis] == X or letters[axis] == letter:
            letters[axis] ^= X ^ letter
    return _write(gates, length, H if letter == Z else S, qubit, qubit)


@kernel
def _write_gates(network: Network, letters: Indices, gates: Gates) -> int:
    length = int64(0)
    for k in range(len(network)):
        u, v = int64(network[k, 0]), int64(network[k, 1])
        if v < 0:
            length = _write(gates, length, CX + letters[u], u >> 2, u >> 2)
            continue
        # A CNOT is the move with axes Z and X. Give the control to the axis nearer to Z.
        if letters[u] != Z and (letters[v] == Z or (letters[u] == Y and letters[v] == X)):
            u, v = v, u
        if letters[u] == Y:
            length = _turn_to_x(gates, length, letters, u >> 2, letters[u])
        if letters[u] == X:
            length = _turn_to_x(gates, length, letters, u >> 2, int64(Z))
        if letters[v] != X:
            length = _turn_to_x(gates, length, letters, v >> 2, letters[v])
        length = _write(gates, length, int64(CX), u >> 2, v >> 2)
    return length
