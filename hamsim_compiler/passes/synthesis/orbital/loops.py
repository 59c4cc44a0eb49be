"""Networks that need no search, for diagonal layers and for Givens rotations of neighbours."""

import itertools

import numpy as np

from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.passes.synthesis.pauli.moves import Network


def all_pairs(terms: PauliSum) -> Network | None:
    """A loop through the terms; None unless each qubit has one letter and each term two qubits.

    It takes one CNOT for each pair of qubits. In round i, every later qubit j holds the parity of
    i and j. One CNOT from qubit i + 1 turns that into the parity of i + 1 and j, so nothing is
    undone until the end.
    """
    letters, weights = terms.letters(), terms.weights
    own = letters.max(axis=0, initial=0).astype(np.int64)
    if ((letters != 0) & (letters != own)).any() or (weights > 2).any():
        return None
    axes = 4 * np.arange(len(own)) + own
    flips = 4 * np.arange(len(own)) + own % 3 + 1
    pairs = (np.column_stack(terms.end_axes()) >> 2).tolist()
    term = {(low, high): k for k, (low, high) in enumerate(pairs)}
    steps = [(axes[q], ~k) for (q, other), k in term.items() if q == other]
    paired = np.flatnonzero(letters[weights == 2].any(axis=0)).tolist()
    for place, i in enumerate(paired):
        for j in paired[place + 1 :]:
            steps.append((axes[i], flips[j]))
            if (i, j) in term:
                steps.append((axes[j], ~term[i, j]))
    steps += [(axes[i], flips[j]) for i, j in itertools.pairwise(paired)]
    return np.array(steps, np.int32).reshape(-1, 2)


def hop_pairs(terms: PauliSum) -> Network | None:
    """A loop through the terms in order; None unless each is on one qubit or is half of a hop.

    A hop, or Givens rotation, has two strings on a pair of qubits, such as XY and YX. One move
    takes both to single qubits, and the same move takes them back.
    """
    (low, high), weights = terms.end_axes(), terms.weights
    wide = np.flatnonzero(weights > 1)
    first, second = wide[0::2], wide[1::2]
    if (weights > 2).any() or not np.array_equal(first + 1, second):
        return None
    if not all(np.isin(own[first] ^ own[second], (1, 2, 3)).all() for own in (low, high)):
        return None
    # Each term has room for a move before it and one after it.
    steps = np.full((len(terms), 3, 2), -1, np.int32)
    steps[:, 1] = np.column_stack([low, ~np.arange(len(terms))])
    steps[first, 1, 0] = high[first]
    steps[first, 0] = steps[second, 2] = np.column_stack([low[first], high[second]])
    return np.asarray(steps[steps[..., 0] >= 0])
