"""The sparse block encoding of a molecule (Berry et al. 2019; Lee et al. 2021, App. A).

Alias sampling chooses among the distinct integrals. Three swaps under even superpositions restore
their eight symmetries, and four unary iterations apply the Majorana operators.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from hamsim_compiler.ir.bits import Indices, Reals
from hamsim_compiler.ir.program import H
from hamsim_compiler.ir.squares import Hops
from hamsim_compiler.passes.block_encoding.encoding import BlockEncoding, block_spins
from hamsim_compiler.passes.block_encoding.pauli import negate
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.alias import Alias, sample
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.arithmetic import swap_if
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.builder import Builder, Qubits
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.lookup import binary
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.unary import (
    Index,
    each_entry,
    width_of,
)

_SWAPS, _SPINS = 3, 2


def least_norm_shift(hops: Hops, electrons: int) -> Hops:
    """With the symmetry shift that makes the sparse 1-norm least (Patel et al. 2025)."""
    size = len(hops.one_body)
    excess, fields = electrons - size, np.einsum("pqrr->pqr", hops.two_body)
    # Off the diagonal, each entry of the shift is a weighted median of its own.
    roots = np.dstack([-fields, hops.one_body / (excess or 1)])
    order = np.argsort(roots, axis=2, kind="stable")
    weights = np.where(order == size, abs(excess), 1).cumsum(axis=2)
    middle = (2 * weights >= weights[..., -1:]).argmax(axis=2)[..., None]
    shift = np.take_along_axis(roots, np.take_along_axis(order, middle, 2), 2)[..., 0]
    # The diagonal and the level are those of a linear program, solved through its dual.
    (p, q), unit = np.tril_indices(size), np.eye(size, size + 1)
    rows = np.concatenate([unit[p] + unit[q], np.eye(1, size + 1, size) - excess * unit])
    values = np.append(fields[p, p, q], hops.one_body.diagonal())
    costs, scale = np.append(np.where(p == q, 0.5, 1), np.ones(size)), np.abs(values).max() or 1.0
    dual = scipy.optimize.linprog(
        -values / scale, A_eq=rows.T, b_eq=np.zeros(size + 1), bounds=np.outer(costs, [-1, 1])
    )
    *diagonal, level = dual.eqlin.marginals * scale
    np.fill_diagonal(shift, diagonal)
    return hops.shifted(shift, level, electrons)


@dataclass(frozen=True, eq=False)
class Integrals:
    """The distinct ``orbitals`` (p, q, r, s), heaviest first; r and s are -1 for a one-body term.

    A ``weight`` is what a term and all its images add to the 1-norm, with their sign.
    """

    size: int
    constant: float
    orbitals: Indices
    weights: Reals

    @classmethod
    def of(cls, hops: Hops) -> Integrals:
        """Without those that are rounding noise."""
        size = len(hops.one_body)
        p, q = np.tril_indices(size)
        (a, b), none = np.tril_indices(len(p)), np.full(len(p), -1)
        orbitals = np.concatenate([[p, q, none, none], [p[a], q[a], p[b], q[b]]], axis=1).T
        values = np.append(hops.one_body[p, q], hops.two_body[p[a], q[a], p[b], q[b]])
        weights = values * _images(orbitals)
        order = np.argsort(-np.abs(weights), kind="stable")
        order = order[np.abs(weights[order]) > 1e-13 * np.abs(weights).max()]
        return cls(size, hops.constant, orbitals[order], weights[order])

    def heaviest(self, count: int) -> Integrals:
        """So many of them."""
        return replace(self, orbitals=self.orbitals[:count], weights=self.weights[:count])

    @property
    def hops(self) -> Hops:
        """As tensors."""
        one, two = np.zeros((self.size,) * 2), np.zeros((self.size,) * 4)
        values, is_single = self.weights / _images(self.orbitals), self.orbitals[:, 2] < 0
        p, q, _, _ = self.orbitals[is_single].T
        one[p, q] = one[q, p] = values[is_single]
        p, q, r, s = self.orbitals[~is_single].T
        for first in ((p, q), (q, p)):
            for second in ((r, s), (s, r)):
                two[*first, *second] = two[*second, *first] = values[~is_single]
        return Hops(self.constant, one, two)

    def sampled(self, bits: int) -> tuple[Integrals, Alias]:
        """With the weights that alias sampling gives, and its tables."""
        tables = Alias.of(np.abs(self.weights), bits)
        return replace(self, weights=np.copysign(tables.weights, self.weights)), tables


def _images(orbitals: Indices) -> Reals:
    p, q, r, s = orbitals.T
    pairs = (1 + (r != s)) * np.where((p == r) & (q == s), 0.5, 1)
    return np.asarray((1 + (p != q)) * np.where(r < 0, 1, pairs))


def sparse_encoding(
    integrals: Integrals, bits: int, widest: float = math.inf
) -> tuple[BlockEncoding, Integrals]:
    """With draws of so many bits; and the rounded integrals, which it encodes."""
    (rounded, tables), size, count = integrals.sampled(bits), integrals.size, len(integrals.weights)
    width, each, is_pair = width_of(count), width_of(size), integrals.orbitals[:, 2:3] >= 0
    orbitals = binary(integrals.orbitals.clip(0), each).reshape(count, -1)
    labels = np.concatenate([integrals.weights[:, None] < 0, is_pair, orbitals], axis=1)

    def write(builder: Builder, signal: Qubits, _: Qubits, control: int | None) -> None:
        index, draw = Index(signal[:width], count), signal[width : width + bits]
        turn_first, turn_second, exchange, *spins = signal[width + bits :]

        def prepare() -> tuple[list[int], list[int]]:
            builder.gate(H, *signal)
            _, found = sample(builder, [index], draw, tables, labels, widest, with_index=False)
            return found, [qubit for block in block_spins(builder, size) for qubit in block]

        with builder.computed(prepare) as ((sign, pair, *rest), modes):
            p, q, r, s = (rest[k * each : (k + 1) * each] for k in range(4))

            def symmetrise() -> None:
                swap_if(builder, turn_first, p, q)
                swap_if(builder, turn_second, r, s)
                swap_if(
                    builder, builder.both(exchange, pair), [*p, *q, spins[0]], [*r, *s, spins[1]]
                )

            builder.cz(control, sign)
            with builder.computed(symmetrise):
                _hop(builder, modes, p, q, spins[0], control)
                with builder.computed(lambda: builder.both(control, pair)) as is_second:
                    _hop(builder, modes, r, s, spins[1], is_second)
            # The hops then come in the other order the next time, so that it is its own inverse.
            builder.cx(control, exchange)

    norm, signal = float(tables.weights.sum()), width + bits + _SWAPS + _SPINS
    return BlockEncoding(2 * size, norm, integrals.constant, signal, write), rounded


def _hop(
    builder: Builder, modes: Qubits, p: Qubits, q: Qubits, spin: int, control: int | None
) -> None:
    """i·γ_p·γ'_q, where γ is Z…Z·X and γ' is Z…Z·Y."""
    size = len(modes) // 2
    for orbital, is_y in ((q, True), (p, False)):
        indices = [Index([spin], 2), Index(orbital, size)]
        for (block, entry), flag in each_entry(builder, indices, control):
            *before, mode = modes[: block * size + entry + 1]
            builder.cz(flag, *before, *[mode] * is_y)
            builder.cx(flag, mode)
    # Y is i·X·Z, and that i with ours makes a sign.
    negate(builder, control)
