"""The recipes that the options leave open."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hamsim_compiler.ir.commutation import commuting_prefix
from hamsim_compiler.ir.fragments import Fragments
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import Node, Schedule
from hamsim_compiler.options import FERMIONIC_GROUPINGS
from hamsim_compiler.passes.formulas.factorised import HOME, factorised
from hamsim_compiler.passes.formulas.suzuki import suzuki
from hamsim_compiler.passes.grouping import COMMUTING, arrange, natural_ordering
from hamsim_compiler.passes.grouping.fermionic import factorise, is_one_body
from hamsim_compiler.passes.synthesis.factorised import factorised_layout, one_body_parts
from hamsim_compiler.passes.synthesis.layout import Layout
from hamsim_compiler.passes.synthesis.portfolio import METHODS, Portfolio, Settings
from hamsim_compiler.planner.job import Job
from hamsim_compiler.planner.partitions import (
    FermionPartition,
    Partition,
    QubitPartition,
    distinct,
    fit_tolerance,
)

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
    """The layout that some choices lead to, and the tree for each order and number of steps.

    An ``exact`` one has nothing to split, so every formula is the same single sweep.
    """

    choices: dict[str, Any]
    layout: Layout
    tree: Callable[[int, int], Node]
    partition: Callable[[], Partition]
    reach: PauliSum
    constant: float
    exact: bool
    leftover: float = 0.0


@dataclass(frozen=True, eq=False)
class Candidate:
    """A recipe with everything chosen but the number of steps."""

    synthesis: Synthesis
    order: int
    time: float
    _schedules: dict[tuple[int, float], Schedule] = field(default_factory=dict)

    def schedule(self, steps: int) -> Schedule:
        """The same object on every call, so that it can key what was measured on it."""
        return self._schedule(steps, self.time)

    def period(self, steps: int) -> Schedule:
        """The shortest schedule of which ``schedule`` is a power."""
        return self._schedule(1, self.time / (1 if self.synthesis.exact else steps))

    def cost(self, steps: int) -> tuple[int, int]:
        """Two-qubit gates, and then rotations."""
        schedule = self.schedule(steps)
        return self.synthesis.layout.two_qubit_gates(schedule.root), schedule.rotation_count

    def _schedule(self, steps: int, time: float) -> Schedule:
        if (steps, time) not in self._schedules:
            own = self.synthesis
            root = own.tree(1, 1) if own.exact else own.tree(self.order, steps)
            self._schedules[steps, time] = Schedule(own.layout.parts, root, time, own.constant)
        return self._schedules[steps, time]


class Candidates:
    """Iterates over the candidates. Each is synthesised once, when it is first needed."""

    def __init__(self, job: Job) -> None:
        options, hamiltonian = job.options, job.qubits.hamiltonian
        if options.time == 0:
            hamiltonian = hamiltonian.take(slice(0))
        self._job, self._options, self._hamiltonian = job, options, hamiltonian
        self._exact = commuting_prefix(hamiltonian) == len(hamiltonian)
        methods = METHODS if options.synthesis == "auto" else (options.synthesis,)
        self._settings = Settings(methods, options.effort, options.seed)
        self._portfolio = functools.cache(self._new_portfolio)
        self._syntheses = functools.cache(self._synthesise)
        self._factorised = functools.cache(self._factorise)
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
        options = self._options
        grouping, ordering = options.grouping, options.ordering
        if grouping in COMMUTING or grouping in FERMIONIC_GROUPINGS:
            return [(grouping, natural_ordering(grouping) if ordering == "auto" else ordering)]
        if options.steps is not None or self._exact:
            # With no error to weigh, the free order is the cheapest.
            return [(grouping.replace("auto", "none"), ordering.replace("auto", "free"))]
        if ordering != "auto":
            groupings = ("diagonal", "none") if grouping == "auto" else (grouping,)
            return [(each, ordering) for each in groupings]
        if grouping != "auto":
            return [(grouping, each) for each in dict.fromkeys(pair[1] for pair in _ARRANGEMENTS)]
        extra = [("fc-si", "given")] if options.guarantee == "bound" else []
        if self._job.system.is_fermionic and not options.taper and is_one_body(self._job.system):
            extra.append(("lr", "given"))
        return [*_ARRANGEMENTS, *extra]

    def _build(self, grouping: str, ordering: str, order: int) -> list[Candidate]:
        if grouping in FERMIONIC_GROUPINGS:
            syntheses = [self._factorised(grouping, ordering)]
        else:
            syntheses = self._syntheses(grouping, ordering, order > 1 and not self._exact)
        return [Candidate(each, order, self._options.time) for each in syntheses]

    def _synthesise(self, grouping: str, ordering: str, symmetric: bool) -> list[Synthesis]:
        layouts = self._portfolio(grouping, ordering).layouts(symmetric=symmetric)
        return [
            Synthesis(
                {"grouping": grouping, "ordering": ordering, "synthesis": method},
                layout,
                suzuki,
                functools.cache(functools.partial(self._partition, grouping, ordering, layout)),
                self._job.qubits.hamiltonian,
                self._hamiltonian.constant,
                self._exact,
            )
            for method, layout in sorted(layouts.items(), key=lambda item: item[1].gates_per_step)
        ]

    def _partition(self, grouping: str, ordering: str, layout: Layout) -> Partition:
        if grouping in COMMUTING:
            return QubitPartition.of(self._job, grouping, ordering)
        terms = PauliSum.joined([part.terms for part in layout.parts.values()])
        return QubitPartition(Fragments.runs(terms), self._job.qubits.hamiltonian)

    def _new_portfolio(self, grouping: str, ordering: str) -> Portfolio:
        system = replace(self._job.qubits, hamiltonian=self._hamiltonian)
        groups = arrange(system, grouping=grouping, ordering=ordering)
        # Terms that commute may overtake each other in a kept order too.
        keep_order = ordering != "free" or grouping in COMMUTING
        groups = [np.concatenate(groups)] if grouping in COMMUTING else groups
        return Portfolio(self._hamiltonian, groups, keep_order=keep_order, settings=self._settings)

    def _factorise(self, grouping: str, ordering: str) -> Synthesis:
        job, options = self._job, self._options
        tolerance = fit_tolerance(job, grouping, is_searching=options.steps is None)
        found = factorise(job.system, grouping=grouping, tolerance=tolerance, seed=options.seed)
        partition, first = FermionPartition(job, found), found.fragments[0]
        if len(partition) == 1 and not first.pairs.any():
            parts = one_body_parts(first, job.register, options.time)
            count, constant = 0, first.constant
            reach = distinct([job.qubits.hamiltonian, parts[HOME].terms])
        else:
            parts, count, reach = partition.parts, len(partition), partition.reach
            constant = math.fsum(part.terms.constant for part in partition.layers)
        choices = {"grouping": grouping, "ordering": ordering, "fit_tolerance": tolerance}
        layout = factorised_layout(parts, job.register, self._settings)
        tree = functools.partial(factorised, count)
        return Synthesis(
            choices, layout, tree, lambda: partition, reach, constant, count <= 1, found.leftover
        )
