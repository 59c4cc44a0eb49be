"""A circuit that erases ancillas by measuring them, with its measurements deferred.

Each classical bit becomes a qubit, which holds the outcome in the X basis. A phase that depends on
the outcome then flips that qubit. It ends in 0 just as far as all outcomes lead to the same state,
so one run covers them all.
"""

import cmath
from collections.abc import Iterator, Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Gate
from qiskit.circuit.library import HGate, XGate, ZGate

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.verify.fusion import Controlled

_H, _X, _Z = (gate().to_matrix() for gate in (HGate, XGate, ZGate))
_CONTROLLED = {"cx": _X, "ccx": _X, "cz": _Z}


def deferred(circuit: QuantumCircuit) -> Iterator[Controlled]:
    """Its gates, with its global phase, on its qubits and then one more for each of its bits."""
    if circuit.parameters:
        raise InputError(f"the circuit's parameter {circuit.parameters[0].name!r} has no value")
    return _gates(circuit, range(circuit.num_qubits + circuit.num_clbits))


def _gates(circuit: QuantumCircuit, numbers: Sequence[int]) -> Iterator[Controlled]:
    places = dict(zip([*circuit.qubits, *circuit.clbits], numbers, strict=True))
    if circuit.global_phase:
        yield Controlled(numbers[0], (), np.diag([cmath.exp(1j * circuit.global_phase)] * 2))
    instructions, written = (each for each in circuit.data if each.name != "barrier"), set()
    for each in instructions:
        qubits = [places[qubit] for qubit in each.qubits]
        if each.name in _CONTROLLED:
            yield Controlled(qubits[-1], tuple(qubits[:-1]), _CONTROLLED[each.name])
        elif len(qubits) == 1 and each.is_standard_gate():
            yield Controlled(qubits[0], (), each.matrix)
        elif each.name == "measure":
            record, body = _conditional(next(instructions, each), places)
            if (record, body[-1:]) != (places[each.clbits[0]], [("x", qubits)]):
                raise _refusal(each)
            written.add(record)
            yield Controlled(record, (), None)
            yield Controlled(qubits[0], (), _H)
            yield Controlled(record, (qubits[0],), _X)
            yield Controlled(qubits[0], (record,), _X)
            if any(qubits[0] in own for _, own in body[:-1]):
                raise _refusal(each)
            yield from _repairs(each, record, body[:-1])
        elif each.is_control_flow():
            record, body = _conditional(each, places)
            if record not in written:
                raise _refusal(each)
            yield from _repairs(each, record, body)
        elif isinstance(each.operation, Gate) and each.operation.definition is not None:
            yield from _gates(each.operation.definition, qubits)
        else:
            raise _refusal(each)


def _conditional(
    instruction: CircuitInstruction, places: dict[object, int]
) -> tuple[int, list[tuple[str, list[int]]]]:
    """The place of the bit that must be 1, and the gates that then run."""
    if instruction.name != "if_else":
        raise _refusal(instruction)
    condition, (body, *others) = instruction.operation.condition, instruction.operation.blocks
    is_plain = isinstance(condition, tuple) and condition[0] in places and condition[1] == 1
    if others or body.global_phase or not is_plain:
        raise _refusal(instruction)
    inner = dict(zip(body.qubits, instruction.qubits, strict=True))
    gates = [(gate.name, [places[inner[qubit]] for qubit in gate.qubits]) for gate in body.data]
    return places[condition[0]], gates


def _repairs(
    instruction: CircuitInstruction, record: int, body: list[tuple[str, list[int]]]
) -> Iterator[Controlled]:
    if any(name not in ("z", "cz") for name, _ in body):
        raise _refusal(instruction)
    return (Controlled(record, tuple(qubits), _X) for _, qubits in body)


def _refusal(instruction: CircuitInstruction) -> InputError:
    return InputError(
        f"the circuit is not unitary: it has a {instruction.name!r} that does not erase an ancilla"
    )
