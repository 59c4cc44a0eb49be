"""Formulas that take all Pauli terms at one rate: Suzuki's, and Blanes and Moan's."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from hamsim_compiler.analysis.bounds import Bounds, Space
from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.commutation import commuting_prefix
from hamsim_compiler.ir.fragments import Fragments
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import WHOLE, Direction, Node, Part, Sweep
from hamsim_compiler.passes.formulas import COMPOSITIONS
from hamsim_compiler.passes.formulas.suzuki import MIRRORED, NOTHING, Passes
from hamsim_compiler.passes.grouping import COMMUTING
from hamsim_compiler.passes.synthesis.layout import Layout
from hamsim_compiler.planner.candidate import Candidate
from hamsim_compiler.planner.partitions import QubitPartition
from hamsim_compiler.planner.workshop import Workshop

_UNMERGED = Passes(
    NOTHING, Sweep(WHOLE), NOTHING, Sweep(WHOLE, Direction.BACKWARD), NOTHING, NOTHING
)


class Arrangement:
    """The candidates that one grouping and ordering of the kept terms leads to."""

    def __init__(
        self, workshop: Workshop, grouping: str, ordering: str, drop: float | None
    ) -> None:
        self._workshop, self._terms = workshop, workshop.kept(drop)
        self.grouping, self.ordering = grouping, ordering
        self._choices = {"grouping": grouping, "ordering": ordering, "drop": drop or None}
        self.exact = commuting_prefix(workshop.hamiltonian.take(self._terms)) == len(self._terms)
        self._bounds = functools.cache(self._new_bounds)
        self._candidates = functools.cache(self._synthesise)
        self._layouts: dict[bool, list[tuple[str, Layout]]] = {}

    def __len__(self) -> int:
        return len(self._terms)

    def candidates(self, formula: str, order: int) -> Iterator[Candidate]:
        """One for each synthesis method that may be the best, the cheapest first."""
        return iter(self._candidates(formula, order))

    def draft(self, formula: str, order: int) -> Candidate:
        """The formula with no gates yet. With a kept order it has the error of ``candidates``."""
        return self._candidate(formula, order, None, self._unsynthesised, _UNMERGED)

    @functools.cached_property
    def _unsynthesised(self) -> Layout:
        terms = self._workshop.hamiltonian.take(self._terms[np.concatenate(self._groups)])
        return Layout(terms.num_qubits, {WHOLE: Part(terms)}, {})

    @functools.cached_property
    def _groups(self) -> list[Indices]:
        return self._workshop.arranged(self._terms, self.grouping, self.ordering)

    def _synthesise(self, formula: str, order: int) -> list[Candidate]:
        symmetric = order > 1 and not self.exact
        if symmetric not in self._layouts:
            portfolio = self._workshop.portfolio(self._terms, self.grouping, self.ordering)
            layouts = portfolio.layouts(symmetric=symmetric).items()
            ranked = sorted(layouts, key=lambda item: portfolio.cost(item[1]))
            # Another method can win only by a lucky order of the terms, or by its cheaper ends.
            most = 2 * portfolio.cost(ranked[0][1])[0]
            self._layouts[symmetric] = [i for i in ranked if portfolio.cost(i[1])[0] <= most]
        return [
            self._candidate(formula, order, *item, MIRRORED) for item in self._layouts[symmetric]
        ]

    def _candidate(
        self, formula: str, order: int, method: str | None, layout: Layout, passes: Passes
    ) -> Candidate:
        job, composition = self._workshop.job, COMPOSITIONS["suzuki" if self.exact else formula]
        tree = functools.partial(composition.tree, 1 if self.exact else order, passes=passes)
        leftover, dropped = self._workshop.lacking(self._terms)
        candidate = uniform_candidate(
            self._workshop, formula, order, layout, tree, lambda: self._bounds(layout)
        )
        choices = candidate.choices | self._choices | {"synthesis": method}
        constant = job.qubits.hamiltonian.constant
        return replace(
            candidate,
            choices=choices,
            constant=constant,
            leftover=leftover,
            dropped=dropped,
            exact=self.exact,
        )

    def _new_bounds(self, layout: Layout) -> Bounds:
        if self.grouping in COMMUTING:
            terms = self._unsynthesised.parts[WHOLE].terms
            fragments = Fragments(terms, np.cumsum([0, *map(len, self._groups)]))
        else:
            fragments = Fragments.runs(PauliSum.joined([p.terms for p in layout.parts.values()]))
        return QubitPartition(fragments, fragments.terms).bounds


def uniform_candidate(
    workshop: Workshop,
    formula: str,
    order: int,
    layout: Layout,
    tree: Callable[[int], Node],
    bounds: Callable[[], Bounds],
) -> Candidate:
    """A candidate for a formula over fragments with these bounds."""
    time, hamiltonian = workshop.job.options.time, workshop.job.qubits.hamiltonian

    def bound(steps: int, space: Space) -> float:
        stages = COMPOSITIONS[formula].stage_shares(order)
        return bounds().error(time, order, steps, stages, space)

    choices = {"formula": formula, "order": order}
    return Candidate(choices, layout, tree, bound, order, time, hamiltonian.constant, hamiltonian)
