"""A program as its unitary stretches, with the measurements and conditions between them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from hamsim_compiler.ir.program import ERASE, FLAG, READ, REGISTERS, SCRATCH, UNAND, GateProgram
from hamsim_compiler.ir.schedule import (
    Node,
    Sequence,
    Sweep,
    folding,
    in_turn,
    sequences,
)


class Call(NamedTuple):
    """A node with its time. It acts as a unitary, even if it erases ancillas by measuring them."""

    node: Node
    time: float


class Measurement(NamedTuple):
    """A qubit read into a bit."""

    qubit: int
    register: str
    bit: int


class Condition(NamedTuple):
    """What runs only if this outcome is 1."""

    bit: int
    body: list[Statement]


Statement = Call | Measurement | Condition


def registers(program: GateProgram) -> dict[str, int]:
    """The size of each classical register in use."""
    sizes = {name: size for kind, name in REGISTERS.items() if (size := program.count(kind))}
    if program.count(UNAND, ERASE):
        blocks = [*program.blocks.values(), *(table.skeleton for table in program.tables.values())]
        last = (each.third_operands[each.gates[:, 0] == ERASE].max(initial=0) for each in blocks)
        sizes[SCRATCH] = 1 + int(max(last))
    return sizes


def is_dynamic(program: GateProgram) -> bool:
    """Whether any gates depend on an outcome."""
    has_condition = any(node.condition for node in sequences(program.root))
    return has_condition or bool(program.count(UNAND, ERASE))


def statements(program: GateProgram) -> Iterator[Statement]:
    """In time order. The root is always taken apart."""
    made = Counter[int]()
    is_unitary = folding(
        lambda own: own in program.tables or not program.blocks[own].tally[[FLAG, READ]].any(),
        lambda node, items: not node.condition and all(own for own, _ in items),
        lambda body, _: body,
    )

    def visit(node: Node, time: float) -> Iterator[Statement]:
        if is_unitary(node) and not (node is program.root and isinstance(node, Sequence)):
            yield Call(node, time)
        elif isinstance(node, Sweep):
            for kind, qubit, _ in program.blocks[node].gates.tolist():
                yield Measurement(qubit, REGISTERS[kind], made[kind])
                made[kind] += 1
        else:
            condition = getattr(node, "condition", 0)
            bit = made[READ] - condition
            body = (each for child, share in in_turn(node) for each in visit(child, share * time))
            yield from [Condition(bit, list(body))] if condition else body

    return visit(program.root, program.time)
