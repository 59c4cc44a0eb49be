"""How many steps make a formula on a lattice as good as exact."""

import math

import numpy as np

from hamsim_compiler.ir.locality import LocalTerms

# Blanes and Moan's sixth order errs by about this times √sites · turn⁷ / steps⁶, where the terms on
# a site turn by that angle in the whole time.
_ERROR = 1.3e-5
# Roughly how many sites' errors reach a local observable.
_NEARBY = 8


def fine_steps(local: LocalTerms, time: float, error: float, is_observed: bool) -> int:
    """A guess at the steps of that formula for this error, in the state or in local observables."""
    shares = np.abs(local.coefficients) / np.count_nonzero(local.letters, axis=1)
    turn = abs(time) * float((local.incidence @ shares).max())
    return steps_to_turn(turn, local.num_sites, error, is_observed)


def steps_to_turn(turn: float, num_sites: int, error: float, is_observed: bool) -> int:
    """The same, if the terms on a site turn by this angle in the whole time."""
    sites = _NEARBY if is_observed else num_sites
    return math.ceil(min(max(turn * (_ERROR * sites**0.5 * turn / error) ** (1 / 6), 1), 1e15))
