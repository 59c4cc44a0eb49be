"""Phase estimation round a directional evolution, which turns its control twice as fast.

The outcomes, lowest bit first, are an integer j. With m bits and a unit of time T, the energy is
that of the reference plus π·j / (2^m·T), where j from 2^(m-1) up stands for j - 2^m.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from hamsim_compiler.ir.program import CX, PAULI_X, READ, RZ, Block, GateProgram, H
from hamsim_compiler.ir.schedule import Node, Repeat, Sequence, Sweep, relabelled


def phase_estimation(
    unit: GateProgram,
    bits: int,
    *,
    iterative: bool,
    power: Callable[[int], GateProgram] | None = None,
) -> GateProgram:
    """The textbook circuit has a qubit for each bit. The iterative one measures and reuses one.

    Args:
        unit: The directional evolution, which is repeated back in time.
        bits: The number of outcomes.
        iterative: Which of the two circuits it is.
        power: Gives what stands for so many such repeats, if the unit cannot simply be repeated.
    """
    first, blocks, items = unit.num_qubits - 1, dict[Sweep, Block](), list[tuple[Node, float]]()
    phase = math.remainder(unit.phase, math.tau) * (2**bits - 1) * (power is None)

    def fixed(name: str, *rows: tuple[int, int] | tuple[int, int, float]) -> Sweep:
        blocks[Sweep(name)] = Block.of(rows)
        return Sweep(name)

    for bit in range(bits):
        qubit, suffix = (first, "") if iterative else (first + bit, f"_bit{bit}")
        count, label = 2 ** (bits - 1 - bit), f"_bit{bit}" if power else suffix
        if power is None:
            own = replace(unit, root=Repeat(unit.root, count), time=-unit.time)
        else:
            phase += (own := power(count)).phase
        for sweep, block in own.blocks.items():
            blocks[Sweep(sweep.part + label, sweep.direction)] = block.on([*range(first), qubit])
        hadamard = fixed(f"hadamard{suffix}", (H, qubit))
        items += [(hadamard, 1.0), (relabelled(own.root, label), own.time / unit.time)]
        for lag in range(1, bit + 1):
            angle, known = -math.pi / 2**lag, qubit - lag
            node: Node
            if iterative:
                turn = fixed(f"turn{lag}", (RZ, qubit, angle))
                node = Sequence.of(f"feedback{lag}", turn, condition=lag)
            else:
                halves = (RZ, known, angle / 2), (RZ, qubit, angle / 2)
                joint = (CX, known, qubit), (RZ, qubit, -angle / 2), (CX, known, qubit)
                node, phase = fixed(f"turn{lag}{suffix}", *halves, *joint), phase + angle / 4
            items.append((node, 1.0))
        items.append((hadamard, 1.0))
        if iterative:
            items.append((fixed("read", (READ, qubit)), 1.0))
            items.append((Sequence.of("clear", fixed("flip", (PAULI_X, qubit)), condition=1), 1.0))
    more = 0 if iterative else bits - 1
    if not iterative:
        items.append((fixed("read", *((READ, first + bit) for bit in range(bits))), 1.0))
    root, size = Sequence("estimation", tuple(items)), unit.num_qubits + more
    return replace(
        unit, num_qubits=size, blocks=blocks, root=root, phase=phase, ancillas=unit.ancillas + more
    )
