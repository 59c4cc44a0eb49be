"""Coalescing (Poulin et al. 2014, Sec. 6): weak excitations run once in several steps."""

import functools
import math
from dataclasses import replace

import numpy as np
from pydantic import PositiveInt

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.methods.choices import check_orders
from hamsim_compiler.methods.coalesce.formula import POULIN_PERIODS, coalesce
from hamsim_compiler.methods.coalesce.importance import coalescing_classes
from hamsim_compiler.methods.grouped import Grouped, grouped_candidate
from hamsim_compiler.options.fields import OptionGroup, Several, option
from hamsim_compiler.passes.formulas import group
from hamsim_compiler.planner.candidate import Candidate

# Longer periods save rotations in a step, but soon take more steps than that is worth. Each set
# takes a search of its own, and the likeliest winner comes first, since its cost prunes the others.
_SEARCHED_PERIODS = ((1, 1, 1, 2), (1, 1, 2, 2), (1, 1, 1, 4), (1, 1, 2, 4), (1, 2, 4, 8))
_LONGEST_CYCLE = 4096


class Coalesce(Grouped):
    """With steps given, the paper's scheme. A search also weighs shorter periods and order 2."""

    names = ("coalesce",)

    class Parameters(OptionGroup):
        periods: Several[PositiveInt] | None = option(
            None,
            "For coalesce: every how many steps each of the four classes of terms runs, such as "
            "1,16,32,64.",
            form="must be four numbers from 1, such as 1,16,32,64",
        )

    parameters: Parameters

    def check(self) -> None:
        super().check()
        if self.is_named:
            check_orders(self.search, (1, 2))
        if (periods := self.parameters.periods) is not None and len(periods) != len(POULIN_PERIODS):
            raise InputError(f"periods needs one value for each of 4 classes, not {len(periods)}")
        if math.lcm(*periods or ()) > _LONGEST_CYCLE:
            raise InputError(f"the periods must have a common multiple of at most {_LONGEST_CYCLE}")

    def candidates(self) -> list[Candidate]:
        return self._found

    @functools.cached_property
    def _found(self) -> list[Candidate]:
        search, system, given = self.search, self.system, self.parameters.periods
        kept, is_searching = self.kept(search.drop), search.steps is None
        classes, found = coalescing_classes(system, system.qubits)[kept], list[Candidate]()
        searched = (*_SEARCHED_PERIODS, POULIN_PERIODS) if is_searching else (POULIN_PERIODS,)
        grouping = search.grouping.replace("auto", "diagonal" if is_searching else "none")
        ordering = search.ordering.replace("auto", "free" if is_searching else "interleaved")
        for order in [search.order] if search.order else [2, 1] if is_searching else [1]:
            for periods in [given] if given else searched:
                of_term = np.array(periods)[classes]
                used = np.unique(of_term).tolist()
                groups = {group(k): kept[of_term == period] for k, period in enumerate(used)}
                choices = {"formula": "coalesce", "order": order, "periods": list(periods)}
                choices |= {"grouping": grouping, "ordering": ordering, "drop": search.drop or None}
                tree = functools.partial(coalesce, used, symmetric=order == 2)
                is_whole = bool(search.steps) and (search.steps or 1) % math.lcm(*used) == 0
                own = grouped_candidate(self.cache, groups, choices, tree)
                found.append(replace(own, is_symmetric=order == 2 and is_whole))
        return found
