"""Lie-Trotter and Suzuki formulas (Suzuki 1991; Berry, Ahokas, Cleve and Sanders 2007)."""

from __future__ import annotations

from hamsim_compiler.ir.schedule import (
    BODY,
    HEAD,
    TAIL,
    WHOLE,
    Direction,
    Node,
    Repeat,
    Sequence,
    Sweep,
)


def suzuki(order: int, steps: int) -> Node:
    """The formula's tree, with adjacent exponentials merged.

    Order 1 sweeps the part ``WHOLE``. An even order sweeps ``HEAD``, ``BODY`` and ``TAIL``, where
    the terms of the head commute with each other, and so do those of the tail.
    """
    if order == 1:
        return Sequence("evolution", ((Repeat(Sweep(WHOLE), steps), 1 / steps),))
    head = Sweep(HEAD, Direction.TURN)
    # A stage leaves out the head at both ends, to be merged with its neighbours'. Each of those
    # two exponentials takes the share ``edge`` of the stage's time.
    there, back = Sweep(BODY), Sweep(BODY, Direction.BACKWARD)
    stage = Sequence("order2", ((there, 0.5), (Sweep(TAIL, Direction.TURN), 1.0), (back, 0.5)))
    edge = 0.5
    for level, (outer, _, middle, _, _) in enumerate(stage_shares(order), 2):
        half = (
            (stage, outer),
            (head, 2 * edge * outer),
            (stage, outer),
            (head, edge * (outer + middle)),
        )
        stage = Sequence(f"order{2 * level}", (*half, (stage, middle), *half[::-1]))
        edge *= outer
    step = Sequence("step", ((stage, 1.0), (head, 2 * edge)))
    return Sequence(
        "evolution",
        (
            (Sweep(HEAD), edge / steps),
            *([(Repeat(step, steps - 1), 1 / steps)] if steps > 1 else []),
            (stage, 1 / steps),
            (Sweep(HEAD, Direction.BACKWARD), edge / steps),
        ),
    )


def stage_shares(order: int) -> list[tuple[float, ...]]:
    """For each even order from 4 up to this one, the shares of time of its five stages."""
    outers = (1 / (4 - 4 ** (1 / (level - 1))) for level in range(4, order + 1, 2))
    return [(outer, outer, 1 - 4 * outer, outer, outer) for outer in outers]
