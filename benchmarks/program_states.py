"""A gate program run on a list of basis states, to check reversible circuits of any width."""

from __future__ import annotations

import numpy as np

from hamsim_compiler.experiments.verify.basis_states import BasisStates
from hamsim_compiler.ir.bits import Amplitudes, Flags
from hamsim_compiler.ir.program import (
    AND,
    CX,
    ERASE,
    PAULI_X,
    PAULI_Y,
    PAULI_Z,
    REPAIR,
    RX,
    RY,
    RZ,
    SDG,
    TDG,
    TOFFOLI,
    UNAND,
    Block,
    GateProgram,
    H,
    S,
    T,
)
from hamsim_compiler.ir.schedule import walk

_EIGHTHS = {S: 2, SDG: -2, T: 1, TDG: -1}
_HADAMARD = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
_PAULIS = {RX: np.array([[0, 1], [1, 0]]), RY: np.array([[0, -1j], [1j, 0]])}


class ProgramStates(BasisStates):
    """A measurement that erases a qubit has either outcome, by the ``seed``.

    Its branch is scaled as if both were as likely, so the norm shows if they were not.
    """

    def __init__(self, bits: Flags, amplitudes: Amplitudes, seed: int = 0) -> None:
        super().__init__(bits, amplitudes)
        self._generator = np.random.default_rng(seed)

    def run(self, program: GateProgram) -> ProgramStates:
        """Apply a program that has no flags and no outcomes, with its phase."""
        program = program.expanded()
        for qubit in program.prepared:
            self._words[qubit] ^= self._ones
        for sweep, _, time in walk(program.root, program.time):
            self.apply(program.blocks[sweep], time)
        self._amplitudes = self._amplitudes * np.exp(1j * program.global_phase)
        return self

    def apply(self, block: Block, time: float = 1.0) -> None:
        """One block."""
        outcomes, framed = dict[int, bool](), set[int]()
        coins = self._generator.random(len(block.gates)) < 0.5
        columns = block.third_operands.tolist(), block.angles(time).tolist(), coins.tolist()
        for kind, a, b, c, angle, coin in zip(*block.gates.T.tolist(), *columns, strict=True):
            # A Hadamard gate waits, since the two round a CNOT's target make it a CZ.
            if kind == H:
                framed ^= {a}
                continue
            used = {a} if kind == CX else {a, b, c} if TOFFOLI <= kind <= UNAND else {a, b}
            for qubit in sorted(used & framed):
                self.branch([qubit], [_HADAMARD])
            framed -= used
            words = self._words
            if kind == CX and b in framed:
                self._signs ^= words[a] & words[b]
            elif kind == CX:
                words[b] ^= words[a]
            elif kind in (TOFFOLI, AND):
                if kind == AND and words[c].any():
                    raise ValueError(f"the target {c} of a temporary AND is not 0")
                words[c] ^= words[a] & words[b]
            elif kind == UNAND:
                if (words[c] != words[a] & words[b]).any():
                    raise ValueError(f"qubit {c} does not hold the AND that is undone")
                words[c] = 0
            elif kind == ERASE:
                outcomes[c] = coin
                self._signs ^= words[a] * coin
                words[a] = 0
            elif kind == REPAIR:
                self._signs ^= (words[a] & words[b]) * outcomes[c]
            else:
                self._one_qubit(kind, a, angle)
        for qubit in sorted(framed):
            self.branch([qubit], [_HADAMARD])

    def _one_qubit(self, kind: int, qubit: int, angle: float) -> None:
        row = self._words[qubit]
        if kind in (PAULI_X, PAULI_Y, PAULI_Z):
            self._signs ^= row * (kind != PAULI_X)
            row ^= self._ones * (kind != PAULI_Z)
            self._amplitudes = 1j * self._amplitudes if kind == PAULI_Y else self._amplitudes
        elif kind in _PAULIS:
            matrix = np.cos(angle / 2) * np.eye(2) - 1j * np.sin(angle / 2) * _PAULIS[kind]
            self.branch([qubit], [matrix])
        else:
            turns = (-angle / 2, angle / 2) if kind == RZ else (0, _EIGHTHS[kind] * np.pi / 4)
            off, on = np.exp(1j * np.array(turns))
            self._amplitudes = self._amplitudes * np.where(self._unpacked(row), on, off)
