"""Rotations whose angle depends on the value of other qubits (Möttönen et al. 2004).

A table of angles is a sum of signs, one for each subset of the controls, with the coefficients of
its Walsh transform. In Gray's order one CNOT leads from each subset to the next.
"""

from collections import abc

import numpy as np

from hamsim_compiler.ir.bits import Reals, walsh
from hamsim_compiler.ir.program import CX, RY, RZ, Block

# A coefficient this small beside the largest angle is what rounding left of a zero.
_ZERO = 2e-15


def multiplexor(kind: int, target: int, controls: abc.Sequence[int], angles: Reals) -> Block:
    """A fixed block that turns by ``angles[j]`` about Y or Z; bit k of j is on ``controls[k]``."""
    steps = np.arange(len(angles))
    gray = steps ^ steps >> 1
    weights = (walsh(angles) / len(angles))[gray]
    used = np.abs(weights) > _ZERO * np.abs(angles).max()
    toggles = np.bitwise_xor(np.append(gray[used], 0), np.append(0, gray[used]))
    # Each row: a CNOT from every control that toggles, and then the rotation, but for the last.
    rows = np.ones((len(toggles), len(controls) + 1), bool)
    rows[:, :-1], rows[-1, -1] = toggles[:, None] >> np.arange(len(controls)) & 1, False
    columns = np.nonzero(rows)[1]
    is_rotation, rates = columns == len(controls), np.zeros(len(columns))
    gates = np.full((len(columns), 3), target, np.int32)
    gates[:, 0], gates[:, 1] = np.where(is_rotation, kind, CX), np.append(controls, target)[columns]
    rates[is_rotation] = weights[used]
    return Block(gates, rates, is_fixed=True)


def diagonal(qubits: abc.Sequence[int], angles: Reals) -> tuple[Block, float]:
    """A fixed block, and the mean angle θ: together with exp(-iθ) it is diag(exp(-i·angles))."""
    blocks = [Block.of([])]
    for size in reversed(range(len(qubits))):
        low, high = angles.reshape(2, -1)
        blocks.append(multiplexor(RZ, qubits[size], qubits[:size], low - high))
        angles = (low + high) / 2
    return Block.joined(blocks), float(angles[0])


def preparation(qubits: abc.Sequence[int], odds: Reals) -> Block:
    """From zeros to amplitudes that are the square roots of these odds, the last qubit first."""
    blocks = []
    for place in reversed(range(len(qubits))):
        low, high = np.sqrt(odds.reshape(-1, 2, 1 << place).sum(axis=2)).T
        blocks.append(
            multiplexor(RY, qubits[place], qubits[place + 1 :], 2 * np.arctan2(high, low))
        )
    return Block.joined(blocks)
