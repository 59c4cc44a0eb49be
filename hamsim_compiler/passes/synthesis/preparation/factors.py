"""The finest way to write a state as a product.

Read the amplitudes as the coefficients of a polynomial P with one variable for each qubit. Two
qubits are in different factors just if P·∂i∂jP = ∂iP·∂jP, which one random point decides.
"""

import numpy as np
from scipy.sparse.csgraph import connected_components

from hamsim_compiler.ir.bits import Flags, Indices
from hamsim_compiler.passes.synthesis.preparation.remainder import EXACT, hashes

# The test holds a matrix over the qubits, and takes a product for each entry and basis state.
_MOST_QUBITS, _MOST_WORK = 2000, 1e10
_CHUNK = 1 << 14


def factors(bits: Flags, amplitudes: np.ndarray) -> list[tuple[Indices, Indices]]:
    """Each factor's qubits, and the basis states that agree with the first on all others.

    The first amplitude must be 1, and about the largest. Those basis states then hold the factor.
    """
    size, count = bits.shape
    whole = [(np.arange(size), np.arange(count))]
    if size > _MOST_QUBITS or size * size * count > _MOST_WORK:
        return whole
    norm = np.linalg.norm(amplitudes)
    parts, labels = connected_components(_links(bits, amplitudes / norm), directed=False)
    if parts == 1:
        return whole
    moved = bits ^ bits[:, :1]
    changes, product, found = moved.sum(axis=0), np.ones_like(amplitudes), []
    for label in range(parts):
        own = moved[qubits := np.flatnonzero(labels == label)]
        keys, rows = hashes(own), np.flatnonzero(own.sum(axis=0) == changes)
        order = rows[np.argsort(keys[rows])]
        places = order[np.searchsorted(keys[order], keys) % len(order)]
        product *= np.where(keys[places] == keys, amplitudes[places], 0)
        found.append((qubits, rows))
    full = np.prod([np.linalg.norm(amplitudes[rows]) for _, rows in found])
    is_product = max(np.linalg.norm(product - amplitudes), 1e3 * abs(full - norm)) < EXACT * norm
    return found if is_product else whole


def _links(bits: Flags, amplitudes: np.ndarray) -> Flags:
    point = np.random.default_rng(0).uniform(0, 2 * np.pi, len(bits))
    value, second = 0j, np.zeros((len(bits), len(bits)), complex)
    for start in range(0, len(amplitudes), _CHUNK):
        own = bits[:, start : start + _CHUNK].astype(float)
        terms = amplitudes[start : start + _CHUNK] * np.exp(1j * (point @ own))
        value += terms.sum()
        second += (own * terms.real) @ own.T + 1j * ((own * terms.imag) @ own.T)
    first = second.diagonal()
    scale = np.abs(first).max(initial=abs(value))
    return np.asarray(np.abs(value * second - np.outer(first, first)) > EXACT * scale)
