"""The colourings and the forms of circuit that the options leave open for a matrix."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hamsim_compiler.bounds import Bounds, Space, rounding_error
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.program import CX, Block, GateProgram
from hamsim_compiler.ir.sparse import SparseMatrix
from hamsim_compiler.limits import check_memory
from hamsim_compiler.methods.sparse.bounds import fragment_bounds
from hamsim_compiler.methods.sparse.circuits.multiplexed import multiplexed
from hamsim_compiler.methods.sparse.circuits.oracle import (
    by_lookup,
    by_oracle,
    lookup_ancillas,
    oracle_ancillas,
)
from hamsim_compiler.methods.sparse.colouring import one_sparse_fragments
from hamsim_compiler.methods.sparse.formula import colour, over_fragments
from hamsim_compiler.passes.formulas import COMPOSITIONS
from hamsim_compiler.planner.candidate import Candidate
from hamsim_compiler.planner.search import Search
from hamsim_compiler.planner.synthesis_cache import SynthesisCache
from hamsim_compiler.progress import tracked
from hamsim_compiler.report.compilation import Report
from hamsim_compiler.report.text import plural
from hamsim_compiler.simulation.statevector.one_sparse import FragmentFormula

# A colouring whose sweep costs this many times the cheapest one's is not weighed. A higher limit
# takes longer, for the chance that fewer steps make up for the dearer sweep.
_MOST_EXCESS = 2.5


@dataclass(frozen=True, eq=False, kw_only=True)
class OneSparseFormula(Candidate):
    """A formula over the fragments of a colouring."""

    colouring: Colouring

    def program(self, steps: int) -> GateProgram:
        own, root, time = self.colouring, self.tree(steps), self.evolution.time
        width = self.evolution.system.num_qubits + own.ancillas
        return GateProgram(width, own.blocks, root, time, 0.0, own.constant, (), own.ancillas)

    def action(self, steps: int) -> FragmentFormula:
        """The fragments, and the formula over them."""
        assert self.colouring.colours
        return FragmentFormula(self.colouring.colours, self.tree(steps))

    def rounding(self, steps: int) -> float:
        """A table's angles add up to about the root of its size times the largest entry."""
        system = self.evolution.system
        tables = math.sqrt(min(2**system.num_qubits, system.term_count + 1))
        angle = system.norm * abs(self.evolution.time)
        return rounding_error(angle * tables * 2 ** (self.order / 2))

    def annotated(self, report: Report, steps: int) -> Report:
        fragments = plural(len(self.colouring.blocks), "fragment")
        note = f"The gates of the matrix's {fragments} are exact."
        return replace(report, notes=[*report.notes, note])


class Colouring:
    """Fragments with their gates. The two dearest go where a symmetric formula runs them least."""

    def __init__(
        self,
        cache: SynthesisCache,
        choices: dict[str, Any],
        circuits: list[tuple[Block, float]],
        fragments: list[SparseMatrix] | None,
        ancillas: int,
    ) -> None:
        by_cost = sorted(range(len(circuits)), key=lambda k: -circuits[k][0].tally[CX])
        order = by_cost[:1] + by_cost[2:] + by_cost[1:2]
        self._cache, self._choices, self._order, self.ancillas = cache, choices, order, ancillas
        self.blocks = {colour(place): circuits[k][0] for place, k in enumerate(order)}
        self.colours = fragments and {colour(place): fragments[k] for place, k in enumerate(order)}
        self.sweep_cost = sum(int(block.tally[CX]) for block in self.blocks.values())
        self.constant = math.fsum(constant for _, constant in circuits)
        self.candidate = functools.cache(self._build)

    @functools.cached_property
    def bounds(self) -> Bounds:
        """For this order of the fragments."""
        if self.colours:
            return fragment_bounds(list(self.colours.values()))
        norms = [np.abs(self._cache.system.oracles[k].values).max() for k in self._order]
        return Bounds(np.array(norms), None, commute=False)

    def _build(self, formula: str, order: int) -> OneSparseFormula:
        time, count = self._cache.evolution.time, len(self.blocks)

        def bound(steps: int, _: Space) -> float:
            return self.bounds.error(time, order, steps, COMPOSITIONS[formula].stage_shares(order))

        return OneSparseFormula(
            *self._cache.task,
            choices=self._choices
            | {"formula": formula, "order": order, "ancillas": self.ancillas or None},
            tree=lambda steps: over_fragments(count, formula, order, 1 if count < 2 else steps),
            bound=bound,
            order=order,
            is_symmetric=order > 1,
            exact=count < 2,
            colouring=self,
        )


def colourings(cache: SynthesisCache) -> Iterator[Colouring]:
    """Those worth weighing, the cheapest first."""
    found = sorted(_all(cache), key=lambda each: each.sweep_cost)
    return (each for each in found if each.sweep_cost <= _MOST_EXCESS * found[0].sweep_cost)


def _all(cache: SynthesisCache) -> Iterator[Colouring]:
    search, entries, size = cache.search, cache.system.entries, cache.system.num_qubits
    assert entries is not None
    if oracles := cache.system.oracles:
        ancillas = _allowed(max(oracle_ancillas(each, size) for each in oracles), search)
        circuits = [by_oracle(each, size) for each in oracles]
        yield Colouring(cache, {"synthesis": "oracle"}, circuits, None, ancillas)
        return
    names, seen = [search.colouring or "edge"], set[frozenset[bytes]]()
    if search.colouring is None and len(entries.flips) <= 4 * size + 32:
        names.append("xor")
    for name in names:
        fragments = one_sparse_fragments(entries, name)
        key = frozenset(each.rows.tobytes() + each.columns.tobytes() for each in fragments)
        if key in seen or not fragments:
            continue
        seen.add(key)
        if search.synthesis != "oracle":
            attempts = map(multiplexed, tracked(fragments, "synthesising fragments"))
            if len(circuits := list(filter(None, attempts))) == len(fragments):
                choices = {"colouring": name, "synthesis": "multiplexor"}
                yield Colouring(cache, choices, circuits, fragments, 0)
        ancillas = max(map(lookup_ancillas, fragments))
        may_look_up = search.synthesis == "auto" and ancillas <= (search.ancillas or 0)
        if may_look_up or search.synthesis == "oracle":
            check_memory(2000.0 * size * len(entries), "an oracle for this matrix")
            ancillas, circuits = _allowed(ancillas, search), list(map(by_lookup, fragments))
            choices = {"colouring": name, "synthesis": "oracle"}
            yield Colouring(cache, choices, circuits, fragments, ancillas)


def _allowed(ancillas: int, search: Search) -> int:
    if search.ancillas is not None and ancillas > search.ancillas:
        raise InputError(f"the oracles need {ancillas} ancillas, not {search.ancillas}")
    return ancillas
