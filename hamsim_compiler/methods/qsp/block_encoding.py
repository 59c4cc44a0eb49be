"""A Pauli sum's block encoding that takes a control, and prepares one weight for equal terms.

Terms of one size are cut into chunks of 2^k. PREPARE chooses a chunk by its weight, and Hadamard
gates a term within it. A uniform lattice then needs a few rotations, however large it is.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from hamsim_compiler.ir.bits import Indices, Reals
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.program import H
from hamsim_compiler.passes.block_encoding.pauli import select
from hamsim_compiler.passes.synthesis.combination import Combination
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.alias import Alias, sample
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.builder import Builder, Qubits
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.unary import (
    Index,
    each_entry,
    width_of,
)

# Sizes that differ by this share, as those of spin partners do, count as equal.
_SAME = 1e-13


@dataclass(frozen=True, eq=False)
class ChunkedEncoding:
    """The ``terms`` stand in chunks of these ``sizes``.

    PREPARE is by alias sampling if there are ``tables``, of which it loads up to ``widest`` qubits
    at once. Or else it is by multiplexed rotations, and the circuit measures nothing but ANDs.
    """

    terms: PauliSum
    sizes: Indices
    tables: Alias | None = None
    widest: float = math.inf

    @classmethod
    def of(cls, terms: PauliSum, *, in_chunks: bool) -> ChunkedEncoding:
        """With the smallest chunks that give the narrowest index, or else with single terms."""
        terms = terms.take(np.argsort(-np.abs(terms.coefficients), kind="stable"))
        values = np.abs(terms.coefficients)
        firsts = np.flatnonzero(np.append(True, values[1:] < (1 - _SAME) * values[:-1]))
        counts = np.diff(firsts, append=len(terms))

        def chunks(bits: int) -> Indices:
            """For each value, how many chunks it has of the largest size, and of each below."""
            return np.column_stack([counts >> bits, counts[:, None] >> np.arange(bits)[::-1] & 1])

        most = int(counts.max()).bit_length() if in_chunks else 1
        bits = min(range(most), key=lambda bits: width_of(int(chunks(bits).sum())))
        sizes = np.tile(1 << np.arange(bits + 1)[::-1], len(counts))
        return cls(terms, np.repeat(sizes, chunks(bits).ravel()))

    def sampled(self, bits: int) -> ChunkedEncoding:
        """The same by alias sampling, with draws of so many bits."""
        return replace(self, tables=Alias.of(self.weights, bits))

    @property
    def weights(self) -> Reals:
        """Of the chunks, as they are encoded."""
        if self.tables is not None:
            return self.tables.weights
        return np.add.reduceat(np.abs(self.terms.coefficients), self.sizes.cumsum() - self.sizes)

    @property
    def one_norm(self) -> float:
        """The block is the terms, without their constant, over this."""
        return float(self.weights.sum())

    @property
    def error(self) -> float:
        """A bound on the norm of what is encoded less the terms."""
        encoded = np.repeat(self.weights / self.sizes, self.sizes)
        return float(np.abs(encoded - np.abs(self.terms.coefficients)).sum())

    @property
    def bits(self) -> int:
        """Of a draw; 0 without alias sampling."""
        return 0 if self.tables is None else self.tables.bits

    @property
    def signal(self) -> int:
        """The qubits that are 0 at both ends of the block: the chunk, the term and the draw."""
        return max(1, width_of(len(self.sizes)) + width_of(int(self.sizes.max())) + self.bits)

    def write(self, builder: Builder, signal: Qubits, control: int | None) -> None:
        """Add the circuit, which is its own inverse, and the identity if the control is 0."""
        count, width = len(self.sizes), width_of(len(self.sizes))
        index, within = signal[:width], signal[width : len(signal) - self.bits]

        def prepare() -> Qubits:
            builder.gate(H, *signal[width:])
            if self.tables is None:
                if width:
                    builder.add(Combination.numbered(index, self.weights).prepare)
                return index
            builder.gate(H, *index)
            draw, labels = signal[-self.bits :], np.zeros((count, 0), bool)
            own = [Index(index, count)]
            return sample(builder, own, draw, self.tables, labels, self.widest, with_index=True)[0]

        sizes, ends = self.sizes.tolist(), self.sizes.cumsum().tolist()
        with builder.computed(prepare) as chosen:
            for (k,), flag in each_entry(builder, [Index(chosen, count)], control):
                chunk = self.terms.take(slice(ends[k] - sizes[k], ends[k]))
                select(builder, chunk, Index(within[: width_of(sizes[k])], sizes[k]), flag)
