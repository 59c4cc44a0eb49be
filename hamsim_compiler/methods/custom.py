"""A formula that the user gives as a function."""

import contextlib
import math
import operator
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.schedule import Node, Repeat, Sequence, Sweep
from hamsim_compiler.methods.choices import check_pauli_terms
from hamsim_compiler.methods.grouped import grouped_candidate
from hamsim_compiler.passes.formulas import group
from hamsim_compiler.planner.candidate import Candidate
from hamsim_compiler.planner.method import Method


class Custom(Method):
    """The function takes the number of groups, and lists ``(group, share)`` for one step."""

    names = ("custom",)

    def check(self) -> None:
        if self.is_named:
            check_pauli_terms(self.search)

    def candidates(self) -> Iterator[Candidate]:
        search, kept = self.search, self.cache.kept(None)
        grouping = search.grouping.replace("auto", "fc-si")
        ordering = search.ordering.replace("auto", "free")
        groups = [kept[own] for own in self.cache.arranged(kept, grouping, ordering)]
        step = Sequence("step", _checked(self.search.function("formula")(len(groups)), len(groups)))
        choices = {"formula": "custom", "order": search.order or 1, "ordering": ordering}
        candidate = grouped_candidate(
            self.cache,
            {group(k): terms for k, terms in enumerate(groups)},
            choices | {"grouping": "none"},
            lambda steps: Sequence("evolution", ((Repeat(step, steps), 1 / steps),)),
        )
        yield replace(candidate, choices=choices | {"grouping": grouping})


def _checked(answer: Any, count: int) -> tuple[tuple[Node, float], ...]:
    pairs = []
    with contextlib.suppress(TypeError, ValueError):
        pairs = [(operator.index(number), float(share)) for number, share in answer]
    if not pairs or not all(0 <= k < count and math.isfinite(share) for k, share in pairs):
        raise InputError(
            f"the formula must list pairs of a group below {count} and a share of time"
        )
    totals = np.bincount([k for k, _ in pairs], [share for _, share in pairs], count)
    if abs(totals[worst := np.abs(totals - 1).argmax()] - 1) > 1e-12:
        raise InputError(
            f"the formula's shares for group {worst} add up to {totals[worst]:.13g}, not 1"
        )
    return tuple((Sweep(group(number)), share) for number, share in pairs)
