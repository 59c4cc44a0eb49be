"""A coarse phase estimation over the walk, ahead of the precise one."""

import functools
from dataclasses import replace

from hamsim_compiler.ir.schedule import Repeat
from hamsim_compiler.passes.block_encoding.encoding import BlockEncoding
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.arithmetic import negate_zero
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.builder import Builder, Qubits
from hamsim_compiler.passes.synthesis.fault_tolerant.sine_window import (
    Filter,
    flag_above,
    window_bits,
)
from hamsim_compiler.passes.synthesis.fault_tolerant.windowed_estimation import sample_phase


def filtered(encoding: BlockEncoding, coarse: Filter) -> BlockEncoding:
    """For ``walk_estimation``, whose first step is its only controlled one, and now has the filter.

    That reads π - θ, which is 0 at the lower end of the encoding's range.
    """

    def write(builder: Builder, signal: Qubits, gradient: Qubits, control: int | None) -> None:
        def step(switch: int | None) -> None:
            encoding.write(builder, signal, gradient, switch)
            negate_zero(builder, signal, switch)

        walk = functools.cache(lambda: builder.node("filter_step", lambda: step(None)))

        def turn_round(qubit: int) -> None:
            builder.x(qubit)
            negate_zero(builder, signal, qubit)
            builder.x(qubit)

        def evolve(qubit: int, count: int, length: float) -> None:
            """Between two reflections the walk runs backward. A controlled step is half as long."""
            if length < 1:
                step(qubit)
                return
            turn_round(qubit)
            builder.add(Repeat(walk(), count))
            turn_round(qubit)

        if control is not None:
            with builder.scope():
                register = builder.fresh(window_bits(2 * coarse.steps + 1))
                sample_phase(builder, register, coarse.steps, 1, evolve)
                flag_above(builder, register, coarse.share, is_signed=False)
            # The signal has left the block, so the first step needs its reflection too.
            negate_zero(builder, signal, control)
            builder.cz(None, control)
        encoding.write(builder, signal, gradient, control)

    return replace(encoding, write=write)
