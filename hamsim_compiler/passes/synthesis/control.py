"""Control of the angles alone, or of whether the gates see the state or the vacuum.

The Clifford gates run whatever the controls hold.
A Pauli gate on a control's condition flips the sign of each later rotation that it anticommutes
with. So it need not be undone at once: each control keeps a *debt*, the Pauli string i^p·X^x·Z^z
that it has applied so far, and pays it at the end of the block. A rotation then takes half a CNOT
to follow a control's sign, and one to be switched off by it, where the textbook takes two.
"""

from __future__ import annotations

import math
from collections import abc
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hamsim_compiler.ir.bits import Flags, Indices, Reals, int64, popcount
from hamsim_compiler.ir.kernels import inlined, kernel, subroutine
from hamsim_compiler.ir.pauli import X, Y, Z
from hamsim_compiler.ir.program import (
    AND,
    CX,
    PAULI_X,
    PAULI_Z,
    RX,
    RY,
    RZ,
    SDG,
    Block,
    GateProgram,
    Gates,
    H,
    S,
    are_rotations,
)
from hamsim_compiler.ir.schedule import Direction, Sequence, Sweep


def controlled(program: GateProgram, *, directional: bool) -> GateProgram:
    """With one more qubit, last: 1 evolves, and 0 does nothing or, if directional, goes back."""
    control = program.num_qubits
    subsets, weights = ((1,), [-1.0]) if directional else ((0, 1), [0.5, -0.5])
    blocks = {
        sweep: Selector.of(block, control, [control], subsets).block(np.array(weights))
        for sweep, block in program.blocks.items()
    }
    rate = 2 * weights[-1] * program.constant
    constant = Block.of([(RZ, control, rate)] if rate else [])
    return replace(
        program,
        num_qubits=control + 1,
        blocks=blocks | {Sweep("constant"): replace(constant, is_fixed=False)},
        root=Sequence.of("controlled", Sweep("constant"), program.root),
        constant=0.0 if directional else program.constant / 2,
        ancillas=program.ancillas + 1,
    )


def by_swaps(program: GateProgram) -> GateProgram:
    """With an empty register and a control, whose 0 moves the state there while the gates run.

    The gates must keep all zeros. Each qubit takes a temporary AND and a CNOT each way.
    """
    size = program.num_qubits
    control, own, spare = 2 * size, np.arange(size), np.arange(size, 2 * size)
    rows = [np.full(size, AND), np.full(size, control), own], [np.full(size, CX), spare, own]
    gates = np.vstack([np.column_stack(each) for each in rows]).astype(np.int32)
    moves = Block(gates, np.zeros(2 * size), True, thirds=np.append(spare, 0 * own))
    return _emptied(program, moves, control)


def by_flips(program: GateProgram, bits: Flags) -> GateProgram:
    """The same for one basis state, which a control's 0 flips to all zeros with no register."""
    control = program.num_qubits
    return _emptied(
        program, Block.of((CX, control, q) for q in np.flatnonzero(bits).tolist()), control
    )


def with_turned_control(program: GateProgram, value: int, angle: float) -> GateProgram:
    """With a further phase if the last qubit has this value."""
    angle, turn = math.remainder(angle, math.tau), Sweep("constant")
    block = Block.of([(RZ, program.num_qubits - 1, angle if value else -angle)])
    return replace(
        program,
        blocks=program.blocks | {turn: block},
        root=Sequence.of("controlled", turn, program.root),
        phase=program.global_phase + angle / 2,
        constant=0.0,
    )


def _emptied(program: GateProgram, moves: Block, control: int) -> GateProgram:
    away, back = Sweep("emptying"), Sweep("emptying", Direction.BACKWARD)
    block = Block.joined([Block.of([(PAULI_X, control)]), moves])
    return replace(
        program,
        num_qubits=control + 1,
        blocks=program.blocks | {away: block, back: block.mirrored()},
        root=Sequence.of("emptied", away, program.root, back),
        ancillas=program.ancillas + control + 1 - program.num_qubits,
    )


@dataclass(frozen=True, eq=False)
class Selector:
    """A block with each rotation split into one for each subset of the controls.

    That one's angle has the sign of its subset's parity. ``subsets`` names it for each gate.
    """

    plain: Block
    subsets: Indices | None

    @classmethod
    def of(
        cls, block: Block, num_qubits: int, controls: abc.Sequence[int], subsets: abc.Sequence[int]
    ) -> Selector:
        """Subsets are bit masks. A fixed block needs no control, as another will undo it."""
        if block.is_fixed:
            return cls(block, None)
        size, found = len(controls), []
        room = are_rotations(block.gates).sum() * (len(subsets) + 1) * (3 * size + 1)
        room += len(block.gates) + 3 * size * (num_qubits + size + 1)
        # Where rotations are few, the debts can spread over more qubits than they saved gates.
        # Nor can a debt pass a gate that is neither Clifford nor ours to control.
        is_opaque = (block.gates[:, 0] > RY) | (block.fixed & are_rotations(block.gates))
        for pays_at_once in (True,) if is_opaque.any() else (False, True):
            rows = np.empty((room, 5), np.int32)
            debts = _Debts(
                np.array(controls, np.int64),
                np.zeros((size, num_qubits), np.int64),
                np.zeros(size, np.int64),
                np.zeros((size, size), np.int64),
            )
            arguments = (is_opaque, np.array(subsets, np.int64), pays_at_once, debts, rows)
            found.append(rows[: _select(np.ascontiguousarray(block.gates), *arguments)])
        rows = min(found, key=lambda each: np.count_nonzero(each[:, 0] == CX))
        rates = np.append(block.rates, 0.0)[rows[:, 3]]
        fixed = np.append(is_opaque, False)[rows[:, 3]]
        return cls(Block(rows[:, :3].copy(), rates, False, fixed), rows[:, 4].astype(np.int64))

    def block(self, weights: Reals) -> Block:
        """With each subset's share of the angle."""
        if self.subsets is None:
            return self.plain
        shares = np.where(self.plain.fixed, 1.0, weights[self.subsets])
        return replace(self.plain, rates=self.plain.rates * shares)


class _Debts(NamedTuple):
    """Each control's letters and power of i, and which pairs of controls owe a CZ."""

    controls: Indices
    letters: Indices
    powers: Indices
    pairs: Indices


@inlined
def _write(rows: Gates, length: int, kind: int, qubit: int, target: int) -> int:
    rows[length, 0], rows[length, 1], rows[length, 2] = kind, qubit, target
    rows[length, 3], rows[length, 4] = -1, 0
    return length + 1


@inlined
def _clash(first: int, second: int) -> int:
    return ((first & second >> 1) ^ (first >> 1 & second)) & 1


@subroutine
def _pauli(rows: Gates, length: int, control: int, qubit: int, letter: int) -> int:
    """Write a controlled X, Y or Z."""
    if letter != X:
        length = _write(rows, length, H if letter == Z else SDG, qubit, qubit)
    length = _write(rows, length, CX, control, qubit)
    return length if letter == X else _write(rows, length, H if letter == Z else S, qubit, qubit)


@subroutine
def _borrow(debts: _Debts, rows: Gates, length: int, control: int, qubit: int, letter: int) -> int:
    """Apply a letter on a control's condition. The debts of higher controls stand to its left."""
    for other in range(control + 1, len(debts.controls)):
        debts.pairs[control, other] ^= _clash(letter, debts.letters[other, qubit])
    debts.powers[control] += 2 * (letter >> 1 & debts.letters[control, qubit]) + (letter == Y)
    debts.letters[control, qubit] ^= letter
    return _pauli(rows, length, debts.controls[control], qubit, letter)


@subroutine
def _conjugate(debts: _Debts, kind: int, a: int, b: int) -> None:
    for control in range(len(debts.controls)):
        own = debts.letters[control]
        x, z = own[a] & 1, own[a] >> 1
        if kind == H:
            own[a] = 2 * x + z
            debts.powers[control] += 2 * x * z
        elif kind <= SDG:
            own[a] ^= 2 * x
            debts.powers[control] += x * (1 if kind == S else 3)
        elif kind == CX:
            own[a] ^= own[b] & 2
            own[b] ^= x
        else:
            debts.powers[control] += 2 * (z * (kind != PAULI_Z) + x * (kind != PAULI_X))


@kernel
def _select(
    gates: Gates, is_opaque: Flags, subsets: Indices, pays_at_once: bool, debts: _Debts, rows: Gates
) -> int:
    """A row is a gate, the gate whose rate it takes or -1, and its subset."""
    length, size = int64(0), len(debts.controls)
    for k in range(len(gates)):
        kind, qubit = int64(gates[k, 0]), int64(gates[k, 1])
        if kind <= CX or is_opaque[k]:
            _conjugate(debts, kind, qubit, int64(gates[k, 2]))
            length = _write(rows, length, kind, qubit, int64(gates[k, 2]))
            rows[length - 1, 3] = k
            continue
        now, done, letter = int64(0), int64(0), int64(Z if kind == RX else X)
        for control in range(size):
            now |= _clash(kind - CX, debts.letters[control, qubit]) << control
        for _ in range(len(subsets) + pays_at_once):
            best = -1
            for j in range(len(subsets)):
                if not done >> j & 1 and (
                    best < 0 or popcount(subsets[j] ^ now) < popcount(subsets[best] ^ now)
                ):
                    best = j
            goal = subsets[best] if best >= 0 else 0
            for control in range(size):
                if (now ^ goal) >> control & 1:
                    length = _borrow(debts, rows, length, control, qubit, letter)
            if best >= 0:
                now, done = goal, done | 1 << best
                length = _write(rows, length, kind, qubit, qubit)
                rows[length - 1, 3], rows[length - 1, 4] = k, best
    for control in range(size):
        own = debts.controls[control]
        for qubit in range(debts.letters.shape[1]):
            if debts.letters[control, qubit]:
                length = _borrow(debts, rows, length, control, qubit, debts.letters[control, qubit])
        turns = debts.powers[control] & 3
        if turns:
            length = _write(
                rows, length, SDG if turns == 1 else S if turns == 3 else PAULI_Z, own, own
            )
        for other in range(control + 1, size):
            if debts.pairs[control, other]:
                length = _pauli(rows, length, own, debts.controls[other], int64(Z))
    return length
