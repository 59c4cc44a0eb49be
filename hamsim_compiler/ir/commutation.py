"""Which Pauli strings commute."""

import numpy as np

from hamsim_compiler.ir.bits import Indices, Words, pack, popcount, unpack
from hamsim_compiler.ir.kernels import inlined, kernel
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.span import span


def commuting_prefix(terms: PauliSum) -> int:
    """The length of the longest leading run of terms that all commute with each other."""
    return _commuting_prefix(terms.x, terms.z, np.empty(len(terms), np.int64))


def anticommuting_string(terms: PauliSum) -> Indices | None:
    """The letters of a string that anticommutes with every term, if there is one."""
    size = terms.num_qubits
    # Each term is an equation for the string's X bits and Z bits, and its last column is the 1.
    rows = np.hstack([unpack(terms.z, size), unpack(terms.x, size), np.ones((len(terms), 1), bool)])
    found = span(pack(rows), 2 * size + 1)
    if found is None or 2 * size in found[1]:
        return None
    bits = np.zeros(2 * size, np.int64)
    bits[found[1]] = unpack(found[0], 2 * size + 1)[:, -1]
    return np.asarray(bits[:size] + 2 * bits[size:])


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
