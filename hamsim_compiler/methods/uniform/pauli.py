"""Compositions over Pauli terms."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from hamsim_compiler.bounds import Bounds, Space
from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.commutation import commuting_prefix
from hamsim_compiler.ir.fragments import Fragments
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import WHOLE, Direction, Part, Sweep
from hamsim_compiler.passes.formulas import COMPOSITIONS
from hamsim_compiler.passes.formulas.suzuki import MIRRORED, NOTHING, Passes
from hamsim_compiler.passes.grouping import COMMUTING
from hamsim_compiler.passes.synthesis.pauli.synthesised_step import SynthesisedStep
from hamsim_compiler.planner.candidate import ProductFormula
from hamsim_compiler.planner.partitions import QubitPartition
from hamsim_compiler.planner.synthesis_cache import SynthesisCache

_UNMERGED = Passes(
    NOTHING, Sweep(WHOLE), NOTHING, Sweep(WHOLE, Direction.BACKWARD), NOTHING, NOTHING
)


class Arrangement:
    """The candidates that one grouping and ordering of the kept terms leads to."""

    def __init__(
        self, cache: SynthesisCache, grouping: str, ordering: str, drop: float | None
    ) -> None:
        self._cache, self._terms = cache, cache.kept(drop)
        self.grouping, self.ordering = grouping, ordering
        self._choices = {"grouping": grouping, "ordering": ordering, "drop": drop or None}
        self.exact = commuting_prefix(cache.hamiltonian.take(self._terms)) == len(self._terms)
        self._bounds = functools.cache(self._new_bounds)
        self._candidates = functools.cache(self._synthesise)
        self._syntheses: dict[bool, list[tuple[str, SynthesisedStep]]] = {}

    def __len__(self) -> int:
        return len(self._terms)

    def candidates(self, formula: str, order: int) -> Iterator[ProductFormula]:
        """One for each synthesis method that may be the best, the cheapest first."""
        return iter(self._candidates(formula, order))

    def draft(self, formula: str, order: int) -> ProductFormula:
        """The formula with no gates yet. With a kept order it has the error of ``candidates``."""
        return self._candidate(formula, order, None, self._unsynthesised, _UNMERGED)

    @functools.cached_property
    def _unsynthesised(self) -> SynthesisedStep:
        terms = self._cache.hamiltonian.take(self._terms[np.concatenate(self._groups)])
        return SynthesisedStep(terms.num_qubits, {WHOLE: Part(terms)}, {})

    @functools.cached_property
    def _groups(self) -> list[Indices]:
        return self._cache.arranged(self._terms, self.grouping, self.ordering)

    def _synthesise(self, formula: str, order: int) -> list[ProductFormula]:
        symmetric = order > 1 and not self.exact
        if symmetric not in self._syntheses:
            portfolio = self._cache.portfolio(self._terms, self.grouping, self.ordering)
            syntheses = portfolio.syntheses(symmetric=symmetric).items()
            ranked = sorted(syntheses, key=lambda item: portfolio.cost(item[1]))
            # Another method can win only by a lucky order of the terms, or by its cheaper ends.
            most = 2 * portfolio.cost(ranked[0][1])[0]
            self._syntheses[symmetric] = [i for i in ranked if portfolio.cost(i[1])[0] <= most]
        return [
            self._candidate(formula, order, *item, MIRRORED) for item in self._syntheses[symmetric]
        ]

    def _candidate(
        self,
        formula: str,
        order: int,
        method: str | None,
        synthesised: SynthesisedStep,
        passes: Passes,
    ) -> ProductFormula:
        composition = COMPOSITIONS["suzuki" if self.exact else formula]
        leftover, dropped = self._cache.lacking(self._terms)
        return composed(
            self._cache,
            self._choices | {"formula": formula, "order": order, "synthesis": method},
            lambda: self._bounds(synthesised),
            tree=functools.partial(composition.tree, 1 if self.exact else order, passes=passes),
            synthesised=synthesised,
            leftover=leftover,
            dropped=dropped,
            exact=self.exact,
        )

    def _new_bounds(self, synthesised: SynthesisedStep) -> Bounds:
        if self.grouping in COMMUTING:
            terms = self._unsynthesised.parts[WHOLE].terms
            fragments = Fragments(terms, np.cumsum([0, *map(len, self._groups)]))
        else:
            terms = PauliSum.joined([part.terms for part in synthesised.parts.values()])
            fragments = Fragments.runs(terms)
        return QubitPartition(fragments, fragments.terms).bounds


def composed(
    cache: SynthesisCache, choices: dict[str, Any], bounds: Callable[[], Bounds], **fields: Any
) -> ProductFormula:
    """The composition that the choices name, over fragments with these bounds."""
    order, composition = choices["order"], COMPOSITIONS[choices["formula"]]

    def bound(steps: int, space: Space) -> float:
        stages, passes = composition.stage_shares(order), composition.passes_for_bound(order)
        return bounds().error(cache.evolution.time, order, steps, stages, space, passes)

    return ProductFormula(
        *cache.task, choices=choices, bound=bound, order=order, is_symmetric=order > 1, **fields
    )
