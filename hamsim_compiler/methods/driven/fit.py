"""The amounts of a sequence of layers, by least squares on patches of a lattice.

The distance from the time-ordered evolution is taken on a random state, which stands for all. It is
measured in the middle of the sequence, so that no derivative has to pass more than half of it.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hamsim_compiler.ir.bits import Flags, Indices, Reals
from hamsim_compiler.ir.drive.course import Span
from hamsim_compiler.ir.kernels import aligned_zeros, kernel
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import Sweep
from hamsim_compiler.simulation.driven import DrivenSimulator, random_state
from hamsim_compiler.simulation.statevector.rotations import SIGNS, combine
from hamsim_compiler.simulation.statevector.sector import Sector

# A fit ends once three iterations lower its squared distance by less than this share.
_LEAST_GAIN = 0.01
_FIRST_DAMPING = 1e-5


class DrivenPatch:
    """Some terms in ``parts``, and a random state whose squared norm is the patch's ``weight``."""

    def __init__(
        self, strings: PauliSum, weights: Reals, parts: Mapping[str, Indices], weight: float
    ) -> None:
        generator, size = np.random.default_rng(0), strings.num_qubits
        sector = Sector.around(strings, generator.random(size) < 0.5)
        # A ring's sectors have different momenta, so a small one needs them all.
        if sector is None or len(sector.pivots) < max(size - 2, 10):
            sector = Sector.everything(size)
        self.simulator, self.parts = DrivenSimulator(strings, weights, sector), parts
        self.state = random_state(sector) * math.sqrt(weight)
        self.exact = functools.lru_cache(4)(lambda span: self.simulator.exact([span], self.state))


class LegFit:
    """The least squares for one span and one sequence of sweeps.

    Attributes:
        work: That of one iteration.
    """

    def __init__(
        self, patches: Sequence[DrivenPatch], span: Span, sweeps: Sequence[Sweep], is_free: Flags
    ) -> None:
        """``is_free`` marks the amounts to fit, with a row for each sweep."""
        self._is_free, self._middle = is_free, len(sweeps) // 2
        halves = sweeps[: self._middle], sweeps[self._middle :][::-1]
        self._sides = [
            [
                (own.simulator.sweeps(own.parts, half, bool(k)), start.view(float))
                for k, (half, start) in enumerate(
                    zip(halves, (own.state, own.exact(span)), strict=True)
                )
            ]
            for own in patches
        ]
        count = int(is_free.sum())
        self._rows = np.cumsum([0, *(2 * len(own.state) for own in patches)])
        terms = [sum(len(own.parts[sweep.part]) for sweep in sweeps) for own in patches]
        self.work = float(
            np.diff(self._rows) @ terms * (count / 8 + 3) + self._rows[-1] * count**2 / 8
        )
        self.work += 1e6

    def improved(self, amounts: Reals, iterations: int) -> tuple[Reals, float, int]:
        """By Levenberg and Marquardt: the better amounts, their distance and the iterations made.

        The normal equations are far quicker than the factorisations of SciPy's solvers.
        """
        damping, squares = _FIRST_DAMPING, list[float]()
        while len(squares) < iterations:
            residual, slopes = self._residual(amounts, True)
            squares.append(least := float(residual @ residual))
            if len(squares) > 3 and least > (1 - _LEAST_GAIN) * squares[-4]:
                break
            values, vectors = np.linalg.eigh(slopes @ slopes.T)
            for _ in range(12):
                inverse = vectors / (values.clip(0) + damping * values[-1]) @ vectors.T
                move = -inverse @ (slopes @ residual)
                # The valleys are narrow and curved, so the move follows their curvature too.
                near = self._residual(self._moved(amounts, move / 10), False)[0]
                bend = -inverse @ (slopes @ (10 * (near - residual) - move @ slopes)) * 10
                trial = self._moved(amounts, move + bend * (bend @ bend < move @ move))
                own = self._residual(trial, False)[0]
                if own @ own < least:
                    amounts, least, damping = trial, float(own @ own), max(damping / 6, 1e-15)
                    break
                damping *= 5
            else:
                break
        return amounts, math.sqrt(least), len(squares)

    def _moved(self, amounts: Reals, move: Reals) -> Reals:
        found = amounts.copy()
        found[self._is_free] += move
        return found

    def _residual(self, amounts: Reals, with_slopes: bool) -> tuple[Reals, Reals]:
        """The difference between the two halves' states, and its derivative by each free amount."""
        middle, is_free = self._middle, self._is_free & with_slopes
        halves = (
            (amounts[:middle], is_free[:middle]),
            (-amounts[middle:][::-1], is_free[middle:][::-1]),
        )
        residual, first = np.zeros(self._rows[-1]), int(is_free[:middle].sum())
        slopes, numbers = np.empty((int(is_free.sum()), len(residual))), np.cumsum(is_free) - 1
        rows = numbers.reshape(is_free.shape)[middle:][::-1][halves[1][1]]
        for sides, (a, b) in zip(self._sides, itertools.pairwise(self._rows), strict=True):
            for k, ((arrays, start), (own, free)) in enumerate(zip(sides, halves, strict=True)):
                states = aligned_zeros((1 + int(free.sum()), b - a), float)
                states[0], room = start, np.ones((3, len(arrays[2])))
                given: Any = *arrays, np.array(own), np.array(free), room, SIGNS, states
                _with_slopes(*given)
                residual[a:b] += -states[0] if k else states[0]
                slopes[rows if k else slice(first), a:b] = states[1:]
        return residual, slopes


@kernel
def _with_slopes(
    order: Indices,
    starts: Indices,
    flips: Indices,
    signs: Indices,
    weights: Reals,
    amounts: Reals,
    is_free: Flags,
    factors: Reals,
    table: Reals,
    states: Reals,
) -> None:
    """Evolve the first state in place, and fill the others with its derivatives in turn."""
    count = 1
    for j in range(len(order)):
        a, b = starts[order[j]], starts[order[j] + 1]
        for term in range(a, b):
            angle = 0.0
            for k in range(len(weights)):
                angle += amounts[j, k] * weights[k, term]
            factors[0, term], factors[1, term] = math.cos(angle), math.sin(angle)
        for row in range(count):
            own = states[row]
            combine(own, own, flips[a:b], signs[a:b], factors[0, a:b], factors[1, a:b], table)
        for k in range(len(weights)):
            if is_free[j, k]:
                rates = weights[k, a:b]
                combine(
                    states[count], states[0], flips[a:b], signs[a:b], factors[2, a:b], rates, table
                )
                count += 1
