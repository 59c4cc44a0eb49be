"""Phase estimation in one run with the least error (Babbush et al. 2018, Sec. II B).

A register starts in a sine-shaped superposition of the numbers j from 0 to n. It picks up the
phase 2jθ from n steps that each turn by ±θ, and its Fourier transform is read as a number k of m
bits. Then 2θ is 2πk / 2^m, and θ has a standard deviation of about π / (2n + 4).
"""

import math
from dataclasses import replace
from typing import NamedTuple

from hamsim_compiler.ir.program import ERASE, FLAG, READ, RZ, GateProgram, H
from hamsim_compiler.ir.schedule import Sequence, occurrences
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.arithmetic import is_less
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.builder import Builder, Qubits

# Zeros that lengthen a register before its Fourier transform. Each halves the spacing of the
# outcomes, which without them is up to two standard deviations.
PADDING, FILTER_PADDING = 4, 3


class Filter(NamedTuple):
    """A coarse estimation that ends the run unless it reads the lowest ``share`` of its range."""

    steps: int
    share: float


def window_bits(steps: int) -> int:
    """The size of the register."""
    return (steps + 1).bit_length()


def phase_deviation(steps: int) -> float:
    """Holevo's standard deviation of θ."""
    return math.tan(math.pi / (steps + 2)) / 2


def steps_for(deviation: float) -> int:
    """The fewest steps for such a standard deviation of θ."""
    return max(1, math.ceil(math.pi / math.atan(2 * deviation)) - 2)


def prepare_window(builder: Builder, register: Qubits, steps: int) -> None:
    """Σ sin(π(j + 1) / (n + 2))|j⟩ up to a phase, if both flags read 0.

    About one try in two to four succeeds. It comes before all else, so a failure costs only itself.
    """
    unit = math.pi / (steps + 2)
    with builder.scope():
        (sign,) = builder.fresh(1)
        builder.gate(H, *register, sign)
        # The mean of exp(iφ) and exp(-iφ), with φ = unit·(j + 1) - π/2.
        for k, qubit in enumerate(register):
            builder.cx(qubit, sign)
            builder.gate(RZ, sign, angle=unit * 2**k)
            builder.cx(qubit, sign)
        builder.gate(RZ, sign, angle=math.pi - unit * (2 ** len(register) + 1))
        builder.gate(H, sign)
        _flag_over(builder, register, steps, sign)


def read_window(builder: Builder, register: Qubits, name: str = "read_window") -> None:
    """The inverse Fourier transform, up to a phase, and the outcomes with the lowest bit first."""

    def write() -> None:
        order = _transform(builder, register)
        builder.add(builder.node(f"{name}_outcomes", lambda: builder.gate(READ, *order)))

    builder.add(builder.node(name, write))


def refined(program: GateProgram) -> GateProgram:
    """One that ends with ``read_window``, with more outcomes. Its last qubits are 0 by then."""
    assert isinstance(program.root, Sequence)
    *kept, (readout, _) = program.root.items
    *_, last = occurrences(readout)
    register, size = program.blocks[last].gates[::-1, 1].tolist(), program.num_qubits
    builder = Builder(size)
    padded = [*register, *range(size - PADDING, size)]
    ending = builder.program(builder.node("end", lambda: read_window(builder, padded, "read_fine")))
    blocks = {k: own for k, own in program.blocks.items() if k not in occurrences(readout)}
    root = replace(program.root, items=(*kept, (ending.root, 1.0)))
    return replace(program, blocks=blocks | ending.blocks, root=root)


def flag_above(builder: Builder, register: Qubits, share: float, *, is_signed: bool) -> None:
    """Read a flag of 1 if the phase lies above this share of its range, and reset the register.

    The range of a signed phase is from -π to π. Otherwise its size counts, from 0 to π.
    """
    with builder.scope():
        *low, top = read = _transform(builder, [*register, *builder.fresh(FILTER_PADDING)])
        builder.cx(None if is_signed else top, *[top] if is_signed else low)
        number = read if is_signed else low
        _flag_over(builder, number, min(math.ceil(share * 2 ** len(number)), 2 ** len(number) - 1))
        for qubit in read:
            builder.row(ERASE, qubit, qubit, 1)


def _flag_over(builder: Builder, number: Qubits, most: int, *others: int) -> None:
    """Read the other flags, and then whether the number is above the most."""
    with builder.scope():
        (beyond,) = builder.fresh(1)

        def compare() -> int:
            limit = builder.fresh(len(number))
            builder.x(*(qubit for k, qubit in enumerate(limit) if most >> k & 1))
            return is_less(builder, limit, number)

        with builder.computed(compare) as flag:
            builder.cx(flag, beyond)
        name = "flag_window" if others else "flag_filter"
        builder.add(builder.node(name, lambda: builder.gate(FLAG, *others, beyond)))


def _transform(builder: Builder, register: Qubits) -> list[int]:
    order = list(register)[::-1]
    for bit, qubit in enumerate(order):
        # A measured qubit's own phase does not matter, so a controlled phase takes one rotation.
        for known in range(bit):
            builder.cx(order[known], qubit)
            builder.gate(RZ, qubit, angle=math.pi / 2 ** (bit - known + 1))
            builder.cx(order[known], qubit)
        if bit:
            builder.gate(RZ, qubit, angle=-math.pi / 2 * (1 - 2**-bit))
        builder.gate(H, qubit)
    return order
