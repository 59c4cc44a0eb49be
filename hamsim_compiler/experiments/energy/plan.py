"""The initial state, the step and the times with which an energy takes the shortest circuits."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import scipy

from hamsim_compiler.driver.build import Build
from hamsim_compiler.driver.ground import is_quick, sector_notes
from hamsim_compiler.driver.job import Job
from hamsim_compiler.driver.phase_estimation import Readout
from hamsim_compiler.driver.solved_states import ground_start
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.energy.fit import judged
from hamsim_compiler.experiments.energy.times import Goal, Timer, Timing
from hamsim_compiler.experiments.signal.lines import LANCZOS, lines_of, span_of, window_of
from hamsim_compiler.experiments.signal.probe import CONTROL, VACUUM, Probe, Step, has_vacuum
from hamsim_compiler.ir.states import InitialState, Overlap, Superposition
from hamsim_compiler.planner.evolution import Control
from hamsim_compiler.planner.system import MappedSystem
from hamsim_compiler.report.energy import Alternative, Energy
from hamsim_compiler.report.signals import Lines, Signal
from hamsim_compiler.report.text import plural

# The step's bias may take this share of the error. A larger one makes the step shorter in gates,
# and the signal longer in steps.
_BIAS_SHARE = 0.3
# The overlaps to which a classical ground state is cut. A higher one would leave the shots nothing
# to find, and would not be within reach at the sizes that matter.
_OVERLAPS, _MOST_OVERLAP = (0.7, 0.9, 0.96, 0.99), 0.998
# The lengths of a step that are tried, as shares of the longest that the window allows.
_LENGTHS = (1.0, 0.8, 0.62, 0.48)
# Past so many modes, planning one step takes long enough.
_MOST_MODES_TO_COMPARE = 16
# With up to so many qubits, a control after tapering may cost less than none without.
_TINY = 4
_DISTANCE = 0.02
_FEWEST_HITS = 5


@dataclass(frozen=True, eq=False)
class Start:
    """A job with one initial state, and that state's levels."""

    job: Job
    lines: Lines
    is_exact: bool

    @property
    def state(self) -> InitialState:
        """Over the modes."""
        return self.job.system.initial_states[0]


@dataclass(frozen=True, eq=False)
class Scheme:
    """All that the circuits are made from."""

    start: Start
    probe: Probe
    timing: Timing
    is_enough: bool
    method: str

    @property
    def deepest(self) -> int:
        """The CNOTs of the longest circuit."""
        return self.probe.gates(int(self.timing.steps.max()))

    @property
    def total(self) -> int:
        """The CNOTs times the shots."""
        return self.timing.total(self.probe.gates)


def schemes(job: Job, goal: Goal, objective: str) -> list[Scheme]:
    """The best of each method that suits the objective, the best of all first."""
    starts = _starts(job)
    steps = [step for kind in _references(starts) for step in _steps(starts, kind, goal, objective)]
    if not steps:
        steps = list(_steps(starts, CONTROL, goal, objective))
    found = list[Scheme]()
    for start, step in itertools.product(starts, steps):
        timer = Timer(start.lines, goal, step.time, bias_of(step)[0], step.reference, step.decay)
        ways = {"short circuits": timer.shortest, "robust phase estimation": timer.robust}
        with contextlib.suppress(InputError):  # It may lie in another sector than the step's.
            probe = _probe(start, step, found)
            for method in list(ways)[: 1 + (objective == "total")]:
                timing = ways[method]()
                found.append(Scheme(start, probe, timing, timer.is_enough(timing), method))
    if not found:
        Probe.of(steps[0], starts[-1].state, _DISTANCE)

    def rank(own: Scheme) -> tuple[float, ...]:
        left = math.hypot(own.timing.deviation, bias_of(own.probe.step)[0])
        cost = own.total if objective == "total" else own.deepest
        return (0.0, cost, left) if own.is_enough else (left, cost)

    best = {own.method: own for own in sorted(found, key=rank, reverse=True)}
    return sorted(best.values(), key=rank)


def bias_of(step: Step) -> tuple[float, str]:
    """How far it shifts the lowest level, and how that is known."""
    evidence = step.build.plan.evidence
    assert evidence.value is not None and evidence.kind is not None
    return evidence.value, evidence.kind


def _probe(start: Start, step: Step, known: list[Scheme]) -> Probe:
    """Steps with one reference share the preparation of a state."""
    register = step.build.job.system.register
    for own in (each.probe for each in known if each.start is start):
        if own.step.build.job.system.register is register and own.step.reference == step.reference:
            return replace(own, step=step)
    return Probe.of(step, start.state, _DISTANCE)


def _starts(job: Job) -> list[Start]:
    """The user's state; or else the reference and some cuts of a classical ground state."""
    system = job.system
    if job.asked.initial_state is not None or job.asked.overlap is not None:
        return [Start(job, *lines_of(job))]
    own = list[Start]()
    with contextlib.suppress(InputError):  # Its levels may be out of reach.
        own += [Start(job, *lines_of(job))] if system.reference is not None else []
    # Where the solver is slow, a reference that is good enough spares it.
    if own and not is_quick(system) and own[0].lines.weights[0] > _OVERLAPS[0] / 2:
        return own
    try:
        cuts = _cuts(system)
    except InputError:
        if not own:
            raise
        return own
    others = (job.starting(*cut) for cut in cuts if not own or str(cut[0]) != str(own[0].state))
    own += [Start(other, *lines_of(other)) for other in others]
    # A reference of another symmetry than the ground state's does not reach that.
    first, last = own[0], own[-1]
    is_above = first.lines.energies[0] > last.lines.energies[0] + job.accuracy.error / 10
    return own[first.is_exact and is_above :]


def _cuts(system: MappedSystem) -> Sequence[tuple[InitialState, Overlap]]:
    """By rising overlap."""
    whole, known = ground_start(system, 0.9999 if is_quick(system) else _OVERLAPS[-1], as_list=True)
    if not isinstance(whole, Superposition):
        return [(whole, known)]
    cuts = {len(kept): (kept, lost) for kept, lost in (whole.cut(1 - each) for each in _OVERLAPS)}
    found = [(kept, replace(known, value=known.value * (1 - lost))) for kept, lost in cuts.values()]
    return [cut for cut in found if cut[1].value < _MOST_OVERLAP] or found


def _references(starts: list[Start]) -> Iterator[str]:
    system = starts[-1].job.system
    if has_own := all(has_vacuum(start.job.system) for start in starts):
        yield VACUUM
    if not has_own or system.num_modes <= _TINY:
        yield CONTROL


def _steps(starts: list[Start], reference: str, goal: Goal, objective: str) -> Iterator[Step]:
    """Of some lengths, none so long that a level of any start could wrap round."""
    job, bias = starts[0].job, _BIAS_SHARE * goal.error
    spans = [span_of(start.lines) for start in starts]
    # An eigenstate has no width, so H itself has to say how far its level could be off.
    longest = math.tau / max(*spans, min(job.system.norm, 1000 * goal.error), 30 * goal.error)
    if objective == "deepest":
        timers = (Timer(start.lines, goal, longest / 2, bias, reference) for start in starts)
        longest = min(longest, min(own.shortest().steps.max() for own in timers) * longest / 6)
    tapers = reference == CONTROL and not job.is_given("taper")
    tapers = tapers and all(start.job.system.can_taper for start in starts)
    is_small = job.system.num_modes <= _MOST_MODES_TO_COMPARE and job.search.effort
    # A fit's shift is a matter of luck too, so fits for two states get the better of two.
    best = max(starts, key=lambda start: start.lines.weights[0])
    has_fits = is_small and reference == VACUUM and not job.system.local
    for guide in dict.fromkeys([best, starts[0]] if has_fits else [best]):
        job = guide.job.on(replace(guide.job.system, taper=True)) if tapers else guide.job
        job = replace(job, accuracy=replace(job.accuracy.within(bias), error=bias))
        if job.system.local and guide.lines.method != LANCZOS and not job.is_given("guarantee"):
            # No subspace holds a wide lattice's ground state, and trying one takes minutes.
            job = replace(job, accuracy=replace(job.accuracy, guarantee="bound"))
        for share in _LENGTHS if is_small else _LENGTHS[2:3]:
            if (step := Step.planned(job, reference, float(f"{share * longest:.3g}"))) is None:
                return
            yield step


def planned(job: Job, goal: Goal, objective: str) -> tuple[Energy, list[Probe]]:
    """The result before any circuit has run, and what makes its circuits."""
    best, *others = schemes(job, goal, objective)
    start, probe, timing, step = best.start, best.probe, best.timing, best.probe.step
    lines, (bias, kind) = start.lines, bias_of(step)
    angles = timing.angles + (lines.energies[0] - step.offset) * step.time * timing.steps
    signal = Signal(
        step.reference,
        step.time,
        step.offset,
        window_of(lines, step.time),
        lines,
        timing.steps.tolist(),
        (angles % math.tau).tolist(),
        step.decay,
    )
    budget = {"step": bias, "shots": timing.scatter, "fit": timing.bias}
    budget |= {"noise": timing.noise} if step.decay else {}
    weighed = [Alternative(own.method, own.deepest, own.total) for own in (best, *others)]
    weighed += _textbook(best, goal) if objective == "total" else []
    result = Energy(
        source=job.system.name,
        backend=None,
        qubits=probe.num_qubits,
        shots=2 * len(timing.steps) * timing.shots_each,
        shots_each=timing.shots_each,
        deepest_two_qubit=best.deepest,
        total_two_qubit=best.total,
        signals=[signal],
        notes=[*job.inputs.warnings, *_notes(best, signal, weighed)],
        energy=None,
        uncertainty=0.0,
        levels=[],
        budget=budget,
        evidence=dict.fromkeys(budget, "estimated") | {"step": kind},
        error=goal.error,
        confidence=goal.confidence,
        is_accurate=False,
        exact=lines.energies[0] if start.is_exact else None,
        method=best.method,
        formula=step.build.report.formula,
        initial_state=str(start.state),
        alternatives=weighed if objective == "total" else [],
    )
    return judged(result), [probe]


def _textbook(best: Scheme, goal: Goal) -> list[Alternative]:
    """With a run for each of the few outcomes that it takes to tell the lowest level's."""
    job = best.start.job
    if job.system.can_taper and job.system.num_modes <= _TINY:
        job = job.on(replace(job.system, taper=True))
    evolution = replace(job.evolution, control=Control.PHASE_ESTIMATION)
    job = replace(job, evolution=evolution, accuracy=replace(job.accuracy, with_phase=True))
    job = job.preparing().searching(ancillas=job.system.num_qubits, effort=0)
    try:
        gates = Build(job.reading(Readout(True, None, None))).report.counts.two_qubit
    except InputError:
        return []
    # One run is within a step of the outcomes with odds of 8/π², and the median is taken.
    odds = 8 / math.pi**2 * best.start.lines.weights[0]
    counts = range(1, 10_000, 2)
    enough = (n for n in counts if scipy.special.bdtr(n // 2, n, odds) <= 1 - goal.confidence)
    runs = next(enough, None) if odds > 0.55 else math.ceil(_FEWEST_HITS / odds)
    return [Alternative("textbook phase estimation", gates, gates * (runs or counts[-1]))]


def _notes(best: Scheme, signal: Signal, weighed: list[Alternative]) -> Iterator[str]:
    start, lines = best.start, signal.expected
    if start.job.asked.initial_state is not None or not start.is_exact:
        yield from sector_notes(start.job.system)
    outside = sum(
        w for e, w in zip(lines.energies, lines.weights, strict=True) if e > signal.window[1]
    )
    yield (
        f"The times are for a lowest level of weight {lines.weights[0]:.3g} and a weight of "
        f"{outside:.1g} above the window, which are known by {lines.method}."
    )
    if lines.weights[0] < _OVERLAPS[0] / 2:
        yield "A better initial_state, such as 'ground', would take fewer gates."
    if (system := best.probe.step.build.job.system).taper:
        yield f"Tapering removed {plural(system.num_modes - system.num_qubits, 'qubit')}."
    if (cheapest := min(weighed, key=lambda each: each.total_two_qubit)).method.startswith("text"):
        yield (
            f"Textbook phase estimation would take {cheapest.total_two_qubit / best.total:.2g} of "
            "these gates times shots; hamsim run does that with phase_estimation."
        )
