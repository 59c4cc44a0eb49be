"""Which multi-product formulas the options leave open."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hamsim_compiler.analysis.bounds.childs_wiebe import parameters, subtraction_failure
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.passes.formulas.multiproduct import (
    Multiproduct,
    childs_wiebe,
    richardson,
    small_norm,
)
from hamsim_compiler.passes.grouping import COMMUTING, natural_ordering
from hamsim_compiler.passes.synthesis.combination import Skeleton, ancillas_for
from hamsim_compiler.planner.candidate import Candidate
from hamsim_compiler.planner.contest import Contest
from hamsim_compiler.planner.families.combined import Combined
from hamsim_compiler.planner.families.uniform import Arrangement
from hamsim_compiler.planner.steps import fewest_steps
from hamsim_compiler.planner.workshop import Workshop
from hamsim_compiler.progress import tracked

_ATTEMPTS = 3
# Limits on the 1-norm. The last two are what one and two rounds of amplification can take.
_NORMS = (1.15, 1.3, 1.6, 2.0, 3.2)
_MOST_SCALE = 4096


class Multiproducts:
    """Candidates that share the syntheses of their base formulas."""

    def __init__(self, workshop: Workshop) -> None:
        self._workshop, self._options = workshop, workshop.job.options
        self._arrangement = functools.cache(functools.partial(Arrangement, workshop))
        self._base, self._built = functools.cache(self._new_base), functools.cache(self._build)

    def as_asked(self) -> Combined:
        """For given steps."""
        options, order = self._options, self._options.order or 2
        multiples = self._spaced(options.branches or 2, order, 2.0)
        formula = self._formula(multiples, order, options.combination or "post-select")
        if (obstacle := self._obstacle(formula)) is not None:
            raise InputError(obstacle)
        return self._built(options.grouping.replace("auto", "none"), formula)

    def published(self) -> tuple[Combined, int]:
        """The order, the multiples and the steps of Lemma 12 and Eq. 81, with retries."""
        options, sizes = self._options, np.abs(self._workshop.hamiltonian.coefficients)
        k = options.branches - 1 if options.branches else options.order and options.order // 2
        k, steps = parameters(len(sizes), sizes.max() * abs(options.time), options.error, k)
        formula = self._formula(childs_wiebe(k + 1), 2 * k, options.combination or "retry")
        if formula.combination == "retry" and options.attempts is None:
            odds = math.log(min(options.error, 0.5) / steps)
            formula = replace(
                formula, attempts=math.ceil(odds / math.log(subtraction_failure(formula.kappa)))
            )
        if (obstacle := self._obstacle(formula)) is not None:
            raise InputError(obstacle)
        return self._built(options.grouping.replace("auto", "none"), formula), steps

    def weigh(self, contest: Contest) -> None:
        """Enter each shape in several steps, and in one step with its multiples scaled up."""
        options, formulas = self._options, list(dict.fromkeys(self._shapes()))
        allowed = [formula for formula in formulas if self._obstacle(formula) is None]
        if not allowed and options.formula == "multiproduct":
            raise InputError(str(self._obstacle(formulas[0])))
        groupings = ("diagonal", "none") if options.grouping == "auto" else (options.grouping,)
        for grouping, formula in itertools.product(groupings, tracked(allowed, "combinations")):
            if self._least_cost(grouping, formula, contest) >= contest.limit[0]:
                continue
            is_scalable = options.multiples is None and options.spacing != "childs-wiebe"
            if is_scalable and contest.judge.kind != "bound" and formula.combination != "classical":
                self._scale(grouping, formula, contest)
            contest.enter(self._built(grouping, formula))

    def _shapes(self) -> Iterator[Multiproduct]:
        options = self._options
        demand = abs(options.time) / options.error
        orders = [options.order] if options.order else [2, 4] if demand > 1e4 else [2]
        most = 3 if demand < 1e3 else 4 if demand < 1e6 else 6
        counts = [options.branches] if options.branches else range(most, 1, -1)
        ways = [options.combination] if options.combination else ["post-select", "amplify"]
        for way, order, count, norm in itertools.product(ways, orders, counts, _NORMS):
            if way != "amplify" or norm >= 2:
                yield self._formula(self._spaced(count, order, norm), order, way)

    def _spaced(self, branches: int, order: int, norm: float) -> tuple[int, ...]:
        options = self._options
        if options.multiples is not None:
            return tuple(sorted(options.multiples))
        if options.spacing in ("richardson", "childs-wiebe"):
            return (richardson if options.spacing == "richardson" else childs_wiebe)(branches)
        return small_norm(branches, order, norm)

    def _formula(self, multiples: tuple[int, ...], order: int, combination: str) -> Multiproduct:
        attempts = (self._options.attempts or _ATTEMPTS) if combination == "retry" else 1
        return Multiproduct(multiples, order, combination, attempts)

    def _obstacle(self, formula: Multiproduct) -> str | None:
        needed, most = ancillas_for(formula), self._options.ancillas
        if most is not None and needed > most:
            return f"multiples {list(formula.multiples)} need {needed} ancillas, not {most}"
        if formula.combination == "amplify" and not formula.can_amplify:
            return f"coefficients of 1-norm {formula.one_norm:.3g} are too large to amplify"
        return None

    def _least_cost(self, grouping: str, formula: Multiproduct, contest: Contest) -> float:
        base, _ = self._base(grouping, formula.order)
        passes = 3 if formula.combination == "amplify" else 1
        return passes * base.cost(formula.multiples[-1], contest.objective)[0]

    def _scale(self, grouping: str, formula: Multiproduct, contest: Contest) -> None:
        def scaled(scale: int) -> Combined:
            multiples = tuple(scale * multiple for multiple in formula.multiples)
            return self._built(grouping, replace(formula, multiples=multiples))

        def error(scale: int) -> float:
            can_judge = contest.judge.can_judge(scaled(scale), 1)
            return contest.judge.screen(scaled(scale), 1) if can_judge else math.inf

        room = 1.3 * contest.limit[0] / max(1, scaled(1).cost(1, contest.objective)[0])
        if (most := int(min(room, _MOST_SCALE))) < 2:
            return
        search = {"order": formula.full_order, "start": most if contest.best else 1, "most": most}
        scale = fewest_steps(error, target=contest.target, lookback=lambda _: 0, **search)
        if scale is not None and scale > 1:
            contest.enter(scaled(scale))

    def _new_base(self, grouping: str, order: int) -> tuple[Candidate, Skeleton]:
        ordering = "free" if grouping not in COMMUTING else natural_ordering(grouping)
        own = self._arrangement(grouping, self._options.ordering.replace("auto", ordering), None)
        base = next(own.candidates("suzuki", order))
        return base, Skeleton(base.program, base.tree)

    def _build(self, grouping: str, formula: Multiproduct) -> Combined:
        return Combined.of(*self._base(grouping, formula.order), formula)
