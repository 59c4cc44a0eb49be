"""Gate programs: circuits that keep their repeats."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hamsim_compiler.ir.bits import Flags, Indices, Reals
from hamsim_compiler.ir.schedule import Node, Sweep, occurrences

# Every gate is in both qelib1.inc and stdgates.inc. The rotation about a letter is CX + letter.
GATE_NAMES = ("h", "s", "sdg", "x", "y", "z", "cx", "rx", "rz", "ry", "t", "tdg")
H, S, SDG, PAULI_X, PAULI_Y, PAULI_Z, CX, RX, RZ, RY, T, TDG = range(len(GATE_NAMES))
# Two kinds of measurement, which stand in blocks without gates. Each fills the next bit of its
# register. A run succeeds if all flags read 0, and conditions look back at the outcomes.
FLAG, READ = len(GATE_NAMES), len(GATE_NAMES) + 1
REGISTERS = {FLAG: "flags", READ: "outcomes"}
# These have a third operand. A TOFFOLI flips that qubit, and an AND is one whose target starts in
# 0. UNAND takes it back to 0 by a measurement, with no T gate (Gidney 2018). ERASE measures X into
# that bit of the scratch register and resets its qubit. REPAIR is a CZ, or a Z, if that bit is 1.
# A block reads only the scratch bits that it wrote, and bit 0 is UNAND's.
TOFFOLI, AND, UNAND, ERASE, REPAIR = range(READ + 1, READ + 6)
KINDS, SCRATCH = REPAIR + 1, "erased"
# With an ancilla and a measurement (Jones 2013).
T_PER_TOFFOLI = 4

# One row a gate: its kind, its qubit or control, and its target (else its qubit again).
Gates = NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Block:
    """The gates of one sweep. Run for a time t, gate ``k`` turns by the angle ``rates[k] * t``.

    In a fixed block, a change of basis, it turns by ``rates[k]`` whatever the time. So do the
    gates of any other block that ``fixed_gates`` marks. ``thirds`` has each gate's third operand.
    """

    gates: Gates
    rates: Reals
    is_fixed: bool = False
    fixed_gates: Flags | None = None
    thirds: Indices | None = None

    @classmethod
    def of(cls, rows: Iterable[tuple[int, int] | tuple[int, int, float]]) -> Block:
        """A fixed block. A row is a kind, a qubit, and a CNOT's target or a rotation's angle."""
        table = np.array([(*row, 0.0)[:3] for row in rows], float).reshape(-1, 3)
        kinds, qubits, rest = table.T
        gates = np.column_stack([kinds, qubits, np.where(kinds == CX, rest, qubits)])
        return cls(gates.astype(np.int32), np.where(kinds == CX, 0.0, rest), is_fixed=True)

    @classmethod
    def joined(cls, blocks: Sequence[Block]) -> Block:
        """One or more after each other."""
        gates, rates = zip(*((block.gates, block.rates) for block in blocks), strict=True)
        fixed = np.concatenate([block.fixed for block in blocks])
        is_fixed = bool(fixed.all())
        thirds = None
        if any(block.thirds is not None for block in blocks):
            thirds = np.concatenate([block.third_operands for block in blocks])
        marks = None if is_fixed else fixed
        return cls(np.concatenate(gates), np.concatenate(rates), is_fixed, marks, thirds)

    @property
    def third_operands(self) -> Indices:
        """``thirds``, or zeros if no gate has one."""
        return np.zeros(len(self.gates), np.int64) if self.thirds is None else self.thirds

    @property
    def fixed(self) -> Flags:
        """Which gates do not depend on the time, as far as they have an angle."""
        if self.fixed_gates is None:
            return np.full(len(self.rates), self.is_fixed)
        return self.fixed_gates

    def on(self, qubits: Sequence[int]) -> Block:
        """With qubit j moved to ``qubits[j]``."""
        gates = self.gates.copy()
        gates[:, 1:] = np.array(qubits, np.int32)[gates[:, 1:]]
        if (thirds := self.thirds) is not None:
            thirds, are_qubits = thirds.copy(), are_toffolis(gates)
            thirds[are_qubits] = np.array(qubits)[thirds[are_qubits]]
        return replace(self, gates=gates, thirds=thirds)

    @functools.cached_property
    def tally(self) -> Indices:
        """The number of gates of each kind."""
        return np.bincount(self.gates[:, 0], minlength=KINDS)

    def angles(self, time: float) -> Reals:
        """The angle of each gate; 0 for a Clifford gate."""
        return self.rates * np.where(self.fixed, 1.0, time)

    def mirrored(self) -> Block:
        """The same rotations in the opposite order, from the last frame back to the first."""
        rates, marks = np.where(self.fixed, -self.rates, self.rates)[::-1], self.fixed_gates
        marks = None if marks is None else marks[::-1]
        thirds = None if self.thirds is None else self.thirds[::-1]
        return Block(undo(self.gates), rates, self.is_fixed, marks, thirds)


@dataclass(frozen=True, eq=False)
class Table:
    """A block whose many Clifford gates are still the bits of a lookup table.

    Before gate ``places[k]`` of the ``skeleton``, each bit j that is set in ``data[k]`` stands for
    a gate of this ``kind`` on ``controls[k]``, ``seconds[j]`` and ``thirds[j]``.
    """

    skeleton: Block
    places: Indices
    controls: Indices
    data: Flags
    kind: int
    seconds: Indices
    thirds: Indices

    @functools.cached_property
    def tally(self) -> Indices:
        """The number of gates of each kind."""
        tally = self.skeleton.tally.copy()
        tally[self.kind] += np.count_nonzero(self.data)
        return tally

    def between(self, before: Sequence[Block], after: Sequence[Block]) -> Table:
        """With more gates at both ends."""
        places = self.places + sum(len(block.gates) for block in before)
        return replace(self, skeleton=Block.joined([*before, self.skeleton, *after]), places=places)

    def expanded(self) -> Block:
        """With every gate."""
        rows, columns = np.nonzero(self.data)
        new = [np.full(len(rows), self.kind), self.controls[rows], self.seconds[columns]]
        gates = np.insert(self.skeleton.gates, self.places[rows], np.column_stack(new), axis=0)
        thirds = np.insert(self.skeleton.third_operands, self.places[rows], self.thirds[columns])
        return Block(gates, np.zeros(len(gates)), is_fixed=True, thirds=thirds)


@dataclass(frozen=True, eq=False)
class GateProgram:
    """A schedule's tree with a block of gates for each sweep, after X gates on ``prepared``.

    Times exp(i·``phase``), the gates are the identity at time 0. They leave out the Hamiltonian's
    ``constant``. The last of the qubits are the ``ancillas``. A Qiskit ``parameter`` multiplies
    the time. A sweep that has no block is one of the ``tables``, which only export expands.
    """

    num_qubits: int
    blocks: dict[Sweep, Block]
    root: Node
    time: float
    phase: float
    constant: float
    prepared: tuple[int, ...] = ()
    ancillas: int = 0
    parameter: Any = None
    tables: dict[Sweep, Table] = field(default_factory=dict)

    @classmethod
    def of(cls, block: Block, num_qubits: int) -> GateProgram:
        """One block, run for a time of 1."""
        return cls(num_qubits, {Sweep("block"): block}, Sweep("block"), 1.0, 0.0, 0.0)

    @property
    def global_phase(self) -> float:
        """The circuit's, from -π to π."""
        return math.remainder(self.phase - self.constant * self.time, math.tau) + 0.0

    @property
    def size(self) -> int:
        """The number of gates, found without expanding the tree."""
        return len(self.prepared) + self.count(*range(KINDS))

    def count(self, *kinds: int) -> int:
        """The number of gates of these kinds, without the preparation."""
        calls, pieces = occurrences(self.root).items(), self.blocks | self.tables
        return sum(n * int(pieces[sweep].tally[list(kinds)].sum()) for sweep, n in calls)

    def expanded(self) -> GateProgram:
        """With a block for each table."""
        if not self.tables:
            return self
        blocks = {sweep: table.expanded() for sweep, table in self.tables.items()}
        return replace(self, blocks=self.blocks | blocks, tables={})


def are_toffolis(gates: Gates) -> Flags:
    """Which gates act on three qubits."""
    return (gates[:, 0] >= TOFFOLI) & (gates[:, 0] <= UNAND)


def are_rotations(gates: Gates) -> Flags:
    """Which gates have an angle."""
    return (gates[:, 0] > CX) & (gates[:, 0] <= RY)


def undo(gates: Gates) -> Gates:
    """The gates in the opposite order, with each one that has no angle inverted."""
    result = gates[::-1].copy()
    kinds = result[:, 0]
    for gate, inverse in ((S, SDG), (T, TDG), (AND, UNAND)):
        either = (kinds == gate) | (kinds == inverse)
        kinds[either] = gate + inverse - kinds[either]
    return result
