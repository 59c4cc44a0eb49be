"""Multi-product formulas, as linear combinations of unitaries (Childs and Wiebe 2012)."""

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.methods.multiproduct.circuit import Skeleton, ancillas_for
from hamsim_compiler.methods.multiproduct.formula import (
    Multiproduct,
    childs_wiebe,
    richardson,
    small_norm,
)
from hamsim_compiler.methods.multiproduct.lcu import LCUFormula
from hamsim_compiler.methods.multiproduct.lemmas import parameters, subtraction_failure
from hamsim_compiler.methods.uniform.pauli import Arrangement
from hamsim_compiler.options import FERMIONIC_GROUPINGS
from hamsim_compiler.options.fields import Count, OptionGroup, Several, Whole, option
from hamsim_compiler.passes.grouping import COMMUTING, natural_ordering
from hamsim_compiler.planner.candidate import ProductFormula
from hamsim_compiler.planner.method import Method
from hamsim_compiler.planner.plan import Planner
from hamsim_compiler.planner.search import Search
from hamsim_compiler.planner.selection import Selection
from hamsim_compiler.planner.steps import fewest_steps
from hamsim_compiler.planner.synthesis_cache import SynthesisCache
from hamsim_compiler.progress import tracked

_ATTEMPTS, _MOST_BRANCHES = 3, 16
# Limits on the 1-norm. The last two are what one and two rounds of amplification can take.
# A lower limit raises the odds of success, but takes a longer last branch.
_NORMS = (1.15, 1.3, 1.6, 2.0, 3.2)
_MOST_SCALE = 4096


class MultiproductMethod(Method):
    """Its candidates share the syntheses of their base formulas."""

    names = ("multiproduct",)

    class Parameters(OptionGroup):
        multiples: Several[Count] | None = option(
            None,
            "For multiproduct: the Trotter steps of each formula in the sum, such as 1,2,4.",
            form="must be numbers from 1, such as 1,2,4",
            follows=("spacing", "branches"),
        )
        spacing: Literal["small-norm", "richardson", "childs-wiebe"] | None = option(
            None, "For multiproduct: the rule that chooses the multiples."
        )
        branches: Whole | None = option(
            None, "For multiproduct: the number of formulas in the sum.", ge=2, le=_MOST_BRANCHES
        )
        combination: Literal["post-select", "retry", "amplify", "classical"] | None = option(
            None, "For multiproduct: how the sum is carried out."
        )
        attempts: Whole | None = option(
            None,
            "For combination retry: the most attempts at each step; by default 3.",
            follows=("combination",),
            ge=1,
            le=1000,
        )

    parameters: Parameters

    def __init__(self, cache: SynthesisCache, planner: Planner) -> None:
        super().__init__(cache, planner)
        self._arrangement = functools.cache(functools.partial(Arrangement, cache))
        self._base, self._built = functools.cache(self._new_base), functools.cache(self._build)

    def check(self) -> None:
        given, multiples = self.parameters, self.parameters.multiples or ()
        if self.is_named and (reason := self._why_not()):
            raise InputError(f"formula 'multiproduct' {reason}")
        if len(set(multiples)) < len(multiples):
            raise InputError(f"multiples must differ, not {list(multiples)}")
        if given.multiples is not None and not 2 <= len(multiples) <= _MOST_BRANCHES:
            raise InputError(f"multiples must be 2 to {_MOST_BRANCHES} numbers")
        if multiples and (given.spacing or given.branches):
            raise InputError("give multiples, or spacing and branches")
        if given.attempts and given.combination != "retry":
            raise InputError("attempts applies to combination 'retry'")
        if given.combination == "classical":
            self.system.check_reference("combination 'classical'")
            if self.accuracy.metric.name != "state":
                raise InputError(
                    "combination 'classical' gives expectation values, so it needs metric 'state'"
                )

    def applies(self) -> bool:
        search = self.search
        is_allowed = search.formula == "auto" and search.ancillas and not search.steps
        return self.is_named or bool(is_allowed and self._why_not() is None)

    @classmethod
    def has_ancillas(cls, parameters: Parameters) -> bool:
        return parameters.combination != "classical"

    @classmethod
    def post_selection(cls, parameters: Parameters, search: Search) -> float:
        if parameters.multiples is None or search.steps is None:
            raise InputError("to check a multi-product circuit, give its multiples and steps")
        norm = Multiproduct(parameters.multiples, search.order or 2).one_norm
        digits = 0 if parameters.combination == "amplify" else search.steps * math.log10(norm)
        if digits > 100:
            raise InputError(f"a success probability of 1e-{2 * digits:.0f} is too low to simulate")
        return 10**digits

    def candidates(self) -> list[LCUFormula]:
        order = self.search.order or 2
        multiples = self._spaced(self.parameters.branches or 2, order, 2.0)
        formula = self._formula(multiples, order, self.parameters.combination or "post-select")
        return [self._asked_for(formula)]

    def settled(self) -> tuple[LCUFormula, int] | None:
        """The order, the multiples and the steps of Lemma 12 and Eq. 81, with retries."""
        search, given, error = self.search, self.parameters, self.accuracy.formula_error
        if given.spacing != "childs-wiebe" or self.accuracy.guarantee != "bound" or search.steps:
            return None
        sizes = np.abs(self.cache.hamiltonian.coefficients)
        k = given.branches - 1 if given.branches else search.order and search.order // 2
        k, steps = parameters(len(sizes), sizes.max() * abs(self.evolution.time), error, k)
        formula = self._formula(childs_wiebe(k + 1), 2 * k, given.combination or "retry")
        if formula.combination == "retry" and given.attempts is None:
            odds, failure = min(error, 0.5) / steps, subtraction_failure(formula.kappa)
            formula = replace(formula, attempts=math.ceil(math.log(odds) / math.log(failure)))
        return self._asked_for(formula), steps

    def enter(self, selection: Selection) -> None:
        """Enter each shape in several steps, and in one step with its multiples scaled up."""
        search, formulas = self.search, list(dict.fromkeys(self._shapes()))
        allowed = [formula for formula in formulas if self._misfit(formula) is None]
        if not allowed and self.is_named:
            raise InputError(str(self._misfit(formulas[0])))
        groupings = ("diagonal", "none") if search.grouping == "auto" else (search.grouping,)
        is_free = self.parameters.multiples is None and self.parameters.spacing != "childs-wiebe"
        may_scale = is_free and selection.evaluator.kind != "bound"
        tried = tracked(allowed, "trying multi-product formulas")
        for grouping, formula in itertools.product(groupings, tried):
            if self._least_cost(grouping, formula, selection) >= selection.limit[0]:
                continue
            if may_scale and formula.combination != "classical":
                self._scale(grouping, formula, selection)
            selection.enter(self._built(grouping, formula))

    def _asked_for(self, formula: Multiproduct) -> LCUFormula:
        """The candidate of a formula that no other may stand in for."""
        if (misfit := self._misfit(formula)) is not None:
            raise InputError(misfit)
        return self._built(self.search.grouping.replace("auto", "none"), formula)

    def _why_not(self) -> str | None:
        reasons = {
            "needs a symmetric base formula, of an even order": self.search.order == 1,
            "takes no control": self.evolution.has_control,
            "is not unitary, so it has no energy error": self.accuracy.metric.is_spectral,
            "has an expected cost, which max_two_qubit cannot limit": self.search.max_two_qubit
            is not None,
            "takes Pauli terms": self.search.grouping in FERMIONIC_GROUPINGS,
        }
        return next((reason for reason, applies in reasons.items() if applies), None)

    def _shapes(self) -> Iterator[Multiproduct]:
        search, given = self.search, self.parameters
        demand = abs(self.evolution.time) / self.accuracy.formula_error
        orders = [search.order] if search.order else [2, 4] if demand > 1e4 else [2]
        most = 3 if demand < 1e3 else 4 if demand < 1e6 else 6
        counts = [given.branches] if given.branches else range(most, 1, -1)
        ways = [given.combination] if given.combination else ["post-select", "amplify"]
        for way, order, count, norm in itertools.product(ways, orders, counts, _NORMS):
            if way != "amplify" or norm >= 2:
                yield self._formula(self._spaced(count, order, norm), order, way)

    def _spaced(self, branches: int, order: int, norm: float) -> tuple[int, ...]:
        if self.parameters.multiples is not None:
            return tuple(sorted(self.parameters.multiples))
        if (spacing := self.parameters.spacing) in ("richardson", "childs-wiebe"):
            return richardson(branches) if spacing == "richardson" else childs_wiebe(branches)
        return small_norm(branches, order, norm)

    def _formula(self, multiples: tuple[int, ...], order: int, combination: str) -> Multiproduct:
        attempts = (self.parameters.attempts or _ATTEMPTS) if combination == "retry" else 1
        return Multiproduct(multiples, order, combination, attempts)

    def _misfit(self, formula: Multiproduct) -> str | None:
        needed, most = ancillas_for(formula), self.search.ancillas
        if most is not None and needed > most:
            return f"multiples {list(formula.multiples)} need {needed} ancillas, not {most}"
        if formula.combination == "amplify" and not formula.can_amplify:
            return f"coefficients of 1-norm {formula.one_norm:.3g} are too large to amplify"
        return None

    def _least_cost(self, grouping: str, formula: Multiproduct, selection: Selection) -> float:
        base, _ = self._base(grouping, formula.order)
        passes = 3 if formula.combination == "amplify" else 1
        return passes * base.cost(formula.multiples[-1], selection.objective)[0]

    def _scale(self, grouping: str, formula: Multiproduct, selection: Selection) -> None:
        def scaled(scale: int) -> LCUFormula:
            multiples = tuple(scale * multiple for multiple in formula.multiples)
            return self._built(grouping, replace(formula, multiples=multiples))

        def error(scale: int) -> float:
            can_evaluate = selection.evaluator.can_evaluate(scaled(scale), 1)
            return selection.evaluator.screen(scaled(scale), 1) if can_evaluate else math.inf

        room = 1.3 * selection.limit[0] / max(1, scaled(1).cost(1, selection.objective)[0])
        if (most := int(min(room, _MOST_SCALE))) < 2:
            return
        start, order = most if selection.best else 1, formula.full_order
        scale = fewest_steps(error, order=order, target=selection.target, start=start, most=most)
        if scale is not None and scale > 1:
            selection.enter(scaled(scale))

    def _new_base(self, grouping: str, order: int) -> tuple[ProductFormula, Skeleton]:
        ordering = "free" if grouping not in COMMUTING else natural_ordering(grouping)
        own = self._arrangement(grouping, self.search.ordering.replace("auto", ordering), None)
        base = next(own.candidates("suzuki", order))
        return base, Skeleton(base.program, base.tree)

    def _build(self, grouping: str, formula: Multiproduct) -> LCUFormula:
        return LCUFormula.of(*self._base(grouping, formula.order), formula)
