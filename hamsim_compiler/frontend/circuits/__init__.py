"""Stored circuits, for verification: OpenQASM 2, OpenQASM 3 and QPY."""

from __future__ import annotations

import contextlib
import io
import json
import math
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit, qasm2, qasm3, qpy, transpile
from qiskit.exceptions import QiskitError

from hamsim_compiler.exceptions import InputError, located
from hamsim_compiler.frontend.circuits.plain_qasm import read_plain
from hamsim_compiler.frontend.files import read_bytes
from hamsim_compiler.frontend.recipes import recipe_of
from hamsim_compiler.frontend.text import decode
from hamsim_compiler.ir.program import GATE_NAMES, Block
from hamsim_compiler.limits import MOST_BUILT_GATES

_REPORTED = re.compile(r"^[ \t]*// error: ([0-9]\.[0-9]+e[-+][0-9]+) [^(\n]*\((\w+)", re.MULTILINE)
# With these words a header says that the recipe's error is a default, which nobody asked for.
_UNASKED = "two-qubit gates, and not the default target"


@dataclass(frozen=True)
class StoredCircuit:
    """A circuit, with the recipe that hamsim left in it, if any.

    On a device, ``layout`` lists where each qubit starts and where it ends. A file's header
    has the error that was ``reported``, with its kind.
    """

    circuit: QuantumCircuit
    recipe: dict[str, Any]
    layout: list[list[int]] | None = None
    knows_phase: bool = True
    reported: tuple[float, str] | None = None

    @classmethod
    def of(cls, circuit: QuantumCircuit) -> StoredCircuit:
        """A circuit with the recipe in its metadata."""
        recipe = (circuit.metadata or {}).get("hamsim")
        own, layout = circuit.layout, None
        if own is not None:
            layout = [own.initial_index_layout(filter_ancillas=True), own.final_index_layout()]
        return cls(circuit, {} if recipe is None else dict(recipe_of(recipe).options), layout)


def read_circuit(path: Path) -> StoredCircuit:
    """Read a circuit, whose format is told by its content."""
    data = read_bytes(path)
    with located(repr(path.name)):
        return circuit_in(data)


def circuit_in(data: bytes) -> StoredCircuit:
    """The same, from a file's content."""
    try:
        if data.startswith(b"QISKIT"):
            return StoredCircuit.of(qpy.load(io.BytesIO(data))[0])
        stored, found = _read_qasm(text := decode(data)), _REPORTED.search(text)
        return replace(stored, reported=(float(found[1]), found[2])) if found else stored
    except InputError:
        raise
    except Exception as failure:  # The three loaders share no narrower class.
        reason = " ".join(str(failure).split())[:200] or "a syntax error"
        raise InputError(f"not a valid circuit: {reason}") from None


def block_of(circuit: QuantumCircuit) -> tuple[Block, float]:
    """A unitary circuit as a fixed block of our gates, and its global phase."""
    kinds = {name: kind for kind, name in enumerate(GATE_NAMES)}
    try:
        if not set(circuit.count_ops()) <= set(kinds):
            exactly = {"optimization_level": 0, "qubits_initially_zero": False}
            circuit = transpile(circuit, basis_gates=list(kinds), **exactly)
        places = {qubit: place for place, qubit in enumerate(circuit.qubits)}
        rows: list[Any] = [
            (kinds[gate.name], *map(places.get, gate.qubits), *map(float, gate.params))
            for gate in circuit.data
            if gate.name != "barrier"
        ]
        return Block.of(rows), float(circuit.global_phase)
    except QiskitError as failure:
        reason = " ".join(failure.message.split())[:200]
        raise InputError(f"Qiskit cannot break the circuit into gates: {reason}") from None
    except (KeyError, TypeError):
        raise InputError("the circuit must have gates only, and no free parameter") from None


def _read_qasm(text: str) -> StoredCircuit:
    version = re.search(r"^[ \t]*OPENQASM\s+([23])", text, re.MULTILINE)
    if version is None:
        raise InputError("it is neither OpenQASM 2, OpenQASM 3 nor QPY")
    if (size := _unrolled_size(text)) > MOST_BUILT_GATES:
        raise InputError(f"it unrolls to {size:,} gates, and the limit is {MOST_BUILT_GATES:,}")
    notes = dict(
        re.findall(r"^[ \t]*// hamsim (recipe|layout|global phase): (.*)$", text, re.MULTILINE)
    )
    recipe = dict(recipe_of(_header(notes, "recipe")).options) if "recipe" in notes else {}
    if _UNASKED in text:
        recipe.pop("error", None)
    layout = None
    if "layout" in notes:
        first, last = _header(notes, "layout")
        layout = [list(map(int, first)), list(map(int, last))]
    if version[1] == "3":
        if (plain := read_plain(text)) is not None:
            return StoredCircuit(plain, recipe, layout)
        with contextlib.redirect_stderr(io.StringIO()):  # The parser also prints what it raises.
            return StoredCircuit(qasm3.loads(text), recipe, layout)
    circuit = qasm2.loads(
        text, include_path=(), custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS
    )
    if "global phase" in notes:
        circuit.global_phase = math.remainder(float(notes["global phase"]), math.tau)
    return StoredCircuit(circuit, recipe, layout, knows_phase="global phase" in notes)


def _header(notes: dict[str, str], name: str) -> Any:
    try:
        return json.loads(notes[name])
    except json.JSONDecodeError as failure:
        raise InputError(f"its comment '// hamsim {name}' is damaged: {failure.msg}") from None


def _unrolled_size(text: str) -> int:
    """Gates defined by other gates let a short file stand for a vast circuit."""
    sizes: dict[str, int] = {}

    def size(statements: str) -> int:
        return sum(sizes.get(name, 1) for name in re.findall(r"(\w+)[^;]*;", statements))

    def define(match: re.Match[str]) -> str:
        sizes[match[1]] = size(match[2])
        return ""

    return size(re.sub(r"\bgate\s+(\w+)[^{]*\{([^}]*)\}", define, re.sub("//.*", "", text)))
