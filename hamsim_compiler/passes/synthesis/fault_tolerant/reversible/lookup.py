"""Table lookup at its best width (Low, Kliuchnikov and Schaeffer 2018; Berry et al. 2019).

Unary iteration loads one row of entries, and a tree of Toffolis moves the chosen column to the
front. To erase it, every loaded qubit is measured. CZ gates repair the phases that depend on the
column, so the second lookup that repairs the others runs over the rows alone.

A long table of short entries is cheaper by products, which take half the Toffolis for each column
and leave nothing beside the entry.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hamsim_compiler.ir.bits import Flags, Indices
from hamsim_compiler.ir.program import CX, ERASE, REPAIR, Table
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.builder import Builder
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.unary import (
    Index,
    each_entry,
    entries_of,
    one_hot,
    width_of,
)

_Cuts = tuple[int, ...]


def look_up(builder: Builder, indices: Sequence[Index], data: Flags, widest: float) -> list[int]:
    """Fresh qubits with the bits ``data[i, j, ...]`` of the chosen entry. Use it in ``computed``.

    At most ``widest`` qubits are loaded at once, or else one entry.
    """
    counts, bits = data.shape[:-1], data.shape[-1]
    _, by_products, cuts = _best_way(counts, bits, widest)
    rows, columns, table = _split(indices, data, cuts)
    width = 1 if by_products else math.prod(index.count for index in columns)
    registers = np.array(builder.fresh(width * bits), np.int64).reshape(width, bits)
    if by_products:
        whole = _Lookup(list(indices), [], data[..., None, :], registers, widest)
        builder.erasable(_Products(rows, columns, table, whole))
    else:
        builder.erasable(_Lookup(rows, columns, table, registers, registers.size))
    return list(registers[0].tolist())


def lookup_toffolis(counts: Sequence[int], bits: int, widest: float) -> int:
    """What ``look_up`` and its erasure take together."""
    return _best_way(tuple(counts), bits, widest)[0]


def binary(numbers: Indices, bits: int) -> Flags:
    """Each number's bits along a new last axis, the lowest first."""
    return np.stack([numbers >> k & 1 > 0 for k in range(max(bits, 1))], axis=-1)[..., :bits]


def _choices(counts: _Cuts) -> Iterator[tuple[_Cuts, _Cuts, int]]:
    """Each way to make columns of low bits: how many of each index, the rows left, the columns."""
    for cuts in itertools.product(*(range(width_of(count) + 1) for count in counts)):
        pairs = list(zip(counts, cuts, strict=True))
        rows = tuple(-(-count >> cut) for count, cut in pairs)
        yield cuts, rows, math.prod(min(count, 1 << cut) for count, cut in pairs)


def _iteration(count: int) -> int:
    return max(0, count - 2)


def _best_repair(counts: _Cuts, widest: float) -> tuple[int, _Cuts]:
    return min(
        (_iteration(math.prod(rows)) + _iteration(hot), cuts)
        for cuts, rows, hot in _choices(counts)
        if hot <= widest
    )


def _best_way(counts: _Cuts, bits: int, widest: float) -> tuple[int, bool, _Cuts]:
    """The Toffolis, whether they are products, and the bits of each index that make columns."""
    ways, repair = [], _best_repair(counts, max(1, widest))[0]
    for cuts, rows, width in _choices(counts):
        height = math.prod(rows)
        if width == 1 or width * bits <= widest:
            folds = bits * (width - 1) + _best_repair(rows, bits * width)[0]
            ways.append((_iteration(height) + folds, False, cuts))
        if width > 2 and height + width + 3 * bits <= widest:
            products = _iteration(width) + bits * (width // 2) + repair
            ways.append((_iteration(height) + products, True, cuts))
    return min(ways)


def _split(
    indices: Sequence[Index], data: Flags, cuts: _Cuts
) -> tuple[list[Index], list[Index], Flags]:
    """The data get an axis for each index of the rows, one for all columns, and their bits."""
    rows, columns = [], []
    for axis, (index, cut) in enumerate(zip(indices, cuts, strict=True)):
        rows.append(high := Index(index.qubits[cut:], -(-index.count >> cut)))
        columns.append(low := Index(index.qubits[:cut], min(index.count, 1 << cut)))
        data = data.take(entries_of(index.count)[: high.count * low.count], axis)
    shape = [each.count for pair in zip(rows, columns, strict=True) for each in pair]
    order = [*range(0, len(shape), 2), *range(1, len(shape), 2), len(shape)]
    table = data.reshape(*shape, -1).transpose(order)
    return rows, columns, table.reshape(*shape[::2], -1, data.shape[-1])


@dataclass(frozen=True, eq=False)
class _Lookup:
    """The repair takes at most ``widest`` flags."""

    rows: list[Index]
    columns: list[Index]
    table: Flags
    registers: Indices
    widest: float

    def write(self, builder: Builder) -> None:
        targets, data = self.registers.ravel(), self.table.reshape(*self.table.shape[:-2], -1)
        builder.add(_fanned(builder, self.rows, data, CX, targets, 0 * targets))
        for control, kept, other in self._folds():
            for a, b in self.registers[[kept, other]].T.tolist():
                builder.cx(a, b)
                builder.toffoli(control, b, a)

    def erase(self, builder: Builder) -> None:
        bits = 1 + np.arange(self.registers.size).reshape(self.registers.shape)
        # For each register, those whose outcomes together put a sign on what it held.
        sources, folds = {0: [0]}, self._folds()[::-1]

        def measure(register: int) -> None:
            for qubit, bit in zip(self.registers[register], bits[register], strict=True):
                builder.row(ERASE, qubit, qubit, bit)

        def measure_all() -> None:
            measure(0)
            for control, kept, other in folds:
                for source in sources[kept]:
                    for qubit, bit in zip(self.registers[other], bits[source], strict=True):
                        builder.row(REPAIR, control, qubit, bit)
                measure(other)
                sources[kept], sources[other] = [*sources[kept], other], [other]

        outcomes, signs = builder.block(measure_all), self.table.copy()
        for _, kept, other in folds:
            signs[..., other, :] ^= self.table[..., kept, :]
        data = signs.reshape(*signs.shape[:-2], -1)
        rows, hot, data = _split(self.rows, data, _best_repair(data.shape[:-1], self.widest)[1])
        with builder.scope():
            flags: list[int] = []
            code = builder.block(lambda: flags.extend(one_hot(builder, hot)))
            seconds, thirds = np.repeat(flags, bits.size), np.tile(bits.ravel(), len(flags))
            data = data.reshape(*data.shape[:-2], -1)
            repairs = _fanned(builder, rows, data, REPAIR, seconds, thirds)
        builder.add(repairs.between([outcomes, code], [code.mirrored()]))

    def _folds(self) -> list[tuple[int, int, int]]:
        """In time order: a bit of the index, the register that stays, and the one it may take."""
        folds, heads = [], np.arange(len(self.registers)).reshape([c.count for c in self.columns])
        for index in self.columns:
            for bit, qubit in list(enumerate(index.qubits))[::-1]:
                others, heads = heads[1 << bit :].ravel(), heads[: 1 << bit]
                pairs = zip(heads.ravel().tolist(), others.tolist(), strict=False)
                folds += [(qubit, kept, other) for kept, other in pairs]
            heads = heads[0]
        return folds


@dataclass(frozen=True, eq=False)
class _Products:
    """With a flag for each row, CNOTs give any column's bit a. The entry's is Σ f·a over the flags
    f of the columns.

    Two terms take one Toffoli, since (f + a')·(f' + a) = f·a + f'·a' + a·a' modulo 2, and the last
    product depends on the row alone (Winograd 1968). It is erased as the ``whole`` table would be.
    """

    rows: list[Index]
    columns: list[Index]
    table: Flags
    whole: _Lookup

    def write(self, builder: Builder) -> None:
        table, (entry,) = self.table.reshape(-1, *self.table.shape[-2:]), self.whole.registers
        (height, width, bits), places = table.shape, list[int]()
        # The flags add up to 1, so the first column needs no product.
        rest = np.pad(table[:, 1:] ^ table[:, :1], ((0, 0), (0, 1 - width % 2), (0, 0)))
        firsts, seconds = rest[:, ::2], rest[:, 1::2]
        # Each pair's bits go in as the last pair's come out.
        held = np.pad(np.concatenate([seconds, firsts], axis=2), ((0, 0), (1, 1), (0, bits)))
        data = held[:, 1:] ^ held[:, :-1]
        data[:, 0, -bits:] = table[:, 0] ^ np.bitwise_xor.reduce(firsts & seconds, axis=1)
        with builder.scope():
            flags, factors = list[int](), (builder.fresh(bits), builder.fresh(bits))
            code = builder.block(
                lambda: flags.extend(one_hot(builder, self.rows) + one_hot(builder, self.columns))
            )

            def multiply() -> None:
                for start in range(height + 1, height + width, 2):
                    places.append(builder.place)
                    pair = list(zip(flags[start : start + 2], factors, strict=False))
                    for flag, factor in pair:
                        builder.cx(flag, *factor)
                    for qubits in zip(*factors, entry.tolist(), strict=True):
                        builder.toffoli(*qubits)
                    for flag, factor in pair:
                        builder.cx(flag, *factor)
                places.append(builder.place)

            skeleton, targets = builder.block(multiply), np.append(factors, entry)
        controls, data = np.tile(flags[:height], len(places)), np.concatenate(data.swapaxes(0, 1))
        loads = Table(skeleton, np.repeat(places, height), controls, data, CX, targets, 0 * targets)
        builder.add(loads.between([code], [code.mirrored()]))

    def erase(self, builder: Builder) -> None:
        self.whole.erase(builder)


def _fanned(
    builder: Builder, rows: list[Index], data: Flags, kind: int, seconds: Indices, thirds: Indices
) -> Table:
    """For each row, a gate for each bit of its data that is set."""
    found: list[tuple[int, int, tuple[int, ...]]] = []

    def iterate() -> None:
        with builder.scope():
            for entries, flag in each_entry(builder, rows):
                builder.x(*(one := builder.fresh(flag is None)))
                found.append((builder.place, one[0] if flag is None else flag, entries))
                builder.x(*one)

    skeleton = builder.block(iterate)
    places, controls, entries = map(np.array, zip(*found, strict=True))
    return Table(skeleton, places, controls, data[tuple(entries.T)], kind, seconds, thirds)
