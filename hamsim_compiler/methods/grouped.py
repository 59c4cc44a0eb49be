"""What the formulas with several groups of terms have in common."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
from pydantic import PositiveInt

from hamsim_compiler.bounds import NamedBound
from hamsim_compiler.bounds.commutator import from_commuting_terms
from hamsim_compiler.bounds.lag import lag_bound
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.fragments import Fragments
from hamsim_compiler.ir.schedule import Node
from hamsim_compiler.methods.choices import check_pauli_terms
from hamsim_compiler.options.fields import Count, OptionGroup, Order, Several, option
from hamsim_compiler.passes.grouping.sizes import largest_first
from hamsim_compiler.planner.candidate import ProductFormula
from hamsim_compiler.planner.method import Method
from hamsim_compiler.planner.selection import Selection
from hamsim_compiler.planner.synthesis_cache import SynthesisCache, joined

_Value = TypeVar("_Value")


class Groups(OptionGroup):
    groups: Several[PositiveInt] | None = option(
        None,
        "For split and qdrift: the number of Pauli terms in each group but the last.",
        form="must be numbers of terms, such as 40,200",
    )


class Rates(OptionGroup):
    rates: Several[Count] | None = option(
        None,
        "For formulas with groups of terms: how often each group runs in a step.",
        form="must be numbers from 1, such as 4,1",
    )


class Orders(OptionGroup):
    orders: Several[Order] | None = option(
        None,
        "For formulas with groups of terms: the order of each group's own formula.",
        form="must be orders that are 1 or even, such as 4,2",
        follows=("order",),
    )


class Grouped(Method):
    """A method over groups of Pauli terms."""

    can_drop = True

    def check(self) -> None:
        if self.is_named:
            check_pauli_terms(self.search)

    def obstacle(self, selection: Selection) -> str | None:
        if self.is_named and selection.evaluator.kind == "bound":
            return f"the bound for formula {self.search.formula!r} is too loose; try 'auto'"
        return None

    def kept(self, drop: float | None) -> Indices:
        """The terms that are left, of which there must be some."""
        if not len(kept := self.cache.kept(drop)):
            raise InputError(f"drop {drop:g} leaves no term")
        return kept


def grouped_candidate(
    cache: SynthesisCache,
    groups: dict[str, Indices],
    choices: dict[str, Any],
    tree: Callable[[int], Node],
) -> ProductFormula:
    """A candidate over named groups, each a loop, with the bound that holds for any schedule.

    ``choices`` has its order, and the grouping and ordering within the groups.
    """
    arrangement = choices["grouping"], choices["ordering"]
    synthesised = joined([cache.loop(name, terms, *arrangement) for name, terms in groups.items()])
    kept = np.concatenate(list(groups.values()))
    leftover, dropped = cache.lacking(kept)

    @functools.cache
    def pairs() -> float:
        terms = cache.hamiltonian.take(kept)
        return from_commuting_terms(Fragments(terms, np.arange(len(terms) + 1))).pairs

    candidate: ProductFormula = ProductFormula(
        *cache.task,
        choices=choices,
        synthesised=synthesised,
        tree=tree,
        bound=lambda steps, _: NamedBound(
            lag_bound(candidate.schedule(steps), pairs()), "a first-order commutator bound"
        ),
        order=choices["order"],
        leftover=leftover,
        dropped=dropped,
        is_periodic=False,
    )
    return candidate


def groups_by_size(
    cache: SynthesisCache, kept: Indices, sizes: Sequence[int], grouping: str
) -> list[Indices]:
    """The kept terms, largest first, cut into groups of these sizes and one for the rest."""
    if sum(sizes) >= len(kept):
        raise InputError(
            f"groups of {sum(sizes):,} terms leave none of the {len(kept):,} for the last"
        )
    order = largest_first(cache.hamiltonian.take(kept), diagonal_first=grouping == "diagonal")
    return [np.sort(terms) for terms in np.split(kept[order], np.cumsum(sizes, dtype=np.int64))]


def one_each(name: str, values: Sequence[_Value], count: int) -> tuple[_Value, ...]:
    """An option's value for each group. A single value serves all."""
    if len(values) not in (1, count):
        raise InputError(
            f"{name} needs one value, or one for each of {count} groups, not {len(values)}"
        )
    return tuple(values) * (count // len(values))
