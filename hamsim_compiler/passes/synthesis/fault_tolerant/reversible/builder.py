"""Writing a gate program gate by gate, with ancillas that are borrowed and given back."""

from __future__ import annotations

import contextlib
from collections import Counter, abc
from collections.abc import Callable, Iterator
from typing import Protocol, TypeVar

import numpy as np

from hamsim_compiler.ir.program import (
    AND,
    CX,
    PAULI_X,
    PAULI_Z,
    TOFFOLI,
    Block,
    GateProgram,
    H,
    Table,
)
from hamsim_compiler.ir.schedule import Node, Sequence, Sweep, occurrences

# The lowest bit of a number comes first.
Qubits = abc.Sequence[int]
_Result = TypeVar("_Result")


class Erasable(Protocol):
    """A step that is undone in a way of its own."""

    def write(self, builder: Builder) -> None: ...
    def erase(self, builder: Builder) -> None: ...


class Builder:
    """Ancillas come after the first ``num_qubits``, and go back in the opposite order."""

    def __init__(self, num_qubits: int) -> None:
        self._first = self._top = self.width = num_qubits
        self._rows: list[tuple[int, int, int, int, float]] = []
        self._steps: list[Block | Table | Erasable | Node] = []
        self._blocks, self._tables = dict[Sweep, Block](), dict[Sweep, Table]()
        self._names, self._written = Counter[str](), dict[Erasable, list[Block | Table]]()

    def fresh(self, count: int) -> list[int]:
        """Ancillas in the state 0, until the scope ends."""
        self._top += count
        self.width = max(self.width, self._top)
        return list(range(self._top - count, self._top))

    @contextlib.contextmanager
    def scope(self) -> Iterator[None]:
        """The ancillas taken within must be 0 again at its end."""
        top = self._top
        yield
        self._top = top

    @contextlib.contextmanager
    def computed(self, compute: Callable[[], _Result]) -> Iterator[_Result]:
        """Run ``compute``, then the body, and then undo ``compute`` and give back its ancillas."""
        with self.scope():
            start = self._flush()
            result = compute()
            steps = self._steps[start : self._flush()]
            yield result
            self._flush()
            for step in reversed(steps):
                assert not isinstance(step, Table | Node), "only gates and lookups can be undone"
                if isinstance(step, Block):
                    self._steps.append(step.mirrored())
                else:
                    step.erase(self)

    def gate(self, kind: int, *qubits: int, angle: float = 0.0) -> None:
        """A one-qubit gate or a measurement, on each of these qubits."""
        self._rows += [(kind, qubit, qubit, 0, angle) for qubit in qubits]

    def row(self, kind: int, first: int, second: int, third: int = 0) -> None:
        """Any gate without an angle."""
        self._rows.append((kind, first, second, third, 0.0))

    def x(self, *qubits: int) -> None:
        """Flip each."""
        self.gate(PAULI_X, *qubits)

    def cx(self, control: int | None, *targets: int) -> None:
        """Flip each target if the control is 1, or if there is none."""
        if control is None:
            self.x(*targets)
        else:
            self._rows += [(CX, control, target, 0, 0.0) for target in targets]

    def cz(self, control: int | None, *targets: int) -> None:
        """The same with Z."""
        if control is None:
            self.gate(PAULI_Z, *targets)
        else:
            self.gate(H, *targets)
            self.cx(control, *targets)
            self.gate(H, *targets)

    def toffoli(self, first: int, second: int, target: int) -> None:
        """Flip the target if both controls are 1."""
        self.row(TOFFOLI, first, second, target)

    def both(self, first: int | None, second: int) -> int:
        """A fresh qubit with their AND, or the second itself if there is no first."""
        if first is None:
            return second
        self.row(AND, first, second, target := self.fresh(1)[0])
        return target

    def add(self, step: Block | Table | Node) -> None:
        """A block, a table, or a node that this builder made."""
        self._flush()
        self._steps.append(step)

    def erasable(self, step: Erasable) -> None:
        """Write a step, which ``computed`` will erase."""
        start = self._flush()
        step.write(self)
        self._written[step] = [each for each in self._cut(start) if isinstance(each, Block | Table)]
        self._steps.append(step)

    def block(self, write: Callable[[], object]) -> Block:
        """The gates that a function writes, which are not added."""
        start = self._flush()
        write()
        steps = [each for each in self._cut(start) if isinstance(each, Block)]
        return Block.joined(steps or [Block.of([])])

    @property
    def place(self) -> int:
        """The number of gates written since the last block, table or node."""
        return len(self._rows)

    def node(self, name: str, write: Callable[[], object]) -> Node:
        """What a function writes, as a node that can be added many times. It is not yet added."""
        start = self._flush()
        with self.scope():
            write()
        name, nodes, run = self._named(name), list[Node](), list[Block]()
        for step in (*self._unfolded(self._cut(start)), None):
            if isinstance(step, Block):
                run.append(step)
                continue
            if run:
                nodes.append(sweep := Sweep(self._named(f"{name}_gates")))
                self._blocks[sweep], run = Block.joined(run), []
            if isinstance(step, Table):
                nodes.append(sweep := Sweep(self._named(f"{name}_table")))
                self._tables[sweep] = step
            elif step is not None:
                nodes.append(step)
        return Sequence.of(name, *nodes)

    def program(self, root: Node, time: float = 1.0, phase: float = 0.0) -> GateProgram:
        """The program of one of its nodes."""
        used = occurrences(root)
        blocks = {sweep: block for sweep, block in self._blocks.items() if sweep in used}
        tables = {sweep: table for sweep, table in self._tables.items() if sweep in used}
        ancillas = self.width - self._first
        return GateProgram(
            self.width, blocks, root, time, phase, 0.0, ancillas=ancillas, tables=tables
        )

    def _unfolded(
        self, steps: list[Block | Table | Erasable | Node]
    ) -> Iterator[Block | Table | Node]:
        for step in steps:
            yield from [step] if isinstance(step, Block | Table | Node) else self._written[step]

    def _named(self, name: str) -> str:
        self._names[name] += 1
        return name if self._names[name] == 1 else f"{name}_{self._names[name]}"

    def _cut(self, start: int) -> list[Block | Table | Erasable | Node]:
        self._flush()
        steps, self._steps = self._steps[start:], self._steps[:start]
        return steps

    def _flush(self) -> int:
        if self._rows:
            table, self._rows = np.array(self._rows), []
            gates, thirds = table[:, :3].astype(np.int32), table[:, 3].astype(np.int64)
            self._steps.append(Block(gates, table[:, 4].copy(), is_fixed=True, thirds=thirds))
        return len(self._steps)
