"""The search for good multirate designs, before any of them is synthesised.

At a fixed budget the error is a smooth thing to minimise over the rules, since the allocation takes
up whatever a change of rules frees. The budget then moves toward the target, and so on.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator

from hamsim_compiler.ir.kernels import in_parallel
from hamsim_compiler.options import Options
from hamsim_compiler.passes.formulas.multirate import Rule
from hamsim_compiler.planner.tuning.allocation import Design, Draft
from hamsim_compiler.planner.tuning.surrogate import Surrogate

# By effort: the designs to try, and the work for that.
_TRIALS = (100, 400, 1200, 3600)
_WORK = (3e9, 1.5e10, 6e10, 2e11)
_FEWEST_TRIALS = 12
_PARALLEL_WORK = 5e6
# From this time over error on, a fourth-order rule is tried too.
_FOURTH_ORDER_DEMAND = 3e3
_MOST_SWEEPS = 512
_MOST_GROUPS = 4
_ROUNDS = 5
_BATCH = 4

# A draft, and the budget to spend on it.
_Point = tuple[Draft, float]


class Explorer:
    """Climbs from some starting points, and keeps the cost and error of every design ``found``."""

    def __init__(
        self, surrogate: Surrogate, points: list[_Point], trials: int, work: float
    ) -> None:
        self.surrogate, self.found = surrogate, dict[Design, tuple[float, float]]()
        self._points, self._trials, self._is_parallel = points, trials, work > _PARALLEL_WORK
        self._spend = functools.lru_cache(64)(surrogate.allocator.spend)

    @classmethod
    def start(
        cls, surrogate: Surrogate, options: Options, target: float, budget: float | None
    ) -> Explorer | None:
        """From one group of all excitations; None if that takes too many sweeps or too long."""
        allocator, points = surrogate.allocator, []
        is_demanding = budget or abs(options.time) / options.error >= _FOURTH_ORDER_DEMAND
        for order in [options.order] if options.order else [2, 4] if is_demanding else [2]:
            rule = Rule(1, order, 2 if order == 2 else 0)
            while rule.sweeps <= _MOST_SWEEPS:
                cost = allocator.cost(allocator.uniform(rule))
                if allocator.error(rule) <= target if budget is None else cost >= budget:
                    points.append((Draft((rule,)), budget or cost))
                    break
                rule = rule._replace(rate=rule.rate + 1 + rule.rate // 10)
        schedules = (surrogate.schedule(allocator.uniform(draft.rules[0])) for draft, _ in points)
        work = min(map(surrogate.scout.work, schedules), default=math.inf)
        trials = int(min(_TRIALS[options.effort], _WORK[options.effort] / work))
        return cls(surrogate, points, max(trials, _FEWEST_TRIALS), work) if trials >= 2 else None

    def explore(self, target: float | None, share: float) -> None:
        """Spend a share of the trials. Without a target, the budget stays."""
        trials = int(self._trials * share)
        if len(self._points) > 1:  # A glance at each order, and then the better one in earnest.
            glanced = [self._toward(point, target, trials // 5) for point in self._points]
            self._points = [min(glanced, key=lambda point: self._merit(point, target))]
        draft, budget = self._points[0] = self._toward(self._points[0], target, trials)
        # A range of budgets round the last leaves a choice among close designs.
        factors = (0.88, 0.92, 0.96, 0.98, 1.02, 1.04, 1.08, 1.15)
        self._errors([(draft, budget * factor) for factor in factors])

    def _toward(self, point: _Point, target: float | None, trials: int) -> _Point:
        best, first = point, len(self.found)
        for turn in range(1, _ROUNDS + 1):
            point = self._climb(self._rescaled(point, target), first + trials * turn // _ROUNDS)
            best = min(best, point, key=lambda each: self._merit(each, target))
        return self._rescaled(best, target)

    def _merit(self, point: _Point, target: float | None) -> float:
        """About the cost at which the design would meet the target."""
        (error,) = self._errors([point])
        if target is None:
            return error
        ratio = error / target
        return float(self.found[self._spend(*point)][0] * ratio ** (0.5 if ratio > 1 else 0.2))

    def _rescaled(self, point: _Point, target: float | None) -> _Point:
        """The budget, and the rates with it, that about meet the target."""
        for _ in range(0 if target is None else 4):
            ratio = max(self._errors([point])[0], 1e-300) / (target or 1.0)
            if 0.9 < ratio <= 1:
                break
            draft, budget = point
            factor = min(2.0, max(0.6, (ratio / 0.95) ** (0.6 / draft.rules[0].order)))
            rules = tuple(_rated(rule, round(rule.rate * factor)) for rule in draft.rules)
            cost = self.found[self._spend(*point)][0]
            if ratio > 1 and cost < 0.97 * budget and rules == draft.rules:  # Only sweeps can help.
                rules = (*rules[:-1], _rated(rules[-1], rules[-1].rate + 1))
                factor = max(factor, rules[-1].rate / draft.rules[-1].rate)
            point = draft._replace(rules=rules), min(budget, 1.04 * cost) * factor
        return point

    def _climb(self, point: _Point, most_found: int) -> _Point:
        (draft, budget), (error,) = point, self._errors([point])
        waiting, seen = list(_neighbours(draft)), {draft}
        while waiting and len(self.found) < most_found:
            batch, waiting = waiting[:_BATCH], waiting[_BATCH:]
            seen.update(batch)
            errors = self._errors([(each, budget) for each in batch])
            if min(errors) < 0.99 * error:
                error, draft = min(zip(errors, batch, strict=True))
                waiting = [each for each in _neighbours(draft) if each not in seen]
        return draft, budget

    def _errors(self, points: list[_Point]) -> list[float]:
        designs = [self._spend(*point) for point in points]
        new = [design for design in dict.fromkeys(designs) if design not in self.found]
        jobs = [functools.partial(self.surrogate.figures, design) for design in new]
        figures = in_parallel(jobs) if self._is_parallel and jobs else [job() for job in jobs]
        self.found.update(zip(new, figures, strict=True))
        return [self.found[design][1] for design in designs]


def variations(rules: tuple[Rule, ...]) -> Iterator[tuple[Rule, ...]]:
    """The rules with one rate, or one choice of ends, changed."""
    for k, rule in enumerate(rules):
        stride = max(1, rule.rate // 12)
        changed = [_rated(rule, rule.rate + change) for change in (-stride, stride)]
        if rule.order == 2 and rule.rate > 1:
            changed += [rule._replace(ends=ends) for ends in range(min(rule.rate, 5))]
        yield from ((*rules[:k], each, *rules[k + 1 :]) for each in changed if each != rule)


def _rated(rule: Rule, rate: int) -> Rule:
    return rule._replace(rate=max(1, min(rate, _MOST_SWEEPS * rule.rate // rule.sweeps)))


def _neighbours(draft: Draft) -> Iterator[Draft]:
    """Small changes, the likeliest gains first."""
    rules = draft.rules
    low, top = min(rule.sweeps for rule in rules), max(rule.sweeps for rule in rules)
    lists = list(variations(rules))
    if len(rules) < _MOST_GROUPS:
        lists += [(*rules, Rule(math.ceil(low * share), 2, 2)) for share in (0.5, 0.25, 0.01)]
        lists += [(*rules, _rated(Rule(1), 2 * top))]
        # A few fast excitations may be all that holds the others at their rate.
        for faster, slower in ((1.3, 0.7), (1, 0.5), (1.8, 0.6), (1.2, 0.45), (2, 0.85)):
            pair = (_rated(rules[0], round(rules[0].rate * f)) for f in (faster, slower))
            lists.append((*pair, *rules[1:]))
    lists += [
        tuple(_rated(rule, round(rule.rate * factor)) for rule in rules) for factor in (0.8, 1.25)
    ]
    lists += [(*rules[:k], *rules[k + 1 :]) for k in range(len(rules)) if len(rules) > 1]
    ranked = (sorted(dict.fromkeys(each), key=lambda r: (-r.order, -r.rate)) for each in lists)
    drafts = [draft._replace(rules=tuple(each)) for each in ranked]
    drafts += [draft._replace(caution=draft.caution + change) for change in (-2, 2)]
    drafts += [draft._replace(scatter=draft.scatter + change) for change in (-2, 2)]
    return (each for each in dict.fromkeys(drafts) if each != draft)
