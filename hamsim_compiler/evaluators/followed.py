"""Errors from following a lattice for the whole time, ever more finely until the figure settles."""

import functools
import math
from collections import Counter
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from hamsim_compiler.evaluators.bounds import error_bound
from hamsim_compiler.evaluators.clusters import OnClusters
from hamsim_compiler.ir.commutation import commuting_prefix
from hamsim_compiler.ir.schedule import Schedule
from hamsim_compiler.passes.formulas.fine import fine_steps
from hamsim_compiler.planner.candidate import Scheduled
from hamsim_compiler.planner.curve import Curve
from hamsim_compiler.simulation.clusters import Cluster, Clusters, ClusterSimulator
from hamsim_compiler.simulation.clusters.starts import Starts
from hamsim_compiler.simulation.protocol import Deviation, OutOfReachError

# A candidate is not followed if its guide puts it so many times above the target, or that cubed
# below. An expectation value is far more erratic than a state's distance.
_STATE_BAND, _OBSERVED_BAND = 1.5, 3.0
# The guide runs so many clusters of so many sites.
_GUIDES, _GUIDE_SITES = 3, 10
# Shares of the work for one figure: for the screens of fitted formulas, and of the others.
_SCREEN_SHARES = {True: 0.3, False: 0.15}
# About the share that a simulation has taken when it gives up.
_FAILURE = 0.03
_MOST_ROUNDS = 8
# The reference has settled once a level moves it by no more than this share of the target. Each
# level is over four times as accurate as the last, so a third of its change is left.
_SETTLED, _LEFT, _LEVELS = 0.4, 1 / 3, 4
# Both levels may cut an effect of this share of the target, so it is the least doubt.
_UNSEEN = 0.01
_MOST_SWEEPS = 10_000

_Outcome = TypeVar("_Outcome")


class _Sample(NamedTuple):
    family: tuple[str, int]
    guide: float
    ratio: float


class Followed(OnClusters):
    """For figures that are too dear to get for every candidate.

    A *guide*, the error of a random state on small clusters, is quick and smooth. Scaled to the
    figures so far, it rules on the candidates that are far from the target. The winner always gets
    its full figure.
    """

    is_sparing = True

    def set_up(self) -> None:
        super().set_up()
        self._rough, self._samples = dict[tuple[Scheduled, int], float](), list[_Sample]()
        self._guide, self._used = functools.cache(self._new_guide), Counter[bool]()
        self._caution = 1.0

    @property
    def is_exhausted(self) -> bool:
        """Never, since the guide goes on once the work for screens is spent."""
        return False

    def screen(self, candidate: Scheduled, steps: int) -> float:
        if candidate.exact:
            return error_bound(candidate, steps)
        if (key := (candidate, steps)) in self._rough:
            return self._errors.get(key, self._rough[key])
        family, guide = (candidate.choices["formula"], candidate.order), self._guide(*key)
        is_fitted, target = family[0] == "fitted", self.accuracy.formula_error
        alike = [each for each in self._samples if each.family == family]
        nearest = sorted(alike or self._samples, key=lambda own: abs(math.log(own.guide / guide)))
        if guesses := sorted(each.ratio * guide for each in nearest[:3]):
            band = (_OBSERVED_BAND if self.metric.is_observed else _STATE_BAND) ** (2 - bool(alike))
            is_clear = guesses[0] > band * target or guesses[-1] < target / band**3
            is_spent = self._used[is_fitted] > _SCREEN_SHARES[is_fitted] * self.most_work
            if is_spent or (is_clear and self.search.max_two_qubit is None):
                return max(guesses[len(guesses) // 2] * self._caution, 1e-300)
        before = self.spent
        self._learn(candidate, steps, self._figure(candidate, steps, is_screen=True))
        self._used[is_fitted] += int(self.spent - before)
        return self._rough[key]

    def error(self, candidate: Scheduled, steps: int) -> float:
        if candidate.exact:
            return error_bound(candidate, steps)
        if (key := (candidate, steps)) not in self._errors:
            value = self._errors[key] = self._figure(candidate, steps, is_screen=False)
            if not self.search.steps:
                self._caution *= 1 if key in self._rough else 1.2
                self._learn(candidate, steps, value)
            self._has_declined = len(self._errors) >= _MOST_ROUNDS
        return self._errors[key]

    def _learn(self, candidate: Scheduled, steps: int, value: float) -> None:
        self._rough[candidate, steps], guide = value, self._guide(candidate, steps)
        if value < math.inf:
            family = candidate.choices["formula"], candidate.order
            self._samples.append(_Sample(family, guide, value / guide))

    def _figure(self, candidate: Scheduled, steps: int, *, is_screen: bool) -> float:
        try:
            return self._of(candidate, steps, is_screen=is_screen)
        except OutOfReachError:
            self.spent += _FAILURE * self.most_work
            return math.inf

    def _new_guide(self, candidate: Scheduled, steps: int) -> float:
        def logarithm(_: int, simulator: ClusterSimulator, own: Schedule) -> float:
            distance = Deviation.between(simulator.final(own), simulator.exact).distance
            return -math.log1p(-(min(distance, 1.4) ** 2) / 2)

        clusters, tiles = self._guides
        found = clusters.evolved(tiles, self._split(candidate.schedule(steps)), logarithm, True)
        return math.sqrt(sum(found)) + 1e-12

    @functools.cached_property
    def _guides(self) -> tuple[Clusters, list[Cluster]]:
        """The kinds of cluster with the strongest terms."""
        clusters, sizes = Clusters(self._local, Starts()), np.abs(self._local.coefficients)
        tiling = clusters.tiling(np.arange(self._local.num_sites), _GUIDE_SITES)
        kinds = {own.kind: own for own, _ in tiling}.values()
        return clusters, sorted(kinds, key=lambda own: -sizes[own.terms].sum())[:_GUIDES]


class _Reference(NamedTuple, Generic[_Outcome]):
    outcome: _Outcome
    level: int
    doubt: float
    sweeps: int


class Truncating(Followed, Generic[_Outcome]):
    """Runs the circuit, and a far finer formula as its reference, in a simulator that truncates.

    Each level truncates less, and gives the reference more steps. Both are run at two levels, and
    what the finer would still change is added to the figure.
    """

    margin = 1.02
    # The shares of the work for one figure that the reference may take: at first, and in all.
    _shares: tuple[float, float]

    def set_up(self) -> None:
        super().set_up()
        self._coarse = functools.lru_cache(4)(self._new_coarse)
        self._commutes = functools.cache(
            lambda part: commuting_prefix(part.terms) == len(part.terms)
        )

    def can_evaluate(self, candidate: Scheduled, steps: int) -> bool:
        if candidate.exact:
            return True
        if not super().can_evaluate(candidate, steps):
            return False
        schedule = candidate.schedule(steps)
        if not all(map(self._commutes, schedule.parts.values())) or self._reference is None:
            return False
        # A search has no use for a formula that is much longer than the reference.
        most = _MOST_SWEEPS if self.search.steps else 2 * self._reference.sweeps
        return schedule.calls.total() <= most

    def _outcome(self, schedule: Schedule, level: int, most_work: float) -> _Outcome:
        """What is left of a run, whose work goes to ``spent``. It may be ``OutOfReachError``."""
        raise NotImplementedError

    def _apart(self, first: _Outcome, second: _Outcome) -> float:
        """In the metric."""
        raise NotImplementedError

    def _of(self, candidate: Scheduled, steps: int, *, is_screen: bool) -> float:
        reference = self._reference
        assert reference is not None
        outcome, change = self._coarse(schedule := candidate.schedule(steps)), 0.0
        if not is_screen:
            coarse, outcome = outcome, self._outcome(schedule, reference.level, self.most_work / 2)
            change = _LEFT * self._apart(coarse, outcome)
            self._finished(candidate, steps, outcome, reference.outcome)
        value = self._apart(outcome, reference.outcome)
        # What is cut from a state is nearly orthogonal to the formula's error.
        value = value + change if self.metric.is_observed else math.hypot(value, change)
        return value + reference.doubt + self.phase_rounding

    def _finished(self, candidate: Scheduled, steps: int, ours: _Outcome, exact: _Outcome) -> None:
        """Keep whatever else a full figure tells."""

    def _new_coarse(self, schedule: Schedule) -> _Outcome:
        assert self._reference is not None
        return self._outcome(schedule, self._reference.level - 1, self.most_work / 4)

    @functools.cached_property
    def _reference(self) -> _Reference[_Outcome] | None:
        """None unless it settles within its work. A curve does not try again at a later time."""
        curve, time = self.search.curve or Curve(), abs(self.evolution.time)
        if time >= curve.out_of_reach.get(type(self), math.inf):
            return None
        if (found := self._settled()) is None:
            curve.out_of_reach[type(self)] = time
        return found

    def _fine_steps(self, error: float) -> int:
        return fine_steps(self._local, self.evolution.time, error, self.metric.is_observed)

    def _settled(self) -> _Reference[_Outcome] | None:
        target, last = self.accuracy.formula_error, None
        tolerance = min(
            0.05, target / 4 / self.accuracy.sensitivity * (1 + self.metric.is_observed)
        )
        steps = self._fine_steps(tolerance)
        for level in range(_LEVELS):
            schedule = self._blanes_moan(self.evolution.time, 6, steps)
            if schedule is None or (sweeps := schedule.calls.total()) > _MOST_SWEEPS:
                return None
            work = self._shares[level > 0] * self.most_work - self.spent
            try:
                outcome = self._outcome(schedule, level, work)
            except OutOfReachError:
                return None
            if last is not None and (change := self._apart(last, outcome)) <= _SETTLED * target:
                return _Reference(outcome, level, max(_LEFT * change, _UNSEEN * target), sweeps)
            last, steps = outcome, math.ceil(1.3 * steps)
        return None
