"""Which Pauli strings commute."""

import numpy as np

from hamsim_compiler.ir.bits import Indices, Words, popcount
from hamsim_compiler.ir.kernels import inlined, kernel
from hamsim_compiler.ir.pauli import PauliSum


def commuting_prefix(terms: PauliSum) -> int:
    """The length of the longest leading run of terms that all commute with each other."""
    return _commuting_prefix(terms.x, terms.z, np.empty(len(terms), np.int64))


def commuting_runs(terms: PauliSum) -> Indices:
    """Where each longest run of commuting terms starts, and last the number of terms."""
    starts, scratch = [0], np.empty(len(terms), np.int64)
    while (start := starts[-1]) < len(terms):
        starts.append(start + _commuting_prefix(terms.x[start:], terms.z[start:], scratch))
    return np.array(starts)


@inlined
def anticommute(x: Words, z: Words, i: int, j: int) -> int:
    """In a kernel: 1 if strings ``i`` and ``j`` anticommute, else 0."""
    clashes = 0
    for word in range(x.shape[1]):
        clashes += popcount((x[i, word] & z[j, word]) ^ (z[i, word] & x[j, word]))
    return clashes & 1


@kernel
def _commuting_prefix(x: Words, z: Words, off_diagonal: np.ndarray) -> int:
    # Diagonal strings commute with each other, which keeps large diagonal operators linear.
    seen = 0
    for i in range(len(x)):
        flips = 0
        for word in range(x.shape[1]):
            flips += popcount(x[i, word])
        for k in range(i if flips else seen):
            if anticommute(x, z, i, k if flips else off_diagonal[k]):
                return i
        if flips:
            off_diagonal[seen] = i
            seen += 1
    return len(x)
