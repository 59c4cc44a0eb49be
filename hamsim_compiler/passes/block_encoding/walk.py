"""The quantum walk over a block encoding, and phase estimation of it.

A step is the encoding and a reflection about its block. Its eigenvalues are exp(±iθ), with
cos θ = (E - centre) / λ (Low and Chuang 2019). Leaving out one reflection turns the walk round. So
the register says which one to leave out, and nothing else needs a control (Lee et al. 2021).
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable

from hamsim_compiler.ir.program import AND, UNAND, GateProgram
from hamsim_compiler.ir.schedule import Node
from hamsim_compiler.passes.block_encoding.encoding import BlockEncoding
from hamsim_compiler.passes.synthesis.reversible.arithmetic import negate_zero, phase_gradient
from hamsim_compiler.passes.synthesis.reversible.builder import Builder
from hamsim_compiler.passes.synthesis.sine_window import prepare_window, read_window, window_bits


def walk_step(encoding: BlockEncoding) -> GateProgram:
    """One step. The signal follows the system, and then the gradient, which it does not prepare."""
    builder = Builder(encoding.num_qubits)
    signal, gradient = builder.fresh(encoding.signal), builder.fresh(encoding.gradient)

    def write() -> None:
        encoding.write(builder, signal, gradient)
        negate_zero(builder, signal)

    return builder.program(builder.node("walk", write), phase=math.pi)


def walk_estimation(encoding: BlockEncoding, steps: int, occupied: Iterable[int]) -> GateProgram:
    """From the basis state with these qubits 1. The ``outcomes`` are those of ``sine_window``."""
    builder = Builder(encoding.num_qubits)
    signal, gradient = builder.fresh(encoding.signal), builder.fresh(encoding.gradient)
    register = builder.fresh(window_bits(steps))
    # The flag at height h is 1 if the register's bits from h up are those of the current step.
    flags = builder.fresh(len(register) + 1)
    block = builder.node("encoding", lambda: encoding.write(builder, signal, gradient))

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
            above, flag, half = flags[height], flags[height - 1], 1 << height - 1
            builder.row(AND, above, register[height - 1], flag)
            builder.cx(above, flag)
            builder.add(steps_below(height - 1, min(count, half), is_last and count <= half))
            builder.cx(above, flag)
            if count > half:
                builder.add(steps_below(height - 1, count - half, is_last))
            builder.row(UNAND, above, register[height - 1], flag)

        return builder.node(f"walk_{count}", write)

    def estimate() -> None:
        prepare_window(builder, register, steps)
        phase_gradient(builder, gradient)
        builder.x(*occupied, flags[-1])
        builder.add(steps_below(len(register), steps + 1, True))
        builder.x(flags[-1])
        read_window(builder, register)

    return builder.program(builder.node("estimation", estimate))
