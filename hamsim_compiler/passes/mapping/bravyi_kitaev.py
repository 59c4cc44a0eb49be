"""The Bravyi-Kitaev mapping."""

from __future__ import annotations

import numpy as np

from hamsim_compiler.passes.mapping.encoding import Encoding


def bravyi_kitaev(num_modes: int) -> Encoding:
    """Qubit j holds the parity of a Fenwick tree's range that ends at mode j.

    This is the mapping of Bravyi and Kitaev (2002), in the form that OpenFermion uses.
    """
    qubits = np.arange(num_modes)
    return Encoding.linear(qubits & (qubits + 1))
