"""Formulas over layers, each of which is exponentiated exactly."""

from __future__ import annotations

from collections import abc

from hamsim_compiler.ir.schedule import Node, Sequence, Sweep
from hamsim_compiler.passes.formulas.suzuki import NOTHING, Passes


def layer(number: int) -> str:
    """The name of a layer's part. The first is 0."""
    return f"layer{number + 1}"


def layer_passes(order: abc.Sequence[int]) -> Passes:
    """There and back through two or more layers. Those at the ends merge with their neighbours'."""
    first, *inner, last = (Sweep(layer(number)) for number in order)
    there, back = Sequence.of("there", *inner), Sequence.of("back", *inner[::-1])
    return Passes(first, there, last, back, first, first)


def palindrome(layers: abc.Sequence[int], shares: abc.Sequence[float], steps: int) -> Node:
    """Steps that run these layers for these shares, up to the last one and then back again."""
    half = [(Sweep(layer(number)), share) for number, share in zip(layers, shares, strict=True)]
    outer, stage = half[0][0], Sequence("stage", (*half[1:], *half[-2:0:-1]))
    return Passes(outer, NOTHING, NOTHING, NOTHING, outer, outer).repeated(stage, shares[0], steps)
