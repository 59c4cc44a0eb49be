"""Steps whose levels are moved or mixed by a known amount."""

from types import SimpleNamespace

import numpy as np
import pytest
import scipy

from hamsim_compiler.experiments.estimate.misreading import Misreading

ENERGIES, WEIGHTS, ERROR = np.array([0.0, 0.02, 0.3, 2.0]), np.array([0.7, 0.01, 0.27, 0.02]), 1e-3


def misreading(row, column, change):
    """Of the exact evolution under H with one entry changed, among its eigenvectors."""
    states = np.vstack([WEIGHTS**0.5, scipy.linalg.null_space([WEIGHTS**0.5]).T])
    changed = np.diag(ENERGIES)
    changed[row, column] = changed[column, row] = changed[row, column] + change
    step = scipy.linalg.expm(-3j * states @ changed @ states.T)
    simulator = SimpleNamespace(
        ground=(0.0, states[:, 0]),
        operator=lambda: (states * ENERGIES @ states.T).dot,
        evolution=lambda _: step.dot,
    )
    return Misreading(simulator, np.eye(len(ENERGIES))[0], ERROR).of(SimpleNamespace(time=3.0))


@pytest.mark.parametrize(
    ("row", "column", "harmless", "harmful"),
    [(0, 1, 1e-3, 4e-3), (1, 1, -0.015, -0.025), (2, 2, -2e-3, -4e-3), (2, 2, 0.05, -0.05)],
    ids=["mixed ground", "weak level below the ground", "large level low", "only low counts"],
)
def test_a_step_is_refused_only_if_it_misreads(row, column, harmless, harmful):
    assert misreading(row, column, harmless) < 1 < misreading(row, column, harmful)
