"""Candidates for Poulin's coalescing."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.passes.formulas import group
from hamsim_compiler.passes.formulas.coalescing import POULIN_PERIODS, coalesce
from hamsim_compiler.passes.grouping.importance import coalescing_classes
from hamsim_compiler.planner.candidate import Candidate
from hamsim_compiler.planner.families.grouped import grouped_candidate
from hamsim_compiler.planner.workshop import Workshop

_SEARCHED_PERIODS = ((1, 1, 2, 4), (1, 2, 4, 8), (1, 1, 4, 16), (1, 1, 1, 4), (1, 4, 8, 16))
_LONGEST_CYCLE = 4096


def coalescing_candidates(workshop: Workshop, drop: float | None) -> Iterator[Candidate]:
    """With steps given, the paper's scheme. A search also weighs shorter periods and order 2."""
    options, kept = workshop.job.options, workshop.kept(drop)
    if options.periods is not None and len(options.periods) != len(POULIN_PERIODS):
        raise InputError(
            f"periods needs one value for each of 4 classes, not {len(options.periods)}"
        )
    if math.lcm(*options.periods or ()) > _LONGEST_CYCLE:
        raise InputError(f"the periods must have a common multiple of at most {_LONGEST_CYCLE}")
    classes = coalescing_classes(workshop.job.system, workshop.job.qubits)[kept]
    is_searching = options.steps is None
    searched = (*_SEARCHED_PERIODS, POULIN_PERIODS) if is_searching else (POULIN_PERIODS,)
    grouping = options.grouping.replace("auto", "diagonal" if is_searching else "none")
    ordering = options.ordering.replace("auto", "free" if is_searching else "interleaved")
    for order in [options.order] if options.order else [2, 1] if is_searching else [1]:
        for periods in [options.periods] if options.periods else searched:
            of_term = np.array(periods)[classes]
            used = np.unique(of_term).tolist()
            groups = {group(k): kept[of_term == period] for k, period in enumerate(used)}
            choices = {"formula": "coalesce", "order": order, "periods": list(periods)}
            choices |= {"grouping": grouping, "ordering": ordering, "drop": drop or None}
            tree = functools.partial(coalesce, used, symmetric=order == 2)
            yield grouped_candidate(workshop, groups, choices, tree)
