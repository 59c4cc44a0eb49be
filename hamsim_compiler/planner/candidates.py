"""The recipes that the options leave open."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from dataclasses import dataclass, field

from hamsim_compiler.analysis.bounds import CommutatorBound
from hamsim_compiler.ir.commutation import commuting_prefix
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import Schedule
from hamsim_compiler.options import Options
from hamsim_compiler.passes.formulas.suzuki import stage_shares, suzuki
from hamsim_compiler.passes.grouping import arrange
from hamsim_compiler.passes.synthesis.layout import Layout
from hamsim_compiler.passes.synthesis.portfolio import METHODS, Portfolio

# Grouping and ordering, the likeliest winner first, since its cost prunes the others.
_ARRANGEMENTS = (
    ("diagonal", "free"),
    ("none", "magnitude"),
    ("none", "free"),
    ("none", "lexicographic"),
    ("none", "given"),
)
_DEFAULT_ORDER = 2


@dataclass(frozen=True, eq=False)
class Synthesis:
    """The layout that a grouping, an ordering and a synthesis method lead to."""

    grouping: str
    ordering: str
    method: str
    layout: Layout

    @functools.cached_property
    def bound(self) -> CommutatorBound:
        """The error bounds for this order of the terms."""
        return CommutatorBound(list(self.layout.parts.values()))


@dataclass(frozen=True, eq=False)
class Candidate:
    """A recipe with everything chosen but the number of steps."""

    synthesis: Synthesis
    order: int
    time: float
    # If all terms commute, every formula merges into a single sweep.
    exact: bool
    _schedules: dict[int, Schedule] = field(default_factory=dict)

    def schedule(self, steps: int) -> Schedule:
        """The same object on every call, so that it can key what was measured on it."""
        if steps not in self._schedules:
            layout = self.synthesis.layout
            root = suzuki(1, 1) if self.exact else suzuki(self.order, steps)
            self._schedules[steps] = Schedule(
                layout.parts, root, self.time, layout.hamiltonian.constant
            )
        return self._schedules[steps]

    def cost(self, steps: int) -> tuple[int, int]:
        """Two-qubit gates, and then rotations."""
        schedule = self.schedule(steps)
        return self.synthesis.layout.two_qubit_gates(schedule.root), schedule.rotation_count

    def bound(self, steps: int) -> float:
        """A bound on the error in every metric."""
        return self.synthesis.bound.error(self.time, self.order, steps, stage_shares(self.order))


class Candidates:
    """Iterates over the candidates. Each is synthesised once, when it is first needed."""

    def __init__(self, hamiltonian: PauliSum, options: Options) -> None:
        if options.time == 0:
            hamiltonian = hamiltonian.take(hamiltonian.coefficients == 0)
        self._hamiltonian, self._options = hamiltonian, options
        self._exact = commuting_prefix(hamiltonian) == len(hamiltonian)
        self._portfolio = functools.cache(self._new_portfolio)
        self._syntheses = functools.cache(self._synthesise)
        self._of_order = functools.cache(self._build)

    def __iter__(self) -> Iterator[Candidate]:
        for order in self._orders():
            for grouping, ordering in self._arrangements():
                yield from self._of_order(grouping, ordering, order)

    def _orders(self) -> list[int]:
        options = self._options
        if options.order is not None:
            return [options.order]
        if self._exact:
            return [1]
        if options.steps is not None:
            return [_DEFAULT_ORDER]
        # Start near the likely winner, so that no long search is spent on a poor order.
        demand = abs(options.time) / options.error
        first = 2 if demand < 1e5 else 4 if demand < 1e9 else 6
        return [first, *(order for order in (2, 4, 6, 8, 10, 1) if order != first)]

    def _arrangements(self) -> list[tuple[str, str]]:
        grouping, ordering = self._options.grouping, self._options.ordering
        if self._options.steps is not None or self._exact:
            # With no error to weigh, the free order is the cheapest.
            grouping = "none" if grouping == "auto" else grouping
            ordering = "free" if ordering == "auto" else ordering
        if grouping == "auto":
            return [pair for pair in _ARRANGEMENTS if ordering in ("auto", pair[1])]
        orderings = dict.fromkeys(pair[1] for pair in _ARRANGEMENTS)
        return [(grouping, each) for each in orderings if ordering in ("auto", each)]

    def _build(self, grouping: str, ordering: str, order: int) -> list[Candidate]:
        syntheses = self._syntheses(grouping, ordering, order > 1 and not self._exact)
        return [Candidate(each, order, self._options.time, self._exact) for each in syntheses]

    def _synthesise(self, grouping: str, ordering: str, symmetric: bool) -> list[Synthesis]:
        layouts = self._portfolio(grouping, ordering).layouts(symmetric=symmetric)
        cheapest_first = sorted(layouts.items(), key=lambda item: item[1].gates_per_step)
        return [Synthesis(grouping, ordering, *item) for item in cheapest_first]

    def _new_portfolio(self, grouping: str, ordering: str) -> Portfolio:
        options = self._options
        return Portfolio(
            self._hamiltonian,
            arrange(self._hamiltonian, grouping=grouping, ordering=ordering),
            methods=METHODS if options.synthesis == "auto" else [options.synthesis],
            keep_order=ordering != "free",
            effort=options.effort,
            seed=options.seed,
        )
