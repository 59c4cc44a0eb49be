"""OpenQASM 2 and 3.

Qiskit's exporters drop the global phase, round angles and leave qelib1.inc, so we write the text
ourselves. Angles have the shortest digits that read back as the same double.
"""

import functools
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from hamsim_compiler.backends.limits import check_size, check_stored
from hamsim_compiler.backends.statements import (
    Call,
    Measurement,
    Statement,
    is_dynamic,
    registers,
    statements,
)
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir import schedule
from hamsim_compiler.ir.program import (
    AND,
    CX,
    ERASE,
    FLAG,
    GATE_NAMES,
    READ,
    REGISTERS,
    REPAIR,
    RX,
    RY,
    RZ,
    SCRATCH,
    TDG,
    TOFFOLI,
    UNAND,
    Block,
    GateProgram,
    T,
)
from hamsim_compiler.ir.schedule import Direction, Node, Repeat, Sweep, walk

_LIBRARIES = {2: "qelib1.inc", 3: "stdgates.inc"}
# Short names, as the library's gates have; the language's words; and the stems of our own gates.
_TAKEN = re.compile(
    r"[a-zU]|c[a-z]{1,4}|r[xyz]|rzz|u[123]|sx|[st]dg|id|ecr|swap|g?phase|dt|pi|tau|euler|[πτℇ]|im|i[fn]"
    r"|(?:arc)?(?:sin|cos|tan)|exp|log|sqrt|pow|mod|inv|def|end|for|let|box|bit|u?int|bool|float|angle"
    r"|gate|qubit|qreg|input|output|delay|reset|measure|duration|stretch|array|complex|barrier|flags"
    r"|OPENQASM|include|pragma|extern|defcal(?:grammar)?|break|continue|else|return|while|switch"
    r"|default|nop|readonly|mutable|void|negctrl|durationof|true|false|CX|cphase|sizeof|ceiling"
    r"|floor|popcount|rot[lr]|real|imag"
    r"|outcomes|erased|(?:head|body|tail|sweep|step|order|group|diagonal|evolution|layer|basis|frame|there"
    r"|back|enter|leave|cycle|rest|colour|cons|contr|select|attempt|undo|amplified|pad|unpad|ref)\w*"
)
_MOST_FLAT_GATES = 1_000_000_000
_MOST_PLAIN_GATES = 20_000_000
_MOST_INLINED_GATES = 2_000_000
_MOST_STORED_GATES = 100_000_000
# A longer repeat is written with gates for 10, 100, ... rounds. A loop would be shorter still, but
# would load as control flow, which most tools cannot treat as a unitary.
_BASE = 10
# What summing the phases of a circuit's gates may leave of 0.
_ROUNDING = 1e-14

_Writer = Callable[[Call], Iterable[str]]


def qasm_chunks(program: GateProgram, *, version: int, comments: Sequence[str]) -> Iterator[str]:
    """The program's text in pieces, so that it can be streamed. Each comment is one line."""
    header = opening(version, comments, is_dynamic=is_dynamic(program))
    if program.parameter is not None:
        header += declared(version, program.parameter.name)
    # A file of Clifford and T gates is easier to count, and to pass on, with nothing defined.
    is_plain = program.size <= _MOST_PLAIN_GATES and not program.count(RX, RY, RZ)
    check_stored(program, _MOST_STORED_GATES)
    program = program.expanded()
    if program.count(UNAND, ERASE):  # A gate cannot measure, and Qiskit reads no subroutines.
        if program.size <= _MOST_INLINED_GATES:
            return _text(program, version, header, _flat(program))
        routines = _Subroutines(program)
        return _text(program, version, header + routines.definitions(), routines.call)
    if version == 3 and not (is_plain and program.count(T, TDG)):
        if (measurements := program.count(FLAG, READ)) > _MOST_PLAIN_GATES:
            raise InputError(f"the circuit's {measurements:,} measurements are too many to write")
        nested = _Nested(program)
        return _text(program, version, header + nested.definitions(), nested.call)
    check_size(program, "OpenQASM 2", _MOST_FLAT_GATES)
    return _text(program, version, header, _flat(program))


def opening(version: int, comments: Sequence[str], *, is_dynamic: bool) -> str:
    """The first lines of a file."""
    if version not in (2, 3):
        raise InputError(f"the OpenQASM version must be 2 or 3, not {version!r}")
    if version == 2 and is_dynamic:
        raise InputError(
            "this is a dynamic circuit, which OpenQASM 2 cannot hold; write OpenQASM 3 or QPY"
        )
    # A note may quote a user's file, and Qiskit's reader takes only ASCII, even in a comment.
    plain = (" ".join(each.splitlines()).encode("ascii", "backslashreplace") for each in comments)
    header = "".join(f"// {comment.decode()}\n" for comment in plain)
    return f'OPENQASM {version}.0;\n{header}include "{_LIBRARIES[version]}";\n'


def identifier(name: str) -> str:
    """A parameter's name, changed only where OpenQASM or our own gates would not allow it."""
    # A subscript or a superscript becomes its plain digit.
    plain = "".join(c if _is_letter(c) else unicodedata.normalize("NFKC", c) for c in name)
    name = "".join(c if _is_letter(c) or c in "0123456789" else "_" for c in plain)
    name = name if name and _is_letter(plain[0]) else f"_{name}"
    return f"{name}_0" if _TAKEN.fullmatch(name) else name


def _is_letter(character: str) -> bool:
    """A parser may know an older Unicode than Python does."""
    tables = (unicodedata, unicodedata.ucd_3_2_0)
    return all(re.fullmatch("L.|Nl", table.category(character)) for table in tables)


def declared(version: int, name: str) -> str:
    """The input for a parameter."""
    if version == 2:
        raise InputError("OpenQASM 2 has no parameters; write OpenQASM 3 or QPY")
    return f"input float[64] {identifier(name)};\n"


def linear(offset: float, slope: float, name: str | None) -> str:
    """A number, plus a multiple of a parameter if there is one."""
    if name is None or not slope:
        return number(offset)
    return f"{number(slope)} * {identifier(name)}" + (f" + {number(offset)}" if offset else "")


def declarations(version: int, qubits: int, bits: Mapping[str, int], phase: str) -> str:
    """The registers, and in version 3 the global phase."""
    if version == 2:
        return f"qreg q[{qubits}];\n" + "".join(f"creg {n}[{size}];\n" for n, size in bits.items())
    lines = "".join(f"bit[{size}] {name};\n" for name, size in bits.items())
    return f"qubit[{qubits}] q;\n{lines}" + f"gphase({phase});\n" * (not _is_whole_turns(phase))


def _is_whole_turns(phase: str) -> bool:
    """Such a phase is left out, since some importers, such as Cirq's, stop at ``gphase``."""
    return "*" not in phase and abs(math.remainder(float(phase), math.tau)) < _ROUNDING


def measurement(version: int, qubit: str, bit: str) -> str:
    """One statement."""
    return f"measure {qubit} -> {bit};\n" if version == 2 else f"{bit} = measure {qubit};\n"


def number(value: float) -> str:
    """OpenQASM 2 wants a decimal point before an exponent."""
    text = repr(value)
    return text if "." in text else text.replace("e", ".0e")


def _lines(
    block: Block, qubits: Sequence[str], angle: Callable[[float], str], indent: str = ""
) -> str:
    lines = []
    columns = (*block.gates.T.tolist(), block.rates.tolist(), block.fixed.tolist())
    for kind, a, b, rate, is_fixed, c in zip(*columns, block.third_operands.tolist(), strict=True):
        if kind >= TOFFOLI:
            lines.append(indent + _with_third(kind, qubits, a, b, c))
            continue
        argument = f"({(number if is_fixed else angle)(rate)})" if CX < kind <= RY else ""
        operands = f"{qubits[a]}, {qubits[b]}" if kind == CX else qubits[a]
        lines.append(f"{indent}{GATE_NAMES[kind]}{argument} {operands};\n")
    return "".join(lines)


def _with_third(kind: int, qubits: Sequence[str], a: int, b: int, third: int) -> str:
    if kind in (TOFFOLI, AND):
        return f"ccx {qubits[a]}, {qubits[b]}, {qubits[third]};\n"
    qubit, bit = (third, f"{SCRATCH}[0]") if kind == UNAND else (a, f"{SCRATCH}[{third}]")
    phase = f"z {qubits[a]}; " if a == b else f"cz {qubits[a]}, {qubits[b]}; "
    if kind == REPAIR:
        return f"if ({bit}) {{ {phase}}}\n"
    name, phase = qubits[qubit], phase if kind == UNAND else ""
    return f"h {name}; {bit} = measure {name}; if ({bit}) {{ {phase}x {name}; }}\n"


def _register(program: GateProgram) -> list[str]:
    return [f"q[{qubit}]" for qubit in range(program.num_qubits)]


def _text(program: GateProgram, version: int, header: str, call: _Writer) -> Iterator[str]:
    def write(body: Iterable[Statement]) -> Iterator[str]:
        for each in body:
            if isinstance(each, Call):
                yield from call(each)
            elif isinstance(each, Measurement):
                yield measurement(version, f"q[{each.qubit}]", f"{each.register}[{each.bit}]")
            else:
                yield f"if ({REGISTERS[READ]}[{each.bit}]) {{\n"
                yield from write(each.body)
                yield "}\n"

    yield header
    phase = number(program.global_phase)
    if program.parameter is not None:
        phase = linear(program.phase, -program.constant, program.parameter.name)
    yield declarations(version, program.num_qubits, registers(program), phase)
    yield "".join(f"x q[{qubit}];\n" for qubit in program.prepared)
    yield from write(statements(program))


def _flat(program: GateProgram) -> _Writer:
    @functools.lru_cache(maxsize=16)
    def text(sweep: Sweep, time: float) -> str:
        block = program.blocks[sweep]
        return _lines(block, _register(program), lambda rate: number(rate * time))

    return lambda call: (text(sweep, time) for sweep, _, time in walk(*call))


class _Nested:
    """OpenQASM 3: each node of the tree is defined once, as a gate whose parameter is its time."""

    def __init__(self, program: GateProgram) -> None:
        self._program = program
        self._arguments = [f"q{qubit}" for qubit in range(program.num_qubits)]
        self._definitions: dict[str, str] = {}
        name = "" if program.parameter is None else identifier(program.parameter.name)
        self._input_stem = re.sub(r"(_x[0-9]+)+$", "", name)

    def definitions(self) -> str:
        """Of all that the program calls."""

        def define(body: Iterable[Statement]) -> None:
            for each in body:
                if isinstance(each, Call):
                    self._gates(each.node)
                elif not isinstance(each, Measurement):
                    define(each.body)

        define(statements(self._program))
        return "".join(self._definitions.values())

    def call(self, call: Call) -> list[str]:
        """The statements that run a node."""
        name = getattr(self._program.parameter, "name", None)
        time = number(call.time) if name is None else linear(0.0, call.time, name)
        return [self._calls(call.node, time, _register(self._program))]

    def _calls(self, node: Node, time: str, qubits: Sequence[str], indent: str = "") -> str:
        return "".join(indent + self._use(name, time, qubits) for name in self._gates(node))

    def _use(self, name: str, time: str, qubits: Sequence[str]) -> str:
        return f"{name}({time}) {', '.join(qubits)};\n"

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
                    line = "  " + self._use(unit, "dt", self._arguments)
                    unit = self._define(f"{name}_x{size}", line * _BASE)
                names += [unit] * count
            return names
        if isinstance(node, Sweep):
            forward = node.direction is Direction.FORWARD
            name = node.part if forward else f"{node.part}_{node.direction.value}"
        else:
            name = node.name
        # Gates and the input share one scope, and a repeat's gates add to this name.
        if name == self._input_stem:
            name += "_gate"
        if name not in self._definitions:
            body = self._body(node)
            if not body:
                return []
            self._define(name, body)
        return [name]

    def _body(self, node: Sweep | schedule.Sequence) -> str:
        def times(factor: float) -> str:
            return "dt" if factor == 1 else f"{number(factor)} * dt"

        if isinstance(node, Sweep):
            return _lines(self._program.blocks[node], self._arguments, times, "  ")
        return "".join(
            self._calls(child, times(share), self._arguments, "  ") for child, share in node.items
        )

    def _define(self, name: str, body: str) -> str:
        self._definitions[name] = f"gate {name}(dt) {', '.join(self._arguments)} {{\n{body}}}\n"
        return name


class _Subroutines(_Nested):
    """The same with a subroutine for each node, since the nodes measure."""

    def __init__(self, program: GateProgram) -> None:
        super().__init__(program)
        self._arguments, self._bits = _register(program), registers(program)[SCRATCH]

    def _use(self, name: str, time: str, qubits: Sequence[str]) -> str:
        return f"{name}({time}, q);\n"

    def _define(self, name: str, body: str) -> str:
        scratch = f"  bit[{self._bits}] {SCRATCH};\n" * (SCRATCH in body)
        arguments = f"float[64] dt, qubit[{len(self._arguments)}] q"
        self._definitions[name] = f"def {name}({arguments}) {{\n{scratch}{body}}}\n"
        return name
