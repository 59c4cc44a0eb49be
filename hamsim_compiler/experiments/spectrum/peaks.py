"""From the counts of a spectrum's circuits to its peaks, their uncertainties and its curve.

Energies and strengths come from the counts alone. Where the exact lines are known, they give the
bias in an uncertainty: the same fit is repeated on the values that the circuits are expected to
give without the shots' scatter, and compared with them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hamsim_compiler.experiments.energy.filter import miss_rate, noise_bias
from hamsim_compiler.experiments.signal.samples import Samples, excess_of
from hamsim_compiler.experiments.spectrum.fit import Fit, Fitter, expected_values, refined
from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.kernels import serial_algebra
from hamsim_compiler.report.signals import ELECTRON_VOLTS, Signal
from hamsim_compiler.report.spectrum import Excitation, Line, Peak, Spectrum
from hamsim_compiler.report.text import shortened

STRENGTH_ERROR = 0.1
# Lines of two signals that are more resolutions apart than this are never one.
MERGED = 3.5
# A peak is listed if its strength is so many standard errors.
_LISTED = 4.5
# A faint one is not, if its place is uncertain by more than so many resolutions.
_VAGUE = 10
# The measured shift of a line may be off by this share of the step's error, and its weight so much.
_SHIFT_DOUBT, _WEIGHT_DOUBT = 0.2, 0.003
# Two lines look like one if their spread times the longest time is about this, times the root of
# the weight's relative error.
_HIDDEN = 3.6
# Noise of which the plan did not know must lower χ² by this much.
_NOISY = 25.0
_UNSUPPORTED = "These circuits cannot support the accuracy"
MORE_SHOTS = "it takes more shots, less noise, a larger error or a coarser resolution"
BETTER_STATE = "the strengths take an initial_state that is nearer to the ground state"


@dataclass(frozen=True, eq=False)
class _Reading:
    """One signal's lines, and their ``twin`` without scatter. Its weights count times ``scale``."""

    excitation: Excitation
    fit: Fit
    twin: Fit
    longest: float
    scale: float
    noise: float | None
    unseen: float

    @property
    def strength(self) -> float:
        """Of a line with the weight 1."""
        return self.scale * self.excitation.strength


# A line, as its signal and its place in that one's fit.
_Part = tuple[_Reading, int]


class _Figure(NamedTuple):
    """A value, with the standard deviation of its ``scatter``, and its ``bias``."""

    value: float
    scatter: float
    bias: float = 0.0


class _Found(NamedTuple):
    """A peak, and the RMS ``spread`` of the lines within the resolution that it stands for."""

    channel: str
    energy: _Figure
    strength: _Figure
    spread: float


def slack_of(share: float) -> float:
    """How many times the error a step may shift a line that has this share in a bright peak."""
    return max(1.0, 0.7 / math.sqrt(share)) if share else math.inf


@serial_algebra()
def with_peaks(plan: Spectrum) -> Spectrum:
    """A plan whose signals have their hits, with its answer."""
    pairs = zip(plan.signals, plan.excitations, strict=True)
    first, *readings = (_read(signal, own, plan) for signal, own in pairs)
    plan = replace(
        plan, notes=[note for note in plan.notes if not note.startswith((_NOISE, _BLEND))]
    )
    if not len(first.fit.weights):
        empty = replace(
            plan, peaks=[], frequencies=[], intensity=[], intensities={}, ground_energy=None
        )
        return judged(empty, ["the ground state's signal shows no line; it takes less noise"])
    ground, found = (first, int(first.fit.weights.argmax())), list[_Found]()
    is_noisy = any(own.noise is not None for own in (first, *readings))
    for channel in dict.fromkeys(own.excitation.channel for own in readings):
        groups = _merged(
            [own for own in readings if own.excitation.channel == channel], plan.resolution
        )
        exact = [line for line in plan.exact if line.channel == channel]
        own = [_from_shots(group, ground, channel, plan) for group in groups]
        found += _compared(own, groups, ground, exact, plan) if exact and not is_noisy else own
    found.sort(key=lambda own: own.energy.value)
    peaks = [
        Peak(
            energy.value,
            strength.value,
            channel,
            energy.value * ELECTRON_VOLTS if plan.is_in_hartree else None,
            math.hypot(energy.scatter, energy.bias, spread),
            math.hypot(strength.scatter, strength.bias),
        )
        for channel, energy, strength, spread in found
    ]
    faintest = plan.threshold * max((peak.strength for peak in peaks), default=0.0)
    most = _VAGUE * plan.resolution
    peaks = [peak for peak in peaks if peak.strength >= faintest or peak.uncertainty <= most]
    bright = [own for own in found if own.strength.value >= faintest]
    notes = [_NOISE] * is_noisy
    if blends := [f"{own.energy.value:.4f}" for own in bright if own.spread > plan.error / 2]:
        notes.append(f"{_BLEND} {', '.join(blends)}. Their spread is in the uncertainty.")
    plan = replace(
        plan,
        peaks=peaks,
        notes=plan.notes + notes,
        ground_energy=float(first.fit.energies[ground[1]]),
    )
    return judged(_with_curve(plan), _reasons(plan, bright, faintest, readings, first))


_NOISE = (
    "Noise damps the signals. The fit allows for that, and scales each one's weights to add to 1."
)
_BLEND = "Peaks may stand for several lines within the resolution, at"


def judged(result: Spectrum, reasons: list[str]) -> Spectrum:
    """It is accurate unless there are reasons why not."""
    notes = [note for note in result.notes if not note.startswith(_UNSUPPORTED)]
    notes += [f"{_UNSUPPORTED}: {reason}." for reason in reasons]
    return replace(result, notes=notes, is_accurate=not reasons)


def _reasons(
    plan: Spectrum,
    bright: list[_Found],
    faintest: float,
    readings: list[_Reading],
    ground: _Reading,
) -> list[str]:
    def is_unsure(figure: _Figure, error: float) -> bool:
        return miss_rate(error, figure.bias, figure.scatter) > 1 - plan.confidence

    unsure = [
        f"{own.energy.value:.4f}"
        for own in bright
        if is_unsure(own.energy, plan.error)
        or is_unsure(own.strength, STRENGTH_ERROR * own.strength.value)
        or own.spread > plan.resolution / 2
    ]
    doubt = 0.0 if plan.exact else max(_doubt(own, ground) for own in readings)
    remedy = BETTER_STATE if doubt > STRENGTH_ERROR / 2 else MORE_SHOTS
    reasons = [f"the peaks at {shortened(', '.join(unsure))} are too uncertain; {remedy}"] * bool(
        unsure
    )
    if plan.exact:
        least = 1.2 * plan.threshold * max(line.strength for line in plan.exact)
        is_missed = any(
            all(
                peak.channel != line.channel
                or abs(peak.energy - line.energy) > plan.resolution + plan.error
                for peak in plan.peaks
            )
            for line in plan.exact
            if line.strength > least
        )
    else:
        is_missed = any(own.unseen * own.strength > faintest for own in readings)
    return reasons + [f"a bright line may be missing; {MORE_SHOTS}"] * (is_missed or not bright)


def _read(signal: Signal, excitation: Excitation, plan: Spectrum) -> _Reading:
    low, high = signal.window
    samples = Samples.of(signal, plan.shots_each, low)
    fitter, longest = Fitter(samples, high - low), float(samples.times.max())
    fit = fitter.lines(samples, signal.decay / signal.step_time / 2)
    is_noisy = signal.decay > 0
    if not is_noisy:  # Counts that were taken elsewhere may have noise all the same.
        plain = fitter.lines(samples)
        is_noisy = plan.backend != "aer" and fit.damping > 0 and fit.cost < plain.cost - _NOISY
        fit = fit if is_noisy else plain
    freedom = max(1, len(samples.times) - 2 * len(fit.weights))
    excess = excess_of(fit.misfit, freedom)
    twin = refined(
        replace(samples, values=expected_values(samples, signal.expected)),
        fit.energies,
        fit.weights,
    )
    twin = twin._replace(energies=twin.energies + low)
    fit = fit._replace(energies=fit.energies + low, covariance=fit.covariance * excess)
    left = np.exp(-max(0.0, fit.damping) * samples.times)
    unseen = _LISTED * math.sqrt(2 * excess / max((left**2 / samples.variances).sum(), 1e-300))
    if not is_noisy:
        return _Reading(excitation, fit, twin, longest, 1.0, None, unseen)
    faults = max(fit.damping * longest, signal.decay * max(signal.steps))
    scale = 1 / (float(fit.weights.sum()) or 1.0)
    return _Reading(
        excitation, fit, twin, longest, scale, noise_bias(faults, longest, fit.damping), unseen
    )


def _merged(readings: list[_Reading], resolution: float) -> list[list[_Part]]:
    """Lines that the shots do not tell apart, the strongest first, if they make a sure peak."""
    parts = [(own, k) for own in readings for k in range(len(own.fit.weights))]
    groups = list[list[_Part]]()

    def distance(strong: _Part, weak: _Part) -> float:
        """As a share of that up to which they are one."""
        (first, j), (second, k) = strong, weak
        reach = 3 * math.hypot(first.fit.errors[0, j], second.fit.errors[0, k])
        if first is not second:
            slack = slack_of(_strength([weak]).value / _strength([strong, weak]).value)
            reach += first.excitation.step_error + slack * second.excitation.step_error
            # A line that is placed this roughly might as well be another level.
            if second.fit.errors[0, k] > 1.5 * resolution and first.noise is None:
                reach = resolution / 4
            reach = min(reach, MERGED * resolution) + (first.noise or 0.0)
        else:
            reach = min(reach, 2 / first.longest)
        return float(abs(first.fit.energies[j] - second.fit.energies[k]) / reach)

    for part in sorted(parts, key=lambda own: -own[0].strength * own[0].fit.weights[own[1]]):
        distances = [distance(group[0], part) for group in groups]
        if min(distances, default=2) <= 1:
            groups[int(np.argmin(distances))].append(part)
        else:
            groups.append([part])

    def is_sure(group: list[_Part]) -> bool:
        """A weaker line might have wrapped round from outside the window."""
        own, (value, scatter, _) = group[0][0], _strength(group)
        is_clear = value > _LISTED * scatter or value > 3 * own.unseen * own.strength
        return is_clear and value > own.strength * own.excitation.outside + 3 * min(
            scatter, value / 6
        )

    return list(filter(is_sure, groups))


def _scatter(parts: list[_Part], by_energy: Reals, by_weight: Reals) -> float:
    """Of a function with these slopes by each line's energy and weight."""
    slopes = {own: np.zeros(len(own.fit.covariance)) for own, _ in parts}
    for (own, k), first, second in zip(parts, by_energy, by_weight, strict=True):
        slopes[own][[k, k + len(own.fit.weights)]] = first, second
    return math.sqrt(sum(abs(row @ own.fit.covariance @ row) for own, row in slopes.items()))


def _strength(parts: list[_Part]) -> _Figure:
    scales = np.array([own.strength for own, _ in parts])
    value = sum(own.strength * own.fit.weights[k] for own, k in parts)
    return _Figure(float(value), _scatter(parts, 0 * scales, scales))


def _doubt(own: _Reading, ground: _Reading) -> float:
    """The relative error of a signal's weights, from the start state's own and from noise."""
    best = int(ground.fit.weights.argmax())
    lost = 1 - ground.scale * (ground.fit.weights[best] + 2 * ground.fit.errors[1, best])
    noise = (
        0.0
        if own.noise is None
        else 0.02 + 0.1 * min(1.0, abs(1 - 1 / own.scale) + own.fit.damping * own.longest)
    )
    return math.hypot(max(own.excitation.doubt, math.sqrt(max(0.0, lost))), noise)


def _from_shots(parts: list[_Part], ground: _Part, channel: str, plan: Spectrum) -> _Found:
    """With the biases that can be had without knowing the lines."""
    strength, (first, level) = _strength(parts), ground
    scales = np.array([own.strength for own, _ in parts]) / strength.value
    energies, weights = np.array([(own.fit.energies[k], own.fit.weights[k]) for own, k in parts]).T
    shares, own = scales * weights, parts[0][0]
    offsets = energies - shares @ energies
    scatter = math.hypot(_scatter(parts, shares, scales * offsets), first.fit.errors[0, level])
    steps = float(shares @ [each.excitation.step_error for each, _ in parts])
    bias = math.hypot(steps, first.excitation.step_error, own.noise or 0.0, first.noise or 0.0)
    hidden = _HIDDEN * math.sqrt(strength.scatter / strength.value) / own.longest
    return _Found(
        channel,
        _Figure(float(shares @ energies - first.fit.energies[level]), scatter, bias),
        strength._replace(bias=strength.value * _doubt(own, first)),
        math.hypot(hidden, math.sqrt(shares @ offsets**2)),
    )


def _compared(
    found: list[_Found], groups: list[list[_Part]], ground: _Part, exact: list[Line], plan: Spectrum
) -> list[_Found]:
    """With the biases that their twins have beside the exact lines."""
    twins, origin = np.zeros((len(groups), 2)), ground[0].twin.energies[ground[1]]
    for twin, parts in zip(twins, groups, strict=True):
        energies, strengths = np.array(
            [(own.twin.energies[k], own.strength * own.twin.weights[k]) for own, k in parts]
        ).T
        twin[:] = np.average(energies, weights=np.abs(strengths) + 1e-300) - origin, strengths.sum()
    energies, strengths = np.array([(line.energy, line.strength) for line in exact]).T
    distances, result = np.abs(twins[:, :1] - energies), []
    for k, (own, (energy, strength)) in enumerate(zip(found, twins.tolist(), strict=True)):
        reach = max(plan.resolution, 1 / groups[k][0][0].longest)
        is_near = (distances[k] <= distances.min(axis=0)) & (distances[k] < reach)
        if not is_near.any():
            unknown = own.strength._replace(bias=own.strength.value)
            result.append(own._replace(energy=own.energy._replace(bias=reach), strength=unknown))
            continue
        strongest = energies[
            (strengths * is_near / (1 + (distances[k] / plan.resolution) ** 2)).argmax()
        ]
        inside = strengths * (is_near & (np.abs(energies - strongest) <= plan.resolution))
        centre = float(np.average(energies, weights=inside))
        bias = math.hypot(energy - centre, _SHIFT_DOUBT * own.energy.bias)
        change = math.hypot(strength - inside.sum(), _WEIGHT_DOUBT * strength)
        spread = math.sqrt(np.average((energies - centre) ** 2, weights=inside))
        result.append(
            _Found(
                own.channel,
                own.energy._replace(bias=bias),
                own.strength._replace(bias=change),
                spread,
            )
        )
    return result


def _with_curve(result: Spectrum) -> Spectrum:
    if not result.peaks:
        return replace(result, frequencies=[], intensity=[], intensities={})
    energies, half = np.array([peak.energy for peak in result.peaks]), result.resolution / 2
    room = max(60 * half, 0.05 * np.ptp(energies))
    near = energies[:, None] + half * np.sinh(np.linspace(-4.7, 4.7, 61))
    even = np.linspace(energies.min() - room, energies.max() + room, 400)
    grid = np.unique((np.append(near, even) / (half / 20)).round()) * (half / 20)
    channels = dict.fromkeys(own.channel for own in result.excitations[1:])
    curves = {channel: np.zeros(len(grid)) for channel in channels}
    for peak in result.peaks:
        curves[peak.channel] += (
            peak.strength * half / math.pi / ((grid - peak.energy) ** 2 + half**2)
        )
    several = {name: own.tolist() for name, own in curves.items() if len(curves) > 1}
    total = np.sum(list(curves.values()), axis=0).tolist()
    return replace(result, frequencies=grid.tolist(), intensity=total, intensities=several)
