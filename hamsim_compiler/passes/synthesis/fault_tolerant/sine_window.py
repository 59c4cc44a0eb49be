"""Phase estimation in one run with the least error (Babbush et al. 2018, Sec. II B).

A register starts in a sine-shaped superposition of the numbers j from 0 to n. It picks up the
phase 2jθ from n steps that each turn by ±θ, and its Fourier transform is read as a number k of m
bits. Then 2θ is 2πk / 2^m, and θ has a standard deviation of about π / (2n + 4).
"""

import math

from hamsim_compiler.ir.program import FLAG, READ, RZ, H
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.arithmetic import is_less
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.builder import Builder, Qubits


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
        (beyond,) = builder.fresh(1)

        def compare() -> int:
            limit = builder.fresh(len(register))
            builder.x(*(qubit for k, qubit in enumerate(limit) if steps >> k & 1))
            return is_less(builder, limit, register)

        with builder.computed(compare) as flag:
            builder.cx(flag, beyond)
        builder.add(builder.node("flag_window", lambda: builder.gate(FLAG, sign, beyond)))


def read_window(builder: Builder, register: Qubits) -> None:
    """The inverse Fourier transform, up to a phase, and the outcomes with the lowest bit first."""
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
    builder.add(builder.node("read_window", lambda: builder.gate(READ, *order)))
