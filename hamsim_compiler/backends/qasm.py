"""OpenQASM 2 and 3.

Qiskit's exporters drop the global phase, round angles and leave qelib1.inc, so we write the text
ourselves. Angles have the shortest digits that read back as the same double.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence

from hamsim_compiler.backends.limits import check_size
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir import schedule
from hamsim_compiler.ir.program import CX, GATE_NAMES, Block, GateProgram
from hamsim_compiler.ir.schedule import Direction, Node, Repeat, Sweep, expand

_MOST_FLAT_GATES = 1_000_000_000
# A longer repeat is written with gates for 10, 100, ... rounds. A loop would be shorter still, but
# would load as control flow, which most tools cannot treat as a unitary.
_BASE = 10


def qasm_chunks(program: GateProgram, *, version: int, comments: Sequence[str]) -> Iterator[str]:
    """The program's text in pieces, so that it can be streamed. Each comment is one line."""
    if version not in (2, 3):
        raise InputError(f"the OpenQASM version must be 2 or 3, not {version!r}")
    if version == 2:
        check_size(program, "OpenQASM 2", _MOST_FLAT_GATES)
    header = "".join(f"// {comment}\n" for comment in comments)
    return _flat(program, header) if version == 2 else _Nested(program).chunks(header)


def _number(value: float) -> str:
    """OpenQASM 2 wants a decimal point before an exponent."""
    text = repr(value)
    return text if "." in text else text.replace("e", ".0e")


def _statements(
    block: Block, qubits: Sequence[str], angle: Callable[[float], str], indent: str = ""
) -> str:
    lines = []
    for (kind, a, b), rate in zip(block.gates.tolist(), block.rates.tolist(), strict=True):
        argument = f"({(_number if block.is_fixed else angle)(rate)})" if kind > CX else ""
        operands = f"{qubits[a]}, {qubits[b]}" if kind == CX else qubits[a]
        lines.append(f"{indent}{GATE_NAMES[kind]}{argument} {operands};\n")
    return "".join(lines)


def _register(program: GateProgram) -> list[str]:
    return [f"q[{qubit}]" for qubit in range(program.num_qubits)]


def _preparation(program: GateProgram) -> str:
    return "".join(f"x q[{qubit}];\n" for qubit in program.prepared)


def _flat(program: GateProgram, header: str) -> Iterator[str]:
    @functools.lru_cache(maxsize=64)
    def text(sweep: Sweep, time: float) -> str:
        return _statements(
            program.blocks[sweep], _register(program), lambda rate: _number(rate * time)
        )

    yield f'OPENQASM 2.0;\n{header}include "qelib1.inc";\nqreg q[{program.num_qubits}];\n'
    yield _preparation(program)
    for sweep, time in expand(program.root, program.time):
        yield text(sweep, time)


class _Nested:
    """OpenQASM 3: each node of the tree is defined once, as a gate whose parameter is its time."""

    def __init__(self, program: GateProgram) -> None:
        self._program = program
        self._arguments = [f"q{qubit}" for qubit in range(program.num_qubits)]
        self._definitions: dict[str, str] = {}

    def chunks(self, header: str) -> Iterator[str]:
        program, register = self._program, _register(self._program)
        if isinstance(program.root, schedule.Sequence):
            items = [(child, _number(share * program.time)) for child, share in program.root.items]
        else:
            items = [(program.root, _number(program.time))]
        main = "".join(self._calls(child, time, register) for child, time in items)
        yield f'OPENQASM 3.0;\n{header}include "stdgates.inc";\n'
        yield from self._definitions.values()
        yield f"qubit[{program.num_qubits}] q;\ngphase({_number(program.global_phase)});\n"
        yield _preparation(program) + main

    def _calls(self, node: Node, time: str, qubits: Sequence[str], indent: str = "") -> str:
        names = self._gates(node)
        return "".join(f"{indent}{name}({time}) {', '.join(qubits)};\n" for name in names)

    def _gates(self, node: Node) -> list[str]:
        """The gates that make up a node, defining those that are new."""
        if isinstance(node, Repeat):
            names, count, size = list[str](), node.count, 1
            for name in self._gates(node.body):
                unit = name
                while count >= 2 * _BASE:
                    count, rest = divmod(count, _BASE)
                    names += [unit] * rest
                    size *= _BASE
                    line = f"  {unit}(dt) {', '.join(self._arguments)};\n"
                    unit = self._define(f"{name}_x{size}", line * _BASE)
                names += [unit] * count
            return names
        if isinstance(node, Sweep):
            forward = node.direction is Direction.FORWARD
            name = node.part if forward else f"{node.part}_{node.direction.value}"
        else:
            name = node.name
        if name not in self._definitions:
            body = self._body(node)
            if not body:
                return []
            self._define(name, body)
        return [name]

    def _body(self, node: Sweep | schedule.Sequence) -> str:
        def times(factor: float) -> str:
            return "dt" if factor == 1 else f"{_number(factor)} * dt"

        if isinstance(node, Sweep):
            return _statements(self._program.blocks[node], self._arguments, times, "  ")
        return "".join(
            self._calls(child, times(share), self._arguments, "  ") for child, share in node.items
        )

    def _define(self, name: str, body: str) -> str:
        self._definitions[name] = f"gate {name}(dt) {', '.join(self._arguments)} {{\n{body}}}\n"
        return name
