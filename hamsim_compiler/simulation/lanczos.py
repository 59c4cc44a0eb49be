"""How a state is spread over the levels of a Hermitian operator."""

from __future__ import annotations

import numpy as np
import scipy

from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.simulation.krylov import Operator


def spectral_weights(apply: Operator, state: np.ndarray, most: int) -> tuple[Reals, Reals, Reals]:
    """By Lanczos's recurrence, which finds the outermost levels first.

    Args:
        apply: The operator.
        state: A unit vector.
        most: How often the operator may be applied.

    Returns:
        Energies in rising order, the state's weight at each, and how far each is at most from
        a level. A level may come twice, and then shares its weight.
    """
    diagonal, sides, before = list[float](), [0.0], 0 * state
    for _ in range(most):
        image = apply(state)
        scale = np.linalg.norm(image)
        image -= sides[-1] * before
        diagonal.append(np.vdot(state, image).real)
        image -= diagonal[-1] * state
        sides.append(float(np.linalg.norm(image)))
        if sides[-1] <= 1e-12 * scale:
            break
        before, state = state, image / sides[-1]
    values, vectors = scipy.linalg.eigh_tridiagonal(diagonal, sides[1:-1])
    return values, vectors[0] ** 2, sides[-1] * np.abs(vectors[-1])
