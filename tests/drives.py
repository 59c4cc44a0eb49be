"""Time-ordered evolution by SciPy on Qiskit's matrices, from Python functions of time."""

import itertools

import numpy as np
import scipy.integrate
from qiskit.quantum_info import SparsePauliOp, Statevector


def chain(size, letters, ring=False):
    """The sum of a string over a chain's sites."""
    starts = range(size if ring else size - len(letters) + 1)
    terms = [(letters, [(k + j) % size for j in range(len(letters))], 1.0) for k in starts]
    return SparsePauliOp.from_sparse_list(terms, size)


def evolved(parts, state, *times):
    """``parts`` are (operator, function). The solver starts anew at each of the times."""
    matrices = [(own.to_matrix(sparse=True), function) for own, function in parts]

    def slope(t, flat):
        own = flat.reshape(state.shape)
        return -1j * sum(function(t) * (matrix @ own) for matrix, function in matrices).ravel()

    flat = np.asarray(state, complex).ravel()
    for ends in itertools.pairwise(times):
        found = scipy.integrate.solve_ivp(slope, ends, flat, "DOP853", rtol=1e-10, atol=1e-12)
        flat = found.y[:, -1]
    return flat.reshape(state.shape)


def distance(first, second):
    """At the best global phase."""
    return np.linalg.norm(first * np.exp(1j * np.angle(np.vdot(first, second))) - second)


def state_error(result, parts, *times):
    """Of a result's delivered circuit, from its initial state."""
    (start,) = result.initial_vectors
    return distance(Statevector(start).evolve(result.circuit).data, evolved(parts, start, *times))


def one(_):
    return 1.0
