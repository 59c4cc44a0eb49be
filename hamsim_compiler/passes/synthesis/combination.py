"""The ancillas of a linear combination of unitaries (Childs and Wiebe 2012).

PREPARE gives each branch an amplitude that is the square root of its share of the weights. SELECT
runs the branch that the ancillas name, and PREPARE is undone. Where the ancillas then read 0, the
weighted sum has been applied, over the 1-norm of the weights. Only SELECT depends on what the
branches are, so the caller brings that.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hamsim_compiler.ir.bits import Indices, Reals
from hamsim_compiler.ir.program import RY, Block
from hamsim_compiler.passes.synthesis.multiplexor import preparation


@dataclass(frozen=True, eq=False)
class Combination:
    """The gates of PREPARE, and for each branch the values of the ancillas that select it."""

    prepare: Block
    controls: list[dict[int, int]]

    @classmethod
    def numbered(
        cls, ancillas: Sequence[int], sizes: Reals, numbers: Indices | None = None
    ) -> Combination:
        """The ancillas hold a branch's number in binary (App. A).

        Args:
            ancillas: The qubits of the number, the lowest bit first.
            sizes: The size of each branch's weight.
            numbers: Each branch's number. By default they count from 0.
        """
        numbers = np.arange(len(sizes)) if numbers is None else numbers
        odds = np.bincount(numbers, sizes, 1 << len(ancillas)).astype(float)
        controls = [{q: k >> bit & 1 for bit, q in enumerate(ancillas)} for k in numbers.tolist()]
        return cls(preparation(ancillas, odds) if ancillas else Block.of([]), controls)

    @classmethod
    def pairwise(cls, ancillas: Sequence[int], weights: np.ndarray) -> Combination:
        """((U₁ + U₂) + U₃) + ... for each sign, and then one sum of the two (Lemma 2).

        Args:
            ancillas: One qubit for each sum, so one fewer than there are branches.
            weights: Those with a negative real part count as subtracted.
        """
        signs = [np.flatnonzero(side).tolist() for side in (weights.real >= 0, weights.real < 0)]
        sums = [[own[:k], own[k : k + 1]] for own in signs for k in range(1, len(own))]
        rows, controls = [], [dict[int, int]() for _ in weights]
        for qubit, sides in zip(ancillas, sums + [signs] * all(signs), strict=True):
            first, second = (math.sqrt(np.abs(weights[side]).sum()) for side in sides)
            rows.append((RY, qubit, 2 * math.atan2(second, first)))  # Eq. 2
            for value, side in enumerate(sides):
                for k in side:
                    controls[k][qubit] = value
        return cls(Block.of(rows), controls)
