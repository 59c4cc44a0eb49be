"""The block encoding of a double factorisation (von Burg et al. 2021; Lee et al. 2021).

An outer register samples a square. An inner one samples one of its orbitals, whose occupation is
read between Givens rotations by looked-up angles. Done twice round a reflection, that is the
Chebyshev polynomial 2·O² - 1 of the normalised O, which halves the square's 1-norm. The one-body
part is made of further fragments, for which it is done once.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from hamsim_compiler.ir.bits import Indices, Reals
from hamsim_compiler.ir.program import SDG, H
from hamsim_compiler.ir.squares import Squares
from hamsim_compiler.passes.block_encoding.encoding import BlockEncoding, block_spins
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.alias import Alias, sample
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.arithmetic import (
    negate_zero,
    swap_if,
    turn,
)
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.builder import Builder, Qubits
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.lookup import binary, look_up
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.unary import Index, width_of

# The share of the one-body part that waits for a second pass. Rounding that leaves this share of
# the error. With less, what the first pass missed would add to the 1-norm.
_HELD_BACK = 1 / 16


def givens_tree(size: int) -> list[tuple[int, int]]:
    """Pairs of orbitals, in an order that gathers a vector on orbital 0.

    An angle's rounding counts with the weight below it, which is less in a tree than in a chain.
    """
    strides = (1 << level for level in range(width_of(size)))
    return [(p, p + stride) for stride in strides for p in range(0, size - stride, 2 * stride)]


def rounded_angles(vectors: Reals, bits: int) -> tuple[Indices, Reals]:
    """The tree's angles between ±π/2 in units of 4π / 2^bits, and the vectors that they give."""
    pairs, left, unit = givens_tree(vectors.shape[-1]), vectors.copy(), math.pi / 2 ** (bits - 2)
    steps, most = np.zeros((*vectors.shape[:-1], len(pairs)), np.int64), 2 ** (bits - 3) - 1
    for k, (p, q) in enumerate(pairs):
        exact = np.arctan2(left[..., q] * np.copysign(1, left[..., p]), np.abs(left[..., p]))
        steps[..., k] = np.round(exact / unit).clip(-most, most)
        angles = steps[..., k] * unit
        left[..., p] = np.cos(angles) * left[..., p] + np.sin(angles) * left[..., q]
    met = np.ones(vectors.shape)
    for k, (p, q) in list(enumerate(pairs))[::-1]:
        met[..., q] = met[..., p] * np.sin(steps[..., k] * unit)
        met[..., p] *= np.cos(steps[..., k] * unit)
    return steps, met


@dataclass(frozen=True, eq=False)
class Terms:
    """Rows of weights on the orbitals of a fragment, each with a last one for the identity.

    A row of degree 1 is a part of the one-body operator. One of degree 2 is squared and halved.
    """

    constant: float
    vectors: Reals
    fragments: Indices
    weights: Reals
    degrees: Indices
    signs: Reals

    @classmethod
    def of(cls, squares: Squares, coarse_bits: int | None = None) -> Terms:
        """The one-body part's eigenvectors fill as many further fragments as they need.

        For angles of ``coarse_bits`` it takes two passes. The second mends the first's rounding.
        """
        count, each, orbitals = squares.weights.shape
        levels, columns = np.linalg.eigh(squares.one_body)
        basis = columns.T
        if coarse_bits:
            levels, basis = levels * (1 - _HELD_BACK), rounded_angles(basis, coarse_bits)[1]
            rest, columns = np.linalg.eigh(squares.one_body - basis.T * levels @ basis)
            levels, basis = np.append(levels, rest), np.concatenate([basis, columns.T])
        size, order = len(levels), np.argsort(-np.abs(levels), kind="stable")
        more = -(-size // orbitals)
        slots = np.arange(more * orbitals).reshape(more, orbitals)
        picks = order[slots % size]
        singles = np.column_stack([levels[picks] * (slots < size), np.zeros(more)])
        own = np.column_stack([squares.weights.reshape(-1, orbitals), squares.offsets.ravel()])
        fragments = np.append(np.repeat(np.arange(count), each), count + np.arange(more))
        weights, signs = np.concatenate([own, singles]), np.append(squares.signs, np.ones(more))
        used, vectors = weights.any(axis=1), np.concatenate([squares.vectors, basis[picks]])
        degrees = np.where(fragments < count, 2, 1)[used]
        return cls(squares.constant, vectors, fragments[used], weights[used], degrees, signs[used])

    @property
    def norms(self) -> Reals:
        """What each row adds to the 1-norm."""
        return np.asarray((np.abs(self.weights).sum(axis=1) / self.degrees) ** self.degrees)

    @property
    def centre(self) -> float:
        """The constant that the block leaves out."""
        return self.constant + float(self.norms @ (self.signs * (self.degrees == 2)))

    @property
    def squares(self) -> Squares:
        """The same operator, with a fragment for each square."""
        vectors, weights, twice = self.vectors[self.fragments], self.weights, self.degrees == 2
        one = np.einsum("lb,lbp,lbq->pq", weights[~twice, :-1], *[vectors[~twice]] * 2)
        rows = weights[twice, None, :-1], weights[twice, -1:], self.signs[twice, None]
        return Squares(self.constant + weights[~twice, -1].sum(), one, vectors[twice], *rows)

    def with_angles(self, bits: int) -> Terms:
        """With the orbitals that angles of so many bits give."""
        return replace(self, vectors=rounded_angles(self.vectors, bits)[1])

    def sampled(self, inner_bits: int, outer_bits: int) -> tuple[Terms, Alias, Alias]:
        """With the weights that alias sampling gives, and its inner and outer tables."""
        sizes = np.abs(self.weights)
        # Without offsets, the tables are spared the identity's column.
        inner = Alias.of(sizes if sizes[:, -1].any() else sizes[:, :-1], inner_bits)
        sizes[:, : inner.weights.shape[1]] = inner.weights
        terms = replace(self, weights=np.copysign(sizes, self.weights))
        outer = Alias.of(terms.norms, outer_bits)
        factors = (outer.weights / terms.norms) ** (1 / self.degrees)
        return replace(terms, weights=terms.weights * factors[:, None]), inner, outer


def factorised_encoding(
    terms: Terms,
    angle_bits: int,
    inner_bits: int,
    outer_bits: int,
    widest: float = math.inf,
    batches: int = 1,
) -> tuple[BlockEncoding, Terms]:
    """The encoding, and the rounded terms that it encodes.

    Args:
        terms: What to encode.
        angle_bits: A Givens rotation takes twice as many Toffolis, less 6.
        inner_bits: For the odds of the orbitals in a row.
        outer_bits: For the odds of the rows.
        widest: The most qubits that a lookup takes to save Toffolis.
        batches: An orbital's angles share their qubits in so many parts. Each further one takes
            two more lookups.
    """
    steps, vectors = rounded_angles(terms.vectors, angle_bits)
    rounded, inner, outer = replace(terms, vectors=vectors).sampled(inner_bits, outer_bits)
    circuit = _Circuit(terms, steps, angle_bits - 2, inner, outer, widest, batches)
    signal = width_of(len(terms.signs)) + outer_bits + width_of(circuit.columns) + inner_bits + 1
    norm, size = float(rounded.norms.sum()), 2 * vectors.shape[2]
    return BlockEncoding(size, norm, rounded.centre, signal, circuit.write, angle_bits - 2), rounded


@dataclass(frozen=True, eq=False)
class _Circuit:
    terms: Terms
    steps: Indices
    step_bits: int
    inner: Alias
    outer: Alias
    widest: float
    batches: int

    @property
    def columns(self) -> int:
        return int(self.inner.weights.shape[1])

    def write(
        self, builder: Builder, signal: Qubits, gradient: Qubits, control: int | None
    ) -> None:
        terms, count = self.terms, len(self.terms.signs)
        width, fragments = width_of(count), len(terms.vectors)
        outer, inner = signal[: width + self.outer.bits], signal[width + self.outer.bits :]
        is_plain = np.array_equal(terms.fragments, np.arange(fragments))
        labels = [
            terms.degrees[:, None] == 2,
            (terms.signs[:, None] < 0)[:, : int(terms.signs.min() < 0)],
        ]
        labels.append(binary(terms.fragments, 0 if is_plain else width_of(fragments)))

        def prepare() -> tuple[list[int], list[int], tuple[range, range]]:
            builder.gate(H, *outer)
            index, data = [Index(outer[:width], count)], np.concatenate(labels, axis=1)
            found = sample(
                builder, index, outer[width:], self.outer, data, self.widest, with_index=True
            )
            return (*found, block_spins(builder, terms.vectors.shape[2]))

        with builder.computed(prepare) as (chosen, (is_square, *rest), spins):
            cut = labels[1].shape[1]
            row, fragment = (
                Index(chosen, count),
                Index(chosen if is_plain else rest[cut:], fragments),
            )
            builder.cz(control, *rest[:cut])
            self._hops(builder, row, fragment, inner, gradient, spins, control)
            with builder.computed(lambda: builder.both(control, is_square)) as is_second:
                negate_zero(builder, inner, is_second)
                builder.cz(None, is_second)
                self._hops(builder, row, fragment, inner, gradient, spins, is_second)

    def _hops(
        self,
        builder: Builder,
        row: Index,
        fragment: Index,
        signal: Qubits,
        gradient: Qubits,
        spins: tuple[range, range],
        control: int | None,
    ) -> None:
        """The block encoding of a row, in which n - 1 is the mean of -Z over the spins."""
        width, (count, orbitals, _) = width_of(self.columns), self.steps.shape
        is_orbital = np.arange(self.columns) < orbitals
        minus = (self.terms.weights[:, : self.columns] < 0) ^ is_orbital
        angles = np.concatenate(
            [binary(np.abs(self.steps), self.step_bits - 1), self.steps[..., None] < 0], axis=3
        )
        tree = givens_tree(len(spins[0]))
        *early, last = np.array_split(np.arange(len(tree)), max(1, min(self.batches, len(tree))))

        def prepare() -> tuple[list[int], list[int]]:
            builder.gate(H, *signal)
            indices, draw = [row, Index(signal[:width], self.columns)], signal[width:-1]
            swap_if(builder, signal[-1], *spins)
            return sample(
                builder, indices, draw, self.inner, minus[..., None], self.widest, with_index=True
            )

        def load(batch: Indices) -> list[int]:
            """Its angles. The last batch ends with a bit that is 0 for the identity."""
            marks = np.ones((count, orbitals, int(batch is last)), bool)
            table = np.concatenate([angles[:, :, batch].reshape(count, orbitals, -1), marks], 2)
            table = np.pad(table, ((0, 0), (0, self.columns - orbitals), (0, 0)))
            # The sampled column and a rotation's carries stand beside it.
            widest = self.widest - 2 * (len(signal) + self.step_bits)
            return look_up(builder, [fragment, Index(chosen, self.columns)], table, widest)

        def rotate(batch: Indices, loaded: Qubits) -> None:
            for k, (p, q) in enumerate(tree[place] for place in batch):
                angle = loaded[k * self.step_bits : (k + 1) * self.step_bits]
                _givens(builder, spins[0][p : q + 1], angle, gradient)

        def gather() -> int:
            rotate(last, loaded := load(last))
            return builder.both(control, loaded[-1])

        with builder.computed(prepare) as (chosen, (sign,)):
            builder.cz(control, sign)
            blocks = []
            for batch in early:
                with builder.computed(functools.partial(load, batch)) as loaded:
                    blocks.append(builder.block(functools.partial(rotate, batch, loaded)))
                    builder.add(blocks[-1])
            with builder.computed(gather) as acts:
                builder.cz(acts, spins[0][0])
            for batch in reversed(early):
                with builder.computed(functools.partial(load, batch)):
                    builder.add(blocks.pop().mirrored())


def _givens(builder: Builder, modes: Qubits, angle: Qubits, gradient: Qubits) -> None:
    """Turn the last mode into the first, by exp(iθ(X⊗Y - Y⊗X)/2) with Z on the modes between.

    Made diagonal, that is two rotations by θ/2, which cancel unless their qubits agree. One
    rotation by θ under that condition takes two Toffolis fewer. The angle's last bit is its sign.
    """
    (first, *between, last), (*size, sign) = modes, angle

    def diagonalise() -> list[int]:
        builder.cz(first, *between)
        builder.cx(last, first)
        builder.gate(SDG, last)
        builder.gate(H, last)
        builder.cx(sign, last)
        return [builder.both(first, bit) for bit in size]

    with builder.computed(diagonalise) as gated:
        turn(builder, last, gated, gradient)
