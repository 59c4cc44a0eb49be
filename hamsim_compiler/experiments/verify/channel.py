"""The check of mixed synthesis, whose error no single circuit shows."""

import cmath
import functools
import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import RZGate, get_standard_gate_name_mapping

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.program import GATE_NAMES
from hamsim_compiler.passes.synthesis.fault_tolerant.mixed import Channel


def words_error(channel: Channel) -> float:
    """A bound on half the diamond norm, from Qiskit's matrices of all words that may be drawn.

    If their mean is within r of c times the rotation, the channel is within 1 - c² + 2r + r².
    """
    standard, total = get_standard_gate_name_mapping(), 0.0
    matrix = functools.cache(lambda kind: standard[GATE_NAMES[kind]].to_matrix())
    for angle, uses in channel.uses.items():
        mean, rotation = np.zeros((2, 2), complex), RZGate(angle).to_matrix()
        for odds, word in channel.mixtures[angle].outcomes():
            start = odds * cmath.exp(1j * word.phase) * np.eye(2)
            mean += functools.reduce(lambda done, kind: matrix(kind) @ done, word.kinds, start)
        weight = min(1.0, max(0.0, float(np.vdot(rotation, mean).real) / 2))
        rest = float(np.linalg.norm(mean - weight * rotation, 2))
        total += uses * (1 - weight**2 + 2 * rest + rest**2)
    return total


def check_draw(circuit: QuantumCircuit, drawn: QuantumCircuit) -> None:
    """What holds for the channel says nothing about a circuit that was not drawn from it."""
    ours, theirs = (_gates(each, range(each.num_qubits)) for each in (drawn, circuit))
    if any(a != b for a, b in itertools.zip_longest(ours, theirs)):
        raise InputError(
            "this circuit differs from the one that its recipe draws by mixed synthesis, so it "
            "was changed or is for another input; to measure its own error, verify it with "
            "rotation_synthesis 'gridsynth'"
        )


def _gates(circuit: QuantumCircuit, places: Sequence[int]) -> Iterator[tuple[str, list[int]]]:
    """In order, with a file's own definitions written out."""
    place = dict(zip(circuit.qubits, places, strict=True))
    for each in circuit.data:
        qubits = [place[qubit] for qubit in each.qubits]
        if each.is_control_flow():
            yield each.name, []
            for block in each.operation.blocks:
                yield from _gates(block, qubits)
        elif each.is_standard_gate() or each.operation.definition is None:
            yield each.name, qubits
        else:
            yield from _gates(each.operation.definition, qubits)
