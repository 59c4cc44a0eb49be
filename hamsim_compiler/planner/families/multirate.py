"""Candidates for the multirate formula, from an assignment of excitations to groups."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.schedule import Node
from hamsim_compiler.options import Options
from hamsim_compiler.passes.formulas import group
from hamsim_compiler.passes.formulas.multirate import DIAGONAL, Rule, multirate
from hamsim_compiler.planner.candidate import Candidate
from hamsim_compiler.planner.families.grouped import grouped_candidate, one_each
from hamsim_compiler.planner.workshop import Workshop

# The formula has no repeats, so its tree has an entry for each sweep.
MOST_SWEEPS = 4096
_DEFAULT_ENDS = 3


def arrangements(options: Options) -> list[tuple[str, str]]:
    """The groupings and orderings within the groups that are worth trying.

    An excitation's terms cause less error side by side, but take nearly twice the CNOTs there.
    """
    found = [("diagonal", "free"), ("tiers", "free")]
    if options.objective == "rotations" and options.max_two_qubit is None:
        found = [("excitation", "lexicographic"), ("excitation", "magnitude")]
    chosen = (
        (options.grouping.replace("auto", g), options.ordering.replace("auto", o)) for g, o in found
    )
    return list(dict.fromkeys(chosen))


def multirate_choices(
    assignment: Indices, rules: Sequence[Rule], arrangement: tuple[str, str]
) -> dict[str, Any]:
    """The options that rebuild a design."""
    return {
        "formula": "multirate",
        "order": max((rule.order for rule in rules), default=2),
        "grouping": arrangement[0],
        "ordering": arrangement[1],
        "rates": [rule.rate for rule in rules],
        "orders": [rule.order for rule in rules],
        "ends": [rule.ends for rule in rules],
        "assignment": (assignment + ord("0")).astype(np.uint8).tobytes().decode(),
    }


def multirate_candidate(
    workshop: Workshop, assignment: Indices, rules: Sequence[Rule], arrangement: tuple[str, str]
) -> Candidate:
    """``assignment`` gives each excitation its group from 1, or 0 to drop it."""
    of_term = np.append(assignment, -1)[workshop.excitations]
    groups = {DIAGONAL: np.flatnonzero(of_term < 0)}
    groups |= {group(k): np.flatnonzero(of_term == k + 1) for k in range(len(rules))}
    choices = multirate_choices(assignment, rules, arrangement)

    def tree(steps: int) -> Node:
        return multirate([rule._replace(rate=rule.rate * steps) for rule in rules])

    most = MOST_SWEEPS // max((rule.sweeps for rule in rules), default=1)
    return replace(grouped_candidate(workshop, groups, choices, tree), most_steps=most)


def multirate_as_asked(workshop: Workshop) -> Candidate:
    """From the options. Without an assignment, all excitations form one group."""
    options = workshop.job.options
    count = int(workshop.excitations.max(initial=-1)) + 1
    digits = "1" * count if options.assignment is None else options.assignment
    if len(digits) != count:
        raise InputError(
            f"assignment has {len(digits):,} digits, but this Hamiltonian has {count:,} "
            "excitations; set steps to auto to plan for it"
        )
    assignment = np.frombuffer(digits.encode(), np.uint8).astype(np.int64) - ord("0")
    groups = int(assignment.max(initial=0))
    rates = one_each("rates", options.rates or (1,), groups)
    orders = one_each("orders", options.orders or (options.order or 2,), groups)
    ends = one_each("ends", options.ends or (_DEFAULT_ENDS,), groups)
    if max(rates, default=1) * (options.steps or 1) > MOST_SWEEPS:
        raise InputError(f"formula 'multirate' takes rates times steps up to {MOST_SWEEPS:,}")
    return multirate_candidate(
        workshop, assignment, list(map(Rule, rates, orders, ends)), arrangements(options)[0]
    )
