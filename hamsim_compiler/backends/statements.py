"""A program as its unitary stretches, with the measurements and conditions between them."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from hamsim_compiler.ir.program import ERASE, FLAG, READ, REGISTERS, SCRATCH, UNAND, GateProgram
from hamsim_compiler.ir.schedule import Node, Repeat, Sequence, Sweep, children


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

    @functools.cache
    def has_condition(node: Node) -> bool:
        return bool(getattr(node, "condition", 0)) or any(map(has_condition, children(node)))

    return has_condition(program.root) or bool(program.count(UNAND, ERASE))


def statements(program: GateProgram) -> Iterator[Statement]:
    """In time order. The root is always taken apart."""
    made = Counter[int]()

    @functools.cache
    def is_unitary(node: Node) -> bool:
        if isinstance(node, Sweep):
            return node in program.tables or not program.blocks[node].tally[[FLAG, READ]].any()
        return not getattr(node, "condition", 0) and all(map(is_unitary, children(node)))

    def walk(node: Node, time: float) -> Iterator[Statement]:
        if is_unitary(node) and not (node is program.root and isinstance(node, Sequence)):
            yield Call(node, time)
        elif isinstance(node, Sweep):
            for kind, qubit, _ in program.blocks[node].gates.tolist():
                yield Measurement(qubit, REGISTERS[kind], made[kind])
                made[kind] += 1
        elif isinstance(node, Repeat):
            for _ in range(node.count):
                yield from walk(node.body, time)
        else:
            bit = made[READ] - node.condition
            body = (each for child, share in node.items for each in walk(child, share * time))
            yield from [Condition(bit, list(body))] if node.condition else body

    return walk(program.root, program.time)
