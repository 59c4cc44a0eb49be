"""The sparse Hamiltonians of the benchmark."""

from __future__ import annotations

import numpy as np
import scipy


def spin_x(size: int) -> scipy.sparse.sparray:
    """J_x for the spin with this many states."""
    steps = np.arange(1, size)
    couplings = np.sqrt(steps * (size - steps)) / 2
    return scipy.sparse.diags_array([couplings, couplings], offsets=[1, -1])


def laplacian(size: int) -> scipy.sparse.sparray:
    """A particle on a line of unit spacing, in a Gaussian well."""
    well = -np.exp(-(np.linspace(-3, 3, size) ** 2))
    return scipy.sparse.diags_array(
        [-np.ones(size - 1), 2 + well, -np.ones(size - 1)], offsets=[1, 0, -1]
    )


def regular_graph(size: int, degree: int = 3, seed: int = 0) -> scipy.sparse.sparray:
    """The adjacency matrix of a random regular graph, by pairing stubs until no edge is faulty."""
    generator = np.random.default_rng(seed)
    while True:
        ends = generator.permutation(size * degree).reshape(2, -1) // degree
        half = scipy.sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)), (size, size))
        if (matrix := (half + half.T).tocsr()).max() == 1:
            return matrix
