"""Reversible gates, written down and applied to all basis states of a sparse state at once."""

from array import array
from collections.abc import Sequence

import numpy as np

from hamsim_compiler.ir.bits import Flags, Indices, Words, pack, unpack
from hamsim_compiler.ir.kernels import kernel
from hamsim_compiler.ir.program import CX, PAULI_X, SDG, TOFFOLI, Block, S
from hamsim_compiler.passes.synthesis.fault_tolerant.toffoli import phased_toffoli
from hamsim_compiler.passes.synthesis.preparation.remainder import Remainder


class Register:
    """``columns[k]`` packs the values of the state's qubit k, and ``signs`` the signs gained."""

    def __init__(self, state: Remainder, *, keeps_toffolis: bool = False) -> None:
        self._state, self._keeps_toffolis = state, keeps_toffolis
        self._names: list[int] = state.qubits.tolist()
        self._rows, self._blocks = array("i"), list[Block]()
        self.columns, self.everyone = pack(state.bits), pack(np.ones(len(state), bool))
        self.signs = np.zeros_like(self.everyone)

    def values(self, rows: Indices) -> Flags:
        """The bits of these basis states, one in each column."""
        return np.asarray(self.columns[:, rows >> 6] >> (rows & 63).astype(np.uint64) & 1 > 0)

    def members(self, mask: Words) -> Indices:
        """The basis states in a packed set."""
        return np.flatnonzero(unpack(mask, len(self._state)))

    def x(self, qubit: int) -> None:
        """Flip it."""
        self.columns[qubit] ^= self.everyone
        self._rows.extend((PAULI_X, self._names[qubit], self._names[qubit], 0))

    def cx(self, control: int, targets: Sequence[int] | Indices) -> None:
        """Flip each target if the control is 1."""
        _fan(self.columns, control, own := np.asarray(targets, np.int64))
        rows = np.zeros((len(own), 4), np.intc)
        rows[:, 0], rows[:, 1], rows[:, 2] = CX, self._names[control], self._state.qubits[own]
        self._rows.frombytes(rows.tobytes())

    def toffoli(self, first: int, second: int, target: int) -> None:
        """Where CNOTs are the cost, in three of them and up to a sign."""
        columns, (a, b, c) = self.columns, (self._names[k] for k in (first, second, target))
        columns[target] ^= columns[first] & columns[second]
        if self._keeps_toffolis:
            self._rows.extend((TOFFOLI, a, b, c))
            return
        self.signs ^= ~columns[first] & columns[second] & columns[target]
        for row in ((S, c), *phased_toffoli(a, b, c), (SDG, c)):
            self._rows.extend((row[0], row[1], c, 0))

    def add(self, *blocks: Block) -> None:
        """Gates whose effect the caller follows."""
        if self._rows:
            rows, self._rows = np.array(self._rows, np.int32).reshape(-1, 4), array("i")
            thirds = rows[:, 3].astype(np.int64) if self._keeps_toffolis else None
            self._blocks.append(Block(rows[:, :3], np.zeros(len(rows)), True, thirds=thirds))
        self._blocks += blocks

    def remainder(self, amplitudes: np.ndarray) -> Remainder:
        """With these amplitudes before the signs, and without the basis states that have none."""
        self.add(Block.of([]))
        signed = np.where(unpack(self.signs, len(amplitudes)), -amplitudes, amplitudes)
        bits, kept = unpack(self.columns, len(amplitudes)), amplitudes != 0
        return self._state.after([Block.joined(self._blocks)], bits[:, kept], signed[kept])


@kernel
def _fan(columns: Words, control: int, targets: Indices) -> None:
    source = columns[control]
    for target in targets:
        own = columns[target]
        for word in range(len(source)):
            own[word] ^= source[word]
