"""Free fermions by their Majorana correlations: an exact reference at any size."""

import numpy as np
import scipy


def majoranas(label):
    """For a quadratic string under Jordan-Wigner: j, k and s, such that it is s·i·γ_j·γ_k."""
    sites = [q for q, letter in enumerate(reversed(label)) if letter != "I"]
    first, last = label[-1 - sites[0]], label[-1 - sites[-1]]
    if len(sites) == 1:
        assert first == "Z", label
        return 2 * sites[0], 2 * sites[0] + 1, -1
    assert set(label[-sites[-1] : -1 - sites[0]]) <= {"Z"} and "Z" not in (first, last), label
    return 2 * sites[0] + (first == "X"), 2 * sites[-1] + (last == "Y"), -1 if first == "X" else 1


def mode_rotations(result):
    """What a result's rotations do to the Majorana operators, and what exact evolution does."""
    size, known = result.hamiltonian.num_qubits, {}
    generator = np.zeros((2 * size, 2 * size))
    for label, value in result.hamiltonian.to_list():
        if set(label) != {"I"}:
            j, k, sign = known[label] = majoranas(label)
            generator[j, k] = 2 * sign * value.real
    exact = scipy.linalg.expm((generator - generator.T) * result.report.recipe["time"])
    turned = np.eye(2 * size)
    for label, angle in result.rotations():
        if set(label) == {"I"}:
            continue
        j, k, sign = known[label]
        cosine, sine = np.cos(2 * angle), sign * np.sin(2 * angle)
        turned[[j, k]] = np.array([[cosine, sine], [-sine, cosine]]) @ turned[[j, k]]
    return turned, exact


def gaussian_norms(result):
    """The error of the worst state, and that of a typical one."""
    turned, exact = mode_rotations(result)
    angles = np.abs(np.angle(np.linalg.eigvals(exact.T @ turned)))
    return 2 * np.sin(min(angles.sum() / 4, np.pi) / 2), np.sqrt((angles**2).sum() / 8)


def correlations(result):
    """⟨i·γ_j·γ_k⟩ after a result's rotations, and after exact evolution."""
    start = np.zeros((2 * result.hamiltonian.num_qubits,) * 2)
    for q, bit in enumerate(reversed(result.initial_state)):
        start[2 * q, 2 * q + 1] = 2 * int(bit) - 1
    return [each @ (start - start.T) @ each.T for each in mode_rotations(result)]


def string_value(matrix, label):
    """⟨P⟩ of a quadratic string, or by Wick's theorem of Z on two qubits."""
    if set(label) == {"I", "Z"} and label.count("Z") == 2:
        a, b = (2 * q for q, letter in enumerate(reversed(label)) if letter == "Z")
        m = matrix[np.ix_(*[[a, a + 1, b, b + 1]] * 2)]
        return m[0, 1] * m[2, 3] - m[0, 2] * m[1, 3] + m[0, 3] * m[1, 2]
    j, k, sign = majoranas(label)
    return sign * matrix[j, k]


def gaussian_error(result, labels=None):
    """In the result's metric: that of the state, of these strings, or else of an occupation."""
    ours, exact = correlations(result)
    if labels:
        return max(abs(string_value(ours, each) - string_value(exact, each)) for each in labels)
    if result.report.error.metric == "observable":
        return np.abs(np.diag(ours - exact, 1)[::2]).max() / 2
    # The squared overlap is √det((Γ₁ + Γ₂)/2), and the small differences keep the digits.
    sines = np.linalg.svd((ours - exact) / 2, compute_uv=False)
    return np.sqrt(-2 * np.expm1(np.log1p(-np.minimum(sines**2, 1 - 1e-16)).sum() / 8))
