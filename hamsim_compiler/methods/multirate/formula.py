"""Each group at its own rate, between exact exponentials of the diagonal terms.

In the frame of the diagonal terms, a group oscillates, and its sweeps are the nodes of a quadrature
of that oscillation. The sweeps alternate in direction, so that their own errors cancel in pairs.
With equal steps, most of the error that is left comes from the two ends of the interval. Shorter
steps there remove it, at no cost. The weights depend on the number of sweeps alone.
"""

import functools
from collections import abc
from typing import NamedTuple

import numpy as np

from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.schedule import Direction, Node, Sequence, Sweep
from hamsim_compiler.passes.formulas import blanes_moan, group

DIAGONAL = "diagonal"


class Rule(NamedTuple):
    """At order 2, ``rate`` sweeps with ``ends`` corrected. At order 4 or 6, ``rate`` steps."""

    rate: int
    order: int = 2
    ends: int = 0

    @property
    def sweeps(self) -> int:
        """How often the group is swept."""
        return len(quadrature(self)[0])


@functools.lru_cache(maxsize=1024)
def quadrature(rule: Rule) -> tuple[Reals, Reals]:
    """When each sweep runs, as a share of the time, and for what share.

    ``ends`` 0 is the midpoint rule. From 1 on, the outer nodes move so that quadratics are
    integrated exactly. From 2 on, the squared weights are ones smoothed ``ends`` - 1 times by
    (1/2, 1/2), so that their alternating sum with a polynomial below that degree vanishes.
    """
    if rule.order > 2:
        weights = np.tile(blanes_moan.pass_shares(rule.order), rule.rate) / rule.rate
        return np.repeat(np.cumsum(weights)[::2], 2), weights
    smoothings = max(0, min(rule.ends - 1, rule.rate - 2))
    squares = np.ones(rule.rate - smoothings)
    for _ in range(smoothings):
        squares = (np.append(squares, 0) + np.append(0, squares)) / 2
    weights = np.sqrt(squares) / np.sqrt(squares).sum()
    nodes = np.cumsum(weights) - weights / 2 - 0.5
    if rule.ends and rule.rate > 1:
        outward = weights * (np.arange(rule.rate) < max(smoothings, 1))
        outward = outward[::-1] - outward
        a, b, c = ((weights * f).sum() for f in (outward**2, outward * nodes, nodes**2 - 1 / 12))
        nodes += outward * (np.sqrt(b * b - a * c) - b) / a
    return nodes + 0.5, weights


def multirate(rules: abc.Sequence[Rule]) -> Node:
    """The tree over the part ``DIAGONAL`` and one group for each rule."""
    events = []
    for number, rule in enumerate(rules):
        nodes, weights = quadrature(rule)
        ways = Sweep(group(number)), Sweep(group(number), Direction.BACKWARD)
        # Above order 2 a rule steps back in time, but its sweeps must keep their order.
        for k, turn in enumerate(np.sort(nodes).round(12).tolist()):
            # Groups that meet at a node do so in alternating order too.
            rank = 0 if rule.order > 2 else -number if k % 2 else number
            events.append((turn, rank, float(nodes[k]), ways[k % 2], float(weights[k])))
    items, now, diagonal = list[tuple[Node, float]](), 0.0, Sweep(DIAGONAL)
    for *_, node, sweep, weight in sorted(events, key=lambda event: event[:2]):
        if abs(node - now) > 1e-12:
            items.append((diagonal, node - now))
            now = node
        items.append((sweep, weight))
    return Sequence("evolution", (*items, (diagonal, 1 - now)))


def is_palindrome(tree: Node) -> bool:
    """Whether such a tree, run back in time, is its own inverse. Even rates make it so."""
    assert isinstance(tree, Sequence)
    return all(
        isinstance(a, Sweep)
        and isinstance(b, Sweep)
        and a.part == b.part
        and (a.part == DIAGONAL or a.direction is not b.direction)
        and abs(first - second) < 1e-11
        for (a, first), (b, second) in zip(tree.items, tree.items[::-1], strict=True)
    )
