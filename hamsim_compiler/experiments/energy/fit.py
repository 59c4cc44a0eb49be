"""From the counts of an energy's circuits to its levels."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy

from hamsim_compiler.experiments.energy.filter import (
    Background,
    Filter,
    miss_rate,
    noise_bias,
    slopes_of,
)
from hamsim_compiler.experiments.signal.samples import (
    Samples,
    excess_of,
    fault_in,
    fitted_lines,
    refined,
)
from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.kernels import serial_algebra
from hamsim_compiler.report.energy import Energy, Level
from hamsim_compiler.report.signals import Signal

# In the search for the lowest level, its weight is taken to be within this share of the expected.
_WEIGHT_DOUBT = 0.35
_ROUNDS, _AT_ONCE = 8, 256
# The shares of the foretold damping that are tried. With a wrong one, a wrong place may fit best.
_DAMPINGS = (0.1, 0.3, 0.5, 0.75, 1.1, 1.6, 2.4)


class _Lowest(NamedTuple):
    energy: float
    weight: float
    damping: float
    scatter: float
    bias: float
    excess: float


@serial_algebra()
def answered(plan: Energy) -> Energy:
    """A plan whose signal has its hits, with its levels."""
    (signal,) = plan.signals
    lines, is_noisy = signal.expected, signal.decay > 0
    origin, notes = lines.energies[0], list[str]()
    if (fault := fault_in(signal, plan.shots_each)) is not None:
        return _unanswered(plan, fault)
    raw = Samples.of(signal, plan.shots_each, origin)
    samples = raw if is_noisy else raw.normalised()
    window = signal.window[0] - origin, signal.window[1] - origin
    lowest = _lowest(samples, signal, window)
    if lowest.excess > 1 and not is_noisy:
        # Counts that were taken elsewhere may have noise that the plan did not know of.
        damped = _lowest(raw, replace(signal, decay=1e-3), window)
        if damped.excess <= 1 and (damped.damping > 0 or damped.weight < lowest.weight):
            samples, lowest, is_noisy = raw, damped, True
    budget = plan.budget | {"shots": lowest.scatter, "fit": lowest.bias}
    if is_noisy:
        longest = float(samples.times.max())
        faults = max(lowest.damping * longest, signal.decay * max(signal.steps))
        budget["noise"] = noise_bias(faults, longest, lowest.damping)
        samples = samples.undamped(np.exp(-lowest.damping * samples.times))
        notes.append("Noise damps the signal, which the fit allows for, and lowers the weights.")
    first = refined(samples, np.array([lowest.energy]), np.array([lowest.weight]))
    found = fitted_lines(samples, window, first)
    size = (samples.values**2 / samples.variances).sum()
    if found.misfit > max(0.1 * size, 3 * len(samples.values) + 20):
        return _unanswered(plan, "no levels fit the counts; check that they are these circuits'")
    energies = window[0] + (found.energies - window[0]) % (window[1] - window[0])
    nearness = 1 / (1 + (samples.times.max() * (energies - lowest.energy)) ** 4)
    own, energy, weight = int(np.argmax(found.weights * nearness)), lowest.energy, lowest.weight
    is_clear = found.weights > 6 * found.weight_errors + 0.005
    is_below = is_clear & (energies + 3 * found.energy_errors < energy)
    is_below[own] = False
    # Where the expected levels were far off, the filter may have settled where there is none.
    is_empty = is_clear.any() and found.weights @ nearness < 0.2 * lines.weights[0]
    if lowest.excess > 1 or is_empty:
        notes.append("The counts do not fit the expected levels, so the uncertainty is raised.")
        if (is_below.any() or is_empty) and not is_noisy:
            own = int(np.where(is_clear, energies, np.inf).argmin())
            energy, weight = energies[own], found.weights[own]
            unseen = (1 - found.weights[is_clear].sum()) / weight / samples.times.max()
            budget |= {"shots": float(found.energy_errors[own]), "fit": float(abs(unseen))}
    uncertainty = math.hypot(*budget.values())
    # What is left below the lowest level has wrapped round from above the window.
    energies += (energies < energy) * (window[1] - window[0])
    others = [
        Level(
            origin + energies[k],
            found.weights[k].item(),
            math.hypot(found.energy_errors[k], budget["step"]),
        )
        for k in np.argsort(energies).tolist()
        if k != own and found.weights[k] > 2 * found.weight_errors[k]
    ]
    levels = [Level(float(origin + energy), float(weight), uncertainty), *others]
    plan = replace(plan, energy=levels[0].energy, levels=levels, notes=[*plan.notes, *notes])
    return judged(replace(plan, budget=budget, evidence={"noise": "estimated"} | plan.evidence))


def _unanswered(plan: Energy, reason: str) -> Energy:
    """The level may be anywhere in the window."""
    low, high = plan.signals[0].window
    budget = plan.budget | {"fit": (high - low) / 12**0.5}
    notes = [
        *(n for n in plan.notes if not n.startswith(_UNSUPPORTED)),
        f"There is no energy: {reason}.",
    ]
    changes: dict[str, Any] = {"budget": budget, "uncertainty": math.hypot(*budget.values())}
    return replace(plan, energy=None, levels=[], is_accurate=False, notes=notes, **changes)


def judged(result: Energy) -> Energy:
    """With its uncertainty, and a note if that does not support the accuracy."""
    bias, allowed = result.budget["step"], 1 - result.confidence
    deviation = math.hypot(*(value for name, value in result.budget.items() if name != "step"))
    notes = [note for note in result.notes if not note.startswith(_UNSUPPORTED)]
    if not (is_accurate := miss_rate(result.error, bias, deviation) <= allowed):
        reached = bias + deviation * scipy.special.ndtri(1 - allowed / 2)
        cause = max(result.budget, key=lambda name: result.budget[name])
        notes.append(
            f"{_UNSUPPORTED} an error of {result.error:g}: at this confidence it is {reached:.2g}. "
            + _REMEDIES[cause]
        )
    evidence = {name: result.evidence[name] for name in result.budget}
    changes: dict[str, Any] = {"is_accurate": is_accurate, "notes": notes, "evidence": evidence}
    return replace(result, uncertainty=math.hypot(bias, deviation), **changes)


_UNSUPPORTED = "These circuits cannot support"
_REMEDIES = {
    "step": "The step is too coarse.",
    "shots": "It takes more shots, or less noise.",
    "fit": "It takes an initial_state that is nearer to the ground state, or less noise.",
    "noise": "The device is too noisy.",
}


def _lowest(samples: Samples, signal: Signal, window: tuple[float, float]) -> _Lowest:
    """The likeliest place in the whole window, refined by the filter."""
    lines, times, is_noisy = signal.expected, samples.times, signal.decay > 0
    background, weight = Background.of(lines, times), lines.weights[0]
    grid, doubt = samples.grid(*window), _WEIGHT_DOUBT * (1 + 2 * is_noisy)
    parts = np.array_split(grid, 1 + len(grid) // _AT_ONCE)

    def costs_at(damping: float) -> Reals:
        """As likelihoods of the values that were measured, so that dampings can be compared."""
        own = samples.undamped(np.exp(-damping * times))
        found = np.concatenate([_costs(own, background, part, weight, doubt) for part in parts])
        return found - 2 * damping * float(times.sum())

    rates = {share * signal.decay / signal.step_time for share in _DAMPINGS}
    tried = {rate: costs_at(rate) for rate in sorted(rates)}
    damping, costs = min(tried.items(), key=lambda pair: pair[1].min())
    energy = float(grid[costs.argmin()])
    for _ in range(_ROUNDS):
        own = samples.undamped(np.exp(-damping * times))
        angles = own.angles(np.array([energy]))[:, 0]
        slopes, rest = (
            slopes_of(times, angles, weight, is_noisy),
            own.values - weight * np.cos(angles),
        )
        found = Filter.of(slopes, own.variances, background.covariance(angles))
        change, most = found.rows @ rest, 0.5 / times.max()
        energy, weight = (
            energy + np.clip(change[0], -most, most),
            max(weight + change[1], weight / 2),
        )
        damping = max(0.0, damping + np.clip(change[-1], -most, most) * is_noisy)
    excess = excess_of(float(rest @ np.linalg.solve(found.total, rest)), len(rest) - len(change))
    # Other places that are nearly as likely count by their odds.
    odds = np.exp((costs.min() - costs) / 2 / excess)
    distances = np.abs(grid - energy) * (np.abs(grid - energy) * times.max() > math.pi)
    distances = np.minimum(distances, window[1] - window[0] - distances) * (distances > 0)
    astray = math.sqrt(odds @ distances**2 / odds.sum()) * (odds[distances > 0].sum() > 1e-3)
    bias = math.hypot(
        found.bias,
        astray,
        found.scatter * math.sqrt(excess - 1),
        found.bias * math.sqrt(excess - 1),
    )
    return _Lowest(float(energy), float(weight), float(damping), found.scatter, bias, float(excess))


def _costs(
    samples: Samples, background: Background, grid: Reals, weight: float, doubt: float
) -> Reals:
    """Twice the negative log-likelihood that the lowest level is at about each place."""
    angles, half = samples.angles(grid).T, 0.25 / samples.times.max()
    shapes = np.stack([doubt * np.cos(angles), half * samples.times * np.sin(angles)], 2) * weight
    # The places are too coarse for the shots' own precision.
    total = 4 * background.covariance(angles) + shapes @ shapes.mT
    total += np.diag(samples.variances + (0.02 * weight) ** 2)
    rest = samples.values - weight * np.cos(angles)
    squares = (rest * np.linalg.solve(total, rest[..., None])[..., 0]).sum(axis=1)
    return np.asarray(squares + np.linalg.slogdet(total)[1])
