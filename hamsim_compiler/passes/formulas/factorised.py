"""Product formulas over fragments that are each diagonal in a basis of their own.

Part ``layer(m)`` is fragment m in its basis, and ``change(m)`` leads there from the basis before,
or at first from the register's. Two more changes leave the last basis: ``AGAIN`` for the first
basis, and ``HOME`` for the register's. All run within the Clifford ``FRAME``.
"""

from __future__ import annotations

from hamsim_compiler.ir.schedule import Direction, Node, Repeat, Sequence, Sweep
from hamsim_compiler.passes.formulas.suzuki import Strang, suzuki

FRAME, AGAIN, HOME = "frame", "basis_again", "basis_home"


def layer(fragment: int) -> str:
    """The name of a fragment's diagonal part."""
    return f"layer{fragment}"


def change(fragment: int) -> str:
    """The name of the change into a fragment's basis."""
    return f"basis{fragment}"


def factorised(fragments: int, order: int, steps: int) -> Node:
    """Suzuki's formula, with changes of basis merged. No fragments is ``HOME`` alone."""
    entry, leave = Sweep(FRAME), Sweep(FRAME, Direction.BACKWARD)
    if not fragments:
        return _each("evolution", entry, Sweep(HOME), leave)
    first, start = Sweep(layer(0)), Sweep(change(0))
    others = [Sweep(name(m)) for m in range(1, fragments) for name in (change, layer)]
    if order == 1 or not others:
        sweep = _each("sweep", first, *others)
        repeats = [Repeat(_each("step", sweep, Sweep(AGAIN)), steps - 1)] if steps > 1 else []
        nodes: list[Node] = [entry, start, *repeats, sweep, Sweep(HOME), leave]
        return Sequence("evolution", tuple((node, 1 / steps) for node in nodes))
    there = [(sweep, 0.5) for sweep in others[:-1]]
    back = [(Sweep(sweep.part, Direction.BACKWARD), 0.5) for sweep, _ in there[::-1]]
    strang = Strang(
        _each("enter", entry, start, first),
        Sequence("order2", (*there, (others[-1], 1.0), *back)),
        first,
        _each("leave", first, Sweep(change(0), Direction.BACKWARD), leave),
    )
    return suzuki(order, steps, strang)


def _each(name: str, *nodes: Node) -> Sequence:
    return Sequence(name, tuple((node, 1.0) for node in nodes))
