"""From options to a plan: the cheapest candidate that meets the target, with its evidence."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from hamsim_compiler.analysis.bounds import rounding_error
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.passes.formulas import COMPOSITIONS
from hamsim_compiler.planner.candidate import Candidate
from hamsim_compiler.planner.contest import Contest, Entry
from hamsim_compiler.planner.evidence import ByBound, Judge, judges, noise, phase_error
from hamsim_compiler.planner.families.qdrift import qdrift_plan
from hamsim_compiler.planner.job import Job
from hamsim_compiler.planner.lineup import Lineup
from hamsim_compiler.planner.workshop import Workshop

# The most work that one simulation may take (see ``measurement``): when it decides the circuit,
# and when it only fills in the report.
_WORK_TO_SEARCH = 1e11
_WORK_TO_REPORT = 3e10
_NOISE_MARGIN = 8


@dataclass(frozen=True)
class Evidence:
    """An error figure and its kind. Both are None if none was asked for."""

    value: float | None
    kind: str | None
    may_be_noise: bool = False


@dataclass(frozen=True, eq=False)
class Plan:
    """The chosen formula, and the others that were weighed by the same kind of evidence.

    Evidence that no search needed is worked out on request.
    """

    candidate: Candidate
    steps: int
    evidence: Callable[[], Evidence]
    weighed: tuple[Entry, ...] = ()


def plan(job: Job) -> Plan:
    """Plan a circuit over Pauli terms or fermionic fragments."""
    options = job.options
    check_plannable(job)
    workshop = Workshop(job)
    lineup = Lineup(workshop)
    if options.formula == "qdrift" and not lineup.exact:
        candidate, steps = qdrift_plan(workshop)
        bound = Evidence(ByBound(job).error(candidate, steps), "bound")
        found = Plan(
            candidate, steps, lambda: Evidence(None, None) if options.guarantee == "none" else bound
        )
    elif (
        options.spacing == "childs-wiebe"
        and options.guarantee == "bound"
        and options.steps is None
        and not lineup.exact
    ):
        candidate, steps = lineup.multiproducts.published()
        found = Plan(candidate, steps, functools.cache(lambda: _evidence(job, candidate, steps)))
    elif options.steps is not None:
        found = _as_asked(job, lineup, options.steps)
    else:
        _check_floor(job)
        return searched(job, lineup.weigh, judges(job, _WORK_TO_SEARCH), _rivals(job))
    check_budget(job, found.candidate, found.steps)
    return found


def check_plannable(job: Job) -> None:
    """Refuse what no formula can meet."""
    options = job.options
    constant = abs(job.qubits.hamiltonian.constant) if job.entries is None else 0.0
    if not math.isfinite((job.norm + constant) * 1e6 * options.time):
        raise InputError(f"time {options.time:g} times the coefficients overflows floating point")
    if options.guarantee == "none" and options.steps is None:
        raise InputError(
            "guarantee 'none' needs steps, because a search for them needs an error figure"
        )
    if job.needs_symmetry and (
        options.formula not in ("auto", *COMPOSITIONS) or options.order == 1
    ):
        raise InputError(
            "this control needs a symmetric formula: suzuki or blanes-moan, of even order"
        )


def check_budget(job: Job, candidate: Candidate, steps: int) -> None:
    """Refuse given steps that take too many gates."""
    gates, budget = candidate.cost(steps, "two-qubit")[0], job.options.max_two_qubit
    if budget is not None and gates > budget:
        raise InputError(
            f"these steps take {gates:,} two-qubit gates, over the budget of {budget:,}; "
            "set steps to auto"
        )


def fewest_t(job: Job, share: float, planner: Callable[[Job], Plan]) -> Plan:
    """Plan with this share of the error left for the rotations' words, and then try its neighbours.

    One step more leaves the words more room, and one step less may still leave them some.
    """
    options = job.options
    found = planner(job.with_options(error=(1 - share) * options.error))
    candidate, kind = found.candidate, found.evidence().kind
    if (
        options.steps is not None
        or candidate.exact
        or options.formula == "qdrift"
        or not candidate.is_pauli
    ):
        return found

    def t_gates(each: Plan) -> float:
        rotations = max(1.0, candidate.cost(each.steps, "rotations")[0])
        left = options.error - (each.evidence().value or 0.0)
        is_valid = left > options.error / 1e3 and each.evidence().kind == kind != "estimated"
        return rotations * math.log(2 + rotations / left) if is_valid else math.inf

    others = [
        replace(
            found,
            steps=steps,
            evidence=functools.cache(functools.partial(_evidence, job, candidate, steps)),
        )
        for steps in (found.steps - 1, found.steps + 1)
        if 1 <= steps <= candidate.most_steps and options.guarantee != "measured"
    ]
    best = min([found, *others], key=t_gates)
    weighed = (
        replace(e, steps=best.steps, error=best.evidence().value or 0.0)
        if e.candidate is candidate
        else e
        for e in found.weighed
    )
    return replace(best, weighed=tuple(weighed))


def _check_floor(job: Job) -> None:
    options = job.options
    angle_sum = job.qubits.hamiltonian.one_norm * job.drift_time
    floor = rounding_error(angle_sum + (angle_sum > 0)) + phase_error(job)
    if options.error < floor:
        raise InputError(
            f"error {options.error:g} is out of reach: floating point rounds this circuit's "
            f"angles by up to {floor:.0e} in all"
        )


def searched(
    job: Job,
    weigh: Callable[[Contest], None],
    panel: Iterable[Judge],
    rivals: Iterable[Candidate] = (),
) -> Plan:
    """The winner before the first judge that passes any of what ``weigh`` enters."""
    options, budget, contests = job.options, job.options.max_two_qubit, []
    for judge in panel:
        while True:
            contests.append(contest := Contest(job, judge))
            weigh(contest)
            for rival in rivals:
                contest.enter(rival)
            if (best := contest.best) is None:
                break
            # A winner that fails in full sharpens the screen, so the next round finds another.
            value = judge.error(best.candidate, best.steps)
            if budget is not None or value <= contest.target:
                if value > options.error and "error" in options.model_fields_set:
                    raise InputError(
                        f"error {options.error:g} is out of reach within {budget:,} two-qubit "
                        f"gates: the best reached is {value:.2e} ({judge.kind})"
                    )
                evidence = Evidence(value, judge.kind)
                weighed = (replace(e, error=value) if e is best else e for e in contest.entries)
                return Plan(
                    best.candidate, best.steps, functools.partial(replace, evidence), tuple(weighed)
                )
    raise InputError(_why_not(job, contests))


def _rivals(job: Job) -> list[Candidate]:
    """The circuit with the fewest two-qubit gates, which may be the best by another count too."""
    if job.options.objective == "two-qubit" or job.options.max_two_qubit is not None:
        return []
    rival = plan(job.with_options(objective="two-qubit")).candidate
    # Synthesis for depth keeps other networks, so the recipe has to name the objective it had.
    choices = {"objective": "two-qubit"} if job.options.objective == "depth" else {}
    return [replace(rival, choices=rival.choices | choices)]


def _why_not(job: Job, contests: list[Contest]) -> str:
    options = job.options
    if not contests:
        return "this system is too large to measure its error; use guarantee 'bound'"
    fewest = min(contest.fewest_gates for contest in contests)
    if options.max_two_qubit is not None and options.max_two_qubit < fewest < math.inf:
        return (
            f"no circuit fits in {options.max_two_qubit:,} two-qubit gates: "
            f"the smallest found has {fewest:,}"
        )
    order = "" if options.order is None else f" at order {options.order}"
    message = f"error {options.error:g} is out of reach{order}: "
    entries = [(entry, contest.judge.kind) for contest in contests for entry in contest.entries]
    leftover = min((entry.candidate.leftover for entry, _ in entries), default=0.0)
    if leftover * job.drift_time > options.error / 2:
        is_fit = "fit_tolerance" in entries[0][0].candidate.choices
        remedy = "lower fit_tolerance" if is_fit else "drop fewer terms"
        message += f"the formula misses the Hamiltonian by up to {leftover:.0e}; {remedy}"
    elif options.formula in ("multirate", "coalesce") and contests[-1].judge.kind == "bound":
        message += f"the bound for formula {options.formula!r} is too loose; try 'auto'"
    else:
        simulator = " or the simulator" if options.guarantee == "measured" else ""
        message += f"it takes more steps than floating point{simulator} allows"
    best = min(((entry.error, kind) for entry, kind in entries), default=(math.inf, ""))
    return message + (
        f". The best reached is {best[0]:.2e} ({best[1]})" if best[0] < math.inf else ""
    )


def _as_asked(job: Job, lineup: Lineup, steps: int) -> Plan:
    candidate = min(lineup.as_asked(), key=lambda each: each.cost(steps, job.options.objective))
    evidence = functools.cache(functools.partial(_evidence, job, candidate, steps))
    if job.options.guarantee == "measured":  # A refusal must come now, not with the report.
        evidence()
    return Plan(candidate, steps, evidence)


def _evidence(job: Job, candidate: Candidate, steps: int) -> Evidence:
    if job.options.guarantee == "none":
        return Evidence(None, None)
    found: list[Evidence] = []
    # An estimate that is asked for is as thorough as in a search, so that a recipe repeats it.
    work = _WORK_TO_SEARCH if job.options.guarantee == "estimated" else _WORK_TO_REPORT
    for judge in judges(job, work):
        if (found and judge.kind != "bound") or not judge.can_judge(candidate, steps):
            continue
        if (value := judge.error(candidate, steps)) < math.inf:
            floor = _NOISE_MARGIN * noise(job, candidate, steps)
            found.append(Evidence(value, judge.kind, judge.kind == "measured" and value < floor))
            if not found[-1].may_be_noise:
                break
    if not found:
        raise InputError(
            f"{steps:,} steps of order {candidate.order} cannot be measured; use guarantee 'bound'"
        )
    return min(found, key=lambda evidence: evidence.value or 0.0)
