"""A linear combination of unitaries that are any circuits (Childs and Wiebe 2012)."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Sequence

import numpy as np
from qiskit import QuantumCircuit, transpile

from hamsim_compiler.backends.aer import unrolled
from hamsim_compiler.backends.qiskit import to_circuit
from hamsim_compiler.ir.bits import Amplitudes
from hamsim_compiler.ir.program import RY, Block, GateProgram
from hamsim_compiler.passes.synthesis.multiplexor import preparation

# A branch's controls, and the value that each must have.
_Controls = dict[int, int]


def lcu_circuit(
    circuits: Sequence[QuantumCircuit], values: Amplitudes, form: str
) -> QuantumCircuit:
    """Prepare, select and unprepare, with the ancillas last."""
    size, used = circuits[0].num_qubits, np.flatnonzero(values)
    opening, controls = (_select if form == "select" else _tree)(values[used])
    prepare = to_circuit(GateProgram.of(opening, max(1, _width(controls))))
    ancillas = range(size, size + _width(controls))
    circuit = QuantumCircuit(size + len(ancillas), name="combination")
    if ancillas:
        circuit.compose(prepare, ancillas, inplace=True)
    for k, own in zip(used.tolist(), controls, strict=True):
        branch = QuantumCircuit(size, global_phase=cmath.phase(values[k]))
        plain = unrolled(circuits[k])
        branch.global_phase += plain.global_phase
        for gate in (gate for gate in plain.data if gate.name != "barrier"):
            branch.append(gate.operation, [plain.find_bit(qubit).index for qubit in gate.qubits])
        if own:
            state = "".join(map(str, reversed(own.values())))
            branch = branch.control(len(own), ctrl_state=state, annotated=True)
        circuit.compose(branch, [*(size + qubit for qubit in own), *range(size)], inplace=True)
    if ancillas:
        circuit.compose(prepare.inverse(), ancillas, inplace=True)
    exactly = {"optimization_level": 1, "qubits_initially_zero": False}
    return transpile(circuit, basis_gates=["cx", "u"], **exactly)


def _width(controls: list[_Controls]) -> int:
    return len({qubit for own in controls for qubit in own})


def _select(weights: Amplitudes) -> tuple[Block, list[_Controls]]:
    qubits = range((len(weights) - 1).bit_length())
    odds = np.pad(np.abs(weights), (0, (1 << len(qubits)) - len(weights)))
    controls = [{qubit: k >> qubit & 1 for qubit in qubits} for k in range(len(weights))]
    return preparation(qubits, odds) if qubits else Block.of([]), controls


def _tree(weights: Amplitudes) -> tuple[Block, list[_Controls]]:
    """((U₁ + U₂) + U₃) + ... for each sign, and then one sum of the two."""
    controls: list[_Controls] = [{} for _ in weights]
    sums = [np.flatnonzero(side).tolist() for side in (weights.real >= 0, weights.real < 0)]

    def additions() -> Iterator[tuple[list[int], list[int]]]:
        for own in sums:
            yield from ((own[:k], own[k : k + 1]) for k in range(1, len(own)))
        if all(sums):
            yield sums[0], sums[1]

    rows = []
    for qubit, sides in enumerate(additions()):
        first, second = (math.sqrt(np.abs(weights[side]).sum()) for side in sides)
        rows.append((RY, qubit, 2 * math.atan2(second, first)))  # Eq. 2
        for value, side in enumerate(sides):
            for k in side:
                controls[k][qubit] = value
    return Block.of(rows), controls
