"""Phase estimation with any number of directional steps, under a sine window.

Steps of length t tell energies apart only within a range of π/t. Each short step, half as long as
the one before and with a bit of its own, doubles that range.

With m bits and a shortest step s, the outcomes are an integer k, lowest bit first, where k from
2^(m-1) up stands for k - 2^m. The energy of the steps' Hamiltonian is π·k / (2^m·s).
"""

import functools
from collections.abc import Callable
from dataclasses import replace

from hamsim_compiler.ir.program import GateProgram
from hamsim_compiler.ir.schedule import Node, Sequence
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.builder import Builder, Qubits
from hamsim_compiler.passes.synthesis.fault_tolerant.sine_window import (
    Filter,
    flag_above,
    prepare_window,
    read_window,
    window_bits,
)


def windowed_estimation(
    unit: GateProgram,
    power: Callable[[int], Node],
    steps: int,
    short: int,
    coarse: Filter | None = None,
) -> GateProgram:
    """``power`` gives so many steps in the blocks of ``unit``, whose first ancilla controls them.

    The register comes after the system. A ``coarse`` estimation, of fewer steps, uses it first.
    """
    size, bits = unit.num_qubits - unit.ancillas, window_bits(((steps + 1) << short) - 1)
    builder = Builder(size + bits)

    def exchange(qubit: int) -> None:
        """All steps share their blocks, so each bit in turn takes the lowest one's place."""
        if qubit != size:
            for control, target in ((size, qubit), (qubit, size), (size, qubit)):
                builder.cx(control, target)

    def evolve(name: str, qubit: int, count: int, length: float) -> None:
        with builder.computed(functools.partial(exchange, qubit)):
            builder.fresh(unit.ancillas - 1)
            builder.add(Sequence(f"{name}{qubit - size}", ((power(count), -length),)))

    def sampled(name: str, count: int) -> Qubits:
        register = range(size, size + window_bits(((count + 1) << short) - 1))
        sample_phase(builder, register, count, short, functools.partial(evolve, name))
        return register

    def write() -> None:
        if coarse is not None:
            flag_above(builder, sampled("filter", coarse.steps), coarse.share, is_signed=True)
        read_window(builder, sampled("bit", steps))

    whole = builder.program(builder.node("estimation", write), unit.time)
    places = [*range(size + 1), *range(size + bits, size + bits + unit.ancillas - 1)]
    blocks = whole.blocks | {sweep: block.on(places) for sweep, block in unit.blocks.items()}
    return replace(whole, blocks=blocks, prepared=unit.prepared, ancillas=whole.num_qubits - size)


def sample_phase(
    builder: Builder,
    register: Qubits,
    steps: int,
    short: int,
    evolve: Callable[[int, int, float], None],
) -> None:
    """Prepare the window, and send j of the steps one way and the rest the other for its number j.

    ``evolve`` writes, for a qubit that chooses their direction, so many steps of a relative length.
    The lowest bits control the ``short`` steps. Bit k of the others controls 2^k whole ones, and
    the highest all that are left.
    """
    *low, top = register[short:]
    rest = steps + 1 - 2 ** len(low)
    runs = [(qubit, 2**k, 1.0) for k, qubit in enumerate(low)] + [(top, rest, 1.0)]
    # A short step has slightly other eigenstates than a whole one. If it came first, what it leaves
    # of the ground state in other levels would be read near the ground energy, and half below it.
    runs += [(register[short - k], 1, 0.5**k) for k in range(1, short + 1)]
    prepare_window(builder, register, ((steps + 1) << short) - 1)
    with builder.computed(lambda: _add_if(builder, top, low, -rest % 2 ** len(low))):
        for qubit, count, length in runs:
            if count:
                evolve(qubit, count, length)


def _add_if(builder: Builder, control: int, register: Qubits, number: int) -> None:
    """Add a number to the register if the control is 1, with an AND for each carry."""

    def carried(bit: int, carry: int) -> int:
        ones = [carry] * (number >> bit & 1)
        builder.cx(control, *ones)
        out = builder.both(carry, register[bit])
        builder.cx(control, *ones)
        builder.cx(carry, *[out] * len(ones))
        return out

    def add(bit: int, carry: int) -> None:
        if bit + 1 < len(register):
            with builder.computed(lambda: carried(bit, carry)) as out:
                add(bit + 1, out)
        builder.cx(carry, register[bit])
        builder.cx(control, *[register[bit]] * (number >> bit & 1))

    if number:
        with builder.scope():
            add(0, *builder.fresh(1))
