"""Formulas over layers, each of which is exponentiated exactly."""

from __future__ import annotations

from collections import abc

from hamsim_compiler.ir.schedule import Direction, Node, Sequence, Sweep
from hamsim_compiler.passes.formulas.suzuki import NOTHING, Passes

SWAPS = "swaps"


def layer(number: int) -> str:
    """The name of a layer's part. The first is 0."""
    return f"layer{number + 1}"


def layer_passes(order: abc.Sequence[int], swapped: abc.Container[int] = ()) -> Passes:
    """There and back through two or more layers. Those at the ends merge with their neighbours'.

    The ``swapped`` layers run in another order of the modes, which the part ``SWAPS`` leads to.
    """
    there, back = (
        Sequence(name, _with_swaps([(k, 1.0) for k in way], swapped)[1:-1])
        for name, way in (("there", order), ("back", order[::-1]))
    )
    first, last = Sweep(layer(order[0])), Sweep(layer(order[-1]))
    return Passes(first, there, last, back, first, first)


def palindrome(
    layers: abc.Sequence[int], shares: abc.Sequence[float], swapped: abc.Container[int], steps: int
) -> Node:
    """Steps that run these layers for these shares, up to the last one and then back again."""
    half, outer = list(zip(layers, shares, strict=True)), Sweep(layer(layers[0]))
    stage = Sequence("stage", _with_swaps(half + half[-2::-1], swapped)[1:-1])
    return Passes(outer, NOTHING, NOTHING, NOTHING, outer, outer).repeated(stage, shares[0], steps)


def _with_swaps(
    entries: list[tuple[int, float]], swapped: abc.Container[int]
) -> tuple[tuple[Node, float], ...]:
    items: list[tuple[Node, float]] = []
    for (before, _), (number, share) in zip([entries[0], *entries], entries, strict=False):
        if (number in swapped) != (before in swapped):
            items.append(
                (Sweep(SWAPS, Direction.FORWARD if number in swapped else Direction.BACKWARD), 1.0)
            )
        items.append((Sweep(layer(number)), share))
    return tuple(items)
