"""Angles that are given on some basis states, as short sums of signs (Walsh functions).

Each term is a rotation, and the CNOTs lead from one term's parity to the next. Angles on m basis
states need only m terms, whatever the number of qubits.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hamsim_compiler.ir.bits import Flags, Indices, Reals, walsh
from hamsim_compiler.ir.program import CX, RY, Block, H
from hamsim_compiler.passes.synthesis.preparation.remainder import numbers

# The pursuit takes cubic time in the basis states, and interpolation a table over the controls.
MOST_PURSUED, MOST_INTERPOLATED_QUBITS = 800, 22
_ZERO, _ROUNDS = 1e-13, 6
# A term with a shorter part outside the span of the others would need huge angles.
_INDEPENDENT = 0.03


class Expansion(NamedTuple):
    """The angle Σ ``weights[k]``·(-1)^(``parities[k]``·x), where x is the controls' value."""

    parities: Flags
    weights: Reals

    @property
    def toggles(self) -> Flags:
        """The controls of the CNOTs before each term."""
        return np.diff(self.parities, axis=0, prepend=False)

    @property
    def last(self) -> Flags:
        """The parity that the CNOTs leave on the target."""
        return np.asarray(self.parities[-1:].any(axis=0))

    def at(self, points: Flags) -> Reals:
        """Its value for each column."""
        if len(self.weights) <= MOST_PURSUED:
            return np.asarray(self.weights @ (1 - 2 * (self.parities @ points.astype(float) % 2)))
        table = np.zeros(1 << len(points))
        table[numbers(self.parities.T)] = self.weights
        return np.asarray(walsh(table)[numbers(points)])

    def closed(self) -> "Expansion":
        """With a last term of no weight, whose CNOTs leave no parity."""
        return Expansion(np.pad(self.parities, ((0, 1), (0, 0))), np.append(self.weights, 0.0))

    def gates(self, kind: int, target: int, controls: Sequence[int]) -> Block:
        """The rotation about Y or Z, and then X if the ``last`` parity is odd."""
        columns = np.nonzero(np.column_stack([self.toggles, self.weights != 0]))[1]
        is_rotation, rates = columns == len(controls), np.zeros(len(columns))
        gates = np.full((len(columns), 3), target, np.int32)
        gates[:, 0] = np.where(is_rotation, kind, CX)
        gates[:, 1] = np.array([*controls, target])[columns]
        rates[is_rotation] = self.weights[self.weights != 0]
        return Block(gates, rates, is_fixed=True)

    def turn_back(self, target: int, controls: Sequence[int]) -> list[Block]:
        """Ry by minus the angle, and then Z if the ``last`` parity is odd."""
        if not self.parities.any():
            return [Expansion(self.parities, -self.weights).gates(RY, target, controls)]
        hadamard = Block.of([(H, target)])
        return [hadamard, self.gates(RY, target, controls), hadamard]


def complete(angles: Reals) -> Expansion:
    """For an angle on every basis state."""
    return _in_gray_order(walsh(angles) / len(angles))


def fitted(points: Flags, angles: Reals) -> Expansion | None:
    """For an angle on each of these distinct columns. None if they are too many."""
    size, count = points.shape
    found = []
    if count <= MOST_PURSUED and count < 1 << size:
        found += _pursued(points, angles)
    if size <= MOST_INTERPOLATED_QUBITS and (not found or 1 << size <= 2 * count):
        found.append(_in_gray_order(_interpolated(numbers(points), angles, size)))
    return min(found, key=lambda each: each.toggles.sum(), default=None)


def _in_gray_order(weights: Reals) -> Expansion:
    gray = np.arange(len(weights), dtype="<u4")
    gray ^= gray >> 1
    gray = gray[np.abs(weights[gray]) > _ZERO]
    size = len(weights).bit_length() - 1
    bits = np.unpackbits(gray.view(np.uint8).reshape(-1, 4), axis=1, bitorder="little")
    return Expansion(bits[:, :size].view(bool), weights[gray])


def _interpolated(places: Indices, angles: Reals, size: int) -> Reals:
    """The weights. They can be so large that they lose digits, which further rounds restore."""
    table, known, weights = np.zeros(1 << size), np.zeros(1 << size, bool), np.zeros(1 << size)
    table[places], known[places] = angles, True
    for _ in range(_ROUNDS):
        _interpolate(table, known, more := np.zeros(1 << size))
        weights = _wrapped(weights + more)
        table[places] = _wrapped(angles - walsh(weights)[places])
        if np.abs(table).max() < 200 * _ZERO:
            return weights
    table[places] = angles
    return np.asarray(walsh(table) / len(table))


def _wrapped(angles: Reals) -> Reals:
    """The same rotations, by angles from -2π to 2π."""
    return np.asarray(angles - 4 * np.pi * np.round(angles / (4 * np.pi)))


def _interpolate(table: Reals, known: Flags, weights: Reals) -> Reals | float:
    """Fill in the weights, and return the values everywhere (Cerlienco and Mureddu 1995).

    The terms with the top qubit need to fit only the pairs of which both are known.
    """
    count = np.count_nonzero(known)
    if count <= 1:
        weights[0] = value = float(table[known].sum())
        return value
    if count == len(known):
        weights[:] = walsh(table) / count
        return table
    half = len(known) // 2
    low, high, has_low, has_high = table[:half], table[half:], known[:half], known[half:]
    odd = _interpolate((low - high) / 2, has_low & has_high, weights[half:])
    rest = np.where(has_low, low - odd, high + odd)
    even = _interpolate(rest, has_low | has_high, weights[:half])
    values = np.empty(2 * half)
    values[:half], values[half:] = even + odd, even - odd
    return values


def _pursued(points: Flags, angles: Reals) -> list[Expansion]:
    """Orthogonal matching pursuit, in which each term is one CNOT from the last if it can be."""
    size, count = points.shape
    signs, single = 1.0 - 2 * points, np.eye(size, dtype=bool)
    terms, basis = np.ones((count, count)), np.full((count, count), count**-0.5)
    parities, used = np.zeros((count, size), bool), 1
    # A little noise points to the independent terms that the residual is orthogonal to.
    residuals = np.array([angles, np.sin(np.arange(count) ** 2.0 + 1)])
    residuals -= residuals.mean(axis=1, keepdims=True)
    while used < count and (left := np.linalg.norm(residuals[0])) > _ZERO * count:
        guide, done = residuals[0] / left + 1e-3 * residuals[1], basis[:used]
        near = signs * terms[used - 1]
        tried = np.argsort(-np.abs(near @ guide), stable=True)[: 2 + 600 // count]
        options, sets = near[tried], parities[used - 1] ^ single[tried]
        outside = options - options @ done.T @ done
        norms = np.linalg.norm(outside, axis=1)
        if norms.max() < _INDEPENDENT:
            # No span but the whole space holds the neighbours of all its terms.
            pool = np.vstack([terms[:used], near])
            origins = np.vstack([parities[:used], parities[used - 1] ^ single])
            away = origins ^ parities[used - 1]
            steps = away.sum(axis=1)[:, None] + 1 - 2 * away
            scores = np.abs((pool * guide) @ signs.T) * 0.03**steps * (steps > 0)
            scores[scores < 1e-9 * 0.03**steps] = 0
            row, qubit = np.divmod(np.argsort(-scores.ravel(), stable=True)[:8], size)
            options, sets = pool[row] * signs[qubit], origins[row] ^ single[qubit]
            outside = options - options @ done.T @ done
            norms = np.linalg.norm(outside, axis=1)
            best = int(np.argmax(norms >= min(_INDEPENDENT, norms.max())))
            if norms[best] < 1e-6:
                return []
        else:
            gains = np.abs(outside @ guide) / np.maximum(norms, _INDEPENDENT)
            best = int(np.argmax(np.where(norms < _INDEPENDENT, -1, gains)))
        new = outside[best] - done @ outside[best] @ done
        basis[used] = new = new / np.linalg.norm(new)
        terms[used], parities[used] = options[best], sets[best]
        residuals -= np.outer(residuals @ new, new)
        used += 1
    weights = np.linalg.solve(basis[:used] @ terms[:used].T, basis[:used] @ angles)
    kept = np.abs(weights) > 10 * _ZERO
    is_exact = np.abs(weights[kept] @ terms[:used][kept] - angles).max() < 1e3 * _ZERO
    return [Expansion(parities[:used][kept], weights[kept])] * bool(is_exact)
