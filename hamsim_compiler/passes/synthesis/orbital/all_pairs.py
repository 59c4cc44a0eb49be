"""A network for commuting terms on one or two qubits, with one CNOT for each pair of qubits.

In round i, every later qubit j holds the parity of i and j. One CNOT from qubit i + 1 turns that
into the parity of i + 1 and j, so nothing is undone until the end.
"""

from __future__ import annotations

import itertools

import numpy as np

from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.passes.synthesis.pauli.moves import Network


def all_pairs(terms: PauliSum) -> Network | None:
    """A loop through the terms; None unless each qubit has one letter and each term two qubits."""
    letters = terms.letters()
    own = letters.max(axis=0, initial=0).astype(np.int64)
    weights = np.count_nonzero(letters, axis=1)
    if ((letters != 0) & (letters != own)).any() or (weights > 2).any():
        return None
    axes = 4 * np.arange(len(own)) + own
    flips = 4 * np.arange(len(own)) + own % 3 + 1
    low, high = (letters != 0).argmax(axis=1), len(own) - 1 - (letters[:, ::-1] != 0).argmax(axis=1)
    term = {pair: k for k, pair in enumerate(zip(low.tolist(), high.tolist(), strict=True))}
    steps = [(axes[q], ~k) for (q, other), k in term.items() if q == other]
    paired = np.flatnonzero(letters[weights == 2].any(axis=0)).tolist()
    for place, i in enumerate(paired):
        for j in paired[place + 1 :]:
            steps.append((axes[i], flips[j]))
            if (i, j) in term:
                steps.append((axes[j], ~term[i, j]))
    steps += [(axes[i], flips[j]) for i, j in itertools.pairwise(paired)]
    return np.array(steps, np.int32).reshape(-1, 2)
