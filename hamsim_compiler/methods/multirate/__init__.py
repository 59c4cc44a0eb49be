"""The multirate formula: each excitation is swept often, rarely or not at all."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.methods.choices import check_orders, is_open
from hamsim_compiler.methods.grouped import Grouped, Orders, Rates, one_each
from hamsim_compiler.methods.multirate.candidates import (
    MOST_SWEEPS,
    arrangements,
    multirate_candidate,
)
from hamsim_compiler.methods.multirate.formula import Rule
from hamsim_compiler.methods.multirate.tuner import Tuner
from hamsim_compiler.options import FERMIONIC_GROUPINGS
from hamsim_compiler.options.fields import Several, option
from hamsim_compiler.planner.candidate import Candidate
from hamsim_compiler.planner.plan import Planner
from hamsim_compiler.planner.selection import Selection
from hamsim_compiler.planner.synthesis_cache import SynthesisCache
from hamsim_compiler.report.wording import trotter_steps

_DEFAULT_ENDS = 3


class Multirate(Grouped):
    """A search tunes the groups and their rates, unless the evidence is a bound."""

    names = ("multirate",)

    class Parameters(Orders, Rates):
        ends: Several[Annotated[int, Field(ge=0, le=4)]] | None = option(
            None,
            "For multirate: how much each group's first and last steps are adjusted, from 0 "
            "(equal steps) to 4.",
            form="must be numbers from 0 to 4, such as 3,0",
        )
        assignment: str | None = option(
            None,
            "For multirate: a digit for each fermionic excitation, which is its group; 0 drops it.",
            form="must be a string of digits",
            pattern="^[0-9]*$",
        )

    parameters: Parameters

    def __init__(self, cache: SynthesisCache, planner: Planner) -> None:
        super().__init__(cache, planner)
        self._tuner = Tuner(cache)
        self.is_named = self.is_named and self.search.grouping not in FERMIONIC_GROUPINGS

    def check(self) -> None:
        super().check()
        if self.is_named:
            check_orders(self.search, (2, 4, 6), self.parameters.orders or ())
            if self.search.drop:
                raise InputError("formula 'multirate' drops whole excitations; drop can only be 0")

    def applies(self) -> bool:
        return self.is_named or is_open(self.cache)

    def enter(self, selection: Selection) -> None:
        is_tuned = not any(value for _, value in self.parameters)
        # It gains from weak terms and a diagonal that dominates, which a wide lattice has not.
        is_wide = self.evolution.system.local is not None and self.evolution.system.num_qubits > 16
        is_wide |= selection.evaluator.needs_layers
        if (
            is_tuned
            and selection.evaluator.kind != "bound"
            and (self.is_named or not (is_wide or selection.is_over))
        ):
            self._tuner.enter(selection)
        if self.is_named and not (is_tuned and selection.best):
            super().enter(selection)

    def candidates(self) -> Iterator[Candidate]:
        """From the options. Without an assignment, all excitations form one group."""
        search, given = self.search, self.parameters
        count = int(self.cache.excitations.max(initial=-1)) + 1
        digits = "1" * count if given.assignment is None else given.assignment
        if len(digits) != count:
            raise InputError(
                f"assignment has {len(digits):,} digits, but this Hamiltonian has {count:,} "
                "excitations; set steps to auto to plan for it"
            )
        assignment = np.frombuffer(digits.encode(), np.uint8).astype(np.int64) - ord("0")
        groups = int(assignment.max(initial=0))
        rates = one_each("rates", given.rates or (1 + self.evolution.needs_symmetry,), groups)
        orders = one_each("orders", given.orders or (search.order or 2,), groups)
        ends = one_each("ends", given.ends or (_DEFAULT_ENDS,), groups)
        if max(rates, default=1) * (search.steps or 1) > MOST_SWEEPS:
            raise InputError(f"formula 'multirate' takes rates times steps up to {MOST_SWEEPS:,}")
        rules = list(map(Rule, rates, orders, ends))
        yield multirate_candidate(self.cache, assignment, rules, arrangements(search)[0])

    @classmethod
    def describe(cls, recipe: Mapping[str, Any]) -> str:
        rules, steps = (
            zip(recipe.get("rates", ()), recipe.get("orders", ()), strict=True),
            recipe["steps"],
        )
        each = [
            f"{r * steps:,} pass{'es' * (r * steps > 1)}" if o == 2 else trotter_steps(r * steps, o)
            for r, o in rules
        ]
        if not each:
            return "multirate, the diagonal terms alone"
        groups = f"{len(each)} groups of " * (len(each) > 1)
        return f"multirate, {' and '.join(each)} through {groups}off-diagonal terms"
