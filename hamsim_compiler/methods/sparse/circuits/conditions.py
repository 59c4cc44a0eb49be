"""Rotations on a list of conditions, at a cost that follows the list's length."""

from collections import abc
from dataclasses import replace

import numpy as np

from hamsim_compiler.ir.bits import Indices, Reals
from hamsim_compiler.ir.program import CX, PAULI_X, RZ, Block
from hamsim_compiler.passes.synthesis.fault_tolerant.toffoli import MOST_DENSE_CONTROLS, flip
from hamsim_compiler.passes.synthesis.multiplexor import multiplexor

# A table is built only if it has no more rows than this for each entry and qubit. A higher limit
# spends time and memory on tables that splitting the conditions is likely to beat.
_ROWS_PER_ENTRY = 24


def conditional_rz(
    target: int,
    controls: abc.Sequence[int],
    keys: Indices,
    angles: Reals,
    *,
    width: int,
    is_fixed: bool,
) -> Block:
    """Turn by ``angles[k]`` if the controls agree with ``keys[k]``, among ``width`` qubits.

    The controls on which the keys differ select from a table. The others gate it as a whole.
    """
    keys, angles = keys[angles != 0], angles[angles != 0]
    if not len(keys):
        return Block.of([])
    differing = int(np.bitwise_or.reduce(keys ^ keys[0]))
    varying = [qubit for qubit in controls if differing >> qubit & 1]
    shared, found = [qubit for qubit in controls if qubit not in varying], []

    def table(qubits: list[int], share: float) -> Block:
        rows = np.zeros(1 << len(qubits))
        rows[(keys[:, None] >> np.array(qubits, int) & 1) @ (1 << np.arange(len(qubits)))] = angles
        return replace(multiplexor(RZ, target, qubits, rows * share), is_fixed=is_fixed)

    is_dense = 1 << len(varying) <= _ROWS_PER_ENTRY * width * len(keys)
    if is_dense and len(shared) <= MOST_DENSE_CONTROLS:
        found.append(table(varying + shared, 1.0))
    if is_dense and shared:
        ones = Block.of([(PAULI_X, qubit) for qubit in shared if not keys[0] >> qubit & 1])
        gated = _gated(lambda share: table(varying, share), shared, target, width)
        found.append(Block.joined([ones, gated, ones]))
    # Equal angles on a range of rows fall into a few whole cubes, which need no table.
    is_high = keys >> (varying or [0])[-1] & 1 > 0
    is_range = (angles == angles[0]).all() and 2 * (~is_high).sum() == 1 << len(varying) > len(keys)
    if not is_dense or is_range:
        halves = (
            conditional_rz(
                target, controls, keys[half], angles[half], width=width, is_fixed=is_fixed
            )
            for half in (~is_high, is_high)
        )
        found.append(Block.joined(list(halves)))
    return min(found, key=lambda block: block.tally[CX])


def _gated(
    table: abc.Callable[[float], Block], shared: list[int], target: int, width: int
) -> Block:
    """Half the angles, and minus half between two flips. Two groups lend each other qubits."""

    def within(group: list[int], plus: Block, minus: Block) -> Block:
        spares = [qubit for qubit in range(width) if qubit != target and qubit not in group]
        gate = flip(group, target, spares)
        return Block.joined([plus, gate, minus, gate.mirrored()])

    if len(shared) <= MOST_DENSE_CONTROLS or 2 * len(shared) - 1 <= width:
        return within(shared, table(0.5), table(-0.5))
    inner, outer = shared[(width + 1) // 2 :], shared[: (width + 1) // 2]
    plus, minus = table(0.25), table(-0.25)
    return within(outer, within(inner, plus, minus), within(inner, minus, plus))
