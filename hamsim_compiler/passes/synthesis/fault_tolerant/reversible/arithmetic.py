"""Comparisons, reflections and additions, with the temporary ANDs of Gidney (2018)."""

import functools
import math

from hamsim_compiler.ir.program import RZ, UNAND, H
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.builder import Builder, Qubits


def is_less(builder: Builder, left: Qubits, right: Qubits) -> int:
    """A fresh qubit that is 1 if left < right. It scrambles both, so it belongs in ``computed``."""
    builder.x(*left)
    carry = builder.both(left[0], right[0])
    for a, b in zip(left[1:], right[1:], strict=True):
        builder.cx(carry, a, b)
        builder.cx(carry, carry := builder.both(a, b))
    return carry


def swap_if(builder: Builder, control: int, left: Qubits, right: Qubits) -> None:
    """One Toffoli for each pair."""
    for a, b in zip(left, right, strict=True):
        builder.cx(b, a)
        builder.toffoli(control, a, b)
        builder.cx(b, a)


def negate_zero(builder: Builder, qubits: Qubits, control: int | None = None) -> None:
    """The sign -1 if all these qubits are 0, and any control is 1."""
    *others, last = [*qubits, *([] if control is None else [control])]

    def conjunction() -> int | None:
        builder.x(*qubits)
        return functools.reduce(builder.both, others) if others else None

    with builder.computed(conjunction) as rest:
        builder.cz(rest, last)


def phase_gradient(builder: Builder, gradient: Qubits) -> None:
    """Prepare Σ exp(-iπg / 2ⁿ)|g⟩ on n qubits, up to a phase."""
    builder.gate(H, *gradient)
    for k, qubit in enumerate(gradient):
        builder.gate(RZ, qubit, angle=-math.pi * 2 ** (k - len(gradient)))


def turn(builder: Builder, qubit: int, angle: Qubits, gradient: Qubits) -> None:
    """exp(iπ·a·Z / 2ⁿ) for the number a in ``angle``, by adding ±a to a phase gradient.

    That has n qubits, one more than the angle. A further one would be in the state |-⟩, so a carry
    into it is only a sign (Sanders et al. 2020).
    """
    builder.cx(qubit, *gradient)
    with builder.scope():
        carries: list[int | None] = [None]
        for a, g in zip(angle, gradient[:-1], strict=True):
            carry = carries[-1]
            _cx(builder, carry, a, g)
            carries.append(out := builder.both(a, g))
            _cx(builder, carry, out)
        builder.cz(carries[-1], gradient[-1])
        builder.cx(carries[-1], gradient[-1])
        for a, g, carry, sent in list(zip(angle, gradient, carries, carries[1:], strict=False))[
            ::-1
        ]:
            assert sent is not None
            _cx(builder, carry, sent)
            builder.row(UNAND, a, g, sent)
            _cx(builder, carry, a)
            builder.cx(a, g)
    builder.cx(qubit, *gradient)


def _cx(builder: Builder, carry: int | None, *targets: int) -> None:
    if carry is not None:
        builder.cx(carry, *targets)
