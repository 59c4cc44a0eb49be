"""Unary iteration (Babbush et al. 2018): one temporary AND for each value of an index."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.program import UNAND
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.builder import Builder, Qubits


class Index(NamedTuple):
    """A register that chooses one of ``count`` entries, and is no wider than it must be.

    A value past the last entry counts as if its top bit were 0. So every value chooses an entry,
    and Hadamard gates do for a superposition where others need amplitude amplification.
    """

    qubits: Qubits
    count: int  # type: ignore[assignment]

    @classmethod
    def fresh(cls, builder: Builder, count: int) -> Index:
        """One on new ancillas."""
        return cls(builder.fresh(width_of(count)), count)


def width_of(count: int) -> int:
    """The bits of an index over so many entries."""
    return (count - 1).bit_length()


def entries_of(count: int) -> Indices:
    """The entry that each value of an index chooses."""
    values = np.arange(1 << width_of(count))
    return np.where(values < count, values, values - len(values) // 2)


def each_entry(
    builder: Builder, indices: Sequence[Index], control: int | None = None
) -> Iterator[tuple[tuple[int, ...], int | None]]:
    """Each choice of entries, with a qubit that is 1 for it alone while any control is.

    None stands for a qubit that is always 1. The caller writes its gates before it asks for more.
    """
    if not indices:
        yield (), control
        return
    for entry, flag in _branches(builder, indices[0], 0, 0, control):
        for rest, leaf in each_entry(builder, indices[1:], flag):
            yield (entry, *rest), leaf


def _branches(
    builder: Builder, index: Index, bit: int, entry: int, control: int | None
) -> Iterator[tuple[int, int | None]]:
    if entry + (1 << bit) >= index.count:
        yield entry, control
        return
    qubit = index.qubits[bit]
    with builder.scope():
        flag = builder.both(control, qubit)
        yield from _branches(builder, index, bit + 1, entry + (1 << bit), flag)
        builder.cx(control, flag)
        yield from _branches(builder, index, bit + 1, entry, flag)
        builder.cx(control, flag)
        if control is not None:
            builder.row(UNAND, control, qubit, flag)


def one_hot(builder: Builder, indices: Sequence[Index]) -> list[int]:
    """A fresh qubit for each choice of entries, in C order, of which the chosen one is 1."""
    builder.x(root := builder.fresh(1)[0])
    flags = [root]
    for index in indices:
        rows = [[flag] for flag in flags]
        for row in rows:
            for bit, qubit in enumerate(index.qubits):
                for flag in row[: index.count - (1 << bit)]:
                    if len(row) * len(rows) == 1:
                        builder.cx(qubit, new := builder.fresh(1)[0])
                    else:
                        new = builder.both(flag, qubit)
                    builder.cx(new, flag)
                    row.append(new)
        flags = [flag for row in rows for flag in row]
    return flags
