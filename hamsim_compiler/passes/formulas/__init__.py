"""Product formulas. Each builds the tree of a schedule."""

from collections.abc import Callable
from typing import NamedTuple

from hamsim_compiler.ir.schedule import Node
from hamsim_compiler.passes.formulas import blanes_moan, suzuki


class Composition(NamedTuple):
    """A family of formulas that take all terms at one rate."""

    tree: Callable[..., Node]  # Takes the order, the steps and the passes.
    stage_shares: Callable[[int], list[tuple[float, ...]]]
    pass_shares: Callable[[int], list[float]]  # Of a step's passes, there and back in turn.

    def passes_for_bound(self, order: int) -> list[float]:
        """None past order 6, where they are too many to list and no bound takes them."""
        return self.pass_shares(order) if order <= 6 else []


COMPOSITIONS = {
    "suzuki": Composition(suzuki.suzuki, suzuki.stage_shares, suzuki.pass_shares),
    "blanes-moan": Composition(
        blanes_moan.blanes_moan, blanes_moan.stage_shares, blanes_moan.pass_shares
    ),
}


def group(number: int) -> str:
    """The name of a group's part in the formulas that have several rates. The first is 0."""
    return f"group{number + 1}"
