"""The plain OpenQASM 3 that hamsim writes, which Qiskit's parser reads at 300 gates a second."""

import re

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError

from hamsim_compiler.ir.program import GATE_NAMES

_GATES = {
    name: gate.base_class
    for name, gate in get_standard_gate_name_mapping().items()
    if name in (*GATE_NAMES, "cz", "ccx")
}
_NUMBER = r"-?[0-9]+\.[0-9]*(?:e[-+]?[0-9]+)?"
_OPENING = re.compile(r'\s*OPENQASM 3\.0;\s*include "stdgates\.inc";')
_DECLARATIONS = re.compile(
    rf"qubit\[([0-9]+)\] q;\s*((?:bit\[[0-9]+\] [a-z]+;\s*)*)(?:gphase\(({_NUMBER})\);)?"
)
_STATEMENT = re.compile(
    rf"\s*(?:(?P<gate>[a-z]+)(?:\((?P<angle>{_NUMBER})\))? "
    r"(?P<qubits>q\[[0-9]+\](?:, q\[[0-9]+\])*);"
    r"|(?P<into>[a-z]+)\[(?P<bit>[0-9]+)\] = measure q\[(?P<read>[0-9]+)\];"
    r"|if \((?P<tested>[a-z]+)\[(?P<flag>[0-9]+)\]\) \{(?P<body>[^{}]*)\})"
)


def read_plain(text: str) -> QuantumCircuit | None:
    """None for anything else, right or wrong, which is left to Qiskit."""
    text = re.sub("//.*", "", text)
    opening, declared = _OPENING.match(text), _DECLARATIONS.search(text)
    if opening is None or declared is None or len(declared[1]) > 6:
        return None
    definitions, body = text[opening.end() : declared.start()], text[declared.end() :]
    try:
        if definitions.strip():
            circuit = _with_definitions(definitions, int(declared[1]), body)
        else:
            bits = re.findall(r"\[([0-9]{1,6})\] ([a-z]+)", declared[2])
            registers = (ClassicalRegister(int(size), name) for size, name in bits)
            _append(
                circuit := QuantumCircuit(QuantumRegister(int(declared[1]), "q"), *registers), body
            )
    except (ValueError, LookupError, TypeError, QiskitError):
        return None
    circuit.global_phase = float(declared[3] or 0)
    return circuit


def _with_definitions(definitions: str, size: int, body: str) -> QuantumCircuit:
    """Gates and their calls are OpenQASM 2 as well, whose quotients and powers alone differ."""
    if re.search(r"[/^]", definitions + body):
        raise ValueError
    text = f'OPENQASM 2.0;include "qelib1.inc";{definitions}qreg q[{size}];{body}'
    return qasm2.loads(text, include_path=())


def _append(circuit: QuantumCircuit, text: str) -> None:
    registers, place, text = {each.name: each for each in circuit.cregs}, 0, text.rstrip()
    while place < len(text):
        if (found := _STATEMENT.match(text, place)) is None:
            raise ValueError
        place = found.end()
        if found["gate"]:
            gate = _GATES[found["gate"]](*map(float, filter(None, [found["angle"]])))
            circuit.append(gate, list(map(int, re.findall("[0-9]+", found["qubits"]))), copy=False)
        elif found["into"]:
            circuit.measure(int(found["read"]), registers[found["into"]][int(found["bit"])])
        else:
            with circuit.if_test((registers[found["tested"]][int(found["flag"])], True)):
                _append(circuit, found["body"])
