"""Lie-Trotter and Suzuki formulas (Suzuki 1991; Berry, Ahokas, Cleve and Sanders 2007)."""

import itertools
import math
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
class Passes:
    """What a symmetric formula is made of: an outer exponential, the way in, and the way back.

    The outer one is ``first`` where the circuit begins, ``last`` where it ends, and ``turn`` where
    two passes share it. Two passes also share the innermost one, ``middle``.
    """

    first: Node
    there: Node
    middle: Node
    back: Node
    turn: Node
    last: Node

    def repeated(self, stage: Node, edge: float, steps: int) -> Node:
        """Steps of a stage that lacks the outer exponential, of share ``edge``, at both ends."""
        step = Sequence("step", ((stage, 1.0), (self.turn, 2 * edge)))
        return Sequence(
            "evolution",
            (
                (self.first, edge / steps),
                *([(Repeat(step, steps - 1), 1 / steps)] if steps > 1 else []),
                (stage, 1 / steps),
                (self.last, edge / steps),
            ),
        )


# A network run there and back, turning round in its head and in its tail.
MIRRORED = Passes(
    Sweep(HEAD),
    Sweep(BODY),
    Sweep(TAIL, Direction.TURN),
    Sweep(BODY, Direction.BACKWARD),
    Sweep(HEAD, Direction.TURN),
    Sweep(HEAD, Direction.BACKWARD),
)
NOTHING = Sequence("nothing", ())


def suzuki(order: int, steps: int, passes: Passes = MIRRORED) -> Node:
    """The formula's tree, with adjacent exponentials merged. Order 1 sweeps the part ``WHOLE``."""
    if order == 1:
        return Sequence("evolution", ((Repeat(Sweep(WHOLE), steps), 1 / steps),))
    stage = Sequence("order2", ((passes.there, 0.5), (passes.middle, 1.0), (passes.back, 0.5)))
    edge = 0.5
    for level, (outer, _, middle, _, _) in enumerate(stage_shares(order), 2):
        half = (
            (stage, outer),
            (passes.turn, 2 * edge * outer),
            (stage, outer),
            (passes.turn, edge * (outer + middle)),
        )
        stage = Sequence(f"order{2 * level}", (*half, (stage, middle), *half[::-1]))
        edge *= outer
    return passes.repeated(stage, edge, steps)


def suzuki_step(part: str, order: int) -> Node:
    """One step of an even order over a part that is a loop, with nothing merged."""
    there, back = Sweep(part), Sweep(part, Direction.BACKWARD)
    step = Sequence(f"{part}_order2", ((there, 0.5), (back, 0.5)))
    for level, shares in enumerate(stage_shares(order), 2):
        step = Sequence(f"{part}_order{2 * level}", tuple((step, share) for share in shares))
    return step


def pass_shares(order: int) -> list[float]:
    """The share of each pass of a step, there and back in turn."""
    halves = (0.5, 0.5) if order > 1 else (1.0,)
    return [math.prod(each) for each in itertools.product(*stage_shares(order)[::-1], halves)]


def stage_shares(order: int) -> list[tuple[float, ...]]:
    """For each even order from 4 up to this one, the shares of time of its five stages."""
    outers = (1 / (4 - 4 ** (1 / (level - 1))) for level in range(4, order + 1, 2))
    return [(outer, outer, 1 - 4 * outer, outer, outer) for outer in outers]
