"""A network for Givens rotations between neighbours, with two CNOTs each.

A rotation is about two strings on one pair of qubits, such as XY and YX. One move takes both to
single qubits, and the same move takes them back.
"""

from __future__ import annotations

import numpy as np

from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.passes.synthesis.pauli.moves import Network


def hop_pairs(terms: PauliSum) -> Network | None:
    """A loop through the terms in order; None unless each is on one qubit or one of such a pair."""
    letters, rows = terms.letters().astype(np.int64), np.arange(len(terms))
    weights, used = np.count_nonzero(letters, axis=1), letters != 0
    qubits = used.argmax(axis=1), terms.num_qubits - 1 - used[:, ::-1].argmax(axis=1)
    low, high = (4 * own + letters[rows, own] for own in qubits)
    wide = np.flatnonzero(weights > 1)
    first, second = wide[0::2], wide[1::2]
    if (weights > 2).any() or not np.array_equal(first + 1, second):
        return None
    if not all(np.isin(own[first] ^ own[second], (1, 2, 3)).all() for own in (low, high)):
        return None
    # Each term has room for a move before it and one after it.
    steps = np.full((len(terms), 3, 2), -1, np.int32)
    steps[:, 1] = np.column_stack([low, ~rows])
    steps[first, 1, 0] = high[first]
    steps[first, 0] = steps[second, 2] = np.column_stack([low[first], high[second]])
    return np.asarray(steps[steps[..., 0] >= 0])
