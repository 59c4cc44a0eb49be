"""Sharing a budget of gates among the excitations, by the model of their errors."""

from typing import NamedTuple

import numpy as np

from hamsim_compiler.ir.bits import Indices, Reals
from hamsim_compiler.methods.multirate.design import Design, sweep_costs
from hamsim_compiler.methods.multirate.formula import Rule
from hamsim_compiler.methods.multirate.sensitivity import Sensitivity

# A part of the terms costs this power of its share of a whole sweep's gates, since fewer terms
# share fewer CNOTs.
_SPARSITY = 0.85
# The prices in each round of the search for one. More come closer to the budget, and take longer.
_PRICES = 12


class Draft(NamedTuple):
    """Rules for the groups, a budget, and two powers of two that correct the model.

    They are for the loss of dropping an excitation, and for that of scattering its terms.
    """

    rules: tuple[Rule, ...]
    budget: float
    caution: int = 0
    scatter: int = 0


class Allocator:
    """Assigns the excitations to rules, within a budget.

    Args:
        model: Their losses.
        sizes: Their numbers of terms.
        sweep: The cost of one sweep of them all.
        diagonal: The cost of one layer of the diagonal terms.
        may_drop: Whether an excitation may be left out.
    """

    def __init__(
        self, model: Sensitivity, sizes: Indices, sweep: float, diagonal: float, *, may_drop: bool
    ) -> None:
        self.model, self._shares, self._may_drop = model, sizes / sizes.sum(), may_drop
        self._sweep, self._diagonal = sweep, diagonal

    def __len__(self) -> int:
        return len(self._shares)

    def uniform(self, rule: Rule) -> Design:
        """All excitations in one group."""
        return Design((rule,), b"\1" * len(self._shares))

    def cost(self, design: Design) -> float:
        """About what the design will cost once it is synthesised."""
        return float(self._costs(design.rules, design.assignment[None])[0])

    def spend(self, draft: Draft) -> Design:
        """Give each excitation the rule for which its cost plus a price times its loss is least.

        The price is the highest that stays within the budget.
        """
        losses = self.model.losses(draft.rules, draft.caution, draft.scatter)
        costs = sweep_costs(draft.rules, self._shares, may_drop=self._may_drop)
        losses /= losses.sum() or 1.0
        low, high = -4.0, 92.0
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
        return Design.of(draft.rules, best)

    def _costs(self, rules: tuple[Rule, ...], assignments: Indices) -> Reals:
        costs = np.full(len(assignments), self._diagonal, float)
        for number, rule in enumerate(rules, 1):
            share = (assignments == number) @ self._shares
            layers = rule.sweeps if rule.order == 2 else rule.sweeps // 2
            costs += (
                rule.sweeps * self._sweep * share**_SPARSITY + (share > 0) * layers * self._diagonal
            )
        return costs
