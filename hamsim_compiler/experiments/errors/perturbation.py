"""The leading error of the second-order formula in a state: ⟨ψ|V₂|ψ⟩ (Mehendale et al., Eq. 7).

In each product H_i·H_j·H_k of V₂, the weight depends only on whether i and k come before j or after
it. With A_j = H_j·ψ, C_j = A_j/2 + Σ_{i>j} A_i and h = H·ψ, the triple sum is therefore

    Σ_j ⟨C_j|H_j|C_j⟩/4 + ⟨A_j|H_j|A_j⟩/48 - ⟨h|H_j|h⟩/12,

which applies each fragment to vectors that are one flip away from ψ, and no further.
"""

from collections.abc import Callable

import numpy as np

from hamsim_compiler.ir.bits import Amplitudes, Flags, Indices, Words, int64
from hamsim_compiler.ir.fragments import Fragments
from hamsim_compiler.ir.kernels import inlined, kernel, subroutine
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.simulation.subspace.basis import Graph, Subspace, Terms, sign_on
from hamsim_compiler.simulation.subspace.links import Flips
from hamsim_compiler.simulation.subspace.selection import strongest_neighbours, with_shell

_MOST_NEIGHBOURS = 2_000_000
_MOST_DIAGONAL_UPDATES = 2e9
_MOST_LOOKUPS = 3e8

# Columns of the vectors: the sum of A over the later fragments, A itself, and h.
_LATER, _OWN, _WHOLE = range(3)


def first_order_space(
    hamiltonian: PauliSum, states: Words, amplitudes: np.ndarray, keep: Callable[[Words], Flags]
) -> Subspace:
    """A state's basis states, followed by those one flip away that ``keep`` passes.

    If there are too many, the weakest lose their links with each other, and then are sampled.
    """
    flips, weights = Flips.of(hamiltonian), np.abs(amplitudes) + 1e-8
    diagonal = int(hamiltonian.is_diagonal.sum())
    draws = int(min(_MOST_NEIGHBOURS, _MOST_DIAGONAL_UPDATES / max(diagonal, 1)))
    room = int(_MOST_LOOKUPS / max(1, min(len(flips), draws))) - len(states)
    near = strongest_neighbours(flips, states, weights, min(room, len(states) * len(flips)))
    core = np.vstack([states, near[keep(near)]])
    return with_shell(flips, core, np.pad(weights, (0, len(core) - len(states))), draws, keep)


def leading_error(fragments: Fragments, space: Subspace, amplitudes: np.ndarray) -> float:
    """⟨V₂⟩ in the unit vector that has these amplitudes on the first states of the space."""
    terms, vectors = space.terms(fragments.terms), np.zeros((space.dimension, 3), complex)
    return _triple_sum(space.graph, terms, fragments.starts, amplitudes.astype(complex), vectors)


@subroutine
def _apply(
    graph: Graph, terms: Terms, k: int, state: Amplitudes, vectors: Amplitudes, column: int
) -> None:
    """Add term k times the state to a column."""
    states, scales, starts, low, high = graph
    flip, size = terms.flips[k], terms.coefficients[k]
    if flip < 0:
        for a in range(len(state)):
            vectors[a, column] += size * sign_on(states, a, terms.z, k) * state[a]
        return
    for link in range(starts[flip], starts[flip + 1]):
        a, b = low[link], high[link]
        if a < len(state):
            entry = size * scales[b] * sign_on(states, a, terms.z, k) * terms.phases[k]
            vectors[b, column] += entry * state[a]
            if b < len(state):
                vectors[a, column] += entry.conjugate() * state[b]


@inlined
def _form(vectors: Amplitudes, b: int, a: int) -> complex:
    own_a, own_b = vectors[a, _OWN], vectors[b, _OWN]
    middle = (2 * vectors[b, _LATER] + own_b).conjugate() * (2 * vectors[a, _LATER] + own_a)
    whole = vectors[b, _WHOLE].conjugate() * vectors[a, _WHOLE]
    return complex(3 * middle + own_b.conjugate() * own_a - 4 * whole)


@inlined
def _pass_on(vectors: Amplitudes, a: int) -> None:
    vectors[a, _LATER] += vectors[a, _OWN]
    vectors[a, _OWN] = 0


@kernel
def _triple_sum(
    graph: Graph, terms: Terms, fragments: Indices, state: Amplitudes, vectors: Amplitudes
) -> float:
    states, scales, starts, low, high = graph
    for k in range(len(terms.flips)):
        _apply(graph, terms, k, state, vectors, int64(_WHOLE))
    total = 0.0
    for m in range(len(fragments) - 2, -1, -1):
        for k in range(fragments[m], fragments[m + 1]):
            _apply(graph, terms, k, state, vectors, int64(_OWN))
        for k in range(fragments[m], fragments[m + 1]):
            flip, form = terms.flips[k], 0j
            for a in range(len(states) if flip < 0 else 0):
                form += sign_on(states, a, terms.z, k) * _form(vectors, a, a)
            for link in range(starts[max(flip, 0)], starts[flip + 1]):
                a, b = low[link], high[link]
                form += 2 * scales[b] * sign_on(states, a, terms.z, k) * _form(vectors, b, a)
            total += terms.coefficients[k] * (form * terms.phases[k]).real
        for k in range(fragments[m], fragments[m + 1]):
            flip = terms.flips[k]
            for link in range(starts[max(flip, 0)], starts[flip + 1]):
                if low[link] < len(state):
                    _pass_on(vectors, high[link])
        for a in range(len(state)):
            _pass_on(vectors, a)
    return total / 48
