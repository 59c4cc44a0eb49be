"""Recursive splitting (Hadfield and Papageorgiou 2018, Algorithms 1 and 2).

An outer formula treats each group as one term. Each of its exponentials is then a few steps of the
group's own formula.
"""

from collections import abc
from typing import NamedTuple

from hamsim_compiler.ir.schedule import Direction, Node, Repeat, Sequence, Sweep
from hamsim_compiler.passes.formulas import group
from hamsim_compiler.passes.formulas.suzuki import NOTHING, Passes, suzuki, suzuki_step


class Inner(NamedTuple):
    """A group's formula: its order, and its steps for each exponential of the outer formula.

    A group of commuting terms is ``exact`` in one sweep.
    """

    order: int
    rate: int
    exact: bool = False


def split(inner: abc.Sequence[Inner], order: int, steps: int) -> Node:
    """The tree for an outer formula of this order, with the first group outermost."""

    def exponential(number: int, direction: Direction, merged: int = 1) -> Node:
        name, own = group(number), inner[number]
        if own.exact:
            return Sweep(name, direction)
        if own.order == 1 and merged == 2:
            ways = (Direction.BACKWARD, Direction.FORWARD)
            return Sequence(f"{name}_turn", tuple((exponential(number, way), 0.5) for way in ways))
        step = Sweep(name, direction) if own.order == 1 else suzuki_step(name, own.order)
        count = own.rate * merged
        label = f"{name}_{direction.value}_{count}"
        return Sequence(label, ((Repeat(step, count), 1 / count),)) if count > 1 else step

    forward = [exponential(number, Direction.FORWARD) for number in range(len(inner))]
    if order == 1 or len(inner) == 1:
        step = Sequence.of("step", *forward)
        return Sequence("evolution", ((Repeat(step, steps), 1 / steps),))
    backward = [exponential(number, Direction.BACKWARD) for number in range(len(inner))]
    there, back = (
        Sequence.of(name, *nodes) if nodes else NOTHING
        for name, nodes in (("there", forward[1:-1]), ("back", backward[-2:0:-1]))
    )
    turn = exponential(0, Direction.FORWARD, merged=2)
    return suzuki(order, steps, Passes(forward[0], there, forward[-1], back, turn, backward[0]))
