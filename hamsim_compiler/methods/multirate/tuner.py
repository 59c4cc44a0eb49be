"""From multirate designs to candidates.

Designs are explored on a quick evaluator, with the terms in the order of one shared synthesis. The
most promising are then synthesised, which changes the order and so the error, and are evaluated.
"""

import functools
import math
import statistics
from dataclasses import replace

from hamsim_compiler.ir.kernels import serial_algebra
from hamsim_compiler.ir.schedule import Schedule
from hamsim_compiler.methods.multirate.candidates import arrangements, multirate_candidate
from hamsim_compiler.methods.multirate.design import Design
from hamsim_compiler.methods.multirate.exploration import Explorer, evened, variations
from hamsim_compiler.methods.multirate.formula import Rule
from hamsim_compiler.methods.multirate.quick_evaluator import QuickEvaluator
from hamsim_compiler.methods.multirate.surrogate import Surrogate
from hamsim_compiler.planner.candidate import ProductFormula
from hamsim_compiler.planner.selection import Selection
from hamsim_compiler.planner.synthesis_cache import SynthesisCache
from hamsim_compiler.progress import tracked

# By effort: how many designs are synthesised, as long as they have no more than so many terms.
_SYNTHESES = (3, 10, 20, 36)
_MOST_SYNTHESISED_TERMS = (30_000, 100_000, 300_000, 1_000_000)
_MORE_ATTEMPTS = 4
# A design that seems this far above the target may still pass in its final order. A higher luck
# spends more syntheses on designs that fail, and a lower one misses cheap ones that pass.
_LUCK = 1.2
# Each design in a row that fails, at a cost this far below the best, makes the next one safer.
_GAP, _CAUTION = 1.15, 0.87
_POLISHING_WORK = 2e9


class Tuner:
    """Enters the best multirate candidates that it finds, if the system has any use for them."""

    def __init__(self, cache: SynthesisCache) -> None:
        self._cache, self._search = cache, cache.search
        self._explorers: list[Explorer] | None = None
        self._built: dict[tuple[Surrogate, Design], ProductFormula] = {}
        # How the evaluator's errors, and the true costs, compare with those in exploration.
        self._error_ratios, self._cost_ratios = list[float](), list[float]()

    @serial_algebra()
    def enter(self, selection: Selection) -> None:
        """Explore, unless that is done, and then synthesise and enter the best designs."""
        if self._explorers is None:
            self._explorers = self._explore(selection)
        effort, terms = self._search.effort, len(self._cache.hamiltonian)
        planned = max(1, min(_SYNTHESES[effort], _MOST_SYNTHESISED_TERMS[effort] // terms))
        explored_for, tried = self._scale, set[tuple[Explorer, bytes]]()
        misses = 0
        for attempt in tracked(range(planned + _MORE_ATTEMPTS), "synthesising candidates"):
            if selection.best is not None and attempt >= planned:
                break
            boldness = _LUCK * _CAUTION**misses if selection.best is not None else 0.8**attempt
            found = self._most_promising(selection, boldness, tried)
            has_drifted = abs(math.log(self._scale / explored_for)) > 0.35
            is_stuck = found is None and (selection.best is None or misses > 0)
            if selection.budget is None and (has_drifted or is_stuck):
                for explorer in self._explorers:
                    explorer.explore(0.95 * min(boldness, 1) * selection.target / self._scale, 0.3)
                found, explored_for = self._most_promising(selection, boldness, tried), self._scale
            if found is None or not self._weigh(*found, selection):
                break
            cost = found[0].found[found[1]][0] * self._cost_ratios[-1]
            is_far = selection.budget is None and _GAP * cost < selection.limit[0] < math.inf
            misses = misses + 1 if is_far else 0
            tried.add((found[0], found[1].groups))

    @property
    def _scale(self) -> float:
        return statistics.geometric_mean(self._error_ratios[-4:] or [1.0])

    def _explore(self, selection: Selection) -> list[Explorer]:
        cache, explorers = self._cache, []
        if not cache.hamiltonian.is_diagonal.any() or not (
            quick := QuickEvaluator.of(cache.evolution, cache.accuracy)
        ):
            return []
        for arrangement in arrangements(self._search):
            surrogate = Surrogate(cache, quick, arrangement, selection.objective)
            cache.cost_per_term = cache.cost_per_term or surrogate.cost_per_term
            explorers.append(Explorer(surrogate, cache, selection.target))
            explorers[-1].explore(0.98 * selection.target, 1.0)
        return explorers

    def _most_promising(
        self, selection: Selection, boldness: float, tried: set[tuple[Explorer, bytes]]
    ) -> tuple[Explorer, Design] | None:
        dearer, scale = statistics.geometric_mean(self._cost_ratios or [1.0]), self._scale
        limit, merits = selection.limit[0], {}
        for explorer in self._explorers or ():
            for design, (cost, error) in explorer.found.items():
                cost, error = cost * dearer, error * scale
                is_new = (explorer, design.groups) not in tried
                if is_new and error <= boldness * selection.needed and cost < 1.02 * limit:
                    excess = max(1.0, error / selection.target) ** 0.5
                    merits[explorer, design] = cost * excess if selection.budget is None else error
        return min(merits, key=lambda key: merits[key], default=None)

    def _weigh(self, explorer: Explorer, design: Design, selection: Selection) -> bool:
        """Synthesise a design, and enter it with the rules that suit its new order best."""
        surrogate, (cost, error) = explorer.surrogate, explorer.found[design]
        build = functools.partial(self._candidate, surrogate, design)
        first = build(design.rules)
        if first.evolution.needs_symmetry and not first.is_symmetric:
            return False
        if not selection.evaluator.can_evaluate(first, 1):
            return False
        quick, evaluated = surrogate.quick, selection.evaluator.screen(first, 1)
        self._cost_ratios.append(max(first.cost(1, selection.objective)[0], 1) / max(cost, 1))
        if 0 < evaluated < math.inf and error > 0:
            self._error_ratios.append(evaluated / error)
        selection.enter(first)
        scale = evaluated / (quick.error(first.schedule(1)) or math.inf)
        trials = int(_POLISHING_WORK / quick.work(first.schedule(1)))

        @functools.cache
        def merit(rules: tuple[Rule, ...]) -> tuple[float, ...]:
            schedule: Schedule = build(rules).schedule(1)
            cost, error = (
                build(rules).cost(1, selection.objective)[0],
                scale * quick.error(schedule),
            )
            if selection.budget is not None:
                return max(cost, selection.budget), error
            return max(error, selection.target), cost, error

        rules = design.rules
        while merit.cache_info().currsize < min(60, max(trials, 6)):
            others = variations(rules)
            best = min([rules, *(map(evened, others) if first.is_symmetric else others)], key=merit)
            if best == rules:
                break
            rules = best
        if rules != design.rules and build(rules).is_symmetric == first.is_symmetric:
            selection.enter(build(rules))
        return True

    def _candidate(
        self, surrogate: Surrogate, design: Design, rules: tuple[Rule, ...]
    ) -> ProductFormula:
        key = surrogate, replace(design, rules=rules)
        if key not in self._built:
            own = multirate_candidate(self._cache, design.assignment, rules, surrogate.arrangement)
            self._built[key] = replace(own, most_steps=1)
        return self._built[key]
