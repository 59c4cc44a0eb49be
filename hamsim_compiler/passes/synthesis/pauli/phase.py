"""The global phase of a Clifford circuit that is the identity up to that phase.

A tableau cannot see it, so the circuit is run on |0> in the CH form of Bravyi, Browne, Calpin,
Campbell, Gosset and Howard (2019): the state is ω·C·H_v|s>, where the Clifford C fixes |0>, H_v is
a Hadamard on each qubit of v, and ω is an eighth root of unity. C is held as a tableau.
"""

import numpy as np

from hamsim_compiler.ir.bits import Indices, Words, bit, bit_of, int64, lowest_bit, popcount, spread
from hamsim_compiler.ir.kernels import inlined, kernel, subroutine
from hamsim_compiler.ir.program import CX, PAULI_X, PAULI_Y, Gates, H
from hamsim_compiler.ir.tableau import Tableau, append_clifford

# Rows of the register: v, s, and the two basis states into which a Hadamard gate splits s.
_V, _S, _FIRST, _SECOND = range(4)


def clifford_phase(num_qubits: int, gates: Gates) -> int:
    """k such that the gates, without their rotations, multiply every state by exp(iπk/4)."""
    frame = Tableau.identity(num_qubits)
    register = np.zeros((4, frame.x.shape[1]), np.uint64)
    return _run(frame.x, frame.z, frame.power, register, gates) % 8


@subroutine
def _act(x: Words, z: Words, power: Indices, row: int, register: Words, result: int) -> int:
    """Apply a tableau row to H_v|s>. Stores the new basis state, and returns the power of i."""
    signs = 0
    for word in range(x.shape[1]):
        v, s, flips, phases = register[_V, word], register[_S, word], x[row, word], z[row, word]
        signs += popcount((phases & ~v & s) ^ (flips & v & (s ^ phases)))
        register[result, word] = s ^ (flips & ~v) ^ (phases & v)
    return int(power[row] + 2 * signs)


@inlined
def _fan_in(x: Words, z: Words, qubit: int, register: Words) -> None:
    """Multiply C on the right by CNOTs from the other qubits of the second state onto ``qubit``."""
    for row in range(len(x)):
        parity, target_z = 0, spread(bit_of(z[row, qubit >> 6], qubit))
        for word in range(x.shape[1]):
            parity += popcount(x[row, word] & register[_SECOND, word])
            z[row, word] ^= register[_SECOND, word] & target_z
        x[row, qubit >> 6] ^= bit(qubit) & spread(parity)


@inlined
def _fan_out(x: Words, z: Words, power: Indices, qubit: int, register: Words) -> None:
    """Multiply C on the right by gates from ``qubit``: CZ to those others in v, else CNOT."""
    for row in range(len(x)):
        control_x = bit_of(x[row, qubit >> 6], qubit)
        by_cz = by_cx = 0
        for word in range(x.shape[1]):
            cz = register[_SECOND, word] & register[_V, word]
            cx = register[_SECOND, word] ^ cz
            by_cz += popcount(x[row, word] & cz)
            by_cx += popcount(z[row, word] & cx)
            x[row, word] ^= cx & spread(control_x)
            z[row, word] ^= cz & spread(control_x)
        power[row] += 2 * (control_x & by_cz)
        z[row, qubit >> 6] ^= bit(qubit) & spread(by_cz + by_cx)


@subroutine
def _hadamard(x: Words, z: Words, power: Indices, gate_qubit: int, register: Words) -> int:
    """Apply H = (X + Z)/√2, and return the eighths of a turn that ω gains."""
    first = _act(x, z, power, 2 * gate_qubit, register, int64(_FIRST))
    second = _act(x, z, power, 2 * gate_qubit + 1, register, int64(_SECOND))
    plain = rotated = int64(-1)
    for word in range(x.shape[1]):
        register[_S, word] = register[_FIRST, word]
        differs = register[_SECOND, word] = register[_SECOND, word] ^ register[_FIRST, word]
        if differs & ~register[_V, word]:
            plain = 64 * word + lowest_bit(differs & ~register[_V, word])
        elif differs:
            rotated = 64 * word + lowest_bit(differs)
    qubit = plain if plain >= 0 else rotated
    if qubit < 0:
        return 2 * first + (1 if (second - first) & 3 == 1 else -1)
    # Gates absorbed into C make the two states differ on this qubit alone, with 0 in the first.
    home = qubit >> 6
    if bit_of(register[_S, home], qubit):
        first, second = second, first
        for word in range(x.shape[1]):
            register[_S, word] ^= register[_SECOND, word]
    register[_SECOND, home] ^= bit(qubit)
    eighths, turns = 2 * first, (second - first) & 3
    if plain >= 0:
        _fan_out(x, z, power, qubit, register)
        register[_V, home] |= bit(qubit)
    else:
        _fan_in(x, z, qubit, register)
        if turns & 1 == 0:  # H(|0> ± |1>) is a basis state.
            register[_V, home] ^= bit(qubit)
            register[_S, home] |= bit(qubit) & spread(turns >> 1)
            return eighths
        eighths += 2 - turns  # H(|0> ± i|1>) = exp(±iπ/4)(|0> ∓ i|1>)
        turns = 4 - turns
    for row in range(len(x)):  # |0> + i^k|1> is S^k·H|0>.
        if bit_of(x[row, home], qubit):
            power[row] += 3 * turns
            z[row, home] ^= bit(qubit) & spread(turns)
    return eighths


@kernel
def _run(x: Words, z: Words, power: Indices, register: Words, gates: Gates) -> int:
    eighths = 0
    for k in range(len(gates)):
        kind, qubit = int64(gates[k, 0]), int64(gates[k, 1])
        if kind == H:
            eighths += _hadamard(x, z, power, qubit, register)
        elif kind < PAULI_X or kind == CX:
            append_clifford(x, z, power, kind, qubit, int64(gates[k, 2]))
        elif kind < CX:
            if kind != PAULI_X:
                eighths += 2 * _act(x, z, power, 2 * qubit + 1, register, int64(_S))
            if kind <= PAULI_Y:
                eighths += 2 * _act(x, z, power, 2 * qubit, register, int64(_S))
            eighths += 2 * (kind == PAULI_Y)  # Y = iXZ
    return eighths
