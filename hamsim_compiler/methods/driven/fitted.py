"""A formula over a lattice's layers, with every angle fitted to a patch under the same drive."""

from __future__ import annotations

import bisect
import functools
import itertools
import logging
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from hamsim_compiler.exceptions import InputError, check_clashes
from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.commutation import commuting_prefix
from hamsim_compiler.ir.drive.course import Span
from hamsim_compiler.ir.drive.terms import Round
from hamsim_compiler.ir.kernels import serial_algebra
from hamsim_compiler.methods.driven.candidate import DrivenFormula
from hamsim_compiler.methods.driven.periods import DrivenMethod, Period, in_each_period
from hamsim_compiler.methods.driven.search import Fit, LegSearch
from hamsim_compiler.methods.lattice.layerings import allows_fit, likeliest_layers
from hamsim_compiler.methods.lattice.layers import Layers
from hamsim_compiler.options.fields import Count, Real, Several, option
from hamsim_compiler.planner.candidate import ProductFormula
from hamsim_compiler.planner.selection import Selection
from hamsim_compiler.progress import Progress
from hamsim_compiler.report.text import plural

# Qubits of the patch: a ring of ten, or more where sites have more neighbours.
_RING, _PATCH = 10, 12
_FEWEST_QUBITS, _MOST_LAYERS, _MOST_WAVES = 6, 8, 6
# In a leg the terms on a site turn by at most this much. Longer legs save stages at their ends, but
# have more poor minima, and their iterations are dearer.
_LONGEST_LEG, _MOST_LEGS, _MOST_STAGES = 8.0, 64, 48
# By effort: the random starts for a number of stages, and the work for all fits.
_STARTS = (8, 32, 80, 200)
_WORK = (1e10, 6e10, 2.5e11, 1e12)
# About the iterations for each start, and those for a leg that starts from the one before.
_ITERATIONS, _FOLLOWING = 20, 50
# The error falls with about the first power of the stages, and seldom faster than the second.
_POWER, _STEEPEST = 8, 12


class FittedDrive(DrivenMethod):
    """The time is cut into legs, which have ``steps`` stages each and are fitted one by one."""

    names = ("fitted",)

    class Parameters(Period):
        legs: Count | None = option(
            None, "For fitted under a drive: the stretches of time that are fitted one by one."
        )
        layer_angles: Several[Real] | None = option(
            None,
            "For fitted under a drive: the fit, as a report stores it.",
            form="must be numbers",
            follows=("steps", "legs", "period", "grouping"),
        )

    parameters: Parameters

    def check(self) -> None:
        super().check()
        search, is_named = self.search, self.is_named
        check_clashes(
            (
                is_named and not self._is_free,
                "formula 'fitted' takes grouping 'layers', and no order or ordering",
            ),
            (
                is_named and self.accuracy.guarantee == "bound" and not search.steps,
                "formula 'fitted' has no useful bound; try 'auto'",
            ),
            (
                is_named and (search.steps or 0) > _MOST_STAGES,
                f"under a drive, a fit has up to {_MOST_STAGES} steps in a leg; set legs",
            ),
            (
                is_named and (self.parameters.legs or 0) > _MOST_LEGS,
                f"formula 'fitted' takes up to {_MOST_LEGS} legs",
            ),
        )

    def applies(self) -> bool:
        search, system, terms = self.search, self.system, self.cache.hamiltonian
        if commuting_prefix(terms) == len(terms):
            return False
        is_open = search.formula == "auto" and self._is_free and not (search.steps or search.order)
        if self.is_named or not (is_open and system.num_modes >= _FEWEST_QUBITS and system.local):
            return self.is_named
        return self._layers.labels.max() < _MOST_LAYERS and len(self.driven.waves) <= _MOST_WAVES

    @serial_algebra()
    def candidates(self) -> list[DrivenFormula]:
        legs, stages = self.parameters.legs or self._legs(None), self.search.steps
        if legs is None or stages is None:
            raise InputError("this drive is too long to fit; try formula 'auto'")
        found = self._stored(legs, stages) or self._fits(legs, stages, False)[0]
        return [self._candidate(legs, stages, found)]

    @serial_algebra()
    def enter(self, selection: Selection) -> None:
        evaluator, passed = selection.evaluator, dict[int, DrivenFormula]()
        if evaluator.kind == "bound" or not (
            legs := self.parameters.legs or self._legs(evaluator.ruler)
        ):
            return

        def figure(candidate: DrivenFormula, stages: int) -> float:
            can = evaluator.can_evaluate(candidate, stages)
            return evaluator.screen(candidate, stages) if can else math.inf

        @functools.cache
        def error(stages: int) -> float:
            if not (found := self._candidates(legs, stages)):
                return math.inf
            best = min(found, key=lambda own: figure(own, stages))
            if figure(best, stages) <= selection.needed and figure(best, stages) < math.inf:
                passed[stages] = best
            return figure(best, stages)

        def is_too_dear(stages: int) -> bool:
            total = sum(len(own) * n * span.repeats for span, own, n in self._cut(legs, stages))
            return self._model.cost(total, selection.objective) >= selection.limit

        most = bisect.bisect_left(range(1, _MOST_STAGES + 1), True, key=is_too_dear)
        turning = self.spans[0].turning(self.driven.sizes) / self.system.num_modes / legs
        stages = most if selection.budget is not None else min(most, 2 + round(2.5 * turning))
        with Progress("optimising the layers' angles", 1):
            if selection.budget is None:
                _fewest_stages(lambda own: error(own) / selection.target, stages, most)
            elif most:
                error(most)
        for stages in sorted(passed)[:2]:
            selection.enter_at(passed[stages], stages)

    def obstacle(self, selection: Selection) -> str | None:
        text = "no fit was found that could be shown to meet it; try formula 'auto'"
        return text if self.is_named else None

    @classmethod
    def describe(cls, recipe: Mapping[str, Any]) -> str:
        legs = f"{recipe['legs']} legs of " * (recipe["legs"] > 1)
        stages = plural(recipe["steps"], "stage")
        return f"fitted, {legs}{stages} with optimised angles{in_each_period(recipe)}"

    def _legs(self, ruler: Reals | None) -> int | None:
        """The fewest of which none is too long for a fit or for the ruler; None if too many."""
        own = self.driven.sizes / self.system.num_modes / _LONGEST_LEG
        rulers = [own] if ruler is None else [own, ruler]

        def fits(count: int) -> bool:
            legs = (leg for _, each, _ in self._cut(count, 1) for leg in each)
            return all(leg.turning(each) <= 1.05 for leg in legs for each in rulers)

        return next(filter(fits, range(1, _MOST_LEGS + 1)), None)

    def _cut(self, legs: int, stages: int) -> Iterator[tuple[Span, list[Span], int]]:
        """Each span with its legs, which are about equally hard, and the stages in each."""
        for span, shares, fraction in zip(self.spans, self.shares, self.fractions, strict=True):
            count = max(1, math.ceil(legs * fraction - 1e-9))
            ends = np.interp(np.linspace(0, 1, count + 1), shares, span.course.grid).tolist()
            own = [Span(span.course, *pair) for pair in itertools.pairwise(ends)]
            yield span, own, min(stages, 2 + math.ceil(stages * legs * fraction / count))

    def _known_stages(self, legs: int) -> list[int]:
        return [stages for own, stages in self._first_fits if own == legs]

    @functools.cached_property
    def _first_fits(self) -> dict[tuple[int, int], list[Fit]]:
        """For some legs and stages, those of the first leg."""
        return {}

    @functools.cached_property
    def _candidates(self) -> Callable[[int, int], list[DrivenFormula]]:
        return functools.cache(
            lambda legs, stages: [
                self._candidate(legs, stages, own) for own in self._fits(legs, stages, True)
            ]
        )

    def _fits(self, legs: int, stages: int, may_decline: bool) -> list[tuple[Round, ...]]:
        """The best few, which differ in the first leg. There are none once the work is used up."""
        search, effort, cut = self._search, self.search.effort, list(self._cut(legs, stages))
        each, count = search.iteration_work(cut[0][1][0], stages), sum(len(own[1]) for own in cut)
        left = _WORK[effort] - search.spent
        if may_decline and left < each * _FOLLOWING * count:
            return []
        starts = int(np.clip(left / 4 / each / _ITERATIONS / count, 0, _STARTS[effort]))
        near = sorted(self._known_stages(legs), key=lambda own: abs(own - stages))[:1]
        earlier = [fit for own in near for fit in self._first_fits[legs, own][:2]]
        rounds, first = list[Round](), list[Fit]()
        for (span, spans, own), shares in zip(cut, self.shares, strict=True):
            found = []
            for leg in spans:
                new = starts if first else max(starts, min(6, _STARTS[effort]))
                earlier = search.fits(leg, own, shares, new, earlier)[:3]
                first = first or earlier
                found.append(earlier[0].leg)
            rounds.append(Round(tuple(found), span.repeats))
        self._first_fits[legs, stages] = first
        (_, *others), repeats = rounds[0]
        return [
            (Round((own.leg, *others), repeats), *rounds[1:])
            for own in first[: 3 if count == 1 else 1]
        ]

    def _stored(self, legs: int, stages: int) -> tuple[Round, ...] | None:
        """The numbers begin with two integrals of each wave, which tell one drive from another."""
        if self.parameters.layer_angles is None:
            return None
        numbers, rounds, used = np.array(self.parameters.layer_angles), [], len(self._mark)
        for span, spans, own in self._cut(legs, stages):
            found = [self._search.start(each, np.ones(2 * own), None) for each in spans]
            for leg in found:
                is_free = self._search.free(leg.sweeps)
                leg.amounts[is_free] = np.resize(numbers[used:], is_free.sum())
                used += int(is_free.sum())
            rounds.append(Round(tuple(found), span.repeats))
        if used == len(numbers) and np.allclose(numbers[: len(self._mark)], self._mark, 1e-7, 1e-9):
            return tuple(rounds)
        logging.getLogger(__name__).warning("the stored angles are for another drive; fitting anew")
        return None

    @functools.cached_property
    def _mark(self) -> Reals:
        courses = [own.course for own in self.spans]
        marks = [own.amounts(own.length * np.array([1 / math.e, 1.0])) for own in courses]
        return np.concatenate(marks).ravel()

    def _candidate(self, legs: int, stages: int, rounds: tuple[Round, ...]) -> DrivenFormula:
        own = (leg.amounts[self._search.free(leg.sweeps)] for each in rounds for leg in each.legs)
        choices = {"formula": "fitted", "order": 4, "period": self.period, "legs": legs}
        lengths = [len(spans) * count for _, spans, count in self._cut(legs, stages)]
        return DrivenFormula.like(
            self._model,
            choices | {"layer_angles": np.concatenate([self._mark, *own]).tolist()},
            spans=self.spans,
            rounds=lambda *_: rounds,
            lengths=lambda _: lengths,
            bound=lambda *_: 2.0,
            order=4,
            has_fixed_steps=True,
        )

    @property
    def _model(self) -> ProductFormula:
        return self._layers.candidate("suzuki", 2)

    @functools.cached_property
    def _search(self) -> LegSearch:
        layers, driven = self._layers, self.system.plain.qubits.driven
        assert driven is not None
        size = _RING if np.diff(layers.local.graph.indptr).max() <= 2 else _PATCH
        return LegSearch(layers, driven, size, self.search.seed)

    @property
    def _layers(self) -> Layers:
        return likeliest_layers(self.cache)

    @property
    def _is_free(self) -> bool:
        return allows_fit(self.search, is_named=self.is_named)


def _fewest_stages(share: Callable[[int], float], stages: int, most: int) -> None:
    """Try counts from this one on, for the fewest whose error is within its target.

    Args:
        share: The error with so many stages, over the target.
        stages: The first count.
        most: The highest that could win.
    """
    failed, before = 0, math.inf
    while 1 <= stages <= most and (own := share(stages)) > 1:
        has_stalled = stages > 1.15 * failed and own > before / 1.5
        if has_stalled or stages * own ** (1 / _STEEPEST) > most + 1:
            return
        failed, before = stages, own
        stages = max(stages + 1, min(most, round(stages * min(own, 100) ** (1 / _POWER))))
    while failed + 1 < stages <= most:
        guess = math.ceil(stages * share(stages) ** (1 / _POWER))
        if share(fewer := min(max(guess, failed + 1), stages - 1)) <= 1:
            stages = fewer
        else:
            failed = fewer
