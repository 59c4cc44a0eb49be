"""Lie-Trotter and Suzuki formulas (Suzuki 1991; Berry, Ahokas, Cleve and Sanders 2007)."""

from __future__ import annotations

from dataclasses import dataclass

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


@dataclass(frozen=True)
class Strang:
    """A second-order step: an outer exponential for half the time, ``inner``, and the outer again.

    The outer one is ``first`` where the circuit begins, ``last`` where it ends, and ``turn`` where
    two steps share it.
    """

    first: Node
    inner: Node
    turn: Node
    last: Node


# A network run there and back, turning round in its head and in its tail.
MIRRORED = Strang(
    Sweep(HEAD),
    Sequence(
        "order2",
        (
            (Sweep(BODY), 0.5),
            (Sweep(TAIL, Direction.TURN), 1.0),
            (Sweep(BODY, Direction.BACKWARD), 0.5),
        ),
    ),
    Sweep(HEAD, Direction.TURN),
    Sweep(HEAD, Direction.BACKWARD),
)


def suzuki(order: int, steps: int, strang: Strang = MIRRORED) -> Node:
    """The formula's tree, with adjacent exponentials merged. Order 1 sweeps the part ``WHOLE``."""
    if order == 1:
        return Sequence("evolution", ((Repeat(Sweep(WHOLE), steps), 1 / steps),))
    # A stage leaves out the outer exponential at both ends, to be merged with its neighbours'.
    # Each of those two takes the share ``edge`` of the stage's time.
    stage, turn, edge = strang.inner, strang.turn, 0.5
    for level, (outer, _, middle, _, _) in enumerate(stage_shares(order), 2):
        half = (
            (stage, outer),
            (turn, 2 * edge * outer),
            (stage, outer),
            (turn, edge * (outer + middle)),
        )
        stage = Sequence(f"order{2 * level}", (*half, (stage, middle), *half[::-1]))
        edge *= outer
    step = Sequence("step", ((stage, 1.0), (turn, 2 * edge)))
    return Sequence(
        "evolution",
        (
            (strang.first, edge / steps),
            *([(Repeat(step, steps - 1), 1 / steps)] if steps > 1 else []),
            (stage, 1 / steps),
            (strang.last, edge / steps),
        ),
    )


def stage_shares(order: int) -> list[tuple[float, ...]]:
    """For each even order from 4 up to this one, the shares of time of its five stages."""
    outers = (1 / (4 - 4 ** (1 / (level - 1))) for level in range(4, order + 1, 2))
    return [(outer, outer, 1 - 4 * outer, outer, outer) for outer in outers]
