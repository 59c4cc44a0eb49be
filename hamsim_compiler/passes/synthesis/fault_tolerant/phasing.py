"""Hamming-weight phasing (Gidney 2018): equal rotations turn by how many of their bits are 1.

Commuting rotations whose angles are equal, up to a sign and a power of two, move together. Clifford
gates take their strings to single qubits, adders sum those, and only the sum's bits are rotated.
All other gates stay as they are, so a block may be under any control and in any frame.
"""

from __future__ import annotations

import bisect
import functools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from hamsim_compiler.ir.bits import Flags, Indices, parities
from hamsim_compiler.ir.program import (
    CX,
    PAULI_X,
    PAULI_Z,
    RX,
    RY,
    RZ,
    SDG,
    Block,
    GateProgram,
    H,
    S,
    are_rotations,
    undo,
)
from hamsim_compiler.ir.schedule import Sweep, shares
from hamsim_compiler.ir.tableau import Tableau
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.builder import Builder
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.hamming import add_up, adder_columns

# Angles are equal if they agree in this many of a double's 53 bits.
_BITS = 49


def phased(program: GateProgram, ancillas: int, first: int | None = None) -> GateProgram:
    """With up to so many more qubits, from 0 to 0. They stand from ``first`` on, or else last."""
    size, blocks = program.num_qubits, dict(program.blocks)
    phase, constant, width = program.phase, program.constant, size
    runs = defaultdict[Sweep, dict[float, int]](dict)
    for (sweep, share), count in shares(program.root).items():
        runs[sweep][share] = count
    for sweep, counts in runs.items():
        if sweep not in blocks or (blocks[sweep].gates[:, 0] > RY).any():
            continue
        # Multiples of π/4 take one T gate or none as they are.
        angles = (blocks[sweep].angles(share * program.time) for share in counts)
        is_dear = functools.reduce(np.logical_or, (abs(np.sin(4 * own)) > 1e-14 for own in angles))
        if groups := _groups(blocks[sweep], size, is_dear):
            writer = _Writer(size, ancillas)
            blocks[sweep], width = writer.rewritten(blocks[sweep], groups), max(width, writer.width)
            phase += writer.phases[True] * sum(counts.values())
            constant -= writer.phases[False] * sum(share * n for share, n in counts.items())
    if width == size:
        return program
    first, more = size if first is None else first, width - size
    places = [*range(first), *range(first + more, width), *range(first, first + more)]
    return replace(
        program,
        num_qubits=width,
        blocks={sweep: block.on(places) for sweep, block in blocks.items()},
        phase=phase,
        constant=constant,
        ancillas=program.ancillas + more,
    )


def _groups(block: Block, num_qubits: int, is_dear: Flags) -> list[Indices]:
    """Lists of gates of like angles, each of which commutes its way back to the list's first."""
    gates = np.flatnonzero(are_rotations(block.gates))
    mantissas, powers = np.frexp(np.abs(block.rates[gates]))
    keys = np.round(mantissas * 2.0**_BITS) * np.where(block.fixed[gates], -1, 1)
    _, kinds, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    x, z, _ = Tableau.identity(num_qubits).advance(np.ascontiguousarray(block.gates))
    heads, latest, groups = np.arange(len(gates)), dict[int, int](), defaultdict(list)
    for k in np.flatnonzero(is_dear[gates] & (sizes[kinds] > 2)).tolist():
        between = slice(head := latest.get(kinds[k], k), k)
        clashes = parities((x[between] & z[k]) ^ (z[between] & x[k])).astype(bool)
        heads[k] = latest[kinds[k]] = k if (heads[between][clashes] >= head).any() else head
        groups[heads[k]].append(k)
    return [gates[own] for own in groups.values() if max(Counter(powers[own]).values()) > 2]


@dataclass
class _Strings:
    """Pauli strings with signs. Each qubit has an integer, with a bit for each string."""

    x: list[int]
    z: list[int]
    signs: int = 0

    def conjugate(self, kind: int, a: int, b: int) -> None:
        """P becomes G·P·G† (Aaronson and Gottesman 2004)."""
        x, z = self.x, self.z
        if kind == CX:
            self.signs ^= x[a] & z[b] & ~(x[b] ^ z[a])
            x[b], z[a] = x[b] ^ x[a], z[a] ^ z[b]
        elif kind == H:
            self.signs ^= x[a] & z[a]
            x[a], z[a] = z[a], x[a]
        elif kind in (S, SDG):
            self.signs ^= x[a] & (z[a] if kind == S else ~z[a])
            z[a] ^= x[a]
        else:
            self.signs ^= z[a] * (kind != PAULI_Z) ^ x[a] * (kind != PAULI_X)

    def masked(self, mask: int, shift: int = 0) -> _Strings:
        """Only these strings, renumbered from ``shift``."""
        x, z = ([(bits & mask) >> shift for bits in own] for own in (self.x, self.z))
        return _Strings(x, z, (self.signs & mask) >> shift)

    def support(self, mask: int, among: Iterable[int]) -> list[int]:
        """Those of the qubits on which any of these strings acts."""
        return [q for q in among if (self.x[q] | self.z[q]) & mask]


class _Writer:
    """``phases`` has what the half adders leave out: a fixed phase, and one for a unit of time."""

    def __init__(self, num_qubits: int, ancillas: int) -> None:
        self._size, self._ancillas, self.width = num_qubits, ancillas, num_qubits
        self.phases = {True: 0.0, False: 0.0}

    def rewritten(self, block: Block, groups: list[Indices]) -> Block:
        """Going back through the block, each group's strings follow the frame to its first gate."""
        places = {gate: (k, row) for k, own in enumerate(groups) for row, gate in enumerate(own)}
        strings, starts = _Strings([0] * self._size, [0] * self._size), dict[int, int]()
        pieces, end, fixed = list[Block](), len(block.gates), block.fixed
        is_kept = np.ones(end, bool)
        is_kept[list(places)] = False

        def kept(start: int) -> Block:
            own = start + np.flatnonzero(is_kept[start:end])
            return Block(block.gates[own], block.rates[own], False, fixed[own])

        for gate, (kind, a, b) in zip(range(end)[::-1], undo(block.gates).tolist(), strict=True):
            if kind <= CX:
                strings.conjugate(kind, a, b)
            elif gate in places:
                k, row = places[gate]
                if k not in starts:
                    starts[k] = max((own + len(groups[j]) for j, own in starts.items()), default=0)
                bit = 1 << starts[k] + row
                strings.x[a] |= bit * (kind != RZ)
                strings.z[a] |= bit * (kind != RX)
                strings.signs |= bit * bool(block.rates[gate] < 0)
                if row == 0:
                    mask, rates = bit * (2 ** len(groups[k]) - 1), np.abs(block.rates[groups[k]])
                    own = strings.masked(mask, starts.pop(k))
                    pieces += [kept(gate), self._group(own, rates.tolist(), bool(fixed[gate]))]
                    strings, end = strings.masked(~mask), gate
        return Block.joined([kept(0), *pieces[::-1]])

    def _group(self, strings: _Strings, rates: list[float], is_fixed: bool) -> Block:
        """In as many batches as the ancillas call for."""
        builder, unit = Builder(self._size), min(rates)
        columns = [round(math.log2(rate / unit)) for rate in rates]
        left = sorted(range(len(rates)), key=columns.__getitem__)

        def summed() -> list[tuple[int, int]]:
            rows, spare = self._batch(strings.masked(-1), left, columns)
            bits = _on_qubits(builder, strings.masked(-1), rows)
            adders = adder_columns((columns[row] for row in rows), spare) or []
            # Z + Z' is Z_sum + 2·Z_carry - 1.
            self.phases[is_fixed] += sum(unit * 2**own / 2 for own, size in adders if size == 2)
            left[:] = sorted(set(left) - set(rows), key=lambda row: (columns[row], row))
            return add_up(builder, ((columns[row], bits[row]) for row in rows), adders)

        def write() -> None:
            while left:
                with builder.computed(summed) as bits:
                    turns = Block.of((RZ, qubit, unit * 2**column) for column, qubit in bits)
                    builder.add(replace(turns, is_fixed=is_fixed))

        block = builder.block(write)
        self.width = max(self.width, builder.width)
        return block

    def _batch(
        self, strings: _Strings, left: list[int], columns: list[int]
    ) -> tuple[list[int], int]:
        """The most strings that fit, and the ancillas for their adders.

        A product of others needs an ancilla to hold it, so such strings come last.
        """
        near, scratch = left[: 4 * self._ancillas + 8], Builder(self._size)
        qubits = _on_qubits(scratch, strings, near)
        near.sort(key=lambda row: qubits[row] >= self._size)
        independent = len(near) - (scratch.width - self._size)

        def spare(count: int) -> int:
            return self._ancillas - max(0, count - independent)

        def overflows(count: int) -> bool:
            return adder_columns((columns[row] for row in near[:count]), spare(count)) is None

        count = bisect.bisect(range(1, len(near) + 1), False, key=overflows)
        return near[:count], spare(count)


def _on_qubits(builder: Builder, strings: _Strings, rows: list[int]) -> dict[int, int]:
    """Take each of these commuting strings to Z on a qubit of its own, and name that qubit."""
    qubits, taken = dict[int, int](), set[int]()

    def apply(kind: int, a: int, b: int) -> None:
        strings.conjugate(kind, a, b)
        builder.row(kind, a, b)

    active = strings.support(sum(1 << row for row in rows), range(len(strings.x)))
    for row in rows:
        support = strings.support(1 << row, active)
        if (target := next((q for q in support if q not in taken), None)) is None:
            (qubits[row],) = builder.fresh(1)
            for q in support:
                builder.cx(q, qubits[row])
            builder.x(*[qubits[row]] * (strings.signs >> row & 1))
            continue
        for q in (q for q in support if strings.x[q] >> row & 1):
            for kind in (SDG, H) if strings.z[q] >> row & 1 else (H,):
                apply(kind, q, q)
        for q in (q for q in support if q != target):
            apply(CX, q, target)
        if strings.signs >> row & 1:
            apply(PAULI_X, target, target)
        taken.add(qubits.setdefault(row, target))
    return qubits
