"""From options to a plan: the cheapest candidate that meets the target, with its evidence."""

from __future__ import annotations

import bisect
import functools
import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import astuple, dataclass

from hamsim_compiler.analysis.bounds import rounding_error
from hamsim_compiler.analysis.measurement import meter_for, simulator_noise
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.system import QubitSystem
from hamsim_compiler.options import MOST_STEPS, Options
from hamsim_compiler.planner.candidates import Candidate, Candidates
from hamsim_compiler.planner.evidence import ByBound, BySimulation, Judge
from hamsim_compiler.planner.steps import fewest_steps

# The most work that one simulation may take (see ``measurement``): when it decides the circuit,
# when it only fills in the report, and when the user insists on it.
_WORK_TO_SEARCH = 1e11
_WORK_TO_REPORT = 3e10
_WORK_ON_REQUEST = 4e12
_SLOW_WORK = 2e9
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


def plan(system: QubitSystem, options: Options) -> Plan:
    """Plan a circuit. The options' metric must be set, and fit the system."""
    hamiltonian = system.hamiltonian
    if not math.isfinite((hamiltonian.one_norm + abs(hamiltonian.constant)) * 1e6 * options.time):
        raise InputError(f"time {options.time:g} times the coefficients overflows floating point")
    candidates = Candidates(hamiltonian, options)
    if options.steps is not None:
        return _as_asked(system, options, candidates, options.steps)
    if options.guarantee == "none":
        raise InputError(
            "guarantee 'none' needs steps, because a search for them needs an error figure"
        )
    angle_sum = hamiltonian.one_norm * abs(options.time)
    floor = rounding_error(angle_sum + (angle_sum > 0)) + _phase_error(system, options)
    if options.error < floor:
        raise InputError(
            f"error {options.error:g} is out of reach: floating point rounds this circuit's "
            f"angles by up to {floor:.0e} in all"
        )
    for judge in _judges(system, options, _WORK_TO_SEARCH):
        while best := _cheapest(candidates, judge, options.error):
            # A winner that fails in full sharpens the screen, so the next round finds another.
            if (value := judge.error(*best)) <= options.error:
                return Plan(*best, functools.partial(Evidence, value, judge.kind))
    causes = (
        "floating point or the simulator" if options.guarantee == "measured" else "floating point"
    )
    order = "" if options.order is None else f" at order {options.order}"
    raise InputError(
        f"error {options.error:g} is out of reach{order}: it takes more steps than {causes} allows"
    )


def _as_asked(system: QubitSystem, options: Options, candidates: Candidates, steps: int) -> Plan:
    candidate = min(candidates, key=lambda each: each.cost(steps))
    if options.guarantee == "measured":  # A refusal must come now, not when the report is read.
        found = astuple(_evidence(system, options, candidate, steps))
        return Plan(candidate, steps, functools.partial(Evidence, *found))
    return Plan(candidate, steps, functools.partial(_evidence, system, options, candidate, steps))


def _evidence(system: QubitSystem, options: Options, candidate: Candidate, steps: int) -> Evidence:
    if options.guarantee == "none":
        return Evidence(None, None)
    found = []
    for judge in _judges(system, options, _WORK_TO_REPORT):
        if judge.can_judge(candidate, steps):
            value = judge.error(candidate, steps)
            noise = _NOISE_MARGIN * simulator_noise(candidate.schedule(steps))
            found.append(Evidence(value, judge.kind, judge.kind == "measured" and value < noise))
            if not found[-1].may_be_noise:
                break
    if not found:
        raise InputError(
            f"{steps:,} steps of order {candidate.order} cannot be measured; use guarantee 'bound'"
        )
    return min(found, key=lambda evidence: evidence.value or 0.0)


def _phase_error(system: QubitSystem, options: Options) -> float:
    angle = abs(system.hamiltonian.constant * options.time)
    return rounding_error(angle) if options.metric == "operator" else 0.0


def _judges(system: QubitSystem, options: Options, work: float) -> Iterator[Judge]:
    """The judges that the guarantee allows, the sharpest first."""
    if options.guarantee != "bound":
        work = _WORK_ON_REQUEST if options.guarantee == "measured" else work
        state = system.initial_state if options.metric == "state" else None
        meter = meter_for(system.hamiltonian, state, options.time, options.error, work)
        if meter is not None:
            if meter.setup_work > _SLOW_WORK:
                logging.getLogger(__name__).info(
                    "measuring the %s error by simulation, which takes a while at this size",
                    options.metric,
                )
            yield BySimulation(meter, work, options.error, _phase_error(system, options))
        elif options.guarantee == "measured":
            raise InputError(
                f"this system of {system.hamiltonian.num_qubits} qubits is too large to measure "
                f"its {options.metric} error at time {options.time:g}; use guarantee 'bound'"
            )
    if options.guarantee != "measured":
        yield ByBound(_phase_error(system, options))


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

    limit, end = 1 if candidate.exact else MOST_STEPS, 1
    while end < limit and not is_too_many(end):
        end *= 16
    return bisect.bisect_left(range(1, min(end, limit) + 1), True, key=is_too_many)
