"""Any Pauli sum as a linear combination of unitaries (Babbush et al. 2018)."""

import math
from dataclasses import replace

import numpy as np

from hamsim_compiler.ir.bits import unpack
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.program import SDG, H, S
from hamsim_compiler.passes.block_encoding.encoding import BlockEncoding
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.alias import Alias, sample
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.builder import Builder, Qubits
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.unary import (
    Index,
    each_entry,
    width_of,
)


def pauli_encoding(
    terms: PauliSum, bits: int, widest: float = math.inf
) -> tuple[BlockEncoding, PauliSum]:
    """By alias sampling with draws of so many bits; and the rounded terms, which it encodes."""
    tables, width = Alias.of(np.abs(terms.coefficients), bits), width_of(len(terms))

    def write(builder: Builder, signal: Qubits, _: Qubits, control: int | None) -> None:
        def prepare() -> list[int]:
            builder.gate(H, *signal)
            index, labels = Index(signal[:width], len(terms)), np.zeros((len(terms), 0), bool)
            draw = signal[width:]
            return sample(builder, [index], draw, tables, labels, widest, with_index=True)[0]

        with builder.computed(prepare) as chosen:
            select(builder, terms, Index(chosen, len(terms)), control)

    norm = float(tables.weights.sum())
    rounded = replace(terms, coefficients=np.copysign(tables.weights, terms.coefficients))
    return BlockEncoding(terms.num_qubits, norm, terms.constant, width + bits, write), rounded


def select(builder: Builder, terms: PauliSum, index: Index, control: int | None = None) -> None:
    """The chosen Pauli string, with the sign of its coefficient."""
    x, z = (unpack(words, terms.num_qubits) for words in (terms.x, terms.z))
    for (entry,), flag in each_entry(builder, [index], control):
        ys = np.flatnonzero(x[entry] & z[entry]).tolist()
        builder.gate(SDG, *ys)
        builder.cx(flag, *np.flatnonzero(x[entry]).tolist())
        builder.gate(S, *ys)
        builder.cz(flag, *np.flatnonzero(z[entry] & ~x[entry]).tolist())
        if terms.coefficients[entry] < 0:
            negate(builder, flag)


def negate(builder: Builder, flag: int | None) -> None:
    """The sign -1 if the flag is 1, or if there is none."""
    if flag is not None:
        builder.cz(None, flag)
        return
    for _ in range(2):
        builder.x(0)
        builder.cz(None, 0)
