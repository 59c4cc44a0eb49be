"""From a problem to a plan: the cheapest candidate that meets the target, with its evidence."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from hamsim_compiler.bounds import rounding_error
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.planner.candidate import Candidate
from hamsim_compiler.planner.evaluator import Evaluator
from hamsim_compiler.planner.method import Method
from hamsim_compiler.planner.metric import Evidence
from hamsim_compiler.planner.problem import Problem
from hamsim_compiler.planner.selection import Entry, Selection, check_symmetry
from hamsim_compiler.planner.synthesis_cache import SynthesisCache
from hamsim_compiler.simulation.protocol import Deviation

# The most work that one simulation may take (see ``measurement``): about half a minute when it
# decides the circuit, less when it only fills in the report, and more when it is asked for.
_WORK_TO_SEARCH, _WORK_TO_REPORT, _WORK_ON_REQUEST = 1e11, 3e10, 4e12
# A screen that was this far too high may have ruled out a cheaper candidate.
_SURPRISE = 0.75
# An estimated phase is corrected unless the error with it stays this far below the target.
_PHASE_MARGIN = 2

Evaluators = Sequence[type[Evaluator]]


@dataclass(frozen=True, eq=False)
class Plan:
    """The chosen candidate, and the others that were weighed by the same kind of evidence."""

    candidate: Candidate
    steps: int
    evaluators: Evaluators
    known: Evidence | None = None
    weighed: tuple[Entry, ...] = ()

    @functools.cached_property
    def evidence(self) -> Evidence:
        """If no search needed it, it is worked out only now."""
        return self.known or _evidence(self)

    @functools.cached_property
    def global_phase(self) -> float | None:
        """What the circuit's phase needs to be within the target too, which costs no gate.

        Given steps get the formula's own phase, unless the recipe has one. Where the error counts
        the phase, the search has made that small.
        """
        problem = self.candidate.problem
        if problem.counts_phase or not problem.metric.has_deviation:
            return None
        if problem.search.steps:
            return problem.search.global_phase
        if self.evidence.phase is None or self.evidence.value is None:
            return None
        deviation = Deviation(self.evidence.value, math.remainder(self.evidence.phase, math.tau))
        margin = 1.0 if self.evidence.kind == "measured" else _PHASE_MARGIN
        return -deviation.phase if deviation.at(0.0) * margin > problem.budget.formula else None


def plan(problem: Problem, methods: Sequence[Method], evaluators: Evaluators) -> Plan:
    """The cheapest plan over the forms of these methods."""
    system, search = problem.system, problem.search
    constant = abs(problem.hamiltonian.constant) if system.entries is None else 0.0
    if not math.isfinite((system.norm + constant) * 1e6 * problem.time):
        raise InputError(f"time {problem.time:g} times the coefficients overflows floating point")
    if search.guarantee == "none" and search.steps is None:
        raise InputError(
            "guarantee 'none' needs steps, because a search for them needs an error figure"
        )
    plans, failure = (
        list[Plan](),
        InputError(f"formula {search.formula!r} does not apply to this input"),
    )
    is_decided = False
    for form in dict.fromkeys(method.form for method in methods):
        alike = [m for m in methods if m.form == form and (m.is_quick or not is_decided)]
        if not alike:
            continue
        try:
            able = [each for each in evaluators if form in each.forms]
            plans.append(own := _planned(problem, alike, able, plans[-1] if plans else None))
        except InputError as refusal:
            # Why a search failed says more than why a quick look after it did.
            failure = failure if alike[0].is_quick and alike[0] is not methods[0] else refusal
        else:
            cost = own.candidate.cost(own.steps, search.objective)
            is_decided |= any(method.is_decisive(cost) for method in alike)
    if not plans:
        raise failure
    if search.max_two_qubit is not None and search.steps is None:
        best = min(plans, key=lambda each: each.evidence.value or 0.0)
    else:
        best = min(plans, key=lambda each: each.candidate.cost(each.steps, search.objective))
    if len(plans) == 1 or search.steps is not None:
        return best
    comparable = (each for each in plans if each.evidence.kind == best.evidence.kind)
    return replace(best, weighed=tuple(entry for each in comparable for entry in each.weighed))


def _planned(
    problem: Problem, methods: Sequence[Method], evaluators: Evaluators, leader: Plan | None
) -> Plan:
    search, settled = problem.search, next(filter(None, (m.settled() for m in methods)), None)
    if settled is None and search.steps is None:
        return _searched(problem, methods, evaluators, leader)
    if settled is None:
        steps, found = search.steps or 1, (each for m in methods for each in m.candidates())
        settled = min(found, key=lambda each: each.cost(steps, search.objective)), steps
    check_symmetry(settled[0])
    gates, budget = settled[0].cost(settled[1], "two-qubit")[0], search.max_two_qubit
    if budget is not None and gates > budget:
        raise InputError(
            f"these steps take {gates:,} two-qubit gates, over the budget of {budget:,}; "
            "set steps to auto"
        )
    asked = Plan(*settled, evaluators)
    # A refusal to measure must come now, and not with the report.
    return replace(asked, known=asked.evidence) if search.guarantee == "measured" else asked


def _searched(
    problem: Problem, methods: Sequence[Method], evaluators: Evaluators, leader: Plan | None = None
) -> Plan:
    """The best candidate by the first evaluator that passes any, unless another form's leads."""
    budget, gates, selections = problem.budget, problem.search.max_two_qubit, []
    _check_floor(problem)
    rivals = _rivals(problem, methods, evaluators)
    for evaluator in _in_turn(problem, evaluators, _WORK_TO_SEARCH):
        found: Plan | None = None
        while True:
            selections.append(selection := Selection(problem, evaluator))
            if leader is not None:
                selection.best = Entry(leader.candidate, leader.steps, leader.evidence.value or 0.0)
            if found is not None:
                selection.enter_at(found.candidate, found.steps)
            for method in methods:
                method.enter(selection)
            for rival in rivals:
                selection.enter(rival)
            if (best := selection.best) is None:
                break
            if leader is not None and best.candidate is leader.candidate:
                is_alike = evaluator.kind == leader.evidence.kind
                return replace(leader, weighed=tuple(selection.entries) * is_alike)
            # A winner that fails in full sharpens the screen, so the next round finds another.
            value = evaluator.error(best.candidate, best.steps)
            if gates is None and value > selection.target:
                continue
            if value > budget.formula and budget.is_given:
                raise InputError(
                    f"error {budget.total:g} is out of reach within {gates:,} two-qubit "
                    f"gates: the best reached is {value:.2e} ({evaluator.kind})"
                )
            weighed = tuple(replace(e, error=value) if e is best else e for e in selection.entries)
            is_final = found is not None or not evaluator.learns or value > _SURPRISE * best.error
            evidence = _noted(evaluator, best.candidate, best.steps, value)
            found = Plan(best.candidate, best.steps, evaluators, evidence, weighed)
            if is_final:
                break
        if found is not None:
            return found
    raise InputError(_why_not(problem, methods, selections))


def _in_turn(problem: Problem, evaluators: Evaluators, work: float) -> Iterator[Evaluator]:
    """Those that apply and that the guarantee allows, with the kind that it names first."""
    guarantee = problem.search.guarantee
    if guarantee in ("measured", "bound"):
        evaluators = [each for each in evaluators if each.kind == guarantee]
    work, is_met = _WORK_ON_REQUEST if guarantee == "measured" else work, False
    for kind in sorted(evaluators, key=lambda each: each.kind != guarantee):
        if (evaluator := kind(problem, work)).applies():
            is_met = True
            yield evaluator
    if not is_met:
        raise InputError(
            f"this system of {problem.system.num_qubits} qubits is too large to measure its "
            f"{problem.metric.name} error at time {problem.time:g}; "
            "use guarantee 'estimated' or 'bound'"
        )


def _noted(evaluator: Evaluator, candidate: Candidate, steps: int, value: float) -> Evidence:
    notes = (evaluator.note,) if evaluator.note else ()
    phase, worst = evaluator.phase(candidate, steps), evaluator.neighbours(candidate, steps)
    beside = None if worst is None else Evidence(worst, evaluator.kind)
    return Evidence(value, evaluator.kind, notes, phase, beside)


def _evidence(asked: Plan) -> Evidence:
    """By the first evaluator with a figure. If that is only noise, a bound may be lower."""
    candidate, steps, problem = asked.candidate, asked.steps, asked.candidate.problem
    if problem.search.guarantee == "none":
        return Evidence(None, None)
    if own := candidate.own_evidence():
        return own
    found: list[Evidence] = []
    # An estimate that is asked for is as thorough as in a search, so that a recipe repeats it.
    work = _WORK_TO_SEARCH if problem.search.guarantee == "estimated" else _WORK_TO_REPORT
    able = [each for each in asked.evaluators if each.kind == "bound" or not candidate.is_channel]
    for evaluator in _in_turn(problem, able, work):
        if (found and evaluator.kind != "bound") or not evaluator.can_evaluate(candidate, steps):
            continue
        if (value := evaluator.error(candidate, steps)) < evaluator.noise(candidate, steps):
            note = "The error is near the simulator's own rounding; the true error may be smaller."
            found.append(Evidence(value, evaluator.kind, (note,)))
        elif value < math.inf:
            found.append(_noted(evaluator, candidate, steps, value))
            break
    if not found:
        raise InputError(
            f"{steps:,} steps of order {candidate.order} cannot be measured; use guarantee 'bound'"
        )
    return min(found, key=lambda evidence: evidence.value or 0.0)


def _check_floor(problem: Problem) -> None:
    angle_sum = problem.system.norm * problem.drift_time
    floor = rounding_error(angle_sum + (angle_sum > 0))
    floor += problem.phase_rounding if problem.system.entries is None else 0.0
    if problem.budget.formula < floor:
        raise InputError(
            f"error {problem.budget.total:g} is out of reach: floating point rounds this circuit's "
            f"angles by up to {floor:.0e} in all"
        )


def _rivals(problem: Problem, methods: Sequence[Method], evaluators: Evaluators) -> list[Candidate]:
    """The circuit with the fewest two-qubit gates, which may be the best by another count too."""
    objective, has_budget = problem.search.objective, problem.search.max_two_qubit is not None
    if objective == "two-qubit" or has_budget or not any(m.follows_objective for m in methods):
        return []
    cache = SynthesisCache(problem.searching(objective="two-qubit"))
    again = [type(method)(cache, method.parameters) for method in methods]
    rival = _searched(cache.problem, again, evaluators).candidate
    # Synthesis for depth keeps other networks, so the recipe has to name the objective it had.
    choices = {"objective": "two-qubit"} if objective == "depth" else {}
    return [replace(rival, choices=rival.choices | choices)]


def _why_not(problem: Problem, methods: Sequence[Method], selections: list[Selection]) -> str:
    search, fewest = problem.search, min(each.fewest_gates for each in selections)
    if search.max_two_qubit is not None and search.max_two_qubit < fewest < math.inf:
        return (
            f"no circuit fits in {search.max_two_qubit:,} two-qubit gates: "
            f"the smallest found has {fewest:,}"
        )
    entries = [(entry, each.evaluator.kind) for each in selections for entry in each.entries]
    leftover = min((entry.candidate.leftover for entry, _ in entries), default=0.0)
    reason = next(filter(None, (method.obstacle(selections[-1]) for method in methods)), None)
    if leftover * problem.drift_time > problem.budget.formula / 2:
        is_fit = "fit_tolerance" in entries[0][0].candidate.choices
        remedy = "lower fit_tolerance" if is_fit else "drop fewer terms"
        remedy = "raise rank, or leave it out" if search.rank else remedy
        reason = f"the formula misses the Hamiltonian by up to {leftover:.0e}; {remedy}"
    elif reason is None:
        simulator = " or the simulator" if search.guarantee == "measured" else ""
        reason = f"it takes more steps than floating point{simulator} allows"
    order = "" if search.order is None else f" at order {search.order}"
    best = min(((entry.error, kind) for entry, kind in entries), default=(math.inf, ""))
    reached = f". The best reached is {best[0]:.2e} ({best[1]})" if best[0] < math.inf else ""
    return f"error {problem.budget.total:g} is out of reach{order}: {reason}{reached}"
