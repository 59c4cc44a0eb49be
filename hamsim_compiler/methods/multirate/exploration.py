"""The search for good multirate designs, before any of them is synthesised.

A point of the search is a few rules and a budget, which the allocation shares among them.
"""

import functools
import itertools
import math
from collections.abc import Iterator

from hamsim_compiler.ir.kernels import in_parallel
from hamsim_compiler.methods.multirate.allocation import Draft
from hamsim_compiler.methods.multirate.design import Design, Frontier
from hamsim_compiler.methods.multirate.formula import Rule
from hamsim_compiler.methods.multirate.surrogate import Surrogate
from hamsim_compiler.planner.synthesis_cache import SynthesisCache

# By effort: the designs to try, and the work for that. More take longer, and save few gates.
_TRIALS = (60, 400, 1200, 3600)
_WORK = (3e9, 3e10, 1e11, 3e11)
_FEWEST_TRIALS = 24
# With fewer excitations than this there are fewer designs worth trying.
_MANY_EXCITATIONS = 240
_PARALLEL_WORK = 5e6
# From this time over error on, a fourth-order rule is tried too.
_FOURTH_ORDER_DEMAND = 3e3
_MOST_SWEEPS = 512
_MOST_GROUPS = 4
_BATCH = 4


class Explorer:
    """Keeps the cost and the error of every design ``found``. A fixed ``budget`` is never left."""

    def __init__(self, surrogate: Surrogate, cache: SynthesisCache, target: float) -> None:
        search, self._is_symmetric = cache.search, cache.evolution.needs_symmetry
        self.surrogate, self.found = surrogate, dict[Design, tuple[float, float]]()
        self._budget, self._designs = search.max_two_qubit, dict[Draft, Design]()
        self._order = search.order
        self._frontier = Frontier[Draft]()
        is_demanding = (
            self._budget
            or abs(cache.evolution.time) / cache.accuracy.formula_error >= _FOURTH_ORDER_DEMAND
        )
        orders = [search.order] if search.order else [2, 4] if is_demanding else [2]
        self._rules = [rule for order in orders if (rule := self._modelled(order, target))]
        uniform = (surrogate.schedule(surrogate.allocator.uniform(rule)) for rule in self._rules)
        self._work = min(map(surrogate.quick.work, uniform), default=math.inf)
        affordable = _WORK[search.effort] / self._work
        useful = _TRIALS[search.effort] * min(1, len(surrogate.allocator) / _MANY_EXCITATIONS)
        self._trials = int(max(min(affordable, useful), _FEWEST_TRIALS)) if affordable >= 2 else 0

    def explore(self, target: float, share: float) -> None:
        """Spend a share of the trials."""
        most = len(self.found) + int(self._trials * share)
        if not self._designs:
            if self._trials and self._budget is None:
                self._check_dropping(target)
            self._try(list(itertools.islice(self._starts(), self._trials // 4)), target)
        self._frontier.rank(functools.partial(self._merit, target=target))
        for _ in range(self._trials):
            if len(self.found) >= most or not self._frontier:
                break
            _, batch = self._frontier.take(self._designs, _BATCH)
            self._try(batch, target)

    def _check_dropping(self, target: float) -> None:
        """Correct the model if even the safest start misses the target by what it drops."""
        surrogate, allocator = self.surrogate, self.surrogate.allocator
        design = allocator.spend(next(self._starts()))
        if design.rules and not design.assignment.all():
            error = surrogate.figures(design)[1]
            if (
                error > target
                and 2 * surrogate.figures(allocator.uniform(design.rules[0]))[1] < error
            ):
                allocator.model.charge(design.assignment == 0, error)

    def _modelled(self, order: int, target: float) -> Rule | None:
        """The rule for one group of all excitations, by the model alone."""
        allocator, rule = self.surrogate.allocator, Rule(1, order, 2 if order == 2 else 0)
        while rule.sweeps <= _MOST_SWEEPS:
            if self._budget is None and allocator.model.error(rule) <= target:
                return rule
            if self._budget is not None and allocator.cost(allocator.uniform(rule)) >= self._budget:
                return rule
            rule = rule._replace(rate=rule.rate + 1 + rule.rate // 10)
        return None

    def _starts(self) -> Iterator[Draft]:
        allocator = self.surrogate.allocator
        shapes = (
            ((1,), 1.0),
            ((1, 0.45), 0.6),
            ((1,), 0.75),
            ((1, 0.5, 0.2), 0.5),
            ((1, 0.3), 0.4),
        )
        for (rates, share), factor in itertools.product(shapes, (1, 0.7, 1.3, 0.5, 0.85)):
            for first in self._rules:
                top = _rated(first, first.rate * factor)
                others = (Rule(math.ceil(rate * top.sweeps), 2, 2) for rate in rates[1:])
                budget = self._budget or share * allocator.cost(allocator.uniform(top))
                yield Draft(_ranked((top, *others)), budget)

    def _merit(self, draft: Draft, target: float) -> float:
        """The cost, with a steep charge for missing the target and some reward for beating it."""
        cost, error = self.found[self._designs[draft]]
        if self._budget is not None:
            return error
        return float(cost * (error / target) ** (1.0 if error > target else 0.2))

    def _try(self, drafts: list[Draft], target: float) -> None:
        if self._order is not None:
            drafts = [d for d in drafts if all(rule.order == self._order for rule in d.rules)]
        if self._is_symmetric:
            drafts = [d._replace(rules=_ranked(evened(d.rules))) for d in drafts]
        designs = {draft: self.surrogate.allocator.spend(draft) for draft in drafts}
        new = {design: draft for draft, design in designs.items() if design not in self.found}
        jobs = [functools.partial(self.surrogate.figures, design) for design in new]
        is_parallel = self._work > _PARALLEL_WORK and jobs
        self.found.update(
            zip(new, in_parallel(jobs) if is_parallel else [j() for j in jobs], strict=True)
        )
        self._designs |= designs
        for design, draft in new.items():
            cost, error = self.found[design]
            own = draft._replace(rules=design.rules or draft.rules)
            if self._budget is None:
                own = own._replace(budget=cost * 1.001)
            moves = () if self._budget else _rescaled(own, max(error, 1e-300) / target)
            neighbours = itertools.chain(moves, _reshaped(own, self._budget is None))
            self._frontier.add(draft, self._merit(draft, target), neighbours)


def variations(rules: tuple[Rule, ...]) -> Iterator[tuple[Rule, ...]]:
    """The rules with one rate, or one choice of ends, changed."""
    rated, ended = list[tuple[int, Rule]](), list[tuple[int, Rule]]()
    for k, rule in enumerate(rules):
        stride = max(1, rule.rate // 12)
        rated += [(k, _rated(rule, rule.rate + change)) for change in (-stride, stride)]
        if rule.order == 2:
            ended += [
                (k, rule._replace(ends=ends)) for ends in (3, 2, 0, 4) if ends < rule.rate + 1
            ]
    for k, rule in rated + ended:
        if rule != rules[k]:
            yield (*rules[:k], rule, *rules[k + 1 :])


def evened(rules: tuple[Rule, ...]) -> tuple[Rule, ...]:
    """With as many sweeps back as forth, so that the formula is symmetric."""
    return tuple(rule._replace(rate=rule.rate + rule.sweeps % 2) for rule in rules)


def _rated(rule: Rule, rate: float) -> Rule:
    return rule._replace(rate=max(1, min(round(rate), _MOST_SWEEPS * rule.rate // rule.sweeps)))


def _ranked(rules: tuple[Rule, ...]) -> tuple[Rule, ...]:
    return tuple(sorted(dict.fromkeys(rules), key=lambda rule: (-rule.order, -rule.rate)))


def _rescaled(draft: Draft, ratio: float) -> Iterator[Draft]:
    """Other budgets, toward the one at which the error would be on target."""
    factor = min(2.0, max(0.6, (ratio / 0.95) ** (0.7 / draft.rules[0].order)))
    for each in (factor, factor**0.5):
        rules = _ranked(tuple(_rated(rule, rule.rate * each) for rule in draft.rules))
        yield draft._replace(rules=rules, budget=draft.budget * each)
    for each in (0.98, 0.93) if ratio <= 1 else (1.02, 1.07):
        yield draft._replace(budget=draft.budget * each)


def _reshaped(draft: Draft, may_spend: bool) -> Iterator[Draft]:
    """Other rules, and other corrections to the model, the likeliest gains first."""
    rules = draft.rules
    low, total = min(rule.sweeps for rule in rules), sum(rule.sweeps for rule in rules)
    for changed in variations(rules):
        yield draft._replace(rules=_ranked(changed))
        if may_spend and (sweeps := sum(rule.sweeps for rule in changed)) != total:
            yield draft._replace(rules=_ranked(changed), budget=draft.budget * sweeps / total)
    yield from (draft._replace(scatter=draft.scatter + change) for change in (-3, 3))
    yield from (draft._replace(caution=draft.caution + change) for change in (-2, 2))
    lists = [(*rules[:k], *rules[k + 1 :]) for k in range(len(rules)) if len(rules) > 1]
    if len(rules) < _MOST_GROUPS:
        lists += [(*rules, Rule(math.ceil(low * share), 2, 2)) for share in (0.5, 0.25, 0.01)]
        # A few fast excitations may be all that holds the others at their rate.
        for factors in ((1.3, 0.7), (1, 0.6), (1.8, 0.6), (1.2, 0.45), (2, 0.85)):
            lists.append((*(_rated(rules[0], rules[0].rate * f) for f in factors), *rules[1:]))
    for k, factor in itertools.product(range(len(rules)), (0.75, 1.3)):
        lists.append((*rules[:k], _rated(rules[k], rules[k].rate * factor), *rules[k + 1 :]))
    yield from (draft._replace(rules=_ranked(each)) for each in lists)
