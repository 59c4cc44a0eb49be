"""Plans for matrices: the cheaper of formulas over 1-sparse fragments and over Pauli terms."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import replace

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.options.conflicts import SPARSE_SYNTHESES
from hamsim_compiler.planner.candidate import Candidate
from hamsim_compiler.planner.contest import Contest
from hamsim_compiler.planner.job import Job
from hamsim_compiler.planner.lineup import uniform_formulas
from hamsim_compiler.planner.search import Evidence, Plan, check_budget, check_plannable, searched
from hamsim_compiler.planner.search import plan as plan_for_paulis
from hamsim_compiler.planner.sparse.candidates import Colouring, colourings
from hamsim_compiler.planner.sparse.judges import matrix_judges
from hamsim_compiler.planner.workshop import Workshop

# So few Pauli terms are always tried. More are tried only if they are fewer than a sweep's CNOTs.
_FEW_TERMS = 256
_DROP = 0.25


def plan(job: Job) -> Plan:
    """For any system."""
    if job.entries is None:
        if job.options.colouring or job.options.synthesis in SPARSE_SYNTHESES:
            raise InputError("colouring, and synthesis by multiplexor or oracle, apply to matrices")
        return plan_for_paulis(job)
    options = job.options
    if options.colouring == "pauli" or options.needs_paulis:
        return plan_for_paulis(job)
    check_plannable(job)
    found = list(colourings(job))
    is_open = options.colouring is None and options.synthesis == "auto" and not job.system.oracles
    sweep = min((each.sweep_cost for each in found), default=math.inf)
    plans, failure = [], InputError("this matrix needs too many gates; try synthesis 'oracle'")
    attempts = [functools.partial(_coloured, job, found)] if found else []
    if is_open and job.has_paulis and len(Workshop(job).kept(_DROP)) <= max(_FEW_TERMS, sweep):
        attempts.append(functools.partial(plan_for_paulis, job))
    for attempt in attempts:
        try:
            plans.append(attempt())
        except InputError as refusal:
            failure = refusal
    if not plans:
        raise failure
    if options.max_two_qubit is not None and options.steps is None:
        best = min(plans, key=lambda each: each.evidence().value or 0.0)
    else:
        best = min(plans, key=lambda each: each.candidate.cost(each.steps, options.objective))
    if len(plans) == 1 or options.steps is not None:
        return best
    alike = (each for each in plans if each.evidence().kind == best.evidence().kind)
    return replace(best, weighed=tuple(entry for each in alike for entry in each.weighed))


def _coloured(job: Job, found: list[Colouring]) -> Plan:
    options, judges = job.options, list(matrix_judges(job))

    def candidates() -> Iterator[Candidate]:
        for formula, order in uniform_formulas(options, job.needs_symmetry):
            yield from (each.candidate(formula, order) for each in found)

    def weigh(contest: Contest) -> None:
        for candidate in candidates():
            contest.enter(candidate)

    if (steps := options.steps) is None:
        return searched(job, weigh, judges)
    candidate = min(candidates(), key=lambda each: each.cost(steps, options.objective))
    check_budget(job, candidate, steps)
    judge = next((each for each in judges if each.can_judge(candidate, steps)), None)
    if options.guarantee == "none":
        return Plan(candidate, steps, functools.partial(Evidence, None, None))
    if judge is None:
        raise InputError(f"{steps:,} steps cannot be measured; use guarantee 'bound'")
    return Plan(
        candidate,
        steps,
        functools.cache(lambda: Evidence(judge.error(candidate, steps), judge.kind)),
    )
