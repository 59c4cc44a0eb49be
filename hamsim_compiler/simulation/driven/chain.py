"""A chain of cells under a drive, as the reference for circuits on matrix-product states."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hamsim_compiler.ir.bits import Flags, Reals
from hamsim_compiler.ir.drive.course import Timeline
from hamsim_compiler.ir.drive.terms import DrivenSum
from hamsim_compiler.ir.orbitals import propagator
from hamsim_compiler.simulation.mps.chain import S10_ERROR, S10_SHARES, Chain
from hamsim_compiler.simulation.mps.state import Gate, MatrixProductState, OutOfReachError, evolve

_MOST_WAVES = 32
# A piece whose polynomial is not a line takes steps as if it turned by so much more.
_CURVED = 2.0


class DrivenChain:
    """Answers as a ``Chain`` does, for its timeline's time alone.

    The even bonds are frozen at the clock of the odd ones while their own runs, and the converse.
    That keeps the splitting's order.
    """

    def __init__(self, driven: DrivenSum, timeline: Timeline) -> None:
        if len(driven.waves) > _MOST_WAVES:
            raise OutOfReachError(f"they take up to {_MOST_WAVES} functions of time")
        chains = [Chain.of(replace(driven.outline, coefficients=own)) for own in driven.weights]
        self.sites, self.width, self._spans = chains[0].sites, chains[0].width, timeline.shortest
        self._bonds = [np.array(own) for own in zip(*(each.bonds for each in chains), strict=True)]
        norms = np.max([np.linalg.norm(own, 2, (1, 2)) for own in self._bonds], axis=0)
        self._turns = [
            np.diff(own.turning(norms, own.breaks)) + _CURVED * (own.degrees > 1)
            for own in (span.course for span in self._spans)
        ]
        pairs = zip(self._turns, self._spans, strict=True)
        self._turn = float(sum(own.sum() * span.repeats for own, span in pairs)) or 1.0

    def steps_for(self, time: float, error: float) -> int:
        """A first guess at the steps that give the state to this distance."""
        scale = (S10_ERROR * len(self._bonds) ** 0.5 * self._turn / error) ** (1 / 6)
        return math.ceil(min(self._turn * max(scale, 1.0), 1e12))

    def evolved(
        self,
        start: Flags | MatrixProductState,
        time: float,
        steps: int,
        weight: float,
        most_work: float,
    ) -> MatrixProductState:
        """The time-ordered evolution of a state. The limits are those of ``evolve``."""
        counts = [np.ceil(own * steps / self._turn).clip(1) for own in self._turns]
        total = int(
            sum(own.sum() * span.repeats for own, span in zip(counts, self._spans, strict=True))
        )

        def layers() -> Iterator[tuple[int, Reals]]:
            for span, own in zip(self._spans, counts, strict=True):
                firsts = np.append(0, np.cumsum(own))
                ends = np.interp(np.arange(firsts[-1] + 1), firsts, span.course.breaks)
                for _, (low, high) in itertools.product(
                    range(span.repeats), itertools.pairwise(ends)
                ):
                    clocks = [1e-9, 1e-9]
                    for place, share in enumerate(S10_SHARES):
                        now = low + (high - low) * min(clocks[1 - place % 2], 1 - 1e-9)
                        clocks[place % 2] += share
                        yield place % 2, span.course.rates(now) * share * (high - low)

        def gates() -> Iterator[Gate]:
            for first, amounts in layers():
                for k in range(first, len(self._bonds), 2):
                    yield propagator(np.tensordot(amounts, self._bonds[k], 1), 1.0), (k, k + 1)

        cuts = total * (len(S10_SHARES) // 2 * len(self._bonds) + (len(self._bonds) + 1) // 2)
        return evolve(
            start, gates(), cuts=cuts, weight=weight, most_work=most_work, width=self.width
        )
