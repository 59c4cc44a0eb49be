"""The optimised formulas S6 and S10 of Blanes and Moan (2002), of orders 4 and 6.

They have 12 and 20 passes, where Suzuki's have 10 and 50, and far smaller errors.
"""

import itertools

from hamsim_compiler.ir.schedule import Node, Sequence
from hamsim_compiler.passes.formulas.suzuki import MIRRORED, Passes

# The paper's a₁, b₁, a₂, b₂, ... Symmetry and the sum of 1 fix the others.
_COEFFICIENTS = {
    4: (
        0.0792036964311957,
        0.209515106613362,
        0.353172906049774,
        -0.143851773179818,
        -0.0420650803577195,
    ),
    6: (
        0.0502627644003922,
        0.148816447901042,
        0.413514300428344,
        -0.132385865767784,
        0.0450798897943977,
        0.067307604692185,
        -0.188054853819569,
        0.432666402578175,
        0.541960678450780,
    ),
}
ORDERS = tuple(_COEFFICIENTS)


def pass_shares(order: int) -> list[float]:
    """The share of each pass, there and back in turn. Each coefficient is the sum of two."""
    half = list(itertools.accumulate(_COEFFICIENTS[order], lambda last, both: both - last))
    half.append(0.5 - sum(half))
    return half + half[::-1]


def stage_shares(order: int) -> list[tuple[float, ...]]:
    """The shares of second-order stages whose passes are as long, for bounds by sizes alone."""
    shares = pass_shares(order)
    return [tuple(2 * share for share in shares[: len(shares) // 2])]


def blanes_moan(order: int, steps: int, passes: Passes = MIRRORED) -> Node:
    """The formula's tree, with adjacent exponentials merged."""
    shares, items = pass_shares(order), list[tuple[Node, float]]()
    for k, (share, following) in enumerate(itertools.pairwise(shares)):
        way, end = (passes.back, passes.turn) if k % 2 else (passes.there, passes.middle)
        items += [(way, share), (end, share + following)]
    stage = Sequence(f"order{order}", (*items, (passes.back, shares[-1])))
    return passes.repeated(stage, shares[0], steps)
