"""Flips on several conditions. Those that are undone again may leave phases, which saves CNOTs."""

import math
from collections import abc

import numpy as np

from hamsim_compiler.ir.program import CX, RZ, TDG, Block, H, T
from hamsim_compiler.passes.synthesis.multiplexor import multiplexor

Rows = list[tuple[int, int] | tuple[int, int, float]]
# Up to this many controls a multiplexor is the cheapest, and needs no spare qubit.
MOST_DENSE_CONTROLS = 4


def phased_toffoli(first: int, second: int, target: int) -> Rows:
    """Three CNOTs, up to a diagonal of phases (Margolus). It is its own inverse."""
    return [*_opening(first, target), (CX, second, target), *_closing(first, target)]


def toffoli(first: int, second: int, target: int) -> Rows:
    """The exact gate."""
    turns: Rows = [(CX, second, target), (TDG, target), (CX, first, target), (T, target)]
    phases: Rows = [
        (CX, first, second),
        (TDG, second),
        (CX, first, second),
        (T, first),
        (T, second),
    ]
    return [(H, target), *turns, *turns, (H, target), *phases]


def flip(controls: abc.Sequence[int], target: int, spares: abc.Sequence[int]) -> Block:
    """X if all controls are 1, times a phase that depends on the other qubits alone.

    Many controls borrow two fewer spare qubits, in any state (Barenco et al. 1995, Lemma 7.2, with
    the cancellations of Iten et al. 2016).
    """
    if len(controls) <= MOST_DENSE_CONTROLS:
        angles = math.pi * np.eye(1, 1 << len(controls), (1 << len(controls)) - 1)[0]
        hadamard = Block.of([(H, target)])
        return Block.joined([hadamard, multiplexor(RZ, target, controls, angles), hadamard])
    chain = phased_toffoli(controls[0], controls[1], spares[0])
    for control, below, spare in zip(controls[2:-1], spares, spares[1:], strict=False):
        link: Rows = [(CX, below, spare)]
        chain = _opening(control, spare) + link + chain + link + _closing(control, spare)
    top, toggle = flip([controls[-1], spares[len(controls) - 3]], target, ()), Block.of(chain)
    return Block.joined([top, toggle, top, toggle.mirrored()])


def _opening(control: int, target: int) -> Rows:
    return [(H, target), (T, target), (CX, control, target), (TDG, target)]


def _closing(control: int, target: int) -> Rows:
    return [(T, target), (CX, control, target), (TDG, target), (H, target)]
