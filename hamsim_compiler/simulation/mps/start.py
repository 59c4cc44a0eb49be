"""Any initial state as a matrix-product state."""

from collections.abc import Iterator

import numpy as np

from hamsim_compiler.ir.bits import Amplitudes, Flags, Indices
from hamsim_compiler.ir.kernels import serial_algebra
from hamsim_compiler.ir.states import InitialState
from hamsim_compiler.ir.states.chain import ChainState
from hamsim_compiler.ir.states.circuit import CircuitState
from hamsim_compiler.simulation.mps.circuit import run_circuit
from hamsim_compiler.simulation.mps.state import (
    LEAST_CUTOFF,
    MOST_BOND,
    Gate,
    MatrixProductState,
    OutOfReachError,
)

_CNOT, _SWAP = (np.eye(4, dtype=complex)[rows] for rows in ([0, 3, 2, 1], [0, 2, 1, 3]))


def on_chain(state: InitialState, sites: Indices, most_work: float) -> MatrixProductState:
    """With qubit q at ``sites[q]``, exactly but for rounding and the global phase.

    Raises:
        OutOfReachError: If the work or a bond would pass its limit.
    """
    if isinstance(state, ChainState):
        start: Flags | MatrixProductState = MatrixProductState.of(state.tensors)
        gates = list(_sorting(sites.tolist()))
    elif isinstance(state, CircuitState):
        start, places = np.zeros(state.size, bool), sites.tolist()
        gates = [
            (_CNOT, (places[qubit], places[target]))
            if matrix is None
            else (matrix, (places[qubit],))
            for matrix, qubit, target in state.operations()
        ]
    else:
        own = state.listed("a matrix-product state")
        return _of_rows(own.occupations()[:, np.argsort(sites)], own.amplitudes)
    try:
        return run_circuit(start, gates, weight=0.0, most_work=most_work)
    except OutOfReachError:
        raise OutOfReachError("the initial state is too entangled along the chain") from None


def _sorting(places: list[int]) -> Iterator[Gate]:
    """The swaps of neighbours that take each qubit to its place."""
    for end in range(len(places) - 1, 0, -1):
        for k in range(places.index(end), end):
            places[k : k + 2] = places[k + 1], places[k]
            yield _SWAP, (k, k + 1)


@serial_algebra()
def _of_rows(bits: Flags, amplitudes: Amplitudes) -> MatrixProductState:
    """From the last site back. Rows merge once they agree on all the sites that are left."""
    order = np.lexsort(bits.T[::-1])
    bits, rest, tensors = bits[order], amplitudes[order, None], []
    parting = np.append(-1, (bits[1:] != bits[:-1]).argmax(axis=1))
    rows = np.arange(len(bits))
    for site in range(bits.shape[1])[::-1]:
        is_first = parting[rows] < site
        both = np.zeros((is_first.sum(), 2, rest.shape[1]), complex)
        both[is_first.cumsum() - 1, bits[rows, site].astype(int)] = rest
        left, sizes, right = np.linalg.svd(both.reshape(len(both), -1), full_matrices=False)
        if (bond := np.count_nonzero(sizes**2 > LEAST_CUTOFF)) > MOST_BOND:
            raise OutOfReachError("the initial state is too entangled along the chain")
        tensors.append(right[:bond].reshape(bond, 2, -1))
        rest, rows = (left * sizes)[:, :bond], rows[is_first]
    return MatrixProductState.of(tensors[::-1])
