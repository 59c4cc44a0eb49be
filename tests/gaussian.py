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


def correlations(result):
    """⟨i·γ_j·γ_k⟩ after a result's rotations, and after exact evolution."""
    size, known = result.hamiltonian.num_qubits, {}
    start, generator = np.zeros((2, 2 * size, 2 * size))
    for q, bit in enumerate(reversed(result.initial_state)):
        start[2 * q, 2 * q + 1] = 2 * int(bit) - 1
    for label, value in result.hamiltonian.to_list():
        if set(label) != {"I"}:
            j, k, sign = known[label] = majoranas(label)
            generator[j, k] = 2 * sign * value.real
    exact = scipy.linalg.expm((generator - generator.T) * result.report.recipe["time"])
    turned = np.eye(2 * size)
    for label, angle in result.rotations():
        j, k, sign = known[label]
        cosine, sine = np.cos(2 * angle), sign * np.sin(2 * angle)
        turned[[j, k]] = np.array([[cosine, sine], [-sine, cosine]]) @ turned[[j, k]]
    return [each @ (start - start.T) @ each.T for each in (turned, exact)]


def gaussian_error(result):
    """In the result's metric: that of the state, or the largest of an occupation."""
    ours, exact = correlations(result)
    if result.report.error.metric == "observable":
        return np.abs(np.diag(ours - exact, 1)[::2]).max() / 2
    # The squared overlap is √det((Γ₁ + Γ₂)/2), and the small differences keep the digits.
    sines = np.linalg.svd((ours - exact) / 2, compute_uv=False)
    return np.sqrt(-2 * np.expm1(np.log1p(-np.minimum(sines**2, 1 - 1e-16)).sum() / 8))
