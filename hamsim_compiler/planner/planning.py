"""From an evolution to a plan: the cheapest candidate that meets the target."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from hamsim_compiler.bounds import rounding_error
from hamsim_compiler.exceptions import InputError, not_static
from hamsim_compiler.options import TOTAL_ERROR, SearchOptions
from hamsim_compiler.options.fields import OptionGroup
from hamsim_compiler.planner.accuracy import Accuracy
from hamsim_compiler.planner.candidate import Candidate
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.planner.machine import Machine
from hamsim_compiler.planner.method import Method
from hamsim_compiler.planner.plan import WORK_TO_SEARCH, Evaluators, Plan, in_turn
from hamsim_compiler.planner.search import Search
from hamsim_compiler.planner.selection import Entry, Selection, check_symmetry
from hamsim_compiler.planner.synthesis_cache import SynthesisCache

# A screen that was this far too high may have ruled out a cheaper candidate.
_SURPRISE = 0.75


@dataclass(frozen=True)
class Planning:
    """The planner, over a table of methods and one of evaluators."""

    methods: Sequence[type[Method]]
    evaluators: Evaluators

    def plan(
        self, evolution: Evolution, accuracy: Accuracy, machine: Machine, search: Search
    ) -> Plan:
        """Find the cheapest circuit for an evolution.

        Args:
            evolution: What the circuit must do.
            accuracy: How well, and by what evidence.
            machine: Where gates may go, and what they cost.
            search: What counts as cheap, and the choices that are made already.

        Raises:
            InputError: Nothing meets the accuracy within these limits. The message says why.
        """
        system = evolution.system
        constant = abs(evolution.hamiltonian.constant) if system.entries is None else 0.0
        if not math.isfinite((system.norm + constant) * 1e6 * evolution.time):
            raise InputError(
                f"time {evolution.time:g} times the coefficients overflows floating point"
            )
        if accuracy.guarantee == "none" and search.steps is None:
            raise InputError(
                "guarantee 'none' needs steps, because a search for them needs an error figure"
            )
        if search.objective == TOTAL_ERROR:
            raise InputError(f"objective {TOTAL_ERROR!r} applies to compile and run")
        if search.objective == "t":  # T gates go with the rotations.
            search = search.changed(objective="rotations")
        cache, methods = SynthesisCache(evolution, accuracy, machine, search), list[Method]()
        for method in (kind(cache, self) for kind in self._able(evolution, search)):
            if method.applies():
                methods.append(method)
                if method.suffices():
                    break
        return self._over_forms(methods, search)

    def check(
        self, evolution: Evolution, accuracy: Accuracy, machine: Machine, search: Search
    ) -> None:
        """Let each method refuse the choices that it cannot honour."""
        cache = SynthesisCache(evolution, accuracy, machine, search)
        for kind in self._able(evolution, search):
            kind(cache, self).check()

    def _able(self, evolution: Evolution, search: Search) -> list[type[Method]]:
        """The methods for this kind of Hamiltonian. Asking for any other is refused."""
        system, is_driven = evolution.system, evolution.driven is not None
        able = [kind for kind in self.methods if is_driven in kind.takes_drive]
        if system.drives and not is_driven:  # With no time, every formula is the empty circuit.
            return able
        names = {"auto", *(name for kind in able for name in kind.names)}
        known = {name for kind in able for name in kind.Parameters.model_fields}
        asked = [f"formula {search.formula!r}"] * (search.formula not in names)
        asked += [k for k in ("tail_cutoff", "slow_tails") if is_driven and getattr(search, k)]
        asked += [
            k for own in search.parameters for k, v in own if v is not None and k not in known
        ]
        if asked and is_driven:
            raise not_static(asked[0], system.name)
        if asked:
            raise InputError(f"{asked[0]} is for a Hamiltonian that changes with time")
        return able

    def restored(self, search: Search, choices: Mapping[str, Any]) -> Search:
        """The search that rebuilds a candidate from its stored ``choices``."""
        kinds: list[type[OptionGroup]] = [SearchOptions, *(m.Parameters for m in self.methods)]
        for name in choices.keys() - {name for kind in kinds for name in kind.model_fields}:
            raise InputError(f"unknown option {name!r}")
        given = [(name, value) for name, value in choices.items() if value is not None]
        shared, *own = (g.parse({k: v for k, v in given if k in g.model_fields}) for g in kinds)
        return search.changed(**shared.model_dump(exclude_unset=True), parameters=tuple(own))

    def _over_forms(self, methods: Sequence[Method], search: Search) -> Plan:
        plans, is_decided, leads = list[Plan](), False, False
        failure = InputError(f"formula {search.formula!r} does not apply to this input")
        for form in dict.fromkeys(method.form for method in methods):
            alike = [m for m in methods if m.form is form and (m.is_quick or not is_decided)]
            if not alike:
                continue
            try:
                able = [each for each in self.evaluators if each.serves(form)]
                plans.append(own := _planned(alike, able, plans[-1] if leads else None))
            except InputError as refusal:
                # Why a search failed says more than why a quick look after it did.
                failure = failure if alike[0].is_quick and alike[0] is not methods[0] else refusal
            else:
                cost = own.candidate.cost(own.steps, search.objective)
                is_decided |= any(method.is_decisive(cost) for method in alike)
                leads = all(method.may_lead() for method in alike)
        if not plans:
            raise failure
        if search.max_two_qubit is not None and search.steps is None:
            best = min(plans, key=lambda each: each.evidence.value or 0.0)
        elif len({each.candidate for each in plans}) == 1:
            best = plans[0]
        else:
            best = min(
                plans, key=lambda own: own.candidate.delivered_cost(own.steps, search.objective)
            )
        if len(plans) == 1 or search.steps is not None:
            return best
        comparable = (each for each in plans if each.evidence.kind == best.evidence.kind)
        return replace(best, weighed=tuple(entry for each in comparable for entry in each.weighed))


def _planned(methods: Sequence[Method], evaluators: Evaluators, leader: Plan | None) -> Plan:
    search, settled = methods[0].search, next(filter(None, (m.settled() for m in methods)), None)
    if settled is None and search.steps is None:
        return _searched(methods, evaluators, leader)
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
    asked = Plan(*settled, search, evaluators)
    # A refusal to measure must come now, and not with the report.
    must_measure = methods[0].accuracy.guarantee == "measured"
    return replace(asked, known=asked.evidence) if must_measure else asked


def _searched(
    methods: Sequence[Method], evaluators: Evaluators, leader: Plan | None = None
) -> Plan:
    """The best candidate by the first evaluator that passes any, unless another form's leads."""
    evolution, accuracy, search = methods[0].evolution, methods[0].accuracy, methods[0].search
    gates, selections = search.max_two_qubit, []
    _check_floor(evolution, accuracy)
    rivals = _rivals(methods, evaluators)
    for evaluator in in_turn(evaluators, evolution, accuracy, search, WORK_TO_SEARCH):
        found: Plan | None = None
        while True:
            selections.append(selection := Selection(evaluator))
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
            if value > accuracy.formula_error and accuracy.is_given:
                raise InputError(
                    f"error {accuracy.error:g} is out of reach within {gates:,} two-qubit "
                    f"gates: the best reached is {value:.2e} ({evaluator.kind})"
                )
            weighed = tuple(replace(e, error=value) if e is best else e for e in selection.entries)
            is_final = found is not None or not evaluator.learns or value > _SURPRISE * best.error
            evidence = evaluator.evidence(best.candidate, best.steps, value)
            found = Plan(best.candidate, best.steps, search, evaluators, evidence, weighed)
            if is_final:
                break
        if found is not None:
            return found
    raise InputError(_why_not(methods, selections))


def _check_floor(evolution: Evolution, accuracy: Accuracy) -> None:
    angle_sum = evolution.system.norm * accuracy.drift_time(evolution)
    floor = rounding_error(angle_sum + (angle_sum > 0))
    floor += accuracy.phase_rounding(evolution) if evolution.system.entries is None else 0.0
    if accuracy.formula_error < floor:
        raise InputError(
            f"error {accuracy.error:g} is out of reach: floating point rounds this circuit's "
            f"angles by up to {floor:.0e} in all"
        )


def _rivals(methods: Sequence[Method], evaluators: Evaluators) -> list[Candidate]:
    """The circuit with the fewest two-qubit gates, which may be the best by another count too."""
    first = methods[0]
    objective, has_budget = first.search.objective, first.search.max_two_qubit is not None
    if objective == "two-qubit" or has_budget or not any(m.follows_objective for m in methods):
        return []
    search = first.search.changed(objective="two-qubit")
    cache = SynthesisCache(first.evolution, first.accuracy, first.machine, search)
    rival = _searched([type(each)(cache, each.planner) for each in methods], evaluators).candidate
    # Synthesis for depth keeps other networks, so the recipe has to name the objective it had.
    choices = {"objective": "two-qubit"} if objective == "depth" else {}
    return [replace(rival, choices=rival.choices | choices)]


def _why_not(methods: Sequence[Method], selections: list[Selection]) -> str:
    evolution, accuracy, search = methods[0].evolution, methods[0].accuracy, methods[0].search
    fewest = min(each.fewest_gates for each in selections)
    if search.max_two_qubit is not None and search.max_two_qubit < fewest < math.inf:
        return (
            f"no circuit fits in {search.max_two_qubit:,} two-qubit gates: "
            f"the smallest found has {fewest:,}"
        )
    entries = [(entry, each.evaluator.kind) for each in selections for entry in each.entries]
    leftover = min((entry.candidate.leftover for entry, _ in entries), default=0.0)
    reason = next(filter(None, (method.obstacle(selections[-1]) for method in methods)), None)
    if leftover * accuracy.drift_time(evolution) > accuracy.formula_error / 2:
        is_fit = "fit_tolerance" in entries[0][0].candidate.choices
        remedy = "lower fit_tolerance" if is_fit else "drop fewer terms"
        remedy = "raise rank, or leave it out" if search.rank else remedy
        reason = f"the formula misses the Hamiltonian by up to {leftover:.0e}; {remedy}"
    elif reason is None:
        simulator = " or the simulator" if accuracy.guarantee == "measured" else ""
        reason = f"it takes more steps than floating point{simulator} allows"
    order = "" if search.order is None else f" at order {search.order}"
    best = min(((entry.error, kind) for entry, kind in entries), default=(math.inf, ""))
    reached = f". The best reached is {best[0]:.2e} ({best[1]})" if best[0] < math.inf else ""
    return f"error {accuracy.error:g} is out of reach{order}: {reason}{reached}"
