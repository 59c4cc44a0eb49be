"""Product formulas over fragments that are each exponentiated exactly, by one block."""

from hamsim_compiler.ir.schedule import Node, Repeat, Sequence, Sweep
from hamsim_compiler.passes.formulas import COMPOSITIONS
from hamsim_compiler.passes.formulas.suzuki import Passes


def colour(number: int) -> Sweep:
    """A fragment's exponential, which has no direction."""
    return Sweep(f"colour{number}")


def over_fragments(fragments: int, formula: str, order: int, steps: int) -> Node:
    """The first fragment is outermost, and it and the last one merge with their mirror images."""
    sweeps = [colour(number) for number in range(fragments)]
    if order == 1 or fragments < 2:
        return Sequence("evolution", ((Repeat(Sequence.of("step", *sweeps), steps), 1 / steps),))
    first, *between, last = sweeps
    there, back = Sequence.of("there", *between), Sequence.of("back", *between[::-1])
    return COMPOSITIONS[formula].tree(order, steps, Passes(first, there, last, back, first, first))
