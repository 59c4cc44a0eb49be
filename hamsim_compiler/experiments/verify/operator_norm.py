"""The operator error of a circuit whose unitary is too large, enclosed by Lanczos's method."""

import math

import numpy as np

from hamsim_compiler.backends.action import Action
from hamsim_compiler.experiments.verify.finding import Finding
from hamsim_compiler.ir.bits import Amplitudes
from hamsim_compiler.metrics.dynamics import exact_dynamics
from hamsim_compiler.planner.accuracy import Accuracy
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.progress import tracked
from hamsim_compiler.simulation.krylov import krylov_spaces

# The chance that the random start hides an error above the ceiling.
_RISK = 1e-6
# The fewest settle the figure to about 2%. The most bring the ceiling within 0.2% of it.
_FEWEST_VECTORS, _MOST_VECTORS = 12, 200
# Some minutes on one core.
_MOST_AMPLITUDE_UPDATES = 1e11


def krylov_error(
    evolution: Evolution, accuracy: Accuracy, action: Action, knows_phase: bool, target: float
) -> Finding:
    """The largest error over a Krylov space of D†D, where D is the difference (Lanczos 1950).

    That is a floor. The space grows until the ceiling too is on one side of the ``target``.
    """
    dynamics = exact_dynamics(evolution, accuracy)
    time = evolution.time
    phase = 1.0 + 0j if knows_phase else None
    updates = 2 * (1 + sum(map(len, action.stages))) << action.width
    most = min(_MOST_VECTORS, max(_FEWEST_VECTORS, int(_MOST_AMPLITUDE_UPDATES / updates)))
    start = np.random.default_rng(0).normal(size=2 << action.size).view(complex)

    def squared_difference(vector: Amplitudes) -> Amplitudes:
        nonlocal phase
        delivered, exact = action.apply(vector), action.embedded(dynamics.evolve(vector, time))
        phase = phase or complex(np.exp(1j * np.angle(np.vdot(exact, delivered))))
        image = delivered - phase * exact
        return action.adjoint(image) - dynamics.evolve(action.extracted(image), -time) / phase

    counts = tracked(range(1, most + 1), "looking for the worst state")
    spaces = krylov_spaces(squared_difference, start, most=most, every=1)
    for count, (_, matrix, rest) in zip(counts, spaces, strict=False):
        value = math.sqrt(max(0.0, np.linalg.eigvalsh(matrix, "U")[-1]))
        is_whole = rest <= 1e-12 * np.linalg.norm(matrix[:, -1])
        above = 0.0 if is_whole else _headroom(value, count, len(start))
        found = Finding(value, "estimated", above=above)
        if is_whole or (count >= _FEWEST_VECTORS and found.verdict(target) is not None):
            break
    if not knows_phase:
        found = found.noting("This OpenQASM 2 file has no global phase, so the phase was fitted.")
    return found.noting(
        f"This is the worst error over a Krylov space of {count} vectors. The norm is no less, "
        f"and above {value + above:.2e} with a chance below {_RISK:g}."
    )


def _headroom(value: float, vectors: int, dimension: int) -> float:
    """By Kuczyński and Woźniakowski, SIAM J. Matrix Anal. Appl. 13, 1094 (1992).

    The chance of missing a share ε of the largest eigenvalue in n real dimensions is at most
    1.648 √n exp(-√ε (2k - 1)) with k vectors.
    """
    share = (math.log(1.648 * math.sqrt(2 * dimension) / _RISK) / (2 * vectors - 1)) ** 2
    return value / math.sqrt(1 - share) - value if share < 1 else math.inf
