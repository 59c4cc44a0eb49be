"""From multirate designs to candidates.

Designs are explored on a scout, with the terms in the order of one shared synthesis. The most
promising are then synthesised, which changes the order and so the error, and go before the judge.
"""

from __future__ import annotations

import functools
import math
import statistics
from dataclasses import replace

from hamsim_compiler.ir.kernels import serial_algebra
from hamsim_compiler.ir.schedule import Schedule
from hamsim_compiler.passes.formulas.multirate import Rule
from hamsim_compiler.planner.candidate import Candidate
from hamsim_compiler.planner.contest import Contest
from hamsim_compiler.planner.families.multirate import arrangements, multirate_candidate
from hamsim_compiler.planner.tuning.allocation import Design
from hamsim_compiler.planner.tuning.exploration import Explorer, variations
from hamsim_compiler.planner.tuning.scout import Scout
from hamsim_compiler.planner.tuning.surrogate import Surrogate
from hamsim_compiler.planner.workshop import Workshop
from hamsim_compiler.progress import tracked

# By effort: how many designs are synthesised, as long as they have no more than so many terms.
_SYNTHESES = (3, 10, 20, 36)
_MOST_SYNTHESISED_TERMS = (30_000, 100_000, 300_000, 1_000_000)
_MORE_ATTEMPTS = 4
# A design that the scout finds this far above the target may still pass in its final order.
_LUCK = 1.2
# Each design in a row that fails, at a cost this far below the best, makes the next one safer.
_GAP, _CAUTION = 1.15, 0.87
_POLISHING_WORK = 2e9


class Tuner:
    """Enters the best multirate candidates that it finds, if the system has any use for them."""

    def __init__(self, workshop: Workshop) -> None:
        self._workshop, self._options = workshop, workshop.job.options
        self._explorers: list[Explorer] | None = None
        self._built: dict[tuple[Surrogate, Design], Candidate] = {}
        self._sweep: float | None = None
        # How the judge's errors, and the true costs, compare with those in exploration.
        self._error_ratios, self._cost_ratios = list[float](), list[float]()

    def least_cost(self, terms: int) -> float | None:
        """What a sweep of this many terms costs at the very least, if that is known."""
        return None if self._sweep is None else 0.9 * self._sweep * terms

    @serial_algebra()
    def enter(self, contest: Contest) -> None:
        """Explore, unless that is done, and then synthesise and enter the best designs."""
        if self._explorers is None:
            self._explorers = self._explore(contest)
        effort, terms = self._options.effort, len(self._workshop.hamiltonian)
        planned = max(1, min(_SYNTHESES[effort], _MOST_SYNTHESISED_TERMS[effort] // terms))
        explored_for, tried = self._scale, set[tuple[Explorer, bytes]]()
        misses = 0
        for attempt in tracked(range(planned + _MORE_ATTEMPTS), "synthesising designs"):
            if contest.best is not None and attempt >= planned:
                break
            boldness = _LUCK * _CAUTION**misses if contest.best is not None else 0.8**attempt
            found = self._most_promising(contest, boldness, tried)
            has_drifted = abs(math.log(self._scale / explored_for)) > 0.35
            is_stuck = found is None and (contest.best is None or misses > 0)
            if contest.budget is None and (has_drifted or is_stuck):
                for explorer in self._explorers:
                    explorer.explore(0.95 * min(boldness, 1) * contest.target / self._scale, 0.3)
                found, explored_for = self._most_promising(contest, boldness, tried), self._scale
            if found is None or not self._weigh(*found, contest):
                break
            cost = found[0].found[found[1]][0] * self._cost_ratios[-1]
            is_far = contest.budget is None and _GAP * cost < contest.limit[0] < math.inf
            misses = misses + 1 if is_far else 0
            tried.add((found[0], found[1].groups))

    @property
    def _scale(self) -> float:
        return statistics.geometric_mean(self._error_ratios[-4:] or [1.0])

    def _explore(self, contest: Contest) -> list[Explorer]:
        workshop, explorers = self._workshop, []
        if not workshop.hamiltonian.is_diagonal.any() or not (scout := Scout.of(workshop.job)):
            return []
        for arrangement in arrangements(self._options):
            surrogate = Surrogate(workshop, scout, arrangement, contest.objective)
            self._sweep = self._sweep or surrogate.cost_per_term
            explorers.append(Explorer(surrogate, self._options, contest.target))
            explorers[-1].explore(0.98 * contest.target, 1.0)
        return explorers

    def _most_promising(
        self, contest: Contest, boldness: float, tried: set[tuple[Explorer, bytes]]
    ) -> tuple[Explorer, Design] | None:
        dearer, scale = statistics.geometric_mean(self._cost_ratios or [1.0]), self._scale
        limit, merits = contest.limit[0], {}
        for explorer in self._explorers or ():
            for design, (cost, error) in explorer.found.items():
                cost, error = cost * dearer, error * scale
                is_new = (explorer, design.groups) not in tried
                if is_new and error <= boldness * contest.needed and cost < 1.02 * limit:
                    excess = max(1.0, error / contest.target) ** 0.5
                    merits[explorer, design] = cost * excess if contest.budget is None else error
        return min(merits, key=lambda key: merits[key], default=None)

    def _weigh(self, explorer: Explorer, design: Design, contest: Contest) -> bool:
        """Synthesise a design, and enter it with the rules that suit its new order best."""
        surrogate, (cost, error) = explorer.surrogate, explorer.found[design]
        build = functools.partial(self._candidate, surrogate, design)
        first = build(design.rules)
        if not contest.judge.can_judge(first, 1):
            return False
        scout, judged = surrogate.scout, contest.judge.screen(first, 1)
        self._cost_ratios.append(max(first.cost(1, contest.objective)[0], 1) / max(cost, 1))
        if 0 < judged < math.inf and error > 0:
            self._error_ratios.append(judged / error)
        contest.enter(first)
        scale = judged / (scout.error(first.schedule(1)) or math.inf)
        trials = int(_POLISHING_WORK / scout.work(first.schedule(1)))

        @functools.cache
        def merit(rules: tuple[Rule, ...]) -> tuple[float, ...]:
            schedule: Schedule = build(rules).schedule(1)
            cost, error = build(rules).cost(1, contest.objective)[0], scale * scout.error(schedule)
            if contest.budget is not None:
                return max(cost, contest.budget), error
            return max(error, contest.target), cost, error

        rules = design.rules
        while merit.cache_info().currsize < min(60, max(trials, 6)):
            best = min([rules, *variations(rules)], key=merit)
            if best == rules:
                break
            rules = best
        if rules != design.rules:
            contest.enter(build(rules))
        return True

    def _candidate(
        self, surrogate: Surrogate, design: Design, rules: tuple[Rule, ...]
    ) -> Candidate:
        key = surrogate, replace(design, rules=rules)
        if key not in self._built:
            own = multirate_candidate(
                self._workshop, design.assignment, rules, surrogate.arrangement
            )
            self._built[key] = replace(own, most_steps=1)
        return self._built[key]
