"""A first-order bound for any schedule in which every part runs for the whole time.

A schedule is a path through the times that each term has run for, and exact evolution is the
straight line. Deforming one into the other changes the product by at most the norm of each
commutator times the area that is swept in the plane of its two terms.
"""

from __future__ import annotations

import functools

import numpy as np

from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.schedule import Node, Repeat, Schedule, Sweep


def lag_bound(schedule: Schedule, pairs: float) -> float:
    """The bound, where ``pairs`` is the sum of ‖[H_i, H_j]‖/2 over all pairs of terms."""
    places = {name: place for place, name in enumerate(schedule.parts)}

    @functools.cache
    def walk(node: Node) -> tuple[Reals, Reals, float]:
        """For a time of 1: how far each part gets, how far it goes, and the largest lag."""
        if isinstance(node, Sweep):
            step = np.eye(len(places))[places[node.part]]
            return step, step, 1.0
        if isinstance(node, Repeat):
            net, length, lag = walk(node.body)
            return net * node.count, length * node.count, lag + (node.count - 1) * _spread(net)
        net, length, lag = np.zeros(len(places)), np.zeros(len(places)), 0.0
        for child, share in node.items:
            own_net, own_length, own_lag = walk(child)
            lag = max(lag, _spread(net) + abs(share) * own_lag)
            net, length = net + share * own_net, length + abs(share) * own_length
        return net, length, lag

    _, length, lag = walk(schedule.root)
    return 4 * pairs * lag * float(length.max()) * schedule.time**2


def _spread(times: Reals) -> float:
    spread = float(np.ptp(times))
    return 0.0 if spread < 1e-12 * np.abs(times).max() else spread
