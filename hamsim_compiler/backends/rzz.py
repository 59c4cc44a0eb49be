"""A device's native ``rzz`` in place of the CNOTs round two-qubit rotations."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Pauli
from qiskit.synthesis import OneQubitEulerDecomposer

from hamsim_compiler.ir.program import CX, GATE_NAMES

_ROTATIONS = ("rx", "ry", "rz")
_FOLLOWED = {*GATE_NAMES[: CX + 1], *_ROTATIONS}
# Any two-qubit gate takes three CNOTs, so synthesis leaves few longer blocks.
_MOST_CNOTS = 4


class _Rotations(NamedTuple):
    """A block as rotations, each with its place in it, its two letters and its sign, and then
    the Euler angles and the phase of a gate on each qubit.
    """

    rotations: list[tuple[int, str, int]]
    ending: list[tuple[float, ...]]


def with_rzz(circuit: QuantumCircuit, cost: Callable[[int, int], float]) -> QuantumCircuit:
    """The same unitary, with every ``rzz`` angle that is a number in IBM's range, (0, π/2].

    A block on two qubits whose CNOTs cancel is replaced, unless that takes more gates.
    ``cost`` gives those of one rotation on a pair.
    """
    number = {qubit: place for place, qubit in enumerate(circuit.qubits)}
    data = list(circuit.data)
    steps = [(each.name, [number[qubit] for qubit in each.qubits]) for each in data]
    blocks: dict[int, list[int]] = {}  # Both qubits of a pair share its list of places.
    replaced: dict[int, tuple[list[int], _Rotations] | None] = {}
    for place, (name, qubits) in enumerate(steps):
        own = blocks.get(qubits[0]) if qubits else None
        if own is not None and name in _FOLLOWED and blocks.get(qubits[-1]) is own:
            own.append(place)
        else:
            for qubit in qubits:
                for end in steps[blocks[qubit][0]][1] if qubit in blocks else ():
                    del blocks[end]
            if name == "cx":
                blocks[qubits[0]] = blocks[qubits[1]] = [place]
            continue
        starts = [k for k, at in enumerate(own) if steps[at][0] == "cx"] if name == "cx" else []
        for cnots, start in enumerate(starts[-2 : -_MOST_CNOTS - 1 : -1], 2):
            found = _rotations(
                tuple((steps[at][0], qubits.index(steps[at][1][0])) for at in own[start:])
            )
            if found and sum("I" not in r[1] for r in found.rotations) * cost(*qubits) <= cnots:
                replaced |= dict.fromkeys(own[start:]) | {place: (own[start:], found)}
                del blocks[qubits[0]], blocks[qubits[1]]
                break
    result = circuit.copy_empty_like()
    for place, instruction in enumerate(data):
        if place not in replaced:
            result._append(instruction)
        elif block := replaced[place]:
            places, (rotations, ending) = block
            for k, letters, sign in rotations:
                _rotate(result, instruction.qubits, letters, sign * data[places[k]].params[0])
            for qubit, (theta, phi, lam, phase) in zip(instruction.qubits, ending, strict=True):
                result.u(theta, phi, lam, qubit)
                result.global_phase += phase
    return result


@functools.lru_cache(maxsize=4096)
def _rotations(gates: tuple[tuple[str, int], ...]) -> _Rotations | None:
    """From each gate's name and first qubit, 0 or 1. None if the Cliffords entangle the two."""
    frame, rotations = np.eye(4, dtype=complex), []
    for place, (name, qubit) in enumerate(gates):
        matrix = _matrix(name.removeprefix("r"), qubit)
        if name in _ROTATIONS:
            axis = frame.conj().T @ matrix @ frame
            signs = {text: round(np.vdot(each, axis).real / 4) for text, each in _paulis().items()}
            rotations += [(place, letters, sign) for letters, sign in signs.items() if sign]
        else:
            frame = matrix @ frame
    # A product of two one-qubit gates has a single Schmidt coefficient, which is 2.
    left, values, right = np.linalg.svd(frame.reshape(2, 2, 2, 2).swapaxes(1, 2).reshape(4, 4))
    if values[1] > 0.5:
        return None
    angles = OneQubitEulerDecomposer("U").angles_and_phase
    factors = (math.sqrt(2) * each.reshape(2, 2) for each in (left[:, 0], right[0]))
    return _Rotations(rotations, [tuple(angles(each)) for each in factors])


@functools.cache
def _matrix(name: str, qubit: int) -> np.ndarray:
    """Qubit 0 is the left factor."""
    if name == "cx":
        return np.eye(4)[[0, 3, 2, 1] if qubit else [0, 1, 3, 2]]
    own = get_standard_gate_name_mapping()[name].to_matrix()
    return np.kron(np.eye(2), own) if qubit else np.kron(own, np.eye(2))


@functools.cache
def _paulis() -> dict[str, np.ndarray]:
    return {a + b: Pauli(a + b).to_matrix() for a in "IXYZ" for b in "IXYZ"}


def _rotate(circuit: QuantumCircuit, qubits: Sequence[Any], letters: str, angle: Any) -> None:
    axes = [(q, letter) for q, letter in zip(qubits, letters, strict=True) if letter != "I"]
    if len(axes) == 1:
        getattr(circuit, f"r{axes[0][1].lower()}")(angle, axes[0][0])
        return
    # Each gate that turns an axis to Z, with its inverse.
    turns = {"X": [("h", "h")], "Y": [("sdg", "s"), ("h", "h")], "Z": []}
    changes = [(qubit, *names) for qubit, letter in axes for names in turns[letter]]
    if is_number := not getattr(angle, "parameters", None):
        whole, angle = float(angle), math.remainder(float(angle), math.pi)
        halves = round((whole - angle) / math.pi) % 4
        circuit.global_phase -= halves * math.pi / 2  # Half a turn is -i times the string.
        for qubit, letter in axes * (halves % 2):
            getattr(circuit, letter.lower())(qubit)
        changes += [(qubits[0], "x", "x")] * (angle < 0)
        angle = abs(angle)
    if is_number and not angle:
        return
    for qubit, name, _ in changes:
        getattr(circuit, name)(qubit)
    circuit.rzz(angle, *qubits)
    for qubit, _, name in reversed(changes):
        getattr(circuit, name)(qubit)
