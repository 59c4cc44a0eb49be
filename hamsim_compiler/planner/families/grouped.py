"""What the formulas with several groups of terms have in common."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from hamsim_compiler.analysis.bounds.commutator import from_commuting_terms
from hamsim_compiler.analysis.bounds.lag import lag_bound
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.fragments import Fragments
from hamsim_compiler.ir.schedule import Node
from hamsim_compiler.passes.grouping.sizes import largest_first
from hamsim_compiler.planner.candidate import Candidate
from hamsim_compiler.planner.workshop import Workshop, joined

_Value = TypeVar("_Value")


def grouped_candidate(
    workshop: Workshop,
    groups: dict[str, Indices],
    choices: dict[str, Any],
    tree: Callable[[int], Node],
) -> Candidate:
    """A candidate over named groups, each a loop, with the bound that holds for any schedule.

    ``choices`` has its order, and the grouping and ordering within the groups.
    """
    job, arrangement = workshop.job, (choices["grouping"], choices["ordering"])
    layout = joined([workshop.loop(name, terms, *arrangement) for name, terms in groups.items()])
    kept, hamiltonian = np.concatenate(list(groups.values())), job.qubits.hamiltonian

    @functools.cache
    def pairs() -> float:
        terms = workshop.hamiltonian.take(kept)
        return from_commuting_terms(Fragments(terms, np.arange(len(terms) + 1))).pairs

    candidate: Candidate = Candidate(
        choices,
        layout,
        tree,
        lambda steps, _: lag_bound(candidate.schedule(steps), pairs()),
        choices["order"],
        job.options.time,
        hamiltonian.constant,
        hamiltonian,
        *workshop.lacking(kept),
    )
    return replace(candidate, is_periodic=False)


def groups_by_size(
    workshop: Workshop, kept: Indices, sizes: Sequence[int], grouping: str
) -> list[Indices]:
    """The kept terms, largest first, cut into groups of these sizes and one for the rest."""
    if sum(sizes) >= len(kept):
        raise InputError(
            f"groups of {sum(sizes):,} terms leave none of the {len(kept):,} for the last"
        )
    order = largest_first(workshop.hamiltonian.take(kept), diagonal_first=grouping == "diagonal")
    return [np.sort(terms) for terms in np.split(kept[order], np.cumsum(sizes, dtype=np.int64))]


def one_each(name: str, values: Sequence[_Value], count: int) -> tuple[_Value, ...]:
    """An option's value for each group. A single value serves all."""
    if len(values) not in (1, count):
        raise InputError(
            f"{name} needs one value, or one for each of {count} groups, not {len(values)}"
        )
    return tuple(values) * (count // len(values))
