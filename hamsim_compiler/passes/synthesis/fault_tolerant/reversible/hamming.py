"""Sums of bits, with the adders of Gidney (2018), which take one temporary AND each.

A bit in column k counts 2^k. A full adder makes two bits of three, so it saves a rotation.
"""

from collections import defaultdict
from collections.abc import Iterable

from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.builder import Builder


def adder_columns(columns: Iterable[int], ancillas: float) -> list[tuple[int, int]] | None:
    """Each adder's column and its number of inputs; None if the full ones exceed the ancillas.

    A half adder saves nothing itself, so there is one only where its carry feeds a full adder.
    """
    sizes, adders = defaultdict[int, int](int), list[tuple[int, int]]()

    def carried(column: int) -> list[tuple[int, int]]:
        """The full adders that one more bit in this column sets off."""
        return [(column, 3), *carried(column + 1)] if sizes[column] == 2 else []

    def take(column: int) -> None:
        adders.extend(more := carried(column))
        sizes.update({own: 1 for own, _ in more})
        sizes[column + len(more)] += 1

    for column in columns:
        take(column)
    if len(adders) > ancillas:
        return None
    for column in sorted(sizes):
        if sizes[column] == 2 and 0 < len(carried(column + 1)) < ancillas - len(adders):
            adders.append((column, 2))
            sizes[column] = 1
            take(column + 1)
    return adders


def add_up(
    builder: Builder, bits: Iterable[tuple[int, int]], adders: Iterable[tuple[int, int]]
) -> list[tuple[int, int]]:
    """Fewer pairs of a column and a qubit with the same sum. It belongs in ``computed``."""
    columns = defaultdict[int, list[int]](list)
    for column, qubit in bits:
        columns[column].append(qubit)
    for column, inputs in adders:
        # The oldest bits go first, which makes a tree of logarithmic depth.
        total, *others = (columns[column].pop(0) for _ in range(inputs))
        if inputs == 2:
            carry = builder.both(total, *others)
        else:
            builder.cx(total, *others)
            builder.cx(total, carry := builder.both(*others))
        for other in others:
            builder.cx(other, total)
        columns[column].append(total)
        columns[column + 1].append(carry)
    return [(column, qubit) for column, qubits in columns.items() for qubit in qubits]
