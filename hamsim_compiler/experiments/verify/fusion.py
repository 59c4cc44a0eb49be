"""Runs of gates on one target, fused into a matrix for each value of their controls.

A Toffoli that is written in CNOT and T gates then permutes basis states again, and a long word of
T gates splits each state only once.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hamsim_compiler.experiments.verify.basis_states import splits
from hamsim_compiler.ir.bits import Amplitudes

_MOST_CONTROLS = 10


class Controlled(NamedTuple):
    """A matrix that acts if all controls are 1. With none, the target is traced out and reset."""

    target: int
    controls: tuple[int, ...]
    matrix: Amplitudes | None


class Multiplexed(NamedTuple):
    """``matrices[j]`` acts if each ``controls[k]`` holds bit k of j. None is a reset."""

    target: int
    controls: list[int]
    matrices: Amplitudes | None


def fused(gates: Iterable[Controlled]) -> Iterator[Multiplexed]:
    """No run that is still open has the target of another as a control, so they all commute."""
    runs: dict[int, tuple[list[int], Amplitudes]] = {}
    for target, controls, matrix in gates:
        ended = [q for q, (own, _) in runs.items() if q in controls or target in own]
        is_full = target in runs and len({*runs[target][0], *controls}) > _MOST_CONTROLS
        if is_full or (target in runs and matrix is None):
            ended.append(target)
        yield from (Multiplexed(qubit, *runs.pop(qubit)) for qubit in ended)
        if matrix is None:
            yield Multiplexed(target, [], None)
            continue
        own, matrices = runs.get(target) or ([], np.eye(2, dtype=complex)[None])
        for control in (control for control in controls if control not in own):
            own, matrices = [*own, control], np.concatenate([matrices, matrices])
        mask = sum(1 << own.index(control) for control in controls)
        chosen = np.arange(len(matrices)) & mask == mask if mask else slice(None)
        matrices[chosen] = matrix @ matrices[chosen]
        runs[target] = own, matrices
    yield from (Multiplexed(qubit, *run) for qubit, run in runs.items())


class Layer(NamedTuple):
    """A matrix on each of some qubits, all of which split basis states."""

    qubits: list[int]
    matrices: list[Amplitudes]


def layered(runs: Iterable[Multiplexed]) -> list[Multiplexed | Layer]:
    """A run that splits states and has no control joins the last layer, if it can reach it."""
    found, layer, used = list[Multiplexed | Layer](), None, set[int]()
    for run in runs:
        if run.controls or run.matrices is None or not splits(run.matrices):
            found.append(run)
        else:
            if layer is None or run.target in used:
                found.append(layer := Layer([], []))
                used = set()
            layer.qubits.append(run.target)
            layer.matrices.append(run.matrices[0])
        used |= {run.target, *run.controls}
    return found
