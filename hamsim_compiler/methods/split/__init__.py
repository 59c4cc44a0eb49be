"""Recursive splitting (Hadfield and Papageorgiou 2018)."""

import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from hamsim_compiler.bounds import Bounds, NamedBound, Space
from hamsim_compiler.bounds.hadfield import best_split, split_parameters
from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.commutation import commuting_prefix
from hamsim_compiler.ir.fragments import Fragments
from hamsim_compiler.ir.schedule import Part
from hamsim_compiler.methods.choices import chosen_drop, is_open
from hamsim_compiler.methods.grouped import (
    Grouped,
    Groups,
    Orders,
    Rates,
    grouped_candidate,
    groups_by_size,
    one_each,
)
from hamsim_compiler.methods.split.formula import Inner, split
from hamsim_compiler.passes.formulas import group
from hamsim_compiler.passes.formulas.suzuki import stage_shares
from hamsim_compiler.passes.grouping.sizes import largest_first
from hamsim_compiler.planner.candidate import Candidate
from hamsim_compiler.planner.method import Method
from hamsim_compiler.planner.selection import Selection

# Beside the theorem's split point: these shares of the off-diagonal terms get a group of their own.
# Each further share or rate gives the search more candidates to synthesise.
_SHARES = (0.1, 0.3)
_RATES = (1, 2, 4)


class Split(Grouped):
    """Its bound is tighter than a uniform formula's, so a search for a bound weighs it too."""

    names, obstacle = ("split",), Method.obstacle

    class Parameters(Rates, Orders, Groups):
        pass

    parameters: Parameters

    def applies(self) -> bool:
        return self.is_named or (is_open(self.cache) and self.accuracy.guarantee == "bound")

    def candidates(self) -> Iterable[Candidate]:
        return _Splits(self, self.search.drop)

    def enter(self, selection: Selection) -> None:
        is_free = self.parameters.groups is None
        drop = chosen_drop(self.cache, selection) if is_free else self.search.drop
        for candidate in _Splits(self, drop):
            selection.enter(candidate)


class _Splits:
    """What the options leave open of the groups, their orders and their rates."""

    def __init__(self, method: Split, drop: float | None) -> None:
        cache, self._search, self._given = method.cache, method.search, method.parameters
        self._cache, self._drop, self._kept = cache, drop, method.kept(drop)
        self._aim = method.evolution.time, method.accuracy.formula_error
        self._terms = cache.hamiltonian.take(self._kept)
        self._build = functools.cache(self._candidate)
        self._inner_bounds = functools.cache(_bounds_of_sweep)
        self._outer_bounds = functools.cache(_bounds_of_groups)

    def __iter__(self) -> Iterator[Candidate]:
        search = self._search
        is_searching = search.steps is None
        found = (
            self._build(grouping, sizes, order, *formula)
            for order in ([search.order] if search.order else [2, 4] if is_searching else [2])
            for grouping, sizes in self._groupings(is_searching)
            for formula in self._formulas(grouping, sizes, order, is_searching)
        )
        return iter({repr(candidate.choices): candidate for candidate in found}.values())

    def _norms(self, grouping: str) -> Reals:
        order = largest_first(self._terms, diagonal_first=grouping == "diagonal")
        return np.abs(self._terms.coefficients[order])

    def _groupings(self, is_searching: bool) -> Iterator[tuple[str, tuple[int, ...]]]:
        search, diagonal = self._search, int(self._terms.is_diagonal.sum())
        grouping = search.grouping.replace("auto", "none")
        if self._given.groups is not None:
            yield grouping, self._given.groups
            return
        count = max(len(self._given.orders or ()), len(self._given.rates or ()))
        if is_searching and count < 2 and search.grouping != "none" and diagonal:
            yield "diagonal", (diagonal,)
            for share in _SHARES:
                if size := int(share * (len(self._terms) - diagonal)):
                    yield "diagonal", (diagonal, size)
        first = diagonal if grouping == "diagonal" else 0
        found = best_split(self._norms(grouping), max(count, 2), *self._aim, first)
        yield grouping, found.sizes[:-1]

    def _formulas(
        self, grouping: str, sizes: Sequence[int], order: int, is_searching: bool
    ) -> Iterator[tuple[tuple[int, ...], tuple[int, ...]]]:
        count = len(sizes) + 1
        groups_by_size(self._cache, self._kept, sizes, grouping)  # The sizes must fit.
        every_size = (*sizes, len(self._terms) - sum(sizes))
        inner = None if self._cache.accuracy.guarantee == "bound" else max(order, 2)
        arguments = (*self._aim, max(order, 2), inner)
        theorem = split_parameters(self._norms(grouping), every_size, *arguments)
        # The theorem's rates are far higher than is needed, but their ratios are a guide.
        unit = 1 if self._cache.accuracy.guarantee == "bound" else min(theorem.rates)
        choices = [(theorem.orders, tuple(math.ceil(rate / unit) for rate in theorem.rates))]
        if is_searching:
            # In a symmetric formula the ways in and back cancel the first-order errors of a group.
            lowest = (*[1] * (count - 1), min(order, 2))
            for orders, rate in itertools.product((lowest, (order,) * count), _RATES):
                choices.append((orders, (*[rate] * (count - 1), 1)))
        given = self._given
        pairs = ((given.orders or orders, given.rates or rates) for orders, rates in choices[::-1])
        yield from dict.fromkeys(
            (one_each("orders", orders, count), one_each("rates", rates, count))
            for orders, rates in pairs
        )

    def _candidate(
        self,
        grouping: str,
        sizes: tuple[int, ...],
        order: int,
        orders: tuple[int, ...],
        rates: tuple[int, ...],
    ) -> Candidate:
        cache = self._cache
        groups = groups_by_size(cache, self._kept, sizes, grouping)
        exact = [commuting_prefix(cache.hamiltonian.take(g)) == len(g) for g in groups]
        if self._given.rates is None:
            rates = tuple(1 if exact[k] else rate for k, rate in enumerate(rates))
        inner = list(map(Inner, orders, rates, exact))
        choices = {
            "formula": "split",
            "order": order,
            "grouping": grouping,
            "ordering": self._search.ordering.replace("auto", "free"),
            "drop": self._drop or None,
            "groups": list(sizes),
            "orders": list(orders),
            "rates": list(rates),
        }
        named = {group(number): terms for number, terms in enumerate(groups)}
        candidate = grouped_candidate(cache, named, choices, functools.partial(split, inner, order))
        parts = tuple(candidate.synthesised.parts.values())
        lowest = min(
            order if own.exact else max(own.order, 2 if number < len(inner) - 1 else 1)
            for number, own in enumerate(inner)
        )
        bound = functools.partial(self._bound, parts, inner, order)
        # Only the last group's first-order sweeps have no mirror image.
        is_symmetric = order > 1 and (inner[-1].exact or inner[-1].order > 1)
        return replace(
            candidate,
            bound=bound,
            order=min(order, lowest),
            is_periodic=True,
            is_symmetric=is_symmetric,
        )

    def _bound(
        self, parts: tuple[Part, ...], inner: list[Inner], order: int, steps: int, space: Space
    ) -> float:
        """The outer formula's error, plus that of each exponential in it (Hadfield's Eq. 25)."""
        time, stages = self._aim[0], stage_shares(order)
        total = self._outer_bounds(parts).error(time, order, steps, stages, space)
        for number, (part, own) in enumerate(zip(parts, inner, strict=True)):
            if own.exact:
                continue
            is_whole = order == 1 or number == len(inner) - 1
            # Errors grow as a power of the time, so each stage counts by that power of its share.
            count = math.prod(sum(abs(s) ** (own.order + 1) for s in each) for each in stages)
            count = (count if len(inner) > 1 else 1) * steps * (1 if is_whole else 2)
            length = time / steps / (1 if is_whole else 2)
            bounds, own_stages = self._inner_bounds(part), stage_shares(own.order)
            total += count * bounds.commutator_error(length, own.order, own.rate, own_stages, space)
        return NamedBound(total, "a sum of bounds on the outer formula and on each group's own")


def _bounds_of_sweep(part: Part) -> Bounds:
    fragments = Fragments.runs(part.terms)
    return Bounds(fragments.norms, fragments, commute=True)


def _bounds_of_groups(parts: tuple[Part, ...]) -> Bounds:
    fragments = Fragments.of([part.terms for part in parts])
    return Bounds(fragments.norms, fragments, commute=False)
