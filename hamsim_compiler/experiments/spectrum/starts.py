"""The states that a spectrum's signals start from, and which of their lines matter.

All of this is classical. It chooses the states and the settings.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hamsim_compiler.driver.ground import is_quick
from hamsim_compiler.driver.job import Job
from hamsim_compiler.driver.solved_states import ground_start
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.signal.lines import LANCZOS
from hamsim_compiler.experiments.spectrum.operators import Kick
from hamsim_compiler.experiments.spectrum.peaks import MERGED
from hamsim_compiler.ir.bits import Indices, Reals
from hamsim_compiler.ir.integrals import Integrals
from hamsim_compiler.ir.states import InitialState, Overlap, Superposition
from hamsim_compiler.metrics.lines import determinant_space, sector_space
from hamsim_compiler.planner.neighbours import determinants_of
from hamsim_compiler.progress import tracked
from hamsim_compiler.report.signals import ELECTRON_VOLTS, Lines
from hamsim_compiler.report.spectrum import Line
from hamsim_compiler.simulation.krylov import spectral_weights
from hamsim_compiler.simulation.line_shifts import Space
from hamsim_compiler.simulation.operator_action import acted_on
from hamsim_compiler.simulation.state_energy import state_energy
from hamsim_compiler.simulation.statevector.sector import Sector

# A peak may lose this share of its strength to signals that are left out or too weak to show it.
_OMITTED = 0.02
# The weights that a state may lose to make its preparation shorter, and what that may change in the
# weight of a bright line.
_CUTS, _CUT_CHANGE = (2e-3, 3e-4, 3e-5, 1e-6), 0.015
# Where the lines are not known, a state is cut by the first of those, or to so many amplitudes.
_MOST_AMPLITUDES = 2000
# With fewer products, Lanczos's method says little more than the mean and the variance do.
_FEWEST_PRODUCTS = 30
# The most weight outside a window, and its most beside that of the faintest line that matters.
_OUTSIDE, _OUTSIDE_SHARE = 0.02, 0.25
# A fainter line is not worth a parameter.
_VISIBLE = 1e-3
# A state with this much weight in one level is taken for an eigenstate.
_PURE = 0.9999
# How far a prepared matrix-product state may be from the one that is meant.
CHAIN_DISTANCE = 0.04
_MOMENTS = "the mean and the variance"


class Aim(NamedTuple):
    """As the arguments of ``spectrum`` of these names."""

    error: float
    resolution: float
    threshold: float
    confidence: float
    shots: int


class Blend(NamedTuple):
    """Lines that need not be told apart, and the share that they have in a bright peak, or 0."""

    energy: float
    weight: float
    low: float
    high: float
    share: float = 0.0


@dataclass(frozen=True, eq=False)
class Start:
    """A job from the state of one signal.

    Attributes:
        strength: The squared norm of O|0⟩, times the operators that it stands for.
        lines: Those that are expected. They are true levels if it ``is_resolved``.
        doubt: About the relative error of their weights.
        blends: The visible ones among them.
    """

    name: str
    channel: str
    strength: float
    job: Job
    lines: Lines
    is_resolved: bool
    doubt: float = 0.0
    blends: tuple[Blend, ...] = ()

    @property
    def state(self) -> InitialState:
        """Over the modes."""
        return self.job.system.initial_states[0]

    @property
    def bright(self) -> list[Blend]:
        """The blends whose accuracy counts."""
        return [own for own in self.blends if own.share]

    def span(self) -> tuple[float, float]:
        """The narrowest range with the bright lines and all but a trace of the other weight."""
        energies, sums = np.array(self.lines.energies), np.cumsum([0, *self.lines.weights])
        outside = min(_OUTSIDE, _OUTSIDE_SHARE * min(own.weight for own in self.bright))
        ends = np.searchsorted(sums, sums[:-1] + sums[-1] - outside)
        lows = np.minimum(energies[ends < len(sums)], min(own.energy for own in self.bright))
        highs = np.maximum(
            energies[ends[ends < len(sums)] - 1], max(own.energy for own in self.bright)
        )
        best = int((highs - lows).argmin())
        return float(lows[best]), float(highs[best])

    def outside(self, window: tuple[float, float]) -> float:
        """The weight that may lie outside a window round its span."""
        pairs = zip(self.lines.energies, self.lines.weights, strict=True)
        known = sum(weight for energy, weight in pairs if not window[0] <= energy <= window[1])
        return float(known) if self.is_resolved else _OUTSIDE


def starts_of(job: Job, kicks: list[Kick], aim: Aim) -> tuple[list[Start], list[Line]]:
    """The ground state and then the states O|0⟩ that matter; and the exact lines, if known."""
    state, overlap = _ground_state(job)
    ground, found = _start(job, state, aim, "ground state", "", 1.0), list[Start]()
    for kick in tracked(kicks, "finding the states"):
        if acted := acted_on(kick.terms, state, is_centred=kick.is_inelastic):
            own = _start(job, acted[0], aim, kick.name, kick.channel, acted[1] * kick.factor)
            twin = next((k for k, other in enumerate(found) if _are_alike(own, other)), None)
            if twin is None:
                found.append(own)
            else:
                name, strength = (
                    f"{found[twin].name}, {own.name}",
                    found[twin].strength + own.strength,
                )
                found[twin] = replace(found[twin], name=name, strength=strength)
    if not found:
        raise InputError("this spectrum is empty: its operators take the ground state to zero")
    level = max(ground.blends, key=lambda own: own.weight)._replace(share=1.0)
    is_pure = ground.is_resolved and level.weight > _PURE
    if not ground.is_resolved:
        level = level._replace(weight=0.5)
    lost = 1 - level.weight if ground.is_resolved else 1 - (overlap.value if overlap else 1.0)
    chosen = [replace(own, doubt=math.sqrt(max(0.0, lost))) for own in _bright(found, aim)]
    is_exact = is_pure and all(own.is_resolved for own in chosen)
    exact = (
        _exact(found, level.energy, aim, isinstance(job.system.hamiltonian, Integrals))
        if is_exact
        else []
    )
    return [_cut(own, aim) for own in (replace(ground, blends=(level,)), *chosen)], exact


def clusters(energies: Reals, weights: Reals, reach: float) -> list[Indices]:
    """From the strongest line on, each takes those within reach that are still free."""
    is_free, found = np.ones(len(energies), bool), []
    for k in np.argsort(-weights, kind="stable").tolist():
        if is_free[k]:
            found.append(np.flatnonzero(is_free & (np.abs(energies - energies[k]) <= reach)))
            is_free[found[-1]] = False
    return found


def _ground_state(job: Job) -> tuple[InitialState, Overlap | None]:
    """The user's, or else the best that is within reach."""
    system = job.system
    if job.asked.initial_state is not None or system.states:
        return system.initial_states[0], system.overlap
    overlap = job.asked.overlap or (
        1 - 1e-10 if is_quick(system) or system.num_modes <= 16 else 0.999
    )
    return ground_start(system, overlap, as_list=True)


def _start(
    job: Job, state: InitialState, aim: Aim, name: str, channel: str, strength: float
) -> Start:
    job = job.starting(state)
    if (space := _space(job)) is None or space.products < _FEWEST_PRODUCTS:
        lines = _by_moments(job, state)
        blend = Blend(lines.energies[1], 1.0, lines.energies[1], lines.energies[1])
        return Start(name, channel, strength, job, lines, False, blends=(blend,))
    energies, weights, doubts = spectral_weights(space.apply, space.start(), space.products)
    is_kept = weights > 1e-9
    energies, weights, doubts = (
        energies[is_kept] + space.constant,
        weights[is_kept],
        doubts[is_kept],
    )
    blends, unsure = [], 0.0
    for own in clusters(energies, weights, aim.resolution):
        # A level that Lanczos's method finds a second time may not have converged again.
        if (weight := float(weights[own].sum())) > _VISIBLE:
            unsure = max(unsure, weight * (doubts[own].min() > aim.error))
            centre, edge = float(weights[own] @ energies[own] / weight), aim.error / 100
            blends.append(Blend(centre, weight, energies[own[0]] - edge, energies[own[-1]] + edge))
    is_resolved = unsure < aim.threshold / 2 * blends[0].weight
    lines = Lines(energies.tolist(), weights.tolist(), 0.0, LANCZOS)
    return Start(name, channel, strength, job, lines, bool(is_resolved), blends=tuple(blends))


def _space(job: Job) -> Space | None:
    evolution = job.evolution
    if not job.system.local and (own := determinants_of(evolution, job.accuracy)) is not None:
        assert evolution.molecule is not None
        return determinant_space(own, evolution.molecule.constant)
    sector = Sector.holding(evolution.hamiltonian, evolution.start)
    return None if sector is None else sector_space(evolution.hamiltonian, sector)


def _by_moments(job: Job, state: InitialState) -> Lines:
    """The mean energy, and ends beyond which Chebyshev's inequality leaves little weight."""
    terms = replace(job.system, order=None).plain.qubits.hamiltonian
    if isinstance(state, Superposition):
        state = state.take(slice(_MOST_AMPLITUDES))
        deviation = acted_on(terms.as_terms(), state, is_centred=True)
        reach = math.sqrt(deviation[1] / _OUTSIDE) if deviation else 0.0
    else:  # A change at one site costs at most twice the terms that act on it.
        reach = 2 * float((np.abs(terms.coefficients) @ (terms.letters() > 0)).max())
    if (mean := state_energy(terms, state)) is None:
        raise InputError("the energy of this initial state is out of reach; try a simpler one")
    weights = [2 * _OUTSIDE, 1 - 4 * _OUTSIDE, 2 * _OUTSIDE]
    return Lines([mean - reach, mean, mean + reach], weights, 0.0, _MOMENTS)


def _are_alike(first: Start, second: Start) -> bool:
    """Whether a symmetry gives them the same lines, as it does a linear molecule's x and y."""
    if first.channel != second.channel or not (first.is_resolved and second.is_resolved):
        return False
    lines = [np.array(sorted(own[:2] for own in each.blends)) for each in (first, second)]
    return lines[0].shape == lines[1].shape and np.allclose(lines[0], lines[1], 1e-8, 1e-4)


def _bright(starts: list[Start], aim: Aim) -> list[Start]:
    """Those that have a share in a bright peak, with those shares."""
    shares, peaks = dict[tuple[int, Blend], float](), list[list[tuple[float, int, Blend]]]()
    for channel in dict.fromkeys(own.channel for own in starts):
        parts = [
            (start.strength * blend.weight, k, blend)
            for k, start in enumerate(starts)
            for blend in start.blends
            if start.channel == channel and start.is_resolved
        ]
        energies, strengths = (
            np.array([own[2].energy for own in parts]),
            np.array([own[0] for own in parts]),
        )
        peaks += [
            sorted(parts[k] for k in own) for own in clusters(energies, strengths, aim.error / 2)
        ]
    totals = [sum(own[0] for own in peak) for peak in peaks]
    # Where its lines are not known, the strongest is taken to have half of a state's weight.
    strongest = max(totals + [own.strength / 2 for own in starts if not own.is_resolved])
    faintest = 0.9 * aim.threshold * strongest
    for peak, total in zip(peaks, totals, strict=True):
        for (strength, k, blend), so_far in zip(
            peak, np.cumsum([own[0] for own in peak]), strict=True
        ):
            if total > faintest and so_far > _OMITTED * total:
                shares[k, blend] = strength / total
    # A faint line must be placed well enough not to be taken for another signal's bright one.
    used = {k for k, _ in shares}
    faint = [
        own for peak, total in zip(peaks, totals, strict=True) if total <= faintest for own in peak
    ]
    for peak, total in (
        (p, total) for p, total in zip(peaks, totals, strict=True) if total > faintest
    ):
        _, main, level = peak[-1]
        for strength, k, blend in faint:
            gap = abs(blend.energy - level.energy)
            is_other = k in used and k != main and starts[k].channel == starts[main].channel
            if is_other and strength > _OMITTED * total and 1 < gap / aim.resolution < MERGED + 1:
                shares[k, blend] = max(
                    shares.get((k, blend), 0.0), min(0.8, (aim.error / gap) ** 2)
                )
    found = []
    for k, start in enumerate(starts):
        blends = [own._replace(share=shares.get((k, own), 0.0)) for own in start.blends]
        if not start.is_resolved and start.strength > faintest:
            blends = [blends[0]._replace(weight=faintest / start.strength, share=1.0)]
        found.append(replace(start, blends=tuple(blends)))
    return [own for own in found if own.bright]


def _cut(start: Start, aim: Aim) -> Start:
    """With as few amplitudes as keep the weights of the bright lines."""
    if not isinstance(state := start.state, Superposition):
        return replace(start, doubt=math.hypot(start.doubt, CHAIN_DISTANCE))
    if not start.is_resolved:
        kept = state.cut(_CUTS[0])[0].take(slice(_MOST_AMPLITUDES))
        doubt = math.hypot(start.doubt, math.sqrt(state.weights[len(kept) :].sum()))
        return replace(start, job=start.job.starting(kept), doubt=doubt)
    for lost in _CUTS:
        own = _start(start.job, state.cut(lost)[0], aim, start.name, start.channel, start.strength)
        energies, weights = np.array(own.lines.energies), np.array(own.lines.weights)
        if all(
            abs(weights[(low <= energies) & (energies <= high)].sum() / weight - 1)
            * math.sqrt(share)
            < _CUT_CHANGE
            for _, weight, low, high, share in start.bright
        ):
            return replace(
                start, job=own.job, lines=own.lines, doubt=math.hypot(start.doubt, _CUT_CHANGE)
            )
    return start


def _exact(starts: list[Start], ground: float, aim: Aim, is_in_hartree: bool) -> list[Line]:
    """Degenerate levels make one line."""
    found = []
    for channel in dict.fromkeys(own.channel for own in starts):
        own = [start for start in starts if start.channel == channel]
        energies = np.concatenate([start.lines.energies for start in own]) - ground
        strengths = np.concatenate(
            [start.strength * np.array(start.lines.weights) for start in own]
        )
        for members in clusters(energies, strengths, aim.error / 30):
            energy = float(np.average(energies[members], weights=strengths[members]))
            volts = energy * ELECTRON_VOLTS if is_in_hartree else None
            found.append(Line(energy, float(strengths[members].sum()), channel, volts))
    least = aim.threshold / 50 * max(line.strength for line in found)
    return sorted((line for line in found if line.strength > least), key=lambda line: line.energy)
