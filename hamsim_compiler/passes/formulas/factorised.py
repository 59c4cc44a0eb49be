"""Product formulas over fragments that are each diagonal in a basis of their own.

Part ``layer(m)`` is fragment m in its basis, and ``change(m)`` leads there from the basis before,
or at first from the register's. Two more changes leave the last basis: ``AGAIN`` for the first
basis, and ``HOME`` for the register's. All run within the Clifford ``FRAME``.
"""

from hamsim_compiler.ir.schedule import Direction, Node, Repeat, Sequence, Sweep
from hamsim_compiler.passes.formulas import COMPOSITIONS
from hamsim_compiler.passes.formulas.suzuki import Passes

FRAME, AGAIN, HOME = "frame", "basis_again", "basis_home"


def layer(fragment: int) -> str:
    """The name of a fragment's diagonal part."""
    return f"layer{fragment}"


def change(fragment: int) -> str:
    """The name of the change into a fragment's basis."""
    return f"basis{fragment}"


def factorised(fragments: int, formula: str, order: int, steps: int) -> Node:
    """The formula, with changes of basis merged. No fragments is ``HOME`` alone."""
    entry, leave = Sweep(FRAME), Sweep(FRAME, Direction.BACKWARD)
    if not fragments:
        return Sequence.of("evolution", entry, Sweep(HOME), leave)
    first, start = Sweep(layer(0)), Sweep(change(0))
    others = [Sweep(name(m)) for m in range(1, fragments) for name in (change, layer)]
    if order == 1 or not others:
        sweep = Sequence.of("sweep", first, *others)
        repeats = [Repeat(Sequence.of("step", sweep, Sweep(AGAIN)), steps - 1)] if steps > 1 else []
        nodes: list[Node] = [entry, start, *repeats, sweep, Sweep(HOME), leave]
        return Sequence("evolution", tuple((node, 1 / steps) for node in nodes))
    passes = Passes(
        Sequence.of("enter", entry, start, first),
        Sequence.of("there", *others[:-1]),
        others[-1],
        Sequence.of("back", *(Sweep(sweep.part, Direction.BACKWARD) for sweep in others[-2::-1])),
        first,
        Sequence.of("leave", first, Sweep(change(0), Direction.BACKWARD), leave),
    )
    return COMPOSITIONS[formula].tree(order, steps, passes)


def strang_step(count: int) -> Node:
    """One second-order step over this many fragments."""
    return factorised(count, "suzuki", 2, 1)
