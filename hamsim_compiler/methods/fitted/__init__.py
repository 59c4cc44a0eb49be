"""A product formula over a lattice's layers, with times that are fitted on a small patch."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import NonNegativeInt

from hamsim_compiler.bounds import Space
from hamsim_compiler.exceptions import InputError, check_clashes
from hamsim_compiler.ir.kernels import serial_algebra
from hamsim_compiler.ir.locality import LocalTerms
from hamsim_compiler.methods.fitted.fit import Patch
from hamsim_compiler.methods.fitted.patch import patches
from hamsim_compiler.methods.fitted.search import Fit, FitSearch, can_fit
from hamsim_compiler.methods.lattice.layerings import allows_fit, likeliest_layers
from hamsim_compiler.methods.lattice.layers import Layers
from hamsim_compiler.methods.lattice.tails import has_open_tails
from hamsim_compiler.options.fields import OptionGroup, Real, Several, option
from hamsim_compiler.passes.formulas.layered import NO_SWAPS, layer_passes, palindrome
from hamsim_compiler.passes.formulas.suzuki import suzuki
from hamsim_compiler.planner.candidate import Candidate, ProductFormula
from hamsim_compiler.planner.curve import Curve
from hamsim_compiler.planner.method import Method
from hamsim_compiler.planner.selection import Selection
from hamsim_compiler.planner.steps import fewest_steps
from hamsim_compiler.progress import Progress
from hamsim_compiler.report.text import plural

# Qubits of the patch: a ring of ten, or more where sites have more neighbours.
_RING, _PATCH = 10, 12
# With fewer qubits, the fit would be to the job's own unitary with hardly a lattice to speak of.
_FEWEST_QUBITS = 6
_MOST_LAYERS, _MOST_STAGES = 8, 100_000
# No stage is fitted that is so many times the usual length, since exact evolution would be slow.
_LONGEST_STAGE = 50
_DEFAULT_STAGES, _MOST_IN_BUDGET = 7, 200


class Fitted(Method):
    """The fit knows nothing of the initial state. The evaluator judges it like any formula."""

    names = ("fitted",)

    class Parameters(OptionGroup):
        layers: Several[NonNegativeInt] | None = option(
            None,
            "For fitted: the layers in a Trotter step up to the middle one, numbered from 0.",
            form="must be numbers of layers, such as 0,1,0,1",
        )
        layer_times: Several[Real] | None = option(
            None,
            "For fitted: each of those layers' share of the step's time.",
            form="must be numbers, such as 0.25,0.5,0.5",
        )
        corrector: Several[Real] | None = option(
            None,
            "For fitted: what the circuit's two ends add to those shares, but for the middle one.",
            form="must be numbers, such as 0.01,-0.02",
        )

    parameters: Parameters

    def check(self) -> None:
        search, given = self.search, self.parameters
        layers, times = given.layers or (), given.layer_times or ()
        check_clashes(
            (
                len(layers) != len(times) or len(layers) == 1,
                "layers and layer_times go together, with two or more numbers each",
            ),
            (
                given.corrector is not None and len(given.corrector) != len(layers) - 1,
                "corrector takes one number fewer than layers",
            ),
            (
                self.is_named and not self._is_free,
                "formula 'fitted' takes grouping 'layers', and no order or ordering",
            ),
            (
                self.is_named and self.accuracy.guarantee == "bound" and not search.steps,
                "formula 'fitted' has no useful bound; try 'auto'",
            ),
            (
                self.is_named and self.evolution.is_symbolic and not times,
                "formula 'fitted' needs a number as the time",
            ),
        )

    def applies(self) -> bool:
        search, system = self.search, self.evolution.system
        if self.parameters.layers is None and has_open_tails(self.cache):
            return False
        is_open = (
            search.formula == "auto"
            and self._is_free
            and not (search.steps or search.drop or search.order)
        )
        if self.is_named or not (is_open and system.num_modes >= _FEWEST_QUBITS and system.local):
            return self.is_named
        return bool(self._layers.labels.max() < _MOST_LAYERS)

    @serial_algebra()
    def candidates(self) -> list[Candidate]:
        layers, times = self.parameters.layers, self.parameters.layer_times
        steps = self.search.steps
        if layers is None or times is None:
            if _DEFAULT_STAGES * (steps or 1) < (least := self._fewest_stages):
                raise InputError(
                    "steps this long cannot be fitted; this time takes at least "
                    f"{math.ceil(least / _DEFAULT_STAGES):,}"
                )
            return [self._candidate(self._searches[0].repeated(_DEFAULT_STAGES, steps or 1)[0])]
        if set(layers) != set(range(count := self._layers.labels.max() + 1)):
            raise InputError(
                f"layers must name each of this Hamiltonian's, from 0 to {count - 1}; "
                "set steps to auto to plan for it"
            )
        way = [*range(count), *range(count - 2, 0, -1)] * len(layers)
        if self._layers.swaps != NO_SWAPS and (
            list(layers) != way[: len(layers)] or layers[-1] not in (0, count - 1)
        ):
            raise InputError("in a swap network, layers must run from 0 to the last and back")
        return [self._candidate(Fit(layers, times, 1, math.nan, self.parameters.corrector or ()))]

    @serial_algebra()
    def enter(self, selection: Selection) -> None:
        if self.parameters.layers is not None:
            super().enter(selection)
        elif selection.evaluator.kind != "bound":
            with Progress("optimising the layers' times", len(self._searches)) as progress:
                for done, search in enumerate(self._searches, 1):
                    self._enter_best(search, selection)
                    progress.reach(done)

    def obstacle(self, selection: Selection) -> str | None:
        return (
            "no fit was found that could be shown to meet it; try formula 'auto'"
            if self.is_named
            else None
        )

    @classmethod
    def describe(cls, recipe: Mapping[str, Any]) -> str:
        steps, layers = plural(recipe["steps"], "Trotter step"), 2 * len(recipe["layers"]) - 1
        ends = " and a corrector" * bool(recipe.get("corrector"))
        return f"fitted, {steps} of {layers} layers with optimised times{ends}"

    def _enter_best(self, search: FitSearch, selection: Selection) -> None:
        """Look for the fewest stages that pass, or the most that a budget of gates allows."""
        evaluator, passed = selection.evaluator, dict[int, Fit]()
        # Expectation values follow the patch's distance only loosely, so more minima are kept.
        curve, time = self.search.curve or Curve(), self.evolution.time
        is_broad = curve.most_stages < math.inf or not evaluator.is_sparing
        search.breadth = 3 if self.accuracy.metric.is_observed and is_broad else 1

        def figure(fit: Fit) -> float:
            candidate = self._candidate(fit)
            return (
                evaluator.screen(candidate, fit.steps)
                if evaluator.can_evaluate(candidate, fit.steps)
                else math.inf
            )

        @functools.cache
        def error(total: int) -> float:
            if not can_fit(total):
                return error(total - 1)
            if total < self._fewest_stages or (passed and evaluator.is_exhausted):
                return math.inf
            fits = search.fits(total)
            repeating = [fit for fit in fits if fit.steps > 1][:1]
            best = min(dict.fromkeys(fits[: 2 * search.breadth**2] + repeating), key=figure)
            if figure(best) <= selection.needed and figure(best) < math.inf:
                passed[total] = best
            return figure(best)

        def lookback(failed: int) -> int:
            """A lucky minimum may pass with fewer stages, but not from far above the target."""
            is_near = error(failed) < (8 if search.breadth > 1 else 2) * selection.target
            return 2 * (is_near and failed <= 40 and not search.is_exhausted)

        layers, order = self._layers, search.order
        stage = layers.formula(
            choices={},
            tree=lambda n: suzuki(2, n, layer_passes(order, layers.swaps)),
            bound=_no_bound,
            order=2,
        )
        is_judged = evaluator.can_evaluate(replace(stage, is_periodic=False), 1)
        search.may_correct = is_judged and not self.accuracy.metric.is_spectral
        most = selection.most_steps(stage, int(min(_MOST_STAGES, curve.most_stages)))
        if most and selection.budget is not None:
            error(min(most, _MOST_IN_BUDGET))
        elif most:
            start = min(most, curve.likely_stages(time) or _first_guess(layers.local, time))
            fewest_steps(
                error,
                order=4,
                target=selection.target,
                start=start,
                most=most,
                lookback=lookback,
            )
        for total in sorted(passed)[:2]:
            selection.enter_at(self._candidate(passed[total]), passed[total].steps)
            curve.stages[abs(time)] = min(total, curve.stages.get(abs(time), total))

    @functools.cached_property
    def _candidate(self) -> Callable[[Fit], ProductFormula]:
        @functools.cache
        def build(fit: Fit) -> ProductFormula:
            choices = {
                "formula": "fitted",
                "order": 4,
                "layers": list(fit.layers),
                "layer_times": list(fit.shares),
                "corrector": list(fit.corrector) or None,
            }
            own = fit.layers, fit.shares, self._layers.swaps
            return self._layers.formula(
                choices=choices,
                tree=functools.partial(palindrome, *own, corrector=fit.corrector),
                bound=_no_bound,
                order=4,
                is_symmetric=True,
                is_periodic=not fit.corrector,
            )

        return build

    @functools.cached_property
    def _searches(self) -> list[FitSearch]:
        layers = self._layers
        size = _RING if np.diff(layers.local.backbone.indptr).max() <= 2 else _PATCH
        pieces = [Patch(*each) for each in patches(layers.local, layers.labels, size)]
        share = 1 / len(layers.orders) / (1 + layers.local.has_tails)
        return [FitSearch(pieces, order, self.cache, share, layers.slow) for order in layers.orders]

    @property
    def _fewest_stages(self) -> float:
        return _first_guess(self._layers.local, self.evolution.time) / _LONGEST_STAGE

    @property
    def _layers(self) -> Layers:
        return likeliest_layers(self.cache)

    @property
    def _is_free(self) -> bool:
        return allows_fit(self.search, is_named=self.is_named)


def _first_guess(local: LocalTerms, time: float) -> int:
    """About two stages for each radian that the terms on a site turn by."""
    return max(2, round(2 * abs(time) * np.abs(local.coefficients).sum() / local.num_sites))


def _no_bound(steps: int, space: Space) -> float:
    """The times meet no order condition exactly, so only the diameter of the unitaries holds."""
    return 2.0
