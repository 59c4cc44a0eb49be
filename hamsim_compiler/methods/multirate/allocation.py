"""Sharing a budget of gates among the excitations, by the model of their errors."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hamsim_compiler.ir.bits import Indices, Reals
from hamsim_compiler.methods.multirate.formula import Rule, quadrature
from hamsim_compiler.methods.multirate.sensitivity import Sensitivity
from hamsim_compiler.planner.synthesis_cache import SynthesisCache

# A part of the terms costs this power of its share of a whole sweep's gates. With 0.7 or 1, or
# half or twice the prices, three molecules' gates move by under 3% (benchmarks.constants).
_SPARSITY = 0.85
_PRICES = 12


class Draft(NamedTuple):
    """Rules for the groups, a budget, and two powers of two that correct the model.

    They are for the loss of dropping an excitation, and for that of scattering its terms.
    """

    rules: tuple[Rule, ...]
    budget: float
    caution: int = 0
    scatter: int = 0


@dataclass(frozen=True)
class Design:
    """The rules of the groups in use, and each excitation's group from 1, or 0 to drop it."""

    rules: tuple[Rule, ...]
    groups: bytes

    @property
    def assignment(self) -> Indices:
        """``groups`` as numbers."""
        return np.frombuffer(self.groups, np.uint8).astype(np.int64)


class Allocator:
    """``sizes`` are the excitations' numbers of terms. A sweep of all of them costs ``sweep``."""

    def __init__(
        self,
        model: Sensitivity,
        sizes: Indices,
        sweep: float,
        diagonal: float,
        cache: SynthesisCache,
    ) -> None:
        of_energy, self._may_drop = cache.accuracy.metric.is_spectral, cache.search.drop != 0
        self._model, self._shares, self._of_energy = model, sizes / sizes.sum(), of_energy
        self._sweep, self._diagonal = sweep, diagonal
        self._dropped = model.dropped(of_energy=of_energy)
        self._losses = functools.lru_cache(64)(self._swept)

    def __len__(self) -> int:
        return len(self._shares)

    def error(self, rule: Rule) -> float:
        """The modelled error with all excitations at one rule."""
        loss = float(np.sum(self._losses(rule)))
        return loss if self._of_energy else loss**0.5

    def uniform(self, rule: Rule) -> Design:
        """All excitations in one group."""
        return Design((rule,), b"\1" * len(self._shares))

    def charge(self, design: Design, error: float) -> None:
        """Learn that what this design drops causes this much error, unseen by the model.

        The model samples the state, so an excitation that moves none of its samples seems free.
        """
        strengths, loss = self._model.strengths, error if self._of_energy else error**2
        self._dropped = self._dropped + loss * strengths / strengths[design.assignment == 0].sum()

    def cost(self, design: Design) -> float:
        """About what the design will cost once it is synthesised."""
        return float(self._costs(design.rules, design.assignment[None])[0])

    def spend(self, draft: Draft) -> Design:
        """Give each excitation the rule for which its cost plus a price times its loss is least.

        The price is the highest that stays within the budget.
        """
        swept = (own + 2.0**draft.scatter * more for own, more in map(self._losses, draft.rules))
        losses = np.array([self._dropped * 2.0**draft.caution, *swept])
        sweeps = np.array([0, *(rule.sweeps for rule in draft.rules)])
        costs = sweeps[:, None] * self._shares
        losses /= losses.sum() or 1.0
        low, high = -4.0, 92.0
        costs[0] += 0 if self._may_drop else np.inf
        best = costs.argmin(axis=0)
        for _ in range(3):
            prices = np.linspace(low, high, _PRICES + 1)
            choices = (costs + np.exp2(prices[1:, None, None]) * losses).argmin(axis=1)
            fitting = np.flatnonzero(self._costs(draft.rules, choices) <= draft.budget).max(
                initial=-1
            )
            best = choices[fitting] if fitting >= 0 else best
            if fitting == _PRICES - 1:
                break
            low, high = prices[fitting + 1 : fitting + 3]
        used = np.unique(np.append(best, 0))
        rules = tuple(draft.rules[number - 1] for number in used[1:])
        return Design(rules, np.searchsorted(used, best).astype(np.uint8).tobytes())

    def _swept(self, rule: Rule) -> tuple[Reals, Reals]:
        return self._model.swept(*quadrature(rule), rule.order, of_energy=self._of_energy)

    def _costs(self, rules: tuple[Rule, ...], assignments: Indices) -> Reals:
        costs = np.full(len(assignments), self._diagonal, float)
        for number, rule in enumerate(rules, 1):
            share = (assignments == number) @ self._shares
            layers = rule.sweeps if rule.order == 2 else rule.sweeps // 2
            costs += (
                rule.sweeps * self._sweep * share**_SPARSITY + (share > 0) * layers * self._diagonal
            )
        return costs
