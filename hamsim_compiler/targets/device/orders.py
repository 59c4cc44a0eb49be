"""Which qubits should be neighbours."""

import numpy as np
import scipy

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Indices, Reals, unpack
from hamsim_compiler.ir.device import Device
from hamsim_compiler.ir.pauli import PauliSum


def orders(hamiltonian: PauliSum) -> list[Indices]:
    """Orders of the qubits along a line: as they are, and with the least bandwidth found."""
    shared = scipy.sparse.csr_matrix(_shared_terms(hamiltonian))
    narrow = scipy.sparse.csgraph.reverse_cuthill_mckee(shared, symmetric_mode=True)
    is_sparse = shared.nnz < hamiltonian.num_qubits**2 / 2
    return [np.arange(hamiltonian.num_qubits), *([narrow.astype(np.int64)] * is_sparse)]


def by_spin(num_qubits: int) -> Indices:
    """The spins in two blocks, where each Givens rotation is on neighbours."""
    return np.concatenate([np.arange(0, num_qubits, 2), np.arange(1, num_qubits, 2)[::-1]])


def links_among(device: Device, placement: tuple[int, ...], size: int) -> tuple[Indices, Reals]:
    """The working links between the placed qubits, in their own numbers, with their errors."""
    if len(set(placement)) != size or len(placement) != size:
        raise InputError(f"placement needs {size} different qubits, not {list(placement)}")
    if max(placement) >= device.num_qubits:
        raise InputError(f"placement has qubit {max(placement)}, which the device does not have")
    if dead := [qubit for qubit in placement if not device.works(qubit)]:
        raise InputError(f"placement has qubit {dead[0]}, which does not work; choose another")
    places = np.full(device.num_qubits, -1)
    places[list(placement)] = np.arange(size)
    links = places[device.links]
    inside = (links >= 0).all(axis=1)
    graph = scipy.sparse.coo_array((np.ones(inside.sum()), links[inside].T), (size, size))
    _, labels = scipy.sparse.csgraph.connected_components(graph, directed=False)
    if labels.any():
        raise InputError(
            f"no working links within the placement lead from qubit {placement[0]} "
            f"to qubit {placement[labels.argmax()]}"
        )
    return links[inside], device.link_errors[inside]


def spanning_tree(device: Device, placement: tuple[int, ...], hamiltonian: PauliSum) -> Indices:
    """Of the links among the placed qubits, those that the most terms need, and then the best."""
    size = hamiltonian.num_qubits
    links, errors = links_among(device, placement, size)
    shared = _shared_terms(hamiltonian)[links[:, 0], links[:, 1]]
    weights = 1 + shared.max(initial=0) - shared + errors
    graph = scipy.sparse.csr_matrix((weights, links.T), (size, size))
    return np.column_stack(scipy.sparse.csgraph.minimum_spanning_tree(graph).nonzero()).astype(int)


def _shared_terms(hamiltonian: PauliSum) -> Reals:
    support = unpack(hamiltonian.x | hamiltonian.z, hamiltonian.num_qubits).astype(np.float32)
    return np.asarray(support.T @ support, float)
