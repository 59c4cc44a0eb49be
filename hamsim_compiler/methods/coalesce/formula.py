"""Coalescing (Poulin et al. 2014, Sec. 6): a group of period n runs once in n steps."""

import math
from collections import abc

from hamsim_compiler.ir.schedule import Direction, Node, Repeat, Sequence, Sweep
from hamsim_compiler.passes.formulas import group

POULIN_PERIODS = (1, 16, 32, 64)


def coalesce(periods: abc.Sequence[int], steps: int, *, symmetric: bool) -> Node:
    """The tree. Where the steps run out, a group's last sweep covers just those that are left."""
    cycles, rest = divmod(steps, length := math.lcm(*periods))
    build = _symmetric if symmetric else _first_order
    items: list[tuple[Node, float]] = []
    if cycles:
        items.append((Repeat(Sequence("cycle", build(periods, length)), cycles), 1 / steps))
    if rest:
        items.append((Sequence("rest", build(periods, rest)), 1 / steps))
    return Sequence("evolution", tuple(items))


def _first_order(periods: abc.Sequence[int], steps: int) -> tuple[tuple[Node, float], ...]:
    """Eq. 26: each group runs in the first step of its period."""
    return tuple(
        (Sweep(group(number)), min(period, steps - step))
        for step in range(steps)
        for number, period in enumerate(periods)
        if step % period == 0
    )


def _symmetric(periods: abc.Sequence[int], steps: int) -> tuple[tuple[Node, float], ...]:
    """Each group runs there and back in the middle of its period, which gives order 2."""
    events = []
    for number, period in enumerate(periods):
        for start in range(0, steps, period):
            length = min(period, steps - start)
            middle, rank = 2 * start + length, len(periods) - number
            events.append((middle, -rank, Sweep(group(number)), length / 2))
            events.append((middle, rank, Sweep(group(number), Direction.BACKWARD), length / 2))
    return tuple(event[2:] for event in sorted(events, key=lambda event: event[:2]))
