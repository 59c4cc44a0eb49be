"""The ``ladder`` synthesis: gather a term's parity on one qubit, rotate it, and undo.

Within a run (see ``runs``), the qubits whose letter never changes are folded together once, in a
balanced tree. The others join the root directly. Those moves commute, so going from one term to the
next touches only the qubits on which the two differ.
"""

from collections.abc import Sequence

import numpy as np

from hamsim_compiler.ir.bits import Indices, int64
from hamsim_compiler.ir.kernels import inlined, kernel, subroutine
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.passes.synthesis.pauli.moves import Network
from hamsim_compiler.passes.synthesis.pauli.runs import find_runs


def ladder(hamiltonian: PauliSum, groups: Sequence[Indices], *, keep_order: bool) -> Network:
    """Rotate the groups one after the other; a kept order may still swap commuting terms."""
    pieces = [np.zeros((0, 2), np.int32)]
    for terms in groups:
        order, roots = find_runs(hamiltonian.take(terms), keep_order=keep_order)
        letters = hamiltonian.take(terms[order]).letters()
        steps = np.empty((2 * np.count_nonzero(letters), 2), np.int32)
        scratch = np.empty(hamiltonian.num_qubits, np.int64)
        pieces.append(steps[: _write_runs(letters, terms[order], roots, scratch, steps)])
    return np.concatenate(pieces)


@inlined
def _write(steps: Network, length: int, first: int, second: int) -> int:
    steps[length, 0], steps[length, 1] = first, second
    return length + 1


@subroutine
def _fold(
    letters: np.ndarray, first: int, end: int, root: int, axes: Indices, steps: Network, length: int
) -> int:
    """Fold the run's constant qubits onto one of them, and clear the others' letters."""
    size = 0
    for qubit in range(letters.shape[1]):
        constant = letters[first, qubit] != 0 and qubit != root >> 2
        for row in range(first + 1, end if constant else 0):
            constant &= letters[row, qubit] == letters[first, qubit]
        if constant:
            axes[size] = 4 * qubit + letters[first, qubit]
            size += 1
    stride = 1
    while stride < size:
        for k in range(0, size - stride, 2 * stride):
            kept, cleared = axes[k], axes[k + stride]
            length = _write(steps, length, cleared, (kept & ~3) + (kept & 3) % 3 + 1)
            for row in range(first, end):
                letters[row, cleared >> 2] = 0
        stride *= 2
    return length


@kernel
def _write_runs(
    letters: np.ndarray, terms: Indices, roots: Indices, axes: Indices, steps: Network
) -> int:
    length, first = int64(0), int64(0)
    for end in range(1, len(terms) + 1):
        root = roots[end - 1]
        if root == 0:
            continue
        fold_start = length
        length = fold_end = _fold(letters, first, end, root, axes, steps, length)
        for row in range(first, end + 1):
            # Moves on one pair of qubits are kept next to each other, so that they can be merged:
            # first the qubit that moved last, and last those that move again for the next term.
            latest = steps[length - 2, 0] >> 2 if row > first and length > 1 else -1
            for turn in range(3):
                for qubit in range(letters.shape[1]):
                    old = int64(letters[row - 1, qubit]) if row > first else 0
                    new = int64(letters[row, qubit]) if row < end else 0
                    if old == new or qubit == root >> 2:
                        continue
                    again = row + 1 < end and letters[row + 1, qubit] != new
                    if turn == (0 if qubit == latest else 2 if again else 1):
                        if old:
                            length = _write(steps, length, 4 * qubit + old, root)
                        if new:
                            length = _write(steps, length, 4 * qubit + new, root)
            if row < end:
                length = _write(steps, length, (root & ~3) + letters[row, root >> 2], ~terms[row])
        for k in range(fold_end - 1, fold_start - 1, -1):
            length = _write(steps, length, int64(steps[k, 0]), int64(steps[k, 1]))
        first = end
    return length
