"""Formulas over layers, each of which is exponentiated exactly."""

import itertools
from collections import abc
from typing import NamedTuple

from hamsim_compiler.ir.schedule import Direction, Node, Repeat, Sequence, Sweep
from hamsim_compiler.passes.formulas.suzuki import NOTHING, Passes

SWAPS = "swaps"


def layer(number: int) -> str:
    """The name of a layer's part. The first is 0."""
    return f"layer{number + 1}"


class Swaps(NamedTuple):
    """Where a swap network changes the order of the modes, on the way up through the layers.

    The layers ``after`` the part ``SWAPS`` run in its order. Those ``within`` swap by themselves.
    """

    after: abc.Collection[int] = ()
    within: abc.Collection[int] = ()

    def sweeps(self, entries: list[tuple[int, float]]) -> tuple[tuple[Node, float], ...]:
        """For layers with their shares, without the first and the last."""
        items: list[tuple[Node, float]] = []
        for (before, _), (number, share) in itertools.pairwise(entries):
            way = Direction.FORWARD if number > before else Direction.BACKWARD
            if (number in self.after) != (before in self.after):
                items.append((Sweep(SWAPS, way), 1.0))
            items.append(
                (Sweep(layer(number), way if number in self.within else Direction.FORWARD), share)
            )
        return tuple(items[:-1])


NO_SWAPS = Swaps()


def layer_passes(order: abc.Sequence[int], swaps: Swaps = NO_SWAPS) -> Passes:
    """There and back through two or more layers. Those at the ends merge with their neighbours'."""
    there, back = (
        Sequence(name, swaps.sweeps([(k, 1.0) for k in way]))
        for name, way in (("there", order), ("back", order[::-1]))
    )
    first, last = Sweep(layer(order[0])), Sweep(layer(order[-1]))
    return Passes(first, there, last, back, first, first)


def palindrome(
    layers: abc.Sequence[int],
    shares: abc.Sequence[float],
    swaps: Swaps,
    steps: int,
    corrector: abc.Sequence[float] = (),
) -> Node:
    """Steps that run these layers for these shares, up to the last one and then back again.

    A ``corrector`` is added to the first step's shares before its middle, and to the last's after.
    """
    half, outer = list(zip(layers, shares, strict=True)), Sweep(layer(layers[0]))
    stage = Sequence("stage", swaps.sweeps(half + half[-2::-1]))
    if not corrector:
        passes = Passes(outer, NOTHING, NOTHING, NOTHING, outer, outer)
        return passes.repeated(stage, shares[0], steps)
    end = [(k, own + more) for (k, own), more in zip(half, [*corrector, 0.0], strict=True)]
    inner: list[tuple[Node, float]] = [(Sequence("stage", swaps.sweeps(end + end[-2::-1])), 1.0)]
    if steps > 1:
        step = Sequence("step", ((stage, 1.0), (outer, 2 * shares[0])))
        inner = [
            (Sequence("first_stage", swaps.sweeps(end + half[-2::-1])), 1.0),
            (outer, 2 * shares[0]),
            *[(Repeat(step, steps - 2), 1.0)] * (steps > 2),
            (Sequence("last_stage", swaps.sweeps(half + end[-2::-1])), 1.0),
        ]
    items = (outer, end[0][1]), *inner, (outer, end[0][1])
    return Sequence("evolution", tuple((node, share / steps) for node, share in items))
