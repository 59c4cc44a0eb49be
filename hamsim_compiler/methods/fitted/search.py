"""The best fits that can be found for a number of stages.

A stage is a pass through the layers and one back. A fit is a step of a few stages that repeats.
If the whole has not too many, all its times are then set free, which mends its two ends.
Otherwise only those of its first and last half step are. They act as a corrector (Blanes, Casas and
Ros, 1999), which leaves the repeated step free to keep its drift small.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.kernels import in_parallel
from hamsim_compiler.methods.fitted.fit import Layering, Patch, fit_times
from hamsim_compiler.planner.synthesis_cache import SynthesisCache

# Shorter steps have too few times to fit, and longer ones too many poor minima.
_STEP_STAGES = (7, 5, 6, 4, 8, 9, 10)
_MOST_IN_ONE_STEP, _MOST_SET_FREE = 13, 32
# A step is fitted over the first number of repeats. A corrector suits the very number that it is
# fitted for, and past the second the ends matter too little to pay for that.
_FITTED_REPEATS, _MOST_CORRECTED = 4, 30
# Slow tails run after every second stage, which suits steps of these lengths.
_SLOW_STAGES = (8, 4)
_FIRST_ITERATIONS, _ITERATIONS = 10, 60
# By effort: the random starts for each length of step, and the work for all fits.
_STARTS = (4, 12, 30, 80)
_WORK = (4e9, 2.5e10, 1e11, 4e11)


class Fit(NamedTuple):
    """Half a step's layers and shares, up to its middle; its repeats; its distance on the patch."""

    layers: tuple[int, ...]
    shares: tuple[float, ...]
    steps: int
    distance: float
    corrector: tuple[float, ...] = ()


class FitSearch:
    """Fits for one order of the layers, within a share of the work. Good ones start later ones."""

    def __init__(
        self,
        patches: Sequence[Patch],
        order: Sequence[int],
        cache: SynthesisCache,
        share: float,
        slow: int | None = None,
    ) -> None:
        """``slow`` is the layer, besides those of the order, that runs at half the rate."""
        self._slow, self.may_correct = slow, False
        self._patches, self.order, self._time = patches, list(order), cache.evolution.time
        self._seed, effort = cache.search.seed, cache.search.effort
        self.breadth, self._starts = 3 if cache.accuracy.metric.is_observed else 1, _STARTS[effort]
        kept = cache.search.curve.fits if cache.search.curve else {}
        self._known: dict[int, list[Fit]] = kept.setdefault((tuple(order), slow), {})
        self._whole = self._left = share * _WORK[effort]
        self.fits, self.repeated = functools.cache(self._fits), functools.cache(self._repeated)
        self._corrected = functools.cache(self._new_corrected)

    @property
    def is_exhausted(self) -> bool:
        """Whether the work is used up. Earlier fits then serve for any number of repeats."""
        return self._left < 0

    def _repeated(self, stages: int, steps: int) -> list[Fit]:
        """The best few steps of so many stages, for these repeats."""
        generator = np.random.default_rng([self._seed, stages, steps])
        known = self._known.get(stages, [])
        if known and self.is_exhausted:
            return [known[0]._replace(steps=steps)]
        count = (
            self._starts * self.breadth // (3 if known or self.is_exhausted else 1) * (stages > 2)
        )
        passes = [*(_fourth_order(stages, generator) for _ in range(count)), np.ones(stages)]
        layers = self._sequence(passes[0])[0]
        starts = [
            *(np.array(each.shares) for each in known),
            *(self._sequence(each)[1] for each in passes),
        ]
        first = self._fitted(layers, starts, steps, _FIRST_ITERATIONS)
        best = [np.array(each.shares) for each in first[: 4 * self.breadth]]
        found = self._fitted(layers, best, steps, _ITERATIONS)
        self._known[stages] = found[:3]
        return found

    def _fits(self, total: int) -> list[Fit]:
        usual = _STEP_STAGES if self._slow is None else (*_SLOW_STAGES, *_STEP_STAGES)
        sizes = [each for each in usual if total % each == 0 or total > _MOST_SET_FREE][:2]
        sizes = list(dict.fromkeys([*sizes, *[total] * (total <= _MOST_IN_ONE_STEP)]))
        if self.is_exhausted:
            sizes = [each for each in self._known if each <= total] or sizes[:1]
            sizes = sorted(sizes, key=lambda each: (each not in _STEP_STAGES, total % each))[:2]
        found = sorted(
            (fit for each in sizes for fit in self.repeated(each, total // each)), key=_distance
        )
        if total <= _MOST_SET_FREE and not self.is_exhausted:
            for fit in [each for each in found if each.steps > 1][:2]:
                layers, shares = _written_out(fit)
                found += self._fitted(layers, [shares], 1, _ITERATIONS)
        elif self.may_correct and not self.is_exhausted:
            found += [self._corrected(fit) for fit in found[:2] if 1 < fit.steps <= _MOST_CORRECTED]
        return sorted(found, key=_distance)

    def _new_corrected(self, fit: Fit) -> Fit:
        """With the step and its corrector fitted together."""
        count, length = len(fit.layers), self._time / fit.steps
        owners = np.tile([*range(count), *range(count)[-2::-1]], fit.steps)
        layers = np.array(fit.layers)[owners]
        owners[: count - 1] += count
        owners[1 - count :] += count
        once = sum(each.work(len(owners), 2 * count - 1) for each in self._patches)
        iterations = min(_ITERATIONS, max(_FIRST_ITERATIONS // 2, int(self._whole / 10 / once)))
        start = np.array([*fit.shares, *fit.shares[:-1]]) * length
        sequence = Layering(layers, owners, self._time)
        times, distance, made = fit_times(self._patches, sequence, start, iterations)
        self._left -= made * once
        shares, ends = np.split(times / length, [count])
        corrector = tuple((ends - shares[:-1]).tolist())
        return Fit(fit.layers, tuple(shares.tolist()), fit.steps, distance, corrector)

    def _sequence(self, passes: Reals) -> tuple[list[int], Reals]:
        """Half a step whose passes have these lengths, with the layers at their ends merged."""
        layers, shares, ends = self.order[:1], [0.0], list[int]()
        for k, share in enumerate(passes / passes.sum() / 2):
            layers += (self.order[::-1] if k % 2 else self.order)[1:]
            shares[-1:] = [shares[-1] + share, *[share] * (len(self.order) - 1)]
            ends += [len(layers)] * (k % 4 == 1)
        shares[-1] *= 2
        if self._slow is None:
            return layers, np.array(shares)
        for end in ends[::-1] or [len(layers)]:
            layers.insert(place := min(end, len(layers) - 1), self._slow)
            shares.insert(place, 0.5 / (len(ends) or 1))
        return layers, np.array(shares)

    def _fitted(
        self, layers: list[int], starts: list[Reals], steps: int, iterations: int
    ) -> list[Fit]:
        """The distinct fits from these starts, the best first."""
        repeats, length = min(steps, _FITTED_REPEATS), self._time / steps
        owners = np.tile([*range(len(layers)), *range(len(layers) - 2, -1, -1)], repeats)
        once = sum(each.work(len(owners), len(layers)) for each in self._patches)
        affordable = int(self._whole / 4 / once)  # No batch may take over a quarter of the work.
        starts = starts[: max(2, affordable // _FIRST_ITERATIONS)]
        iterations = min(iterations, max(_FIRST_ITERATIONS, affordable // len(starts)))
        sequence = Layering(np.array(layers)[owners], owners, repeats * length)
        fit = functools.partial(fit_times, self._patches, sequence, iterations=iterations)
        found: dict[str, Fit] = {}
        for times, distance, made in in_parallel(
            functools.partial(fit, each * length) for each in starts
        ):
            self._left -= made * once
            shares = tuple((times / length).tolist())
            found.setdefault(
                f"{distance:.2e}", Fit(tuple(layers), shares, steps, distance * steps / repeats)
            )
        return sorted(found.values(), key=_distance)


def can_fit(total: int) -> bool:
    """Whether there are fits with this many stages."""
    return not _MOST_IN_ONE_STEP < total <= _MOST_SET_FREE or any(
        total % each == 0 for each in _STEP_STAGES
    )


def _distance(fit: Fit) -> float:
    return fit.distance


def _fourth_order(stages: int, generator: np.random.Generator) -> Reals:
    """Passes whose cubes add up to 0. From equal ones, a fit stays of second order."""
    passes = generator.uniform(0.4, 1.2, stages)
    backward = generator.choice(
        np.arange(1, stages), 1 + (stages > 7 and generator.random() < 0.5), replace=False
    )
    cubes = passes**3
    passes[backward] *= -np.cbrt(cubes.sum() / cubes[backward].sum() - 1)
    return passes


def _written_out(fit: Fit) -> tuple[list[int], Reals]:
    """Half of all repeats as one step."""
    layers = [fit.layers[0], *[*fit.layers[1:], *fit.layers[-2::-1]] * fit.steps]
    shares = [
        fit.shares[0],
        *[*fit.shares[1:], *fit.shares[-2:0:-1], 2 * fit.shares[0]] * fit.steps,
    ]
    half = len(layers) // 2 + 1
    return layers[:half], np.array(shares[:half]) / fit.steps
