"""Coherent alias sampling (Babbush et al. 2018): any odds from one lookup and one comparison."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hamsim_compiler.ir.bits import Flags, Indices, Reals
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.arithmetic import is_less
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.builder import Builder, Qubits
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.lookup import binary, look_up
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.unary import (
    Index,
    entries_of,
    width_of,
)


class Alias(NamedTuple):
    """An entry stays if a draw of so many ``bits`` is below its ``keep``, or becomes its ``alias``.

    The ``weights`` are proportional to the odds that result. The last axis runs over the entries.
    """

    keep: Indices
    alias: Indices
    weights: Reals
    bits: int

    @classmethod
    def of(cls, weights: Reals, bits: int) -> Alias:
        """Walker's tables for weights of 0 or more, which are rounded. A row needs one above 0."""
        size = weights.shape[-1]
        rows = [_tables(row, bits) for row in weights.reshape(-1, size)]
        found = [row for row in rows if row is not None]
        if len(found) < len(rows):  # Where each value has an entry of its own, there are tables.
            spare = np.zeros((*weights.shape[:-1], (1 << width_of(size)) - size))
            whole = cls.of(np.concatenate([weights, spare], axis=-1), bits)
            return whole._replace(weights=whole.weights[..., :size])
        keep, alias, met = (np.reshape(each, weights.shape) for each in zip(*found, strict=True))
        return cls(keep, alias, met, bits)


def _tables(weights: Reals, bits: int) -> tuple[Indices, Indices, Reals] | None:
    """None if no one entry is heavy enough to fill up one that two values choose."""
    units, levels = np.bincount(entries_of(len(weights))), 1 << bits
    total = int(units.sum()) * levels
    scale = total / weights.sum()
    for _ in range(3):  # The sum may change, so that no one entry takes up all that rounding left.
        needs = units * np.round(scale * weights / units)
        scale *= math.sqrt(total / max(needs.sum(), 1))
    left, sizes = (scale * weights).tolist(), units.tolist()
    keep, alias = [0] * len(left), list(range(len(left)))
    is_full = scale * weights >= units * levels
    donors = sorted((-left[k], k) for k in np.flatnonzero(is_full).tolist())
    short = [np.flatnonzero(~is_full & (units == size)).tolist() for size in (1, 2)]
    while donors and any(short):
        entry, donor = (short[1] or short[0]).pop(), donors[0][1]
        if (kept := max(0, round(left[entry] / sizes[entry]))) >= levels:
            continue
        keep[entry], alias[entry] = kept, donor
        left[donor] -= (levels - kept) * sizes[entry]
        if left[donor] >= sizes[donor] * levels or len(donors) == 1:
            heapq.heapreplace(donors, (-left[donor], donor))
        elif left[donor] < -1:
            return None
        else:
            short[sizes[heapq.heappop(donors)[1]] - 1].append(donor)
    keeps, aliases = np.array(keep), np.array(alias)
    met = units * keeps + np.bincount(aliases, units * (levels - keeps), len(keep))
    return keeps, aliases, met / scale


def sample(
    builder: Builder,
    indices: Sequence[Index],
    draw: Qubits,
    tables: Alias,
    labels: Flags,
    widest: float,
    *,
    with_index: bool,
) -> tuple[list[int], list[int]]:
    """Fresh qubits with the sampled entry's index, if wanted, and its labels. Use in ``computed``.

    The last index and the ``draw`` are in even superpositions. Earlier indices choose the tables.
    """
    own, width = indices[-1], width_of(indices[-1].count) * with_index
    indices = [*indices[:-1], own._replace(count=tables.keep.shape[-1])]
    labels = labels.take(np.arange(indices[-1].count), axis=-2, mode="clip")
    others = np.take_along_axis(labels, tables.alias[..., None], axis=-2)
    data = [binary(tables.keep, tables.bits), binary(tables.alias, width), others, labels]
    loaded = look_up(builder, indices, np.concatenate(data, axis=-1), widest)
    keep, rest, size = loaded[: tables.bits], loaded[tables.bits :], width + labels.shape[-1]
    moves, chosen = is_less(builder, draw, keep), []
    builder.x(moves)
    for first, second in zip([*own.qubits[:width], *rest[size:]], rest[:size], strict=True):
        builder.cx(first, second)
        chosen.append(builder.both(moves, second))
        builder.cx(first, chosen[-1])
    return chosen[:width], chosen[width:]
