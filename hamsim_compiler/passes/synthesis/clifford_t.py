"""Rotations as words of Clifford and T gates. Each distinct angle is approximated once."""

from __future__ import annotations

import cmath
import functools
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.program import (
    PAULI_X,
    PAULI_Y,
    PAULI_Z,
    RX,
    RY,
    RZ,
    SDG,
    TDG,
    Block,
    GateProgram,
    H,
    S,
    T,
    are_rotations,
)
from hamsim_compiler.ir.schedule import Node, Repeat, Sequence, Sweep, occurrences
from hamsim_compiler.progress import tracked

# Gives gates, in time order, that are within a tolerance of Rz(angle) up to a phase.
Approximator = Callable[[float, float], list[int]]

_EIGHTH = cmath.exp(0.25j * math.pi)
_MATRICES = {
    H: np.array([[1, 1], [1, -1]]) / math.sqrt(2),
    PAULI_X: np.array([[0, 1], [1, 0]]),
    PAULI_Y: np.array([[0, -1j], [1j, 0]]),
    **{kind: np.diag([1, _EIGHTH**k]) for kind, k in ((T, 1), (S, 2), (PAULI_Z, 4))},
    **{kind: np.diag([1, _EIGHTH**k]) for kind, k in ((TDG, -1), (SDG, -2))},
}
_EXACT: list[list[int]] = [[], [T], [S], [S, T], [PAULI_Z], [PAULI_Z, T], [SDG], [TDG]]
_TO_Z = {RZ: ([], []), RX: ([H], [H]), RY: ([SDG, H], [H, S])}
# Angles that differ by this share of the tolerance, as spin partners' do, get the same word.
_SAME = 1e-3
# The product of a word's matrices is rounded by about this much.
_ROUNDING = 1e-14
_MOST_BLOCKS = 100_000


class Synthesised(NamedTuple):
    """A program without rotations, and a bound on its distance from the one that had them."""

    program: GateProgram
    error: float


class _Word(NamedTuple):
    """Times exp(i·``phase``), the gates are within ``error`` of the rotation."""

    kinds: list[int]
    phase: float
    error: float


def clifford_t(program: GateProgram, error: float, approximate: Approximator) -> Synthesised:
    """Share the error equally among the rotations that are no multiples of π/4."""
    root, origins = _with_times_fixed(program := program.expanded())
    calls = occurrences(root)
    plain = {sweep: program.blocks[origins[sweep][0]] for sweep in calls}
    angles = {s: b.angles(origins[s][1])[are_rotations(b.gates)] for s, b in plain.items()}
    inexact = sum(
        calls[sweep] * int((np.abs(np.sin(4 * own)) > _ROUNDING).sum())
        for sweep, own in angles.items()
    )
    tolerance = min(error / max(inexact, 1), 0.1)
    if tolerance < 30 * _ROUNDING:
        raise InputError(
            f"{inexact:,} rotations cannot share an error of {error:.1e}: "
            "floating point cannot check their words"
        )
    shared = functools.cache(lambda step: approximate(step * _SAME * tolerance, 0.99 * tolerance))
    word = functools.cache(functools.partial(_word, tolerance=tolerance, shared=shared))
    sizes = np.unique(np.abs(np.concatenate([[], *angles.values()])))
    for size in tracked(sizes.tolist(), "approximating rotations"):
        word(size)
    blocks, phases, spent = {}, [program.global_phase], 0.0
    for sweep, own in angles.items():
        words = [word(a) if a >= 0 else _inverse(word(-a)) for a in own.tolist()]
        blocks[sweep] = _with_words(plain[sweep], words)
        phase = math.remainder(math.fsum(each.phase for each in words), math.tau)
        phases.append(math.remainder(calls[sweep] * phase, math.tau))
        spent += calls[sweep] * sum(each.error for each in words)
    result = replace(program, blocks=blocks, root=root, phase=math.fsum(phases), constant=0.0)
    return Synthesised(result, spent)


def _with_times_fixed(program: GateProgram) -> tuple[Node, dict[Sweep, tuple[Sweep, float]]]:
    """A tree with a sweep of its own for each time, and what each of those stands for."""
    origins, uses = dict[Sweep, tuple[Sweep, float]](), Counter[str]()

    def named(name: str) -> str:
        uses[name] += 1
        return f"{name}_at{uses[name]}"

    @functools.cache
    def copy(node: Node, time: float) -> Node:
        if isinstance(node, Repeat):
            return Repeat(copy(node.body, time), node.count)
        if isinstance(node, Sequence):
            children = (copy(child, share * time) for child, share in node.items)
            return Sequence.of(named(node.name), *children, condition=node.condition)
        if time and program.blocks[node].is_fixed:
            return copy(node, 0.0)
        if len(origins) >= _MOST_BLOCKS:
            raise InputError(
                f"this formula has over {_MOST_BLOCKS:,} distinct sweeps to approximate"
            )
        origins[sweep := Sweep(named(node.part), node.direction)] = node, time
        return sweep

    return copy(program.root, program.time), origins


def _word(angle: float, tolerance: float, shared: Callable[[int], list[int]]) -> _Word:
    """For an angle from 0 up. One near enough to a multiple of π/4, such as 0, takes that."""
    eighths = round(angle * 4 / math.pi)
    if (off := abs(angle - eighths * math.pi / 4) / 2) <= tolerance:
        return _Word(_EXACT[eighths % 8], -eighths * math.pi / 8, off)
    kinds = shared(round(math.remainder(angle, math.tau) / (_SAME * tolerance)))
    rotation = np.diag([cmath.exp(-0.5j * angle), cmath.exp(0.5j * angle)])
    product = functools.reduce(lambda done, kind: _MATRICES[kind] @ done, kinds, np.eye(2))
    phase = cmath.phase(np.vdot(product, rotation))
    off = float(np.linalg.norm(cmath.exp(1j * phase) * product - rotation, 2)) + _ROUNDING
    return _Word(kinds, phase, off)


def _inverse(word: _Word) -> _Word:
    partners = {S: SDG, SDG: S, T: TDG, TDG: T}
    return _Word([partners.get(kind, kind) for kind in word.kinds[::-1]], -word.phase, word.error)


def _with_words(block: Block, words: list[_Word]) -> Block:
    gates, is_rotation = block.gates, are_rotations(block.gates)
    wrapped = [
        [*_TO_Z[kind][0], *word.kinds, *_TO_Z[kind][1]] if word.kinds else []
        for kind, word in zip(gates[is_rotation, 0].tolist(), words, strict=True)
    ]
    lengths = np.ones(len(gates), np.int64)
    lengths[is_rotation] = list(map(len, wrapped))
    result = np.repeat(gates, lengths, axis=0)
    result[np.repeat(is_rotation, lengths), 0] = [kind for word in wrapped for kind in word]
    thirds = None if block.thirds is None else np.repeat(block.thirds, lengths)
    return Block(result, np.zeros(len(result)), is_fixed=True, thirds=thirds)
