"""From options to a plan: the cheapest candidate that meets the target, with its evidence."""

from __future__ import annotations

import bisect
import functools
import math
from collections.abc import Callable
from dataclasses import astuple, dataclass

from hamsim_compiler.analysis.bounds import rounding_error
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.options import MOST_STEPS
from hamsim_compiler.planner.candidates import Candidate, Candidates
from hamsim_compiler.planner.evidence import Judge, judges, noise, phase_error
from hamsim_compiler.planner.job import Job
from hamsim_compiler.planner.steps import fewest_steps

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
    """The chosen formula. Evidence that no search needed is worked out on request."""

    candidate: Candidate
    steps: int
    evidence: Callable[[], Evidence]


def plan(job: Job) -> Plan:
    """Plan a circuit."""
    hamiltonian, options = job.qubits.hamiltonian, job.options
    if not math.isfinite((hamiltonian.one_norm + abs(hamiltonian.constant)) * 1e6 * options.time):
        raise InputError(f"time {options.time:g} times the coefficients overflows floating point")
    candidates = Candidates(job)
    if options.steps is not None:
        return _as_asked(job, candidates, options.steps)
    if options.guarantee == "none":
        raise InputError(
            "guarantee 'none' needs steps, because a search for them needs an error figure"
        )
    angle_sum = hamiltonian.one_norm * job.drift_time
    floor = rounding_error(angle_sum + (angle_sum > 0)) + phase_error(job)
    if options.error < floor:
        raise InputError(
            f"error {options.error:g} is out of reach: floating point rounds this circuit's "
            f"angles by up to {floor:.0e} in all"
        )
    for judge in judges(job, _WORK_TO_SEARCH):
        while best := _cheapest(candidates, judge, options.error / judge.margin):
            # A winner that fails in full sharpens the screen, so the next round finds another.
            if (value := judge.error(*best)) <= options.error / judge.margin:
                return Plan(*best, functools.partial(Evidence, value, judge.kind))
    if (
        leftover := min(c.synthesis.leftover for c in candidates)
    ) * job.drift_time > options.error / 2:
        raise InputError(
            f"error {options.error:g} is out of reach: the fragments miss the Hamiltonian by up to "
            f"{leftover:.0e}; lower fit_tolerance"
        )
    causes = (
        "floating point or the simulator" if options.guarantee == "measured" else "floating point"
    )
    order = "" if options.order is None else f" at order {options.order}"
    raise InputError(
        f"error {options.error:g} is out of reach{order}: it takes more steps than {causes} allows"
    )


def _as_asked(job: Job, candidates: Candidates, steps: int) -> Plan:
    candidate = min(candidates, key=lambda each: each.cost(steps))
    if job.options.guarantee == "measured":  # A refusal must come now, not with the report.
        found = astuple(_evidence(job, candidate, steps))
        return Plan(candidate, steps, functools.partial(Evidence, *found))
    return Plan(candidate, steps, functools.partial(_evidence, job, candidate, steps))


def _evidence(job: Job, candidate: Candidate, steps: int) -> Evidence:
    if job.options.guarantee == "none":
        return Evidence(None, None)
    found: list[Evidence] = []
    # An estimate that is asked for is as thorough as in a search, so that a recipe repeats it.
    work = _WORK_TO_SEARCH if job.options.guarantee == "estimated" else _WORK_TO_REPORT
    for judge in judges(job, work):
        if found and judge.kind != "bound":
            continue
        if (
            judge.can_judge(candidate, steps)
            and (value := judge.error(candidate, steps)) < math.inf
        ):
            is_noise = judge.kind == "measured" and value < _NOISE_MARGIN * noise(
                job, candidate, steps
            )
            found.append(Evidence(value, judge.kind, is_noise))
            if not is_noise:
                break
    if not found:
        raise InputError(
            f"{steps:,} steps of order {candidate.order} cannot be measured; use guarantee 'bound'"
        )
    return min(found, key=lambda evidence: evidence.value or 0.0)


def _cheapest(candidates: Candidates, judge: Judge, target: float) -> tuple[Candidate, int] | None:
    """The cheapest candidate and step count that pass the judge's screen."""
    best: tuple[Candidate, int] | None = None
    for candidate in candidates:
        most = _most_steps(candidate, judge, best[0].cost(best[1]) if best else None)
        if most == 0:
            continue
        steps = fewest_steps(
            functools.partial(judge.screen, candidate),
            order=candidate.order,
            target=target,
            start=most if best else 1,
            most=most,
            lookback=functools.partial(judge.lookback, candidate),
        )
        if steps is not None:
            best = candidate, steps
    return best


def _most_steps(candidate: Candidate, judge: Judge, to_beat: tuple[int, int] | None) -> int:
    def is_too_many(steps: int) -> bool:
        too_costly = to_beat is not None and candidate.cost(steps) >= to_beat
        return too_costly or not judge.can_judge(candidate, steps)

    limit, end = 1 if candidate.synthesis.exact else MOST_STEPS, 1
    while end < limit and not is_too_many(end):
        end *= 16
    return bisect.bisect_left(range(1, min(end, limit) + 1), True, key=is_too_many)
