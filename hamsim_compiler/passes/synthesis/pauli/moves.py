"""Pauli networks: circuits with their signs and one-qubit Cliffords left out.

An *axis* is the integer ``4 * qubit + letter``. A network is an array with one row for each step:

- ``(u, v)``, two axes: a *move*, the gate that applies v when u reads -1. It costs one CNOT, is
  symmetric in u and v, and is its own inverse. A string that anticommutes with one of the two
  axes is multiplied by the other.
- ``(u, ~k)``, with a negative second entry: the rotation of term k, which is now the axis u.

Every synthesis builds such a network, and ``lowering`` turns it into gates.
"""

import numpy as np
from numpy.typing import NDArray

from hamsim_compiler.ir.bits import Indices

Network = NDArray[np.int32]


def move_count(network: Network) -> int:
    """The number of CNOTs that the network costs."""
    return int((network[:, 1] >= 0).sum())


def moves_of(network: Network) -> Network:
    """The network without its rotations."""
    return network[network[:, 1] >= 0]


def terms_of(network: Network) -> Indices:
    """The rotated terms, in time order."""
    return ~network[network[:, 1] < 0, 1].astype(np.int64)


def renumbered(network: Network, numbers: Indices) -> Network:
    """The network with term k called ``numbers[k]``."""
    result = network.copy()
    result[network[:, 1] < 0, 1] = ~numbers[terms_of(network)]
    return result
