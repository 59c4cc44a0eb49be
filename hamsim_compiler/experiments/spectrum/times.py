"""How long each signal is followed, and how the shots are shared, so that the deepest is short.

The Cramér-Rao bound on the expected lines proposes a timing, and the fit of seeded draws tests it.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.signal.probe import CONTROL, VACUUM
from hamsim_compiler.experiments.signal.samples import Samples
from hamsim_compiler.experiments.spectrum.fit import Fitter, expected_values
from hamsim_compiler.ir.bits import Indices, Reals
from hamsim_compiler.progress import tracked
from hamsim_compiler.report.signals import Lines

FEWEST_STEPS, _MOST_STEPS, _RATIO = 4, 4000, 1.05
# This share of the settings is spread over all times, to find the lines. The rest come late, where
# they place them best.
_SPREAD = 0.55
# The variance of a value, for one shot of each of its circuits.
_VARIANCES = {VACUUM: 0.4, CONTROL: 0.5}
_MOST_NUISANCE = 50
# The draws' RMS error may exceed a line's allowed scatter by what so few of them leave open.
_DRAWS, _LENIENCE, _ROUNDS, _CAUTION = 12, 1.35, 8, 1.6
_SHOTS = np.geomspace(1e2, 1e13, 400)
_FEWEST_SHOTS_EACH = 10


class Need(NamedTuple):
    """A line, and the standard deviations that its energy and its weight may have."""

    energy: float
    weight: float
    scatter: float
    weight_scatter: float


class Timing(NamedTuple):
    """A signal's ``steps`` for each pair of quadratures, and whether they are enough."""

    steps: Indices
    is_enough: bool


@dataclass(frozen=True, eq=False)
class Timer:
    """For one signal.

    Attributes:
        lines: All that it is expected to have, or None if they are not known.
        needs: The lines that count.
        others: A row with the energy and the weight of each other visible line.
        low: The window's lower end.
        time: That of a step.
        decay: About how much noise lowers the signal's logarithm in a step.
        gates: Those of a circuit with so many steps.
    """

    lines: Lines | None
    needs: list[Need]
    others: Reals
    low: float
    time: float
    resolution: float
    reference: str = VACUUM
    decay: float = 0.0
    gates: Callable[[int], int] = int

    @property
    def fewest_pairs(self) -> int:
        """Of settings, with which a fit finds the lines."""
        if self.lines is None:
            return min(48, 8 + self.ladder[0])
        return 2 + 3 * min(32, len(self.needs) + int((self.others[:, 1] > 0.005).sum()))

    @functools.cached_property
    def ladder(self) -> list[int]:
        """The numbers of steps that are weighed. Unknown lines take time to be told apart."""
        most = min(
            _MOST_STEPS,
            30 / min(own.scatter for own in self.needs) / self.time,
            3 / (self.decay or 1e-9),
        )
        least = 2 / self.resolution / self.time if self.lines is None else 0
        most = max(FEWEST_STEPS, most)
        least = min(most, max(FEWEST_STEPS, least))
        return sorted(
            {round(least * _RATIO**k) for k in range(1 + int(math.log(most / least, _RATIO)))}
        )

    @functools.cached_property
    def shots(self) -> Callable[[int], float]:
        """What the bound asks for with up to so many steps."""
        return functools.cache(self._shots)

    def shortest(self, shots: float) -> int | None:
        """The fewest steps for which these are enough."""
        return next((most for most in self.ladder if self.shots(most) <= shots), None)

    def _shots(self, most: int) -> float:
        """A weak line may go unseen, so it biases the others by no more than its own size."""
        samples = self._samples(counts(most, 2 * self.fewest_pairs), 1.0)
        needs, others = (
            np.array(self.needs),
            self.others[np.argsort(-self.others[:, 1])[:_MOST_NUISANCE]],
        )
        energies, weights = np.vstack([needs[:, :2], others]).T
        angles, longest = samples.angles(energies - self.low), most * self.time
        is_needed = np.arange(len(weights)) < len(needs)
        priors = np.append(
            np.where(is_needed, 1e3 * needs[:, 2].max(), 2 / longest),
            np.where(is_needed, 10, weights),
        )
        slopes = np.hstack([np.sin(angles) * np.outer(samples.times, weights), np.cos(angles)])
        slopes *= priors / np.sqrt(samples.variances * 2 * len(angles))[:, None]
        sizes, modes = np.linalg.eigh(slopes.T @ slopes)
        rows = np.tile(is_needed, 2)
        variances = (modes * priors[:, None])[rows] ** 2 @ (
            1 / (1 + np.outer(np.abs(sizes), _SHOTS))
        )
        is_met = (variances <= needs[:, 2:].T.reshape(-1, 1) ** 2).all(axis=0)
        return float(_SHOTS[is_met.argmax() if is_met.any() else -1])

    def passes(self, steps: Indices, shots_each: int) -> bool:
        """Whether the fit of seeded draws is as good as the needs ask."""
        if self.lines is None:
            return True
        samples, generator = self._samples(steps, shots_each), np.random.default_rng(0)
        fitter, exact = Fitter(samples, math.tau / self.time), expected_values(samples, self.lines)
        energies, weights, scatters, weight_scatters = np.array(self.needs).T
        reach, squares = np.maximum(self.resolution, 3 * scatters), np.zeros((2, len(energies)))
        # A fit's work goes with the cube of its lines.
        draws = int(np.clip(_DRAWS * (40 / self.fewest_pairs) ** 3, 3, _DRAWS))
        for _ in range(draws):
            found = fitter.lines(
                replace(samples, values=generator.normal(exact, samples.variances**0.5))
            )
            offsets = found.energies[:, None] + self.low - energies
            is_nearest = np.abs(offsets) <= np.abs(offsets).min(axis=1, keepdims=True)
            parts = found.weights[:, None] * (is_nearest & (np.abs(offsets) < reach))
            sums = parts.sum(axis=0)
            squares[0] += ((parts * offsets).sum(axis=0) / (sums + 1e-300) / scatters) ** 2
            squares[1] += ((sums - weights) / weight_scatters) ** 2
            if squares.max() > _LENIENCE**2 * (draws + 1):
                return False
        return True

    def _samples(self, steps: Indices, shots_each: float) -> Samples:
        distinct, repeats = (own.repeat(2) for own in np.unique(steps, return_counts=True))
        variances = (
            _VARIANCES[self.reference] * np.exp(2 * self.decay * distinct) / (repeats * shots_each)
        )
        phases = np.tile([0.0, math.pi / 2], len(distinct) // 2)
        return Samples(self.low, distinct * np.float64(self.time), phases, 0 * phases, variances)


def counts(most: int, pairs: int) -> Indices:
    """So many counts of steps. Those that are spread are uneven, so that they have no aliases."""
    spread = min(most, math.ceil(_SPREAD * pairs))
    edges = np.arange(spread + 1) * most // spread
    early = np.random.default_rng(most).integers(edges[:-1], edges[1:]) + 1
    early[0] = 1
    late = np.ceil(most * np.linspace(1, 0, pairs - spread, endpoint=False) ** 0.2)
    return np.sort(np.append(early, late).astype(np.int64))


def timings(timers: list[Timer], shots: int) -> tuple[list[Timing], int]:
    """For each signal, and the shots of each circuit. A pair of settings has four circuits."""
    (fewest, each), cautions = _sizes(timers, shots), np.ones(len(timers))
    has_passed = np.zeros(len(timers), bool)
    for _ in tracked(range(_ROUNDS), "choosing the times"):
        found = _shared(timers, cautions, fewest, each)
        for k, (timer, own) in enumerate(zip(timers, found, strict=True)):
            has_passed[k] = own.is_enough and (has_passed[k] or timer.passes(own.steps, each))
        if has_passed.all() or not all(own.is_enough for own in found):
            break
        cautions[~has_passed] *= _CAUTION
    return [Timing(own.steps, bool(k)) for own, k in zip(found, has_passed, strict=True)], each


def deepest(timers: list[Timer], shots: int) -> float:
    """The gates of the deepest circuit by the bound alone; infinity if the shots are too few."""
    found = _shared(timers, np.ones(len(timers)), *_sizes(timers, shots))
    pairs = zip(timers, found, strict=True)
    return max(
        own.gates(int(steps[-1])) if is_enough else math.inf for own, (steps, is_enough) in pairs
    )


def fewest_shots(timers: list[Timer]) -> float:
    """About those with which some times are enough. Half of all are shared evenly."""
    return 2.5 * sum(min(map(own.shots, own.ladder)) for own in timers)


def _sizes(timers: list[Timer], shots: int) -> tuple[Indices, int]:
    """Each signal's fewest pairs, and the shots of a circuit if there are twice as many."""
    fewest = np.array([own.fewest_pairs for own in timers])
    if shots < (least := 8 * _FEWEST_SHOTS_EACH * int(fewest.sum())):
        raise InputError(
            f"shots are for all circuits together, and this spectrum takes {least:,} or more"
        )
    return fewest, shots // (8 * int(fewest.sum()))


def _shared(timers: list[Timer], cautions: Reals, fewest: Indices, each: int) -> list[Timing]:
    """Twice the fewest pairs, shared so that the deepest circuit has the fewest gates."""

    def wanted(gates: float) -> Reals:
        """The pairs that each signal needs within so many gates."""
        least = [
            min(
                (own.shots(most) for most in own.ladder if own.gates(most) <= gates),
                default=math.inf,
            )
            for own in timers
        ]
        return np.asarray(np.maximum(fewest, np.ceil(cautions * least / (4 * each))))

    total = 2 * int(fewest.sum())
    limits = sorted({own.gates(most) for own in timers for most in own.ladder})
    within = next((gates for gates in limits if wanted(gates).sum() <= total), None)
    # If no time is enough, the circuits are those that would do with more shots.
    ideal = 2 * wanted(math.inf) if within is None else wanted(within)
    spare = (ideal - fewest + 1e-9) / (ideal - fewest + 1e-9).sum()
    pairs = fewest + np.floor(spare * (total - fewest.sum()) + 1e-6).astype(np.int64)
    found = []
    for own, caution, given, enough in zip(timers, cautions, pairs.tolist(), ideal, strict=True):
        most = own.shortest(4 * each * max(given, enough) / caution) or own.ladder[-1]
        found.append(Timing(counts(most, given), own.shots(most) * caution <= 4 * each * given))
    return found
