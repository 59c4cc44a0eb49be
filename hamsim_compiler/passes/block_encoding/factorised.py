"""The block encoding of a double factorisation (von Burg et al. 2021; Lee et al. 2021).

An outer register samples a square. An inner one samples one of its orbitals, whose occupation is
read between Givens rotations by looked-up angles. Done twice round a reflection, that is the
Chebyshev polynomial 2·O² - 1 of the normalised O, which halves the square's 1-norm. The one-body
part is made of further fragments, for which it is done once.
"""

from __future__ import annotations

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


def givens_tree(size: int) -> list[tuple[int, int]]:
    """Pairs of orbitals, in an order that gathers a vector on orbital 0.

    An angle's rounding counts with the weight below it, which is less in a tree than in a chain.
    """
    strides = (1 << level for level in range(width_of(size)))
    return [(p, p + stride) for stride in strides for p in range(0, size - stride, 2 * stride)]


def rounded_angles(vectors: Reals, bits: int) -> tuple[Indices, Reals]:
    """The tree's angles from 0 to π in units of 4π / 2^bits, and the vectors that they give."""
    pairs, left, unit = givens_tree(vectors.shape[-1]), vectors.copy(), math.pi / 2 ** (bits - 2)
    steps = np.zeros((*vectors.shape[:-1], len(pairs)), np.int64)
    for k, (p, q) in enumerate(pairs):
        steps[..., k] = np.round(np.arctan2(left[..., q], left[..., p]) / unit) % 2 ** (bits - 2)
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
    def of(cls, squares: Squares) -> Terms:
        """The one-body part's eigenvectors fill as many further fragments as they need."""
        (count, each, orbitals), size = squares.weights.shape, len(squares.one_body)
        levels, basis = np.linalg.eigh(squares.one_body)
        more, order = -(-size // orbitals), np.argsort(-np.abs(levels), kind="stable")
        slots = np.arange(more * orbitals).reshape(more, orbitals)
        picks = order[slots % size]
        singles = np.column_stack([levels[picks] * (slots < size), np.zeros(more)])
        own = np.column_stack([squares.weights.reshape(-1, orbitals), squares.offsets.ravel()])
        fragments = np.append(np.repeat(np.arange(count), each), count + np.arange(more))
        weights, signs = np.concatenate([own, singles]), np.append(squares.signs, np.ones(more))
        used, vectors = weights.any(axis=1), np.concatenate([squares.vectors, basis.T[picks]])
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
    terms: Terms, angle_bits: int, inner_bits: int, outer_bits: int, widest: float = math.inf
) -> tuple[BlockEncoding, Terms]:
    """And the rounded terms, which it encodes. A rotation takes ``angle_bits`` - 2 Toffolis."""
    steps, vectors = rounded_angles(terms.vectors, angle_bits)
    rounded, inner, outer = replace(terms, vectors=vectors).sampled(inner_bits, outer_bits)
    circuit = _Circuit(terms, steps, angle_bits - 2, inner, outer, widest)
    signal = width_of(len(terms.signs)) + outer_bits + width_of(circuit.columns) + inner_bits + 1
    norm, size = float(rounded.norms.sum()), 2 * vectors.shape[2]
    return BlockEncoding(size, norm, rounded.centre, signal, circuit.write, angle_bits - 1), rounded


@dataclass(frozen=True, eq=False)
class _Circuit:
    terms: Terms
    steps: Indices
    step_bits: int
    inner: Alias
    outer: Alias
    widest: float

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
        angles = binary(self.steps, self.step_bits).reshape(count, orbitals, -1)
        marked = np.concatenate([np.ones((count, orbitals, 1), bool), angles], axis=2)
        table = np.pad(marked, ((0, 0), (0, self.columns - orbitals), (0, 0)))

        def prepare() -> tuple[int, int]:
            builder.gate(H, *signal)
            indices, draw = [row, Index(signal[:width], self.columns)], signal[width:-1]
            chosen, (sign,) = sample(
                builder, indices, draw, self.inner, minus[..., None], self.widest, with_index=True
            )
            acts, *loaded = look_up(
                builder, [fragment, Index(chosen, self.columns)], table, self.widest
            )
            swap_if(builder, signal[-1], *spins)
            for k, (p, q) in enumerate(givens_tree(len(spins[0]))):
                angle = loaded[k * self.step_bits : (k + 1) * self.step_bits]
                _givens(builder, spins[0][p : q + 1], angle, gradient)
            return sign, builder.both(control, acts)

        with builder.computed(prepare) as (sign, acts):
            builder.cz(control, sign)
            builder.cz(acts, spins[0][0])


def _givens(builder: Builder, modes: Qubits, angle: Qubits, gradient: Qubits) -> None:
    """Turn the last mode into the first, by exp(iθ(X⊗Y - Y⊗X)/2) with Z on the modes between."""
    first, *between, last = modes

    def diagonalise() -> None:
        builder.cz(first, *between)
        builder.cx(last, first)
        builder.gate(SDG, last)
        builder.gate(H, last)
        builder.x(first)
        builder.cx(last, first)

    with builder.computed(diagonalise):
        turn(builder, first, angle, gradient)
        turn(builder, last, angle, gradient)
