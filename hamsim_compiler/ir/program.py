"""Gate programs: circuits that keep their repeats."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.schedule import Node, Sweep, occurrences

# Every name is in both qelib1.inc and stdgates.inc. The rotation about a letter is CX + letter.
GATE_NAMES = ("h", "s", "sdg", "x", "y", "z", "cx", "rx", "rz", "ry")
H, S, SDG, PAULI_X, PAULI_Y, PAULI_Z, CX, RX, RZ, RY = range(len(GATE_NAMES))

# One row a gate: its kind, its qubit or control, and its target (else its qubit again).
Gates = NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Block:
    """The gates of one sweep. Run for a time t, gate ``k`` turns by the angle ``rates[k] * t``.

    In a fixed block, a change of basis, it turns by ``rates[k]`` whatever the time.
    """

    gates: Gates
    rates: Reals
    is_fixed: bool = False

    def angles(self, time: float) -> Reals:
        """The angle of each gate; 0 for a Clifford gate."""
        return self.rates if self.is_fixed else self.rates * time

    def mirrored(self) -> Block:
        """The same rotations in the opposite order, from the last frame back to the first."""
        return Block(
            undo(self.gates), self.rates[::-1] * (-1 if self.is_fixed else 1), self.is_fixed
        )


@dataclass(frozen=True, eq=False)
class GateProgram:
    """A schedule's tree with a block of gates for each sweep, after X gates on ``prepared``."""

    num_qubits: int
    blocks: dict[Sweep, Block]
    root: Node
    time: float
    global_phase: float
    prepared: tuple[int, ...] = ()

    @property
    def size(self) -> int:
        """The number of gates, found without expanding the tree."""
        calls = occurrences(self.root).items()
        return len(self.prepared) + sum(n * len(self.blocks[sweep].gates) for sweep, n in calls)


def undo(gates: Gates) -> Gates:
    """The gates in the opposite order, with each Clifford gate inverted."""
    result = gates[::-1].copy()
    kinds = result[:, 0]
    phases = (kinds == S) | (kinds == SDG)
    kinds[phases] = S + SDG - kinds[phases]
    return result
