"""Gate programs: circuits that keep their repeats."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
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

# One row a gate: its kind, its qubit or control, and its target (else its qubit again).
Gates = NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Block:
    """The gates of one sweep. Run for a time t, gate ``k`` turns by the angle ``rates[k] * t``.

    In a fixed block, a change of basis, it turns by ``rates[k]`` whatever the time. So do the
    gates of any other block that ``fixed_gates`` marks.
    """

    gates: Gates
    rates: Reals
    is_fixed: bool = False
    fixed_gates: Flags | None = None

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
        return cls(
            np.concatenate(gates), np.concatenate(rates), is_fixed, None if is_fixed else fixed
        )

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
        return replace(self, gates=gates)

    @functools.cached_property
    def tally(self) -> Indices:
        """The number of gates of each kind."""
        return np.bincount(self.gates[:, 0], minlength=READ + 1)

    def angles(self, time: float) -> Reals:
        """The angle of each gate; 0 for a Clifford gate."""
        return self.rates * np.where(self.fixed, 1.0, time)

    def mirrored(self) -> Block:
        """The same rotations in the opposite order, from the last frame back to the first."""
        rates, marks = np.where(self.fixed, -self.rates, self.rates)[::-1], self.fixed_gates
        return Block(undo(self.gates), rates, self.is_fixed, None if marks is None else marks[::-1])


@dataclass(frozen=True, eq=False)
class GateProgram:
    """A schedule's tree with a block of gates for each sweep, after X gates on ``prepared``.

    Times exp(i·``phase``), the gates are the identity at time 0. They leave out the Hamiltonian's
    ``constant``. The last of the qubits are the ``ancillas``. A Qiskit ``parameter`` multiplies
    the time.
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
        return len(self.prepared) + self.count(*range(READ + 1))

    def count(self, *kinds: int) -> int:
        """The number of gates of these kinds, without the preparation."""
        calls = occurrences(self.root).items()
        return sum(n * int(self.blocks[sweep].tally[list(kinds)].sum()) for sweep, n in calls)


def are_rotations(gates: Gates) -> Flags:
    """Which gates have an angle."""
    return (gates[:, 0] > CX) & (gates[:, 0] <= RY)


def undo(gates: Gates) -> Gates:
    """The gates in the opposite order, with each one that has no angle inverted."""
    result = gates[::-1].copy()
    kinds = result[:, 0]
    for gate, inverse in ((S, SDG), (T, TDG)):
        either = (kinds == gate) | (kinds == inverse)
        kinds[either] = gate + inverse - kinds[either]
    return result
