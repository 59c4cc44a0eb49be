"""The quantum walk over a block encoding, and phase estimation of it.

A step is the encoding and a reflection about its block. Its eigenvalues are exp(±iθ), with
cos θ = (E - centre) / λ (Low and Chuang 2019). Leaving out one reflection turns the walk round. So
the register says which one to leave out (Lee et al. 2021). That finds only 2θ, which is the same
for an energy and its mirror image in the centre. One controlled step, under the register's lowest
bit, tells them apart (Babbush et al. 2018).
"""

import functools
import math
from collections.abc import Iterable

from hamsim_compiler.ir.program import AND, UNAND, GateProgram
from hamsim_compiler.ir.schedule import Node
from hamsim_compiler.passes.block_encoding.encoding import BlockEncoding
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.arithmetic import (
    negate_zero,
    phase_gradient,
)
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.builder import Builder
from hamsim_compiler.passes.synthesis.fault_tolerant.sine_window import (
    prepare_window,
    read_window,
    window_bits,
)


def walk_step(encoding: BlockEncoding) -> GateProgram:
    """One step. The signal follows the system, and then the gradient, which it does not prepare."""
    builder = Builder(encoding.num_qubits)
    signal, gradient = builder.fresh(encoding.signal), builder.fresh(encoding.gradient)

    def write() -> None:
        encoding.write(builder, signal, gradient, None)
        negate_zero(builder, signal)

    return builder.program(builder.node("walk", write), phase=math.pi)


def walk_estimation(encoding: BlockEncoding, steps: int, occupied: Iterable[int]) -> GateProgram:
    """So many steps in all, from the basis state with these qubits 1.

    The m ``outcomes``, lowest bit first, are a number k, and θ is ±2πk / 2^m.
    """
    builder, highest = Builder(encoding.num_qubits), 2 * steps - 1
    signal, gradient = builder.fresh(encoding.signal), builder.fresh(encoding.gradient)
    whole = lowest, *register = builder.fresh(window_bits(highest))
    # The signal starts in the block, so the first step needs no reflection.
    first = builder.node("first", lambda: encoding.write(builder, signal, gradient, lowest))
    # The flag at height h is 1 if the register's bits from h up are those of the current step.
    flags = builder.fresh(len(register))
    block = builder.node("encoding", lambda: encoding.write(builder, signal, gradient, None))

    def reflect() -> None:
        builder.x(flags[0])
        negate_zero(builder, signal, flags[0])
        builder.cz(None, flags[0])
        builder.x(flags[0])

    reflection = builder.node("reflection", reflect)

    @functools.cache
    def steps_below(height: int, count: int, is_last: bool) -> Node:
        """Unary iteration over the first values of the low bits. Equal subtrees are one node."""

        def write() -> None:
            if not height:
                builder.add(reflection)
                if not is_last:
                    builder.add(block)
                return
            above = flags[height] if height < len(flags) else None
            bit, flag, half = register[height - 1], flags[height - 1], 1 << height - 1

            def conjunction(kind: int) -> None:
                if above is None:
                    builder.cx(bit, flag)
                else:
                    builder.row(kind, above, bit, flag)

            conjunction(AND)
            builder.cx(above, flag)
            builder.add(steps_below(height - 1, min(count, half), is_last and count <= half))
            builder.cx(above, flag)
            if count > half:
                builder.add(steps_below(height - 1, count - half, is_last))
            conjunction(UNAND)

        return builder.node(f"walk_{count}", write)

    def estimate() -> None:
        prepare_window(builder, whole, highest)
        phase_gradient(builder, gradient)
        builder.x(*occupied)
        builder.add(first)
        builder.add(steps_below(len(register), steps, True))
        read_window(builder, whole)

    return builder.program(builder.node("estimation", estimate))
