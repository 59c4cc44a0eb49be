"""Rotations as words of Clifford and T gates. Each distinct angle is approximated once."""

import cmath
import functools
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Amplitudes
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
from hamsim_compiler.ir.schedule import Node, Repeat, Sequence, Sweep, folding, occurrences
from hamsim_compiler.progress import tracked

# Gives gates, in time order, that are within a tolerance of Rz(angle) up to a phase.
Approximator = Callable[[float, float], list[int]]
# Gives the copy of one node for a time.
_Copier = Callable[[float], Node]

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
ROUNDING = 1e-14
MOST_BLOCKS = 100_000


class Synthesised(NamedTuple):
    """A program without rotations, and a bound on its distance from the one that had them."""

    program: GateProgram
    error: float


class Word(NamedTuple):
    """Times exp(i·``phase``), the gates are within ``error`` of the rotation."""

    kinds: list[int]
    phase: float
    error: float


def clifford_t(program: GateProgram, error: float, approximate: Approximator) -> Synthesised:
    """Share the error equally among the rotations that are no multiples of π/4."""
    program = with_times_fixed(program)
    calls, plain, tolerance = occurrences(program.root), program.blocks, equal_share(program, error)
    angles = {sweep: plain[sweep].rates[are_rotations(plain[sweep].gates)] for sweep in calls}
    shared = functools.cache(lambda step: approximate(step * _SAME * tolerance, 0.99 * tolerance))
    word = functools.cache(functools.partial(_word, tolerance=tolerance, shared=shared))
    sizes = np.unique(np.abs(np.concatenate([[], *angles.values()])))
    for size in tracked(sizes.tolist(), "approximating rotations"):
        word(size)
    blocks, phases, spent = {}, [program.global_phase], 0.0
    for sweep, own in angles.items():
        words = [word(a) if a >= 0 else inverse(word(-a)) for a in own.tolist()]
        blocks[sweep] = with_words(plain[sweep], words)
        phase = math.remainder(math.fsum(each.phase for each in words), math.tau)
        phases.append(math.remainder(calls[sweep] * phase, math.tau))
        spent += calls[sweep] * sum(each.error for each in words)
    result = replace(program, blocks=blocks, phase=math.fsum(phases), constant=0.0)
    return Synthesised(result, spent)


def equal_share(program: GateProgram, error: float) -> float:
    """Of the error, for each rotation in fixed blocks that is no multiple of π/4."""
    inexact = sum(
        calls * int((np.abs(np.sin(4 * block.rates[are_rotations(block.gates)])) > ROUNDING).sum())
        for sweep, calls in occurrences(program.root).items()
        for block in [program.blocks[sweep]]
    )
    if (tolerance := min(error / max(inexact, 1), 0.1)) < 30 * ROUNDING:
        raise InputError(
            f"{inexact:,} rotations cannot share an error of {error:.1e}: "
            "floating point cannot check their words; "
            f"an error of {600 * ROUNDING * inexact:.0e} would do"
        )
    return tolerance


def with_times_fixed(program: GateProgram) -> GateProgram:
    """The same gates in fixed blocks: a sweep has one for each of its times."""
    program, blocks, uses = program.expanded(), dict[Sweep, Block](), Counter[str]()

    def named(name: str) -> str:
        uses[name] += 1
        return f"{name}_at{uses[name]}"

    @functools.cache
    def fixed(node: Sweep, time: float) -> Node:
        if time and program.blocks[node].is_fixed:
            return fixed(node, 0.0)
        if len(blocks) >= MOST_BLOCKS:
            raise InputError(
                f"this formula has over {MOST_BLOCKS:,} distinct sweeps to approximate"
            )
        block, sweep = program.blocks[node], Sweep(named(node.part), node.direction)
        blocks[sweep] = replace(block, rates=block.angles(time), is_fixed=True, fixed_gates=None)
        return sweep

    def of_sweep(sweep: Sweep) -> _Copier:
        return functools.partial(fixed, sweep)

    def of_sequence(node: Sequence, items: list[tuple[_Copier, float]]) -> _Copier:
        def copy(time: float) -> Node:
            children = (own(share * time) for own, share in items)
            return Sequence.of(named(node.name), *children, condition=node.condition)

        return functools.cache(copy)

    def of_repeat(body: _Copier, count: int) -> _Copier:
        return functools.cache(lambda time: Repeat(body(time), count))

    root = folding(of_sweep, of_sequence, of_repeat)(program.root)(program.time)
    return replace(program, root=root, blocks=blocks)


def eighth_turns(count: int) -> list[int]:
    """Rz(count·π/4), up to a phase."""
    return _EXACT[count % 8]


def product(kinds: list[int]) -> Amplitudes:
    """The matrix of a word's gates."""
    start = np.eye(2, dtype=complex)
    return functools.reduce(lambda done, kind: _MATRICES[kind] @ done, kinds, start)


def _word(angle: float, tolerance: float, shared: Callable[[int], list[int]]) -> Word:
    """For an angle from 0 up. One near enough to a multiple of π/4, such as 0, takes that."""
    eighths = round(angle * 4 / math.pi)
    if (off := abs(angle - eighths * math.pi / 4) / 2) <= tolerance:
        return Word(eighth_turns(eighths), -eighths * math.pi / 8, off)
    kinds = shared(round(math.remainder(angle, math.tau) / (_SAME * tolerance)))
    rotation = np.diag([cmath.exp(-0.5j * angle), cmath.exp(0.5j * angle)])
    phase = cmath.phase(np.vdot(matrix := product(kinds), rotation))
    off = float(np.linalg.norm(cmath.exp(1j * phase) * matrix - rotation, 2)) + ROUNDING
    return Word(kinds, phase, off)


def inverse(word: Word) -> Word:
    """For the opposite angle."""
    partners = {S: SDG, SDG: S, T: TDG, TDG: T}
    return Word([partners.get(kind, kind) for kind in word.kinds[::-1]], -word.phase, word.error)


def with_words(block: Block, words: list[Word]) -> Block:
    """The block with a word in the place of each rotation."""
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
