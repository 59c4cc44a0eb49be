"""Errors on a lattice of any size, estimated from exact simulations of its small clusters."""

from __future__ import annotations

import functools
import math

import numpy as np

from hamsim_compiler.analysis.clusters import Clusters, Splitting
from hamsim_compiler.analysis.linked_clusters import Figure, LinkedClusters
from hamsim_compiler.evaluators.bounds import error_bound
from hamsim_compiler.evaluators.state_vector import rounding_noise
from hamsim_compiler.ir.schedule import Part, Schedule
from hamsim_compiler.passes.formulas import blanes_moan
from hamsim_compiler.passes.formulas.layered import layer, layer_passes
from hamsim_compiler.passes.grouping.layers import layers_of
from hamsim_compiler.planner.candidate import ProductFormula, Scheduled
from hamsim_compiler.planner.evaluator import Evaluator
from hamsim_compiler.planner.problem import Problem

# A figure has settled if clusters of four more sites move it by no more than the first share. If
# the largest still move it by more than the second, the light cone has outgrown them.
_SETTLED, _UNSETTLED = 0.05, 0.3
_SMALLEST_TRUSTED = 14
# The work for each size of cluster in a screen, and in full.
_SCREEN_WORK, _FULL_WORK = 1e9, 3e10
_MOST_ROUNDS, _NOISE = 8, 1e-13
# If the terms on a site turn by more than this, no cluster holds the light cone.
_LONGEST_ANGLE = 10


class ClusterEvaluator(Evaluator):
    """It declines when the light cone outgrows the clusters that it can simulate."""

    kind, margin, learns = "estimated", 1.1, True
    note = "The error is estimated from exact simulations of small clusters; it is not a bound."

    def __init__(self, problem: Problem, work: float) -> None:
        super().__init__(problem, work)
        self._errors, self._ratios = (
            dict[tuple[Scheduled, int], float](),
            dict[Scheduled | None, float](),
        )
        self._screens, self._splitting = (
            functools.cache(self._screen),
            functools.cache(self._new_splitting),
        )
        self._has_declined, local = False, problem.system.local
        if local and problem.metric.is_observed and np.diff(local.graph.indptr).max() > 3:
            # Off a chain, the cluster round an observable is only two or three sites deep.
            self.margin = max(self.margin, 1.35)

    def applies(self) -> bool:
        problem = self.problem
        if problem.system.local is None or not problem.metric.needs_state:
            return False
        return self._sees_metric and (
            bool(problem.search.steps)
            or self._settles(abs(problem.time), 1.5 * _UNSETTLED, _FULL_WORK / 2)
        )

    def can_evaluate(self, candidate: Scheduled, steps: int) -> bool:
        if candidate.exact:
            return True
        is_plain = isinstance(candidate, ProductFormula) and candidate.other_strings is None
        if (
            self._has_declined
            or not is_plain
            or self._splitting(*candidate.synthesised.parts.items()) is None
        ):
            return False
        return (
            candidate.schedule(steps).calls.total() <= 20_000
            and rounding_noise(candidate, steps) <= self.problem.budget.formula
        )

    def screen(self, candidate: Scheduled, steps: int) -> float:
        if candidate.exact:
            return error_bound(candidate, steps)
        if (candidate, steps) in self._errors:
            return self._errors[candidate, steps]
        return self._screens(candidate, steps) * self._ratios.get(
            candidate, self._ratios.get(None, 1.0)
        )

    def error(self, candidate: Scheduled, steps: int) -> float:
        if candidate.exact:
            return error_bound(candidate, steps)
        if (candidate, steps) not in self._errors:
            value = self._errors[candidate, steps] = self._of(candidate, steps, is_screen=False)
            self._has_declined = value == math.inf or len(self._errors) >= _MOST_ROUNDS
            if not self.problem.search.steps and (screen := self._screens(candidate, steps)):
                # Each failure makes the screen a little more careful, so that the rounds end.
                self._ratios[None] = self._ratios[candidate] = (
                    value / screen * 1.02 ** len(self._errors)
                )
        return self._errors[candidate, steps]

    @property
    def _sees_metric(self) -> bool:
        if not self.problem.metric.is_observed:
            return True
        return self.problem.local_observables is not None and self._sum.has_compact_terms

    @property
    def _scale(self) -> float:
        """From the clusters' figure to the metric's."""
        return 1.0

    @functools.cached_property
    def _clusters(self) -> Clusters:
        system = self.problem.system
        state = system.plain.initial_bits
        assert system.local is not None and state is not None
        return Clusters(system.local, state)

    @functools.cached_property
    def _sum(self) -> LinkedClusters:
        observed = self.problem.local_observables if self.problem.metric.is_observed else None
        return LinkedClusters(self._clusters, observed, self.problem.counts_phase)

    def _screen(self, candidate: Scheduled, steps: int) -> float:
        return self._of(candidate, steps, is_screen=True)

    def _of(self, candidate: Scheduled, steps: int, *, is_screen: bool) -> float:
        found = self._figure(
            candidate.schedule(steps), _SCREEN_WORK if is_screen else _FULL_WORK, is_screen
        )
        if not is_screen:
            moved = found.change / (found.value or math.inf)
            doubt = f" The largest clusters still moved it by {moved:.0%}." * (moved > 2 * _SETTLED)
            self.note = f"{type(self).note}{doubt}"
        if not is_screen and self._is_blind(found):
            return math.inf
        # Far below the target, it matters little where a figure would end.
        share = found.change / max(found.value, self.problem.budget.formula / self._scale)
        if is_screen or share <= _UNSETTLED:
            return found.limit * self._scale + self.problem.phase_rounding
        # What a small cluster's edge reflects adds to an observable's error, which may still fall.
        return found.previous if self._is_falling(found) else math.inf

    def _is_falling(self, found: Figure) -> bool:
        return self._sum.is_observed and found.value < found.previous < math.inf

    def _is_blind(self, found: Figure) -> bool:
        """Where nothing moves in an observable's cluster, its error comes from outside it."""
        return (
            self._sum.is_observed
            and found.size < self._clusters.local.num_sites
            and found.value < _NOISE
        )

    def _figure(
        self, schedule: Schedule, work: float, is_screen: bool, is_random: bool = False
    ) -> Figure:
        """From the first size of cluster at which it has settled, or else the last."""
        splitting = self._splitting(*schedule.parts.items())
        assert splitting is not None
        for found in self._sum.figures(schedule, splitting, work, is_random=is_random):
            self.spent += found.work
            is_settled = found.change <= _SETTLED * found.value
            is_hopeless = found.change < math.inf and found.value > 8 * self.problem.budget.formula
            if (is_screen and (is_settled or is_hopeless)) or (
                is_settled and found.size >= _SMALLEST_TRUSTED
            ):
                break
        return found

    def _settles(self, time: float, change: float, work: float) -> bool:
        """Whether the error of a plain formula does, with steps that are short but not tiny."""
        local, terms = self._clusters.local, self.problem.hamiltonian
        angle = time * np.abs(local.coefficients).sum() / local.num_sites
        if angle > _LONGEST_ANGLE and local.num_sites > _SMALLEST_TRUSTED:
            return False
        labels = layers_of(local)
        if labels.max() == 0:
            return True
        parts = {layer(k): Part(terms.take(labels == k)) for k in range(labels.max() + 1)}
        tree = blanes_moan.blanes_moan(4, 1 + int(angle), layer_passes(range(len(parts))))
        schedule = Schedule(parts, tree, math.copysign(time, self.problem.time), 0.0)
        splitting, has_settled = self._splitting(*parts.items()), False
        assert splitting is not None
        for found in self._sum.figures(schedule, splitting, work):
            has_settled = found.change <= change * found.value + 1e-12 or self._is_falling(found)
            if has_settled and found.size >= _SMALLEST_TRUSTED:
                break
        return has_settled and not self._is_blind(found)

    def _new_splitting(self, *parts: tuple[str, Part]) -> Splitting | None:
        """None unless each term is the Hamiltonian's own, and in one part at most."""
        terms = self.problem.hamiltonian
        numbers, places = np.full((2, len(terms)), -1)
        for number, (_, part) in enumerate(parts):
            own = terms.places_of(part.terms)
            if (
                (own >= len(terms)).any()
                or (numbers[own] >= 0).any()
                or (terms.coefficients[own] != part.terms.coefficients).any()
            ):
                return None
            numbers[own], places[own] = number, np.arange(len(own))
        return Splitting(tuple(name for name, _ in parts), numbers, places)


class StandInEvaluator(ClusterEvaluator):
    """For observables that no cluster can follow: the state's error, times their sensitivity."""

    note = (
        "The state's error, estimated from exact simulations of small clusters, stands in for the "
        "observables'; theirs may be far smaller."
    )

    @property
    def _sees_metric(self) -> bool:
        return self.problem.metric.is_observed

    @functools.cached_property
    def _sum(self) -> LinkedClusters:
        return LinkedClusters(self._clusters, None, self.problem.counts_phase)

    @property
    def _scale(self) -> float:
        return self.problem.metric.sensitivity(self.problem)


class StretchEvaluator(StandInEvaluator):
    """For long times: the state's error over a stretch that settles, once for each such stretch.

    The state is unknown by then, so the worse of the initial one and a random one stands for it.
    The stretches' errors are added by their sizes, as if none cancelled.
    """

    margin = 1.25
    note = (
        "The error is estimated from clusters over shorter stretches of time, added up; "
        "the true one may be several times smaller."
    )

    def applies(self) -> bool:
        return (
            self.problem.system.local is not None
            and self.problem.metric.needs_state
            and self._length > 0
        )

    def can_evaluate(self, candidate: Scheduled, steps: int) -> bool:
        return (
            candidate.is_periodic
            and super().can_evaluate(candidate, 1)
            and rounding_noise(candidate, steps) <= self.problem.budget.formula
        )

    @functools.cached_property
    def _length(self) -> float:
        local = self._clusters.local
        longest = min(
            abs(self.problem.time) / 2,
            _LONGEST_ANGLE * local.num_sites / np.abs(local.coefficients).sum(),
        )
        return next(
            (
                t
                for t in (longest * 0.5**k for k in range(6))
                if self._settles(t, _UNSETTLED / 2, _FULL_WORK / 6)
            ),
            0.0,
        )

    def _of(self, candidate: Scheduled, steps: int, *, is_screen: bool) -> float:
        problem, fitting = self.problem, self._length * steps / abs(self.problem.time)
        if fitting < 0.7:  # A step that is longer than a stretch is beyond the clusters.
            return math.inf
        few = min(max(1, round(fitting)), 200)
        schedule, work = (
            candidate.stretch(steps, few),
            (_SCREEN_WORK if is_screen else _FULL_WORK / 5),
        )
        worst = max(
            self._figure(schedule, work, True, is_random).limit for is_random in (False, True)
        )
        return min(2.0, worst * steps / few) * self._scale + problem.phase_rounding
