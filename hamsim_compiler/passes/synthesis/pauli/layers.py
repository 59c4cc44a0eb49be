"""Lower a network's depth by letting steps that commute overtake each other.

Steps commute if they have the same axis on every qubit that they share. Each move goes to the
earliest free layer after the last step with another axis on one of its qubits.
"""

import numpy as np

from hamsim_compiler.ir.bits import Indices, int64
from hamsim_compiler.ir.kernels import inlined, kernel
from hamsim_compiler.passes.synthesis.pauli.moves import Network

# For each qubit: its latest axis, the last layer before that axis began, its last layer in use,
# and as bits which of the 62 layers after the second are taken.
_AXIS, _BARRIER, _LAST, _TAKEN = range(4)
_REMEMBERED = 62


def in_layers(num_qubits: int, network: Network) -> Network:
    """The same steps, in an equivalent order that is no deeper."""
    return network[layer_order(num_qubits, network)]


def layer_order(num_qubits: int, network: Network) -> Indices:
    """That order, as places in the network."""
    return np.argsort(_times(num_qubits, network), kind="stable")


def layer_count(num_qubits: int, network: Network) -> int:
    """The depth of the moves in that order."""
    return int(_times(num_qubits, network).max(initial=0)) // 2


def _times(num_qubits: int, network: Network) -> Indices:
    times = np.empty(len(network), np.int64)
    _assign(network, np.zeros((num_qubits, 4), np.int64), times)
    return times


@inlined
def _barrier(qubits: Indices, axis: int) -> int:
    qubit = axis >> 2
    if qubits[qubit, _AXIS] != axis:
        qubits[qubit, _AXIS], qubits[qubit, _TAKEN] = axis, 0
        qubits[qubit, _BARRIER] = qubits[qubit, _LAST]
    return int(qubits[qubit, _BARRIER])


@inlined
def _is_taken(qubits: Indices, qubit: int, layer: int) -> bool:
    offset = layer - qubits[qubit, _BARRIER]
    if offset > _REMEMBERED:
        return bool(layer <= qubits[qubit, _LAST])
    return bool(qubits[qubit, _TAKEN] >> offset & 1)


@kernel
def _assign(network: Network, qubits: Indices, times: Indices) -> None:
    """A move in layer k has the time 2k, and rotations have the odd times between."""
    for k in range(len(network)):
        u, v = int64(network[k, 0]), int64(network[k, 1])
        if v < 0:
            times[k] = 2 * _barrier(qubits, u) + 1
            continue
        layer = max(_barrier(qubits, u), _barrier(qubits, v)) + 1
        while _is_taken(qubits, u >> 2, layer) or _is_taken(qubits, v >> 2, layer):
            layer += 1
        times[k] = 2 * layer
        for qubit in (u >> 2, v >> 2):
            qubits[qubit, _LAST] = max(qubits[qubit, _LAST], layer)
            if layer - qubits[qubit, _BARRIER] <= _REMEMBERED:
                qubits[qubit, _TAKEN] |= 1 << (layer - qubits[qubit, _BARRIER])
