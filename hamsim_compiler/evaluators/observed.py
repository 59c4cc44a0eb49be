"""The errors of local observables at times whose light cones no bound keeps within a cluster."""

import functools
import math
from dataclasses import replace

import numpy as np

from hamsim_compiler.evaluators.clusters import SCREEN_WORK, OnClusters
from hamsim_compiler.evaluators.followed import Followed, Truncating
from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.schedule import Schedule, walk
from hamsim_compiler.ir.states.circuit import CircuitState
from hamsim_compiler.planner.candidate import Scheduled
from hamsim_compiler.simulation.clusters import Clusters
from hamsim_compiler.simulation.clusters.cones import ConeClusters
from hamsim_compiler.simulation.clusters.intervals import Intervals
from hamsim_compiler.simulation.clusters.starts import rotations_of
from hamsim_compiler.simulation.propagation import propagated
from hamsim_compiler.simulation.protocol import OutOfReachError

# A propagation counts only if it has kept all but this share of the observable's squared norm.
_MOST_LOST = 0.05
# Larger clusters are not run if less than the first amplitude escapes from a smaller one. At the
# second, the front has passed.
_SMALL_ESCAPE, _PASSED = 0.1, 1.0
# Past so many intervals, the others are taken to err as those do.
_MOST_INTERVALS = 8


class PropagationEvaluator(Truncating[Reals]):
    """In any dimension and at any range, while few Pauli strings carry each observable."""

    note = (
        "The error is estimated by Pauli propagation, plus what a finer truncation would still "
        "change; it is not a bound."
    )
    _shares = 0.04, 0.3

    def applies(self) -> bool:
        if self.system.local is None or not self.metric.is_observed:
            return False
        state = self.system.starts[0]
        is_followed = state.bits is not None or isinstance(state, CircuitState)
        return is_followed and len(self.accuracy.observables.terms) > 0

    def _outcome(self, schedule: Schedule, level: int, most_work: float) -> Reals:
        state, observables = self.system.starts[0], self.accuracy.observables
        layers = []
        for sweep, _, time in walk(schedule.root, schedule.time):
            terms = schedule.parts[sweep.part].terms
            layers.append(replace(terms, coefficients=terms.coefficients * time))
        # A string that each sweep adds to must not be lost for the sweeps being short.
        threshold = 0.3 * min(self.accuracy.formula_error, 0.03) / len(layers) / 4**level
        bits, owners, values = state.bits, np.unique(observables.owners), []
        if bits is None:
            assert isinstance(state, CircuitState)
            gates, bits = rotations_of(state), np.zeros(state.size, bool)
            layers[:0] = [gates.take(slice(k, k + 1)) for k in range(len(gates))]
        for owner in owners:
            own = replace(observables.terms.take(observables.owners == owner), constant=0.0)
            found = propagated(own, layers, threshold, most_work / len(owners))
            self.spent += found.work
            if found.lost > _MOST_LOST:
                raise OutOfReachError("too much of the observable is in small strings")
            values.append(found.value(bits))
        return np.array(values)

    def _apart(self, first: Reals, second: Reals) -> float:
        return float(np.abs(first - second).max())


class FrontEvaluator(Followed):
    """Exact simulations of clusters that hold the front, where the light cone is all alike.

    Nothing then lies outside a cluster that it has not seen within, so its figure is as good as it
    is unchanged by four more sites.
    """

    note = (
        "The error is estimated from exact simulations of clusters that hold the observables' "
        "fronts, plus what larger ones would still change; it is not a bound."
    )
    margin = 1.05

    def applies(self) -> bool:
        if not self._follows_observables:
            return False
        assert self.accuracy.local_observables is not None
        time, (observables, terms) = self.evolution.time, self.accuracy.local_observables
        if (plain := self._plain_formula(abs(time))) is None:
            return False
        self._cones = [ConeClusters(self._clusters, observables, terms, Clusters.sizes[1])]
        if not self._cones[0].are_whole:
            return False
        pair = None
        for size in Clusters.sizes[2:]:
            self._cones.append(cones := ConeClusters(self._clusters, observables, terms, size))
            if (escape := cones.escape(time)) > _PASSED or cones.widest > size:
                continue
            if cones.work(self._split(plain)) > self.most_work:
                break
            if cones.are_typical(time):
                pair = self._cones[-2:]
                if escape <= _SMALL_ESCAPE:
                    break
        self._cones = pair or []
        return pair is not None

    def _of(self, candidate: Scheduled, steps: int, *, is_screen: bool) -> float:
        assert self.accuracy.local_observables is not None
        formula, largest = (
            self._split(candidate.schedule(steps)),
            self.accuracy.local_observables[0].largest,
        )
        used = self._cones[: 1 if is_screen else 2]
        # The exact states are kept, and they are most of the work of a first figure.
        self.spent += sum(each.work(formula) for each in used) / 4
        found = [each.differences(formula) for each in used]
        value = largest(found[-1]) + largest(found[-1] - found[0]) / 2
        return value * self._slow_factor(candidate) + self._unseen(candidate)


class IntervalEvaluator(OnClusters):
    """For any time: the error that each interval makes in the observables, added up."""

    note = (
        "The error is estimated from clusters that tile the observables' light cones, as the sum "
        "of each interval's; the true one may be several times smaller."
    )
    margin, is_sparing = 1.1, True

    def applies(self) -> bool:
        if not self._follows_observables:
            return False
        assert self.accuracy.local_observables is not None
        observables, terms = self.accuracy.local_observables
        if terms.sites.shape[1] > 2 or not len(terms.sites):
            return False
        self._intervals = Intervals(self._clusters, observables, terms, self.evolution.time)
        plain = self._plain_formula(min(abs(self.evolution.time), _MOST_INTERVALS * self._length))
        if plain is None:
            return False
        size = Clusters.sizes[:3][-1]
        return self._intervals.work(self._split(plain), _MOST_INTERVALS, size) <= self.most_work

    def can_evaluate(self, candidate: Scheduled, steps: int) -> bool:
        return self._can_extrapolate(candidate, steps)

    @functools.cached_property
    def _length(self) -> float:
        """About the time in which a front leaves a cluster of 14 sites."""
        degree = float(np.diff(self._local.backbone.indptr).mean())
        return float(7 * min(1.0, 2 / degree) ** 1.5 / self._local.speed)

    def _of(self, candidate: Scheduled, steps: int, *, is_screen: bool) -> float:
        count = abs(self.evolution.time) / self._length
        followed = min(steps, math.ceil(steps * _MOST_INTERVALS / count), 400)
        if followed * count / steps > 2 * _MOST_INTERVALS:  # One step is longer than all of those.
            return math.inf
        ends = np.linspace(0, followed, min(math.ceil(count), _MOST_INTERVALS) + 1).round()
        *earlier, last = (candidate.stretch(steps, int(few)) for few in np.unique(ends[ends > 0]))
        formula, values = self._split(last), list[float]()
        for size in Clusters.sizes[1 : 2 if is_screen else 4]:
            work = self._intervals.work(formula, len(earlier) + 1, size)
            if len(values) > 1 and work > self.most_work / 8:
                break
            self.spent += min(work, SCREEN_WORK) if is_screen else work
            values.append(self._intervals.error(formula, earlier, size, 3 if is_screen else None))
        # Small clusters fluctuate more, so the figure tends to fall. If it rises, it may go on.
        value = values[-1] + max(0.0, values[-1] - values[-2:][0])
        # A step that spans several intervals is charged for each.
        value *= (len(ends) - 1) / (len(earlier) + 1) * steps / followed
        return value * self._slow_factor(candidate) + self._unseen(candidate)
