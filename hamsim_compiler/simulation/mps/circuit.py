"""Circuits on matrix-product states, with swaps to bring distant qubits together."""

from collections.abc import Iterator, Sequence

import numpy as np
import scipy

from hamsim_compiler.ir.bits import Amplitudes, Flags, Indices
from hamsim_compiler.simulation.mps.state import Gate, MatrixProductState, evolve

_SWAP = np.eye(4, dtype=complex)[[0, 2, 1, 3]]


def run_circuit(
    start: Flags | MatrixProductState, gates: Sequence[Gate], *, weight: float, most_work: float
) -> MatrixProductState:
    """Gates on one qubit or on any two, applied to a state. The limits are ``evolve``'s."""
    cuts = sum(max(0, 2 * abs(sites[0] - sites[-1]) - 1) for _, sites in gates)
    routed = (each for gate in gates for each in _between_neighbours(*gate))
    return evolve(start, routed, cuts=cuts, weight=weight, most_work=most_work)


def lined_up(gates: Sequence[Gate], size: int) -> tuple[list[Gate], Indices]:
    """The gates with each qubit at a site that keeps them short, and those sites."""
    pairs = np.array([(qubits[0], qubits[-1]) for _, qubits in gates], int).reshape(-1, 2)
    graph = scipy.sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), (size, size))
    banded = np.argsort(scipy.sparse.csgraph.reverse_cuthill_mckee(graph))
    sites = min(np.arange(size), banded, key=lambda each: np.square(np.diff(each[pairs])).sum())
    return [(matrix, tuple(sites[list(qubits)].tolist())) for matrix, qubits in gates], sites


def _between_neighbours(matrix: Amplitudes, sites: tuple[int, ...]) -> Iterator[Gate]:
    if len(sites) == 1:
        yield matrix, sites
        return
    low, high = sorted(sites)
    swaps = [(_SWAP, (k, k + 1)) for k in range(low, high - 1)]
    yield from swaps
    yield matrix if sites[0] == low else _SWAP @ matrix @ _SWAP, (high - 1, high)
    yield from reversed(swaps)
