"""The mappings in which each qubit holds the parity of a range of modes."""

import numpy as np

from hamsim_compiler.passes.mapping.encoding import Encoding


def jordan_wigner(num_modes: int) -> Encoding:
    """Qubit j holds the occupation of mode j (Jordan and Wigner 1928)."""
    return Encoding.linear(np.arange(num_modes))


def parity(num_modes: int) -> Encoding:
    """Qubit j holds the parity of modes 0 to j (Seeley, Richard and Love 2012)."""
    return Encoding.linear(np.zeros(num_modes, np.int64))


def bravyi_kitaev(num_modes: int) -> Encoding:
    """Qubit j holds the parity of a Fenwick tree's range that ends at mode j.

    This is the mapping of Bravyi and Kitaev (2002), in the form that OpenFermion uses.
    """
    qubits = np.arange(num_modes)
    return Encoding.linear(qubits & (qubits + 1))
