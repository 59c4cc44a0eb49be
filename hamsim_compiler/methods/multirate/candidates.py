"""Candidates for the multirate formula, from an assignment of excitations to groups."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.schedule import Node
from hamsim_compiler.methods.grouped import grouped_candidate
from hamsim_compiler.methods.multirate.formula import DIAGONAL, Rule, is_palindrome, multirate
from hamsim_compiler.passes.formulas import group
from hamsim_compiler.planner.candidate import ProductFormula
from hamsim_compiler.planner.search import Search
from hamsim_compiler.planner.synthesis_cache import SynthesisCache

# The formula has no repeats, so its tree has an entry for each sweep.
MOST_SWEEPS = 4096


def arrangements(search: Search) -> list[tuple[str, str]]:
    """The groupings and orderings within the groups that are worth trying.

    An excitation's terms cause less error side by side, but take nearly twice the CNOTs there.
    """
    found = [("diagonal", "free"), ("tiers", "free")]
    if search.objective == "rotations" and search.max_two_qubit is None:
        found = [("excitation", "lexicographic"), ("excitation", "magnitude")]
    chosen = (
        (search.grouping.replace("auto", g), search.ordering.replace("auto", o)) for g, o in found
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
    cache: SynthesisCache, assignment: Indices, rules: Sequence[Rule], arrangement: tuple[str, str]
) -> ProductFormula:
    """``assignment`` gives each excitation its group from 1, or 0 to drop it."""
    of_term = np.append(assignment, -1)[cache.excitations]
    groups = {DIAGONAL: np.flatnonzero(of_term < 0)}
    groups |= {group(k): np.flatnonzero(of_term == k + 1) for k in range(len(rules))}
    choices = multirate_choices(assignment, rules, arrangement)

    def tree(steps: int) -> Node:
        return multirate([rule._replace(rate=rule.rate * steps) for rule in rules])

    most = MOST_SWEEPS // max((rule.sweeps for rule in rules), default=1)
    candidate = grouped_candidate(cache, groups, choices, tree)
    is_symmetric = cache.evolution.needs_symmetry and is_palindrome(tree(cache.search.steps or 1))
    return replace(candidate, most_steps=most, is_symmetric=is_symmetric)
