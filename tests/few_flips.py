"""Interacting spins that conserve their number of ones: an exact reference if those are few."""

import functools
import itertools

import numpy as np
import scipy
from qiskit.quantum_info import Pauli


def on_support(label):
    """The qubits of a string, and its matrix on those."""
    qubits = tuple(q for q, letter in enumerate(reversed(label)) if letter != "I")
    return qubits, Pauli(label.replace("I", "")).to_matrix() if qubits else np.eye(1)


def blocks(rotations):
    """The product of each run of rotations on the same qubits, since XX alone makes pairs."""
    found, last, supports = [], {}, functools.cache(on_support)
    for label, angle in rotations:
        qubits, matrix = supports(label)
        gate = np.cos(angle) * np.eye(len(matrix)) - 1j * np.sin(angle) * matrix
        places = {last.get(q) for q in qubits}
        if len(places) == 1 and (k := places.pop()) is not None and found[k][0] == qubits:
            found[k][1] = gate @ found[k][1]
        else:
            last |= dict.fromkeys(qubits, len(found))
            found.append([qubits, gate])
    return found


def final_states(result):
    """Each basis state's ones, and the amplitudes after the rotations and after exact evolution."""
    size, start = result.hamiltonian.num_qubits, np.array(list(result.initial_state[::-1])) == "1"
    places = list(itertools.combinations(range(size), start.sum()))
    numbers = {own: k for k, own in enumerate(places)}
    ones = np.zeros((len(places), size), bool)
    np.put_along_axis(ones, np.array(places), True, 1)

    @functools.cache
    def links(qubits):
        values = ones[:, list(qubits)] @ (1 << np.arange(len(qubits)))
        rows = np.flatnonzero((values == 1) | (values == 2)) if len(qubits) == 2 else values[:0]
        others = [numbers[tuple(sorted(set(places[k]) ^ set(qubits)))] for k in rows]
        return values, rows, np.array(others, int)

    def within(qubits, matrix):
        values, rows, others = links(qubits)
        every = np.arange(len(places))
        entries = np.append(matrix[values, values], matrix[values[rows], values[others]])
        return scipy.sparse.csr_array((entries, (np.append(every, rows), np.append(every, others))))

    ours = np.eye(1, len(places), numbers[tuple(np.flatnonzero(start))], dtype=complex)[0]
    terms = result.hamiltonian.to_list()
    generator = sum(value * within(*on_support(label)) for label, value in terms)
    exact = scipy.sparse.linalg.expm_multiply(-1j * result.report.recipe["time"] * generator, ours)
    for qubits, gate in blocks(result.rotations()):
        values, rows, others = links(qubits)
        moved = gate[values[rows], values[others]] * ours[others]
        ours *= gate[values, values]
        ours[rows] += moved
    assert abs(np.linalg.norm(ours) - 1) < 1e-9, "the circuit does not keep the number of ones"
    return ones, ours, exact


def few_flips_error(result, labels=None):
    """In the result's metric: that of the state, of these strings of Z, or of an occupation."""
    ones, ours, exact = final_states(result)
    changes = np.abs(ours) ** 2 - np.abs(exact) ** 2
    if labels:
        signs = (1 - 2 * (ones[:, list(on_support(each)[0])].sum(axis=1) % 2) for each in labels)
        return max(abs(changes @ each) for each in signs)
    if result.report.error.metric == "observable":
        return np.abs(changes @ ones).max()
    return np.linalg.norm(ours * np.exp(1j * np.angle(np.vdot(ours, exact))) - exact)
