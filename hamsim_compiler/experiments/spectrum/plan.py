"""The steps and the times with which a spectrum takes the shortest circuits."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from hamsim_compiler.driver.job import Job
from hamsim_compiler.experiments.signal.probe import CONTROL, VACUUM, Probe, Step, has_vacuum
from hamsim_compiler.experiments.spectrum.operators import Kick
from hamsim_compiler.experiments.spectrum.peaks import (
    BETTER_STATE,
    MORE_SHOTS,
    STRENGTH_ERROR,
    judged,
    slack_of,
)
from hamsim_compiler.experiments.spectrum.starts import CHAIN_DISTANCE, Aim, Start, starts_of
from hamsim_compiler.experiments.spectrum.times import (
    FEWEST_STEPS,
    Need,
    Timer,
    deepest,
    fewest_shots,
    timings,
)
from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.integrals import Integrals
from hamsim_compiler.ir.kernels import serial_algebra
from hamsim_compiler.ir.states import Superposition
from hamsim_compiler.methods.factorised.candidate import OrbitalFormula
from hamsim_compiler.metrics.lines import LinesMetric
from hamsim_compiler.planner.candidate import Scheduled
from hamsim_compiler.progress import tracked
from hamsim_compiler.report.signals import Lines, Signal
from hamsim_compiler.report.spectrum import Excitation, Spectrum
from hamsim_compiler.simulation.line_shifts import Band, LineShifts

# The shares of the error for the step's shift of a line, and of the ground state. Larger ones make
# a step shorter in gates, and the signal longer in steps.
_BIAS_SHARE, _GROUND_BIAS_SHARE = 0.3, 0.08
# The ground state's shares of the scatter that are weighed. The first suits a spectrum whose lines
# are far harder to place than that state's one.
_GROUND_SCATTERS = (0.3, 0.45, 0.6, 0.7)
# The relative changes of a strength: by the step, and by the state's cut and what is left out.
_STEP_CHANGE, _OTHER_CHANGE = 0.025, 0.025
# The dearest signals also try a step with this many times the shift and the change.
_LOOSER = 1.6
# A window is this much wider than its lines, and at least so many errors wide.
_MARGIN, _LEAST_WINDOW = 1.12, 600
# The steps for which the lines are followed to judge a step.
_FEWEST_FOLLOWED, _MOST_FOLLOWED = 16, 32
# The lengths of a step that are tried for the dearest signals, as shares of the longest.
_LENGTHS, _MOST_MODES_TO_COMPARE = (1.0, 0.7, 0.5), 16


@dataclass(frozen=True, eq=False)
class Scheme:
    """One signal's step, with the shift and the relative change of weight of each blend.

    It was allowed ``looseness`` times the usual error.
    """

    start: Start
    probe: Probe
    shifts: Reals
    changes: Reals
    looseness: float

    @property
    def lines(self) -> Lines:
        """As the circuits are expected to show them."""
        energies, weights = np.array(self.start.lines.energies), np.array(self.start.lines.weights)
        for blend, shift, change in zip(self.start.blends, self.shifts, self.changes, strict=True):
            inside = (blend.low <= energies) & (energies <= blend.high)
            energies, weights = energies + shift * inside, weights * (1 + change * inside)
        return replace(self.start.lines, energies=energies.tolist(), weights=weights.tolist())


class _Planner:
    def __init__(self, starts: list[Start], aim: Aim) -> None:
        self._starts, self._aim = starts, aim
        # All bright lines are to be right together, in their energies and in their strengths.
        # One line counts as two, which leaves a margin for what the bound does not see.
        count = max(2, sum(blend.share for start in starts[1:] for blend in start.bright))
        self._deviations = -float(scipy.special.ndtri((1 - aim.confidence) / (2 * count + 1)))

    def schemes(self, reference: str) -> list[Scheme] | None:
        """None if some step cannot have this reference."""
        found, lengths = list[Scheme](), [self._longest(start) for start in self._starts]
        for start, length in zip(tracked(self._starts, "planning the steps"), lengths, strict=True):
            if (own := self._scheme(start, reference, *length)) is None:
                return None
            found.append(own)
        job, tried = self._starts[0].job, set[int]()
        while job.search.effort and job.system.num_modes <= _MOST_MODES_TO_COMPARE:
            gates = [self._gates(own) for own in found]
            if (k := int(np.argmax(gates))) in tried or len(tried) > job.search.effort:
                break
            tried.add(k)
            (time, steps), start = lengths[k], found[k].start
            for share in _LENGTHS[1:]:
                other = self._scheme(start, reference, share * time, steps, found[k].probe)
                if other is None or self._gates(other) >= self._gates(found[k]):
                    break
                found[k] = other
            probe = found[k].probe
            if k and (
                other := self._scheme(start, reference, probe.step.time, steps, probe, _LOOSER)
            ):
                found[k] = min(found[k], other, key=self._gates)
        return found

    def timers(self, schemes: list[Scheme]) -> list[Timer]:
        """With the ground state's share of the scatter that makes the deepest circuit short."""
        best: tuple[float, list[Timer]] | None = None
        for share in _GROUND_SCATTERS:
            timers = [self._timer_of(own, share) for own in schemes]
            gates = deepest(timers, self._aim.shots)
            if best is not None and gates > best[0]:
                break
            best = (gates, timers) if best is None or gates < best[0] else best
        assert best is not None
        return best[1]

    def _timer_of(self, scheme: Scheme, ground_share: float) -> Timer:
        """For the lines as its step has them."""
        step, start = scheme.probe.step, scheme.start
        own = self._timer(start, step.time, ground_share, scheme)
        return replace(own, reference=step.reference, decay=step.decay, gates=scheme.probe.gates)

    def _timer(
        self, start: Start, time: float, ground_share: float, scheme: Scheme | None = None
    ) -> Timer:
        aim, needs, others = self._aim, list[Need](), []
        lines = start.lines if scheme is None else scheme.lines
        is_ground, looseness = start is self._starts[0], scheme.looseness if scheme else 1.0
        change = math.hypot(looseness * _STEP_CHANGE, _OTHER_CHANGE)
        for k, (energy, weight, low, high, share) in enumerate(start.blends):
            bias = looseness * _BIAS_SHARE * aim.error
            if scheme is not None and start.is_resolved:
                energies, shift = np.array(start.lines.energies), float(scheme.shifts[k])
                inside = (low <= energies) & (energies <= high)
                energy, weight = energy + shift, float(inside @ np.array(lines.weights))
                bias = bias if is_ground or share < 0.9 else min(bias, 1.2 * abs(shift) + bias / 5)
            if not share:
                others.append((energy, weight))
                continue
            room = (aim.error * (1 - _GROUND_BIAS_SHARE) - bias) / self._deviations
            room *= ground_share if is_ground else math.sqrt((1 - ground_share**2) / share)
            relative = (STRENGTH_ERROR - change) / self._deviations / math.sqrt(share)
            needs.append(Need(energy, weight, room, relative * weight))
        return Timer(
            lines if start.is_resolved else None,
            needs,
            np.reshape(others, (-1, 2)),
            window_of(start, time)[0],
            time,
            aim.resolution,
        )

    def _steps(self, timer: Timer) -> int:
        """About those that it will take."""
        shots = 1.5 * self._aim.shots / len(self._starts)
        return timer.shortest(shots) or min(
            timer.ladder, key=lambda most: most * timer.shots(most) ** 4
        )

    def _gates(self, scheme: Scheme) -> int:
        return scheme.probe.gates(self._steps(self._timer_of(scheme, _GROUND_SCATTERS[1])))

    def _longest(self, start: Start) -> tuple[float, int]:
        """The time of a step, so that no line wraps round and none is too few steps; and those."""
        low, high = start.span()
        time = math.tau / max(_MARGIN * (high - low), _LEAST_WINDOW * self._aim.error)
        for _ in range(4):
            if (steps := self._steps(self._timer(start, time, _GROUND_SCATTERS[1]))) > FEWEST_STEPS:
                break
            time *= 0.75
        return time, steps

    def _scheme(
        self,
        start: Start,
        reference: str,
        time: float,
        steps: int,
        known: Probe | None = None,
        looseness: float = 1.0,
    ) -> Scheme | None:
        time, halves, job = float(f"{time:.3g}"), 1 + (reference == CONTROL), start.job
        bias = self._aim.error * (_GROUND_BIAS_SHARE if start is self._starts[0] else _BIAS_SHARE)
        bands = (Band(own.low, own.high, slack_of(own.share)) for own in start.blends)
        metric = LinesMetric(
            tuple(bands) if start.is_resolved else (),
            time / halves,
            halves * int(np.clip(steps, _FEWEST_FOLLOWED, _MOST_FOLLOWED)),
            bias / _STEP_CHANGE,
            min(own.weight for own in start.bright),
        )
        bias *= looseness
        accuracy = replace(job.accuracy.within(bias), metric=metric, error=bias, with_phase=True)
        if (step := Step.planned(replace(job, accuracy=accuracy), reference, time)) is None:
            return None
        if (
            known is not None
            and known.step.build.job.system.register is step.build.job.system.register
        ):
            probe = replace(known, step=step)
        else:
            is_listed = isinstance(start.state, Superposition)
            probe = Probe.of(step, start.state, 0.0 if is_listed else CHAIN_DISTANCE)
        none = np.zeros(len(start.blends))
        return Scheme(start, probe, *(_shifts(step, metric) or (none, none)), looseness)


def _shifts(step: Step, metric: LinesMetric) -> tuple[Reals, Reals] | None:
    """Of all visible lines, if the step's error was measured on those."""
    plan = step.build.plan
    candidate, own = plan.candidate, (plan.candidate.evolution, plan.candidate.accuracy)
    if not metric.bands or plan.evidence.kind != "measured":
        return None
    if isinstance(candidate, OrbitalFormula):
        orbital = metric.orbital_simulator(*own)
        return (
            orbital.shifts(candidate.circuit(plan.steps))
            if isinstance(orbital, LineShifts)
            else None
        )
    if not isinstance(candidate, Scheduled):
        return None
    found = metric.simulator(*own, candidate.reach, is_for_search=False)
    return found.shifts(candidate.evaluated(plan.steps)) if isinstance(found, LineShifts) else None


def window_of(start: Start, time: float) -> tuple[float, float]:
    """The energies that steps of this length tell apart, round the start's lines."""
    centre = sum(start.span()) / 2
    return centre - math.pi / time, centre + math.pi / time


@serial_algebra()
def planned(job: Job, kind: str, kicks: list[Kick], aim: Aim) -> tuple[Spectrum, list[Probe]]:
    """The result before any circuit has run, and what makes its circuits."""
    starts, exact = starts_of(job, kicks, aim)
    planner = _Planner(starts, aim)
    are_listed = all(isinstance(own.state, Superposition) for own in starts)
    has_own = are_listed and all(has_vacuum(own.job.system) for own in starts)
    schemes = (planner.schemes(VACUUM) if has_own else None) or planner.schemes(CONTROL)
    assert schemes is not None
    found, each = timings(timers := planner.timers(schemes), aim.shots)
    signals, excitations, total = list[Signal](), list[Excitation](), 0
    for scheme, (steps, _) in zip(schemes, found, strict=True):
        start, probe, step = scheme.start, scheme.probe, scheme.probe.step
        window, evidence = window_of(start, step.time), step.build.plan.evidence
        assert evidence.value is not None and evidence.kind is not None
        angles = np.tile([0.0, math.pi / 2], len(steps))
        angles += (window[0] - step.offset) * step.time * steps.repeat(2)
        settings = steps.repeat(2).tolist(), (angles % math.tau).tolist()
        signals.append(
            Signal(
                step.reference, step.time, step.offset, window, scheme.lines, *settings, step.decay
            )
        )
        excitations.append(
            Excitation(
                start.name,
                start.channel,
                start.strength,
                start.outside(window),
                start.doubt,
                step.build.report.formula,
                evidence.value,
                evidence.kind,
                probe.gates(int(steps.max())),
            )
        )
        total += 4 * each * sum(map(probe.gates, steps.tolist()))
    notes = [*job.inputs.warnings]
    if not exact:
        notes.append(
            "The exact lines are not known, so the uncertainties allow for all that the shots "
            "cannot rule out. The strengths are those of the classical start state."
        )
    doubt = 0.0 if exact else max(own.doubt for own in starts[1:])
    reasons = [] if all(own.is_enough for own in found) else [MORE_SHOTS]
    if reasons and aim.shots < (enough := fewest_shots(timers)) < 1e12:
        reasons = [f"it takes about {enough:.0e} shots, or else a higher threshold or error"]
    reasons += [BETTER_STATE] * (doubt > STRENGTH_ERROR / 2)
    result = Spectrum(
        source=job.system.name,
        backend=None,
        qubits=max(own.probe.num_qubits for own in schemes),
        shots=each * sum(len(signal.settings) for signal in signals),
        shots_each=each,
        deepest_two_qubit=max(own.deepest_two_qubit for own in excitations),
        total_two_qubit=total,
        signals=signals,
        notes=notes,
        kind=kind,
        peaks=[],
        frequencies=[],
        intensity=[],
        intensities={},
        exact=exact,
        ground_energy=None,
        error=aim.error,
        resolution=aim.resolution,
        threshold=aim.threshold,
        confidence=aim.confidence,
        is_accurate=False,
        is_in_hartree=isinstance(job.system.hamiltonian, Integrals),
        excitations=excitations,
    )
    return judged(result, reasons), [own.probe for own in schemes]
