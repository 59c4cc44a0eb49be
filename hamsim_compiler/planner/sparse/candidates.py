"""The colourings and the forms of circuit that the options leave open for a matrix."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from hamsim_compiler.analysis.bounds import Bounds, Space
from hamsim_compiler.analysis.one_sparse import fragment_bounds
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.program import CX, Block, GateProgram
from hamsim_compiler.ir.sparse import Entries
from hamsim_compiler.limits import check_memory
from hamsim_compiler.options import Options
from hamsim_compiler.passes.colouring import one_sparse_fragments
from hamsim_compiler.passes.formulas import COMPOSITIONS
from hamsim_compiler.passes.formulas.fragments import colour, over_fragments
from hamsim_compiler.passes.synthesis.layout import Layout
from hamsim_compiler.passes.synthesis.sparse.multiplexed import multiplexed
from hamsim_compiler.passes.synthesis.sparse.oracle import (
    by_lookup,
    by_oracle,
    lookup_ancillas,
    oracle_ancillas,
)
from hamsim_compiler.planner.candidate import Candidate, Cost, program_cost
from hamsim_compiler.planner.job import Job
from hamsim_compiler.progress import tracked

# A colouring whose sweep costs this many times the cheapest one's is not weighed.
_MOST_EXCESS = 2.5


@dataclass(frozen=True, eq=False, kw_only=True)
class Coloured(Candidate):
    """A formula over the fragments of a colouring."""

    colouring: Colouring

    def program(self, steps: int) -> GateProgram:
        own, root = self.colouring, self.schedule(steps).root
        width = self.layout.num_qubits + own.ancillas
        return GateProgram(width, own.blocks, root, self.time, 0.0, self.constant, (), own.ancillas)

    def cost(self, steps: int, objective: str) -> Cost:
        return program_cost(self.program(steps), objective)


class Colouring:
    """Fragments with their gates. The two dearest go where a symmetric formula runs them least."""

    def __init__(
        self,
        job: Job,
        choices: dict[str, Any],
        circuits: list[tuple[Block, float]],
        fragments: list[Entries] | None,
        ancillas: int,
    ) -> None:
        by_cost = sorted(range(len(circuits)), key=lambda k: -circuits[k][0].tally[CX])
        order = by_cost[:1] + by_cost[2:] + by_cost[1:2]
        self._job, self._choices, self._order, self.ancillas = job, choices, order, ancillas
        self.blocks = {colour(place): circuits[k][0] for place, k in enumerate(order)}
        self.colours = fragments and {colour(place): fragments[k] for place, k in enumerate(order)}
        self.sweep_cost = sum(int(block.tally[CX]) for block in self.blocks.values())
        self._constant = math.fsum(constant for _, constant in circuits)
        self.candidate = functools.cache(self._build)

    @functools.cached_property
    def bounds(self) -> Bounds:
        """For this order of the fragments."""
        if self.colours:
            return fragment_bounds(list(self.colours.values()))
        norms = [np.abs(self._job.system.oracles[k].values).max() for k in self._order]
        return Bounds(np.array(norms), None, commute=False)

    def _build(self, formula: str, order: int) -> Coloured:
        size, time, count = self._job.num_qubits, self._job.options.time, len(self.blocks)

        def bound(steps: int, _: Space) -> float:
            return self.bounds.error(time, order, steps, COMPOSITIONS[formula].stage_shares(order))

        no_words = np.zeros((0, 1), np.uint64)
        no_terms = PauliSum(size, no_words, no_words, np.zeros(0))
        return Coloured(
            self._choices | {"formula": formula, "order": order, "ancillas": self.ancillas or None},
            Layout(size, {}, {}),
            functools.partial(over_fragments, count, formula, order),
            bound,
            order,
            time,
            self._constant,
            no_terms,
            exact=count < 2,
            colouring=self,
        )


def colourings(job: Job) -> Iterator[Colouring]:
    """Those worth weighing, the cheapest first."""
    found = sorted(_all(job), key=lambda each: each.sweep_cost)
    return (each for each in found if each.sweep_cost <= _MOST_EXCESS * found[0].sweep_cost)


def _all(job: Job) -> Iterator[Colouring]:
    options, entries, size = job.options, job.entries, job.num_qubits
    assert entries is not None
    if oracles := job.system.oracles:
        ancillas = _allowed(max(oracle_ancillas(each, size) for each in oracles), options)
        circuits = [by_oracle(each, size) for each in oracles]
        yield Colouring(job, {"synthesis": "oracle"}, circuits, None, ancillas)
        return
    names, seen = [options.colouring or "edge"], set[frozenset[bytes]]()
    if options.colouring is None and len(entries.flips) <= 4 * size + 32:
        names.append("xor")
    for name in names:
        fragments = one_sparse_fragments(entries, name)
        key = frozenset(each.rows.tobytes() + each.columns.tobytes() for each in fragments)
        if key in seen or not fragments:
            continue
        seen.add(key)
        if options.synthesis != "oracle":
            circuits = [
                own for each in tracked(fragments, "fragments") if (own := multiplexed(each))
            ]
            if len(circuits) == len(fragments):
                yield Colouring(
                    job, {"colouring": name, "synthesis": "multiplexor"}, circuits, fragments, 0
                )
        ancillas = max(map(lookup_ancillas, fragments))
        may_look_up = options.synthesis == "auto" and ancillas <= (options.ancillas or 0)
        if may_look_up or options.synthesis == "oracle":
            check_memory(2000.0 * size * len(entries), "an oracle for this matrix")
            ancillas, circuits = _allowed(ancillas, options), list(map(by_lookup, fragments))
            yield Colouring(
                job, {"colouring": name, "synthesis": "oracle"}, circuits, fragments, ancillas
            )


def _allowed(ancillas: int, options: Options) -> int:
    if options.ancillas is not None and ancillas > options.ancillas:
        raise InputError(f"the oracles need {ancillas} ancillas, not {options.ancillas}")
    return ancillas
