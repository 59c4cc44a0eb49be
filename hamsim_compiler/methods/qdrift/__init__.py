"""qDRIFT (Campbell 2019), alone or for the smallest terms (Hagan and Wiebe 2023).

Its gates depend on the number of samples, so that number comes from the bound, before synthesis.
"""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hamsim_compiler.bounds import Bounds, closed_space
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.fragments import Fragments
from hamsim_compiler.ir.schedule import Direction, Node, Sequence, Sweep
from hamsim_compiler.methods.choices import check_orders
from hamsim_compiler.methods.grouped import Grouped, Groups, Rates, groups_by_size
from hamsim_compiler.methods.qdrift.formula import channel_error, drawn_terms
from hamsim_compiler.passes.formulas import group
from hamsim_compiler.planner.candidate import Candidate, Channel
from hamsim_compiler.planner.steps import fewest_steps
from hamsim_compiler.planner.synthesis_cache import SynthesisCache, best_sweep, joined, renamed
from hamsim_compiler.progress import tracked
from hamsim_compiler.report.text import plural

_MOST_SAMPLES = 5_000_000
_MOST_MIXED_STEPS = 2000


class QDrift(Grouped):
    """Alone, a step is one sample."""

    names = ("qdrift",)

    class Parameters(Groups, Rates):
        pass

    parameters: Parameters

    form = Channel

    def check(self) -> None:
        super().check()
        if self.is_named:
            check_orders(self.search, (1,))

    def settled(self) -> tuple[Candidate, int]:
        search, given = self.search, self.parameters
        groups, rates = given.groups or (), given.rates or ()
        if self.accuracy.metric.is_spectral or self.accuracy.guarantee == "measured":
            raise InputError(
                "formula 'qdrift' has only a bound on its channel: "
                "no energy error, and no measured one"
            )
        if not len(rates) <= len(groups) <= 1:
            raise InputError(
                "formula 'qdrift' takes one number in groups, the terms that are not sampled, "
                "and then one in rates, the samples in a step"
            )
        if search.max_two_qubit is not None and search.steps is None:
            raise InputError("formula 'qdrift' cannot aim at max_two_qubit; give steps")
        if groups and (search.steps or 0) > _MOST_MIXED_STEPS:
            raise InputError(
                f"formula 'qdrift' with groups takes up to {_MOST_MIXED_STEPS:,} steps"
            )
        mixture = _Mixture(self.cache, groups)
        target = self.accuracy.formula_error / self.accuracy.sensitivity
        target -= mixture.leftover * abs(self.evolution.time)
        if rates:
            error, rate = functools.partial(mixture.error, rate=rates[0]), rates[0]
            steps = search.steps or _fewest(error, 1, target, _MOST_MIXED_STEPS)
        elif groups:
            steps = search.steps or _fewest(mixture.trotter_error, 2, target / 2, _MOST_MIXED_STEPS)
            spare = max(target - mixture.trotter_error(steps), target / 2)
            rate = math.ceil(mixture.samples_for(spare) / steps)
        else:
            steps, rate = search.steps or mixture.samples_for(target), 1
        if steps * rate > _MOST_SAMPLES:
            raise InputError(f"qDRIFT takes up to {_MOST_SAMPLES:,} samples, not {steps * rate:,}")
        return mixture.candidate(steps, rate), steps

    @classmethod
    def describe(cls, recipe: Mapping[str, Any]) -> str:
        if rates := recipe.get("rates"):
            return f"qDRIFT, {plural(recipe['steps'], 'Trotter step')} of {rates[0]:,} samples"
        return f"qDRIFT, {recipe['steps']:,} samples"


def _fewest(error: Callable[[int], float], order: int, target: float, most: int) -> int:
    found = None
    if target > 0:
        found = fewest_steps(error, order=order, target=target, start=1, most=most)
    if found is None:
        raise InputError(f"this error is out of reach for qDRIFT: it takes over {most:,} steps")
    return found


class _Mixture:
    """The large terms there and back, round a sweep of sampled small ones."""

    def __init__(self, cache: SynthesisCache, sizes: tuple[int, ...]) -> None:
        self._cache, search = cache, cache.search
        grouping = search.grouping.replace("auto", "none")
        self._arrangement = grouping, search.ordering.replace("auto", "free")
        kept = cache.kept(search.drop)
        self.leftover, self._dropped = cache.lacking(kept)
        *large, small = groups_by_size(cache, kept, sizes, grouping)
        self._small = cache.hamiltonian.take(small)
        self._angle = self._small.one_norm * abs(cache.evolution.time)
        self._large = [cache.loop(group(0), terms, *self._arrangement) for terms in large]
        if self._large:
            runs = Fragments.runs(self._large[0].parts[group(0)].terms)
            sums = [runs.between(m, m + 1) for m in range(len(runs))]
            fragments = Fragments.of([*sums, self._small])
            bits = cache.evolution.bits
            self._space = functools.cache(lambda: closed_space(cache.hamiltonian, bits))
            self._bounds = Bounds(fragments.norms, fragments, commute=False)

    def trotter_error(self, steps: int) -> float:
        """The bound if the small terms were exponentiated exactly."""
        time = self._cache.evolution.time
        return self._bounds.error(time, 2, steps, [], self._space) if self._large else 0.0

    def error(self, steps: int, rate: int) -> float:
        """The bound on the channel."""
        return self.trotter_error(steps) + channel_error(self._angle, steps * rate)

    def samples_for(self, error: float) -> int:
        """How many samples keep the channel within an error."""
        return _fewest(lambda samples: channel_error(self._angle, samples), 1, error, _MOST_SAMPLES)

    def candidate(self, steps: int, rate: int) -> Candidate:
        """With fresh samples in every step."""
        rounds, each = (steps, rate) if self._large else (1, steps)
        generator, syntheses = np.random.default_rng(self._cache.search.seed), list(self._large)
        items, settings = list[tuple[Node, float]](), self._cache.settings
        if rounds > 4 or each > 20_000:  # A sweep that runs once does not repay a long search.
            settings = replace(settings, effort=max(0, settings.effort - 1))
        for k in tracked(range(rounds), "sampling terms"):
            terms = drawn_terms(self._small, each, generator)
            sweep = best_sweep(terms, settings, keep_order=True)
            syntheses.append(renamed(sweep, f"samples{k + 1}"))
            there, back = ((Sweep(group(0), way), 0.5 / rounds) for way in list(Direction)[:2])
            middle = (Sweep(f"samples{k + 1}"), 1 / rounds)
            items += [there, middle, back] if self._large else [middle]
        choices = {"formula": "qdrift", "order": 1, "rates": [rate] if self._large else None}
        choices |= dict(zip(("grouping", "ordering"), self._arrangement, strict=True))
        error = self.error(steps, rate)
        root = Sequence("evolution", tuple(items))
        return Channel(
            *self._cache.task,
            choices=choices,
            synthesised=joined(syntheses),
            tree=lambda _: root,
            bound=lambda *_: error,
            order=1,
            leftover=self.leftover,
            dropped=self._dropped,
        )
