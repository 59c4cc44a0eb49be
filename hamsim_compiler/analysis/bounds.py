"""Commutator bounds on the Trotter error (Childs, Su, Tran, Wiebe and Zhu 2021).

They bound the spectral norm, and so the error on every state. Norms of commutators are bounded by
Pauli 1-norms, in a time quadratic in the number of terms and for any number of qubits.
docs/errors.md has the formulas.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np

from hamsim_compiler.ir.bits import Reals, Words
from hamsim_compiler.ir.commutation import anticommute
from hamsim_compiler.ir.kernels import kernel
from hamsim_compiler.ir.pauli import PauliSum

# An angle is a product of several rounded factors.
_ANGLE_PRECISION = 4 * float(np.finfo(float).eps)


def rounding_error(angle_sum: float) -> float:
    """How far a circuit can be moved by writing angles of this total size as doubles."""
    return _ANGLE_PRECISION * angle_sum


class CommutatorBound:
    """The bounds for Suzuki formulas over these parts, whose terms are in the order of a sweep."""

    def __init__(self, parts: Sequence[PauliSum]) -> None:
        sizes = np.abs(np.concatenate([part.coefficients for part in parts]))
        self._norm = float(sizes.sum())
        self._sizes = sizes / self._norm if self._norm else sizes  # Keeps high powers in range.
        self._x = np.concatenate([part.x for part in parts])
        self._z = np.concatenate([part.z for part in parts])

    def error(
        self, time: float, order: int, steps: int, stages: Sequence[Sequence[float]]
    ) -> float:
        """The bound, rounding included.

        ``stages`` lists, for each level of Suzuki's recursion, the shares of time of its stages.
        """
        angle = self._norm * abs(time)
        first, second, clashes = self._sums
        if order <= 2:
            constant = first if order == 1 else second
        else:
            # A further term must anticommute with one of those already in the nested commutator.
            growth = math.prod(min(1.0, depth * clashes) for depth in range(2, order + 1))
            constant = 2**order * 2 * first * growth * _stage_factor(order, stages) / (order + 1)
        stretch = math.prod(sum(map(abs, shares)) for shares in stages)
        with np.errstate(over="ignore"):
            trotter = constant * angle * np.float64(angle / steps) ** order if constant else 0.0
        return float(trotter) + rounding_error(angle * stretch)

    @functools.cached_property
    def _sums(self) -> tuple[float, float, float]:
        clashes = np.zeros(len(self._sizes))
        first, second = _pair_sums(
            self._x, self._z, self._sizes, clashes, np.empty(len(clashes), np.int64)
        )
        return first, second, float(clashes.max(initial=0.0))


def _stage_factor(order: int, stages: Sequence[Sequence[float]]) -> float:
    """The complete symmetric polynomial of degree order + 1 in the sizes of all sweeps' shares."""
    power_sums = [
        2 * 0.5**k * math.prod(sum(abs(share) ** k for share in shares) for shares in stages)
        for k in range(order + 2)
    ]
    complete = [1.0]
    for degree in range(1, order + 2):  # Newton's identities
        complete.append(sum(power_sums[k] * complete[-k] for k in range(1, degree + 1)) / degree)
    return complete[-1]


@kernel
def _pair_sums(
    x: Words, z: Words, sizes: Reals, clashes: Reals, partners: np.ndarray
) -> tuple[float, float]:
    """The constants of orders 1 and 2.

    Going backward, ``clashes[j]`` is the 1-norm of the terms after i that anticommute with term j.
    """
    first = second = later = 0.0
    for i in range(len(sizes) - 1, -1, -1):
        found = 0
        for j in range(i + 1, len(sizes)):
            partners[found] = j
            found += anticommute(x, z, i, j)
        own = nested = 0.0
        for k in range(found):
            own += sizes[partners[k]]
        for k in range(found):
            j = partners[k]
            # A term anticommutes with the product of i and j if it does with exactly one of them.
            nested += sizes[j] * min(own + clashes[j], later)
            clashes[j] += sizes[i]
        clashes[i] = own
        later += sizes[i]
        first += sizes[i] * own
        second += sizes[i] * nested / 3 + sizes[i] ** 2 * own / 6
    return first, second
