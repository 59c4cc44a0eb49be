"""A first-order bound for any schedule in which every part runs for the whole time.

A schedule is a path through the times that each term has run for, and exact evolution is the
straight line. Deforming one into the other changes the product by at most the norm of each
commutator times the area that is swept in the plane of its two terms.
"""

import numpy as np

from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.schedule import Schedule, Sequence, Sweep, folding

# For a time of 1: how far each part gets, how far it goes, and the largest lag.
_Path = tuple[Reals, Reals, float]


def lag_bound(schedule: Schedule, pairs: float) -> float:
    """The bound, where ``pairs`` is the sum of ‖[H_i, H_j]‖/2 over all pairs of terms."""
    places = {name: place for place, name in enumerate(schedule.parts)}

    def of_sweep(sweep: Sweep) -> _Path:
        step = np.eye(len(places))[places[sweep.part]]
        return step, step, 1.0

    def of_sequence(_: Sequence, items: list[tuple[_Path, float]]) -> _Path:
        net, length, lag = np.zeros(len(places)), np.zeros(len(places)), 0.0
        for (own_net, own_length, own_lag), share in items:
            lag = max(lag, _spread(net) + abs(share) * own_lag)
            net, length = net + share * own_net, length + abs(share) * own_length
        return net, length, lag

    def of_repeat(body: _Path, count: int) -> _Path:
        net, length, lag = body
        return net * count, length * count, lag + (count - 1) * _spread(net)

    _, length, lag = folding(of_sweep, of_sequence, of_repeat)(schedule.root)
    return 4 * pairs * lag * float(length.max()) * schedule.time**2


def _spread(times: Reals) -> float:
    spread = float(np.ptp(times))
    return 0.0 if spread < 1e-12 * np.abs(times).max() else spread
