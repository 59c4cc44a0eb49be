"""Errors under a drive: measured against an ODE solver, or estimated from a lattice's clusters."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable
from typing import Any, cast

import numpy as np

from hamsim_compiler.evaluators.clusters import OnClusters
from hamsim_compiler.ir.bits import Amplitudes, Reals
from hamsim_compiler.ir.drive.course import Span
from hamsim_compiler.ir.drive.terms import DrivenSchedule, DrivenSum, Round
from hamsim_compiler.methods.driven.candidate import DrivenFormula
from hamsim_compiler.passes.formulas import blanes_moan
from hamsim_compiler.passes.formulas.clocked import clocked, step_ends
from hamsim_compiler.passes.formulas.layered import layer, layer_passes
from hamsim_compiler.passes.grouping.layers import layers_of
from hamsim_compiler.planner.candidate import Scheduled
from hamsim_compiler.planner.evaluator import Evaluator
from hamsim_compiler.planner.neighbours import neighbours
from hamsim_compiler.simulation.clusters import SplitSchedule, Splitting
from hamsim_compiler.simulation.clusters.linked import Figure, LinkedClusters
from hamsim_compiler.simulation.clusters.norms import ClusterNorms
from hamsim_compiler.simulation.clusters.reduced import ReducedStarts
from hamsim_compiler.simulation.clusters.starts import BasisStarts, ShallowStarts, Starts
from hamsim_compiler.simulation.driven import DrivenSimulator, random_state
from hamsim_compiler.simulation.driven.clusters import DrivenClusters
from hamsim_compiler.simulation.protocol import Deviation
from hamsim_compiler.simulation.statevector.expectations import term_expectations
from hamsim_compiler.simulation.statevector.sector import Sector, all_sectors
from hamsim_compiler.simulation.statevector.state_error import spectral_norm

_MOST_SECTORS, _LARGEST_MATRIX = 4096, 2048
# Past this work for the exact state, a search on a lattice is left to its clusters; past the second
# already, if the work is that of many periods.
_LATTICE_WORK, _PERIODIC_WORK = 2e10, 4e9
_LOOKBACK_WORK, _LONGEST_LOOKBACK = 1e8, 3
# A figure has settled if clusters of four more sites move it by no more than the first share. If
# the largest still move it by more than the second, correlations have outgrown them.
_SETTLED, _UNSETTLED, _SMALLEST_TRUSTED = 0.05, 0.3, 14
# Clusters hold the front if no larger amplitude than this escapes from them.
_MOST_ESCAPE = 0.5
_SCREEN_WORK, _FULL_WORK, _LEAST_LEG_WORK = 1e9, 3e10, 2e8
_MOST_LEGS, _SCREENED_LEGS, _MOST_SWEEPS = 500, 6, 40_000
# Off a chain, a cluster is mostly edge, so the worst state is taken to be as bad as any has been.
_MOST_NEIGHBOURS, _WORST_RATIO = 2.5, 3.0


class SolverEvaluator(Evaluator[DrivenFormula]):
    """Runs the formula on state vectors, and solves Schrödinger's equation beside it."""

    kind, judges, takes_drive = "measured", DrivenFormula, (True,)

    def set_up(self) -> None:
        self._spans = self.evolution.timeline.shortest
        self._exact, self._final = (
            functools.cache(self._new_exact),
            functools.lru_cache(4)(self._ran),
        )
        self._errors, self._probes = functools.cache(self._new_error), functools.cache(self._probe)
        self._deviation = functools.cache(self._new_deviation)

    def applies(self) -> bool:
        if not self._simulators:
            return False
        work = sum(own.exact_work(self._spans, self._rows) for own in self._simulators)
        is_open = self.accuracy.guarantee == "auto" and not self.search.steps
        most = _PERIODIC_WORK if self._spans[0].repeats > 8 else _LATTICE_WORK
        return work <= (
            min(most, self.most_work) if is_open and self.system.local else self.most_work
        )

    def can_evaluate(self, candidate: DrivenFormula, steps: int) -> bool:
        is_resolved = self.noise(candidate, steps) <= 8 * self.accuracy.formula_error
        return is_resolved and self._work(candidate, steps) <= self.most_work

    def screen(self, candidate: DrivenFormula, steps: int) -> float:
        if self._rows > 64 and (error := self._probes(candidate, steps)) > self.accuracy.error:
            return error if self.search.max_two_qubit is None else self.error(candidate, steps)
        return self.with_neighbours(self.error(candidate, steps), candidate, steps)

    def error(self, candidate: DrivenFormula, steps: int) -> float:
        return self._errors(candidate, steps)

    def phase(self, candidate: DrivenFormula, steps: int) -> float | None:
        if not self.metric.has_deviation:
            return None
        return self._deviation(self._simulators[0], candidate, steps).phase

    def neighbours(self, candidate: DrivenFormula, steps: int) -> float | None:
        work = sum(own.exact_work(self._spans) for own in self._neighbours)
        if not work or work > self.most_work or (phase := self.phase(candidate, steps)) is None:
            return None
        counted = phase * (not self.accuracy.counts_phase)
        return max(self._deviation(own, candidate, steps).at(counted) for own in self._neighbours)

    def lookback(self, candidate: DrivenFormula, steps: int) -> int:
        is_cheap = steps < 30 and self._work(candidate, steps) < _LOOKBACK_WORK
        return _LONGEST_LOOKBACK * is_cheap

    def noise(self, candidate: DrivenFormula, steps: int) -> float:
        rotations = sum(count * repeats for count, repeats in candidate.rotations(steps))
        return 1e-13 * self.system.norm * abs(self.evolution.time) + 1e-16 * rotations

    @functools.cached_property
    def _simulators(self) -> list[DrivenSimulator]:
        """For the initial state's sector, or for each kind of sector."""
        terms = self.evolution.hamiltonian
        if self.metric.needs_state:
            return self._in([Sector.holding(terms, self.evolution.start)])
        sectors = all_sectors(terms, _MOST_SECTORS) or []
        return self._in([own for own in sectors if own.dimension <= _LARGEST_MATRIX])

    @functools.cached_property
    def _neighbours(self) -> list[DrivenSimulator]:
        terms, register = self.evolution.hamiltonian, self.system.register
        found = neighbours(self.evolution, self.accuracy)
        return self._in([Sector.around(terms, register.state(own)) for own in found])

    def _in(self, sectors: Iterable[Sector | None]) -> list[DrivenSimulator]:
        driven = self.evolution.driven
        assert driven is not None
        return [DrivenSimulator(driven.outline, driven.weights, own) for own in sectors if own]

    @property
    def _rows(self) -> int:
        return 1 if self.metric.needs_state else self._simulators[0].sector.dimension

    def _start(self, own: DrivenSimulator) -> Amplitudes:
        return own.sector.start() if self.metric.needs_state else np.eye(self._rows, dtype=complex)

    def _work(self, candidate: DrivenFormula, steps: int) -> float:
        own, sizes = self._simulators, candidate.rotations(steps)
        return len(own) * sum(own[0].work(*each, self._rows) for each in sizes)

    def _new_exact(self, own: DrivenSimulator) -> Amplitudes:
        return own.exact(self._spans, self._start(own))

    def _ran(self, own: DrivenSimulator, candidate: DrivenFormula, steps: int) -> Amplitudes:
        return own.final(candidate.driven(steps), self._start(own))

    def _new_deviation(
        self, own: DrivenSimulator, candidate: DrivenFormula, steps: int
    ) -> Deviation:
        return Deviation.between(self._final(own, candidate, steps), self._exact(own))

    def _probe(self, candidate: DrivenFormula, steps: int) -> float:
        """The error on one random state, which the norm is no less than."""
        state = random_state((own := self._simulators[0]).sector)
        final = own.final(candidate.driven(steps), state)
        return float(np.linalg.norm(final - state @ self._exact(own)))

    def _new_error(self, candidate: DrivenFormula, steps: int) -> float:
        self.spent += self._work(candidate, steps)
        own = self._simulators[0]
        if not self.metric.needs_state:
            each = (self._ran(e, candidate, steps) - self._exact(e) for e in self._simulators)
            return max(map(spectral_norm, each))
        if not self.metric.is_observed:
            found = self._deviation(own, candidate, steps)
            return found.at(0.0 if self.accuracy.counts_phase else None)
        observables, states = (
            self.accuracy.observables,
            (self._ran(own, candidate, steps), self._exact(own)),
        )
        ours, exact = (term_expectations(observables.terms, own.sector, each) for each in states)
        return observables.largest(ours - exact)


class DrivenClusterEvaluator(OnClusters):
    """The state's error from linked clusters, which also stands in for that of observables.

    For the operator metric, and for a state that clusters cannot follow, it is the worst state's.
    """

    judges, takes_drive, margin = DrivenFormula, (True,), 1.1
    source = "from exact simulations of small clusters; it is not a bound"

    def set_up(self) -> None:
        super().set_up()
        self._phases = dict[tuple[Scheduled, int], float]()

    def applies(self) -> bool:
        if self.system.local is None:
            return False
        self.margin = max(self.margin, 1.2 * self._is_worst)
        return self._can_follow()

    def can_evaluate(self, candidate: Any, steps: int) -> bool:
        if candidate.exact:
            return True
        sweeps = [candidate.model.schedule(own).calls.total() for own in candidate.lengths(steps)]
        return (
            not self._has_declined
            and self._splitting(*candidate.synthesised.parts.items()) is not None
            and sum(sweeps) <= _MOST_SWEEPS
            and candidate.rounding(steps) <= self.accuracy.formula_error
        )

    def phase(self, candidate: Scheduled, steps: int) -> float | None:
        is_known = self.metric.has_deviation and not self._is_worst
        return self._phases.get((candidate, steps)) if is_known else None

    def _can_follow(self) -> bool:
        """Whether the error of a plain formula settles, in clusters that hold the front."""
        timeline = self.evolution.timeline
        if self._escape(self._sum.sizes[-1], timeline.shortest) > _MOST_ESCAPE:
            return False
        if sum(own.repeats for own in timeline.shortest) > _MOST_LEGS:
            return False
        if self.search.steps or (labels := layers_of(self._local)).max() == 0:
            return True
        tree = functools.partial(
            blanes_moan.blanes_moan, 4, passes=layer_passes(range(labels.max() + 1))
        )
        rounds = []
        for span in timeline.shortest:
            steps = 1 + int(span.turning(self._driven.sizes) / self._local.num_sites)
            rounds.append(
                Round((clocked(tree, span.course, step_ends(span, steps)),), span.repeats)
            )
        names = tuple(layer(k) for k in range(labels.max() + 1))
        schedule = DrivenSchedule({}, tuple(rounds), timeline.shortest)
        formula = SplitSchedule(
            cast(Any, schedule), Splitting(names, labels, np.arange(len(labels)))
        )
        for found in self._sum.figures(formula, _FULL_WORK / 2, is_random=self._is_worst):
            is_held = self._escape(found.size, schedule.spans) <= _MOST_ESCAPE
            is_trusted = found.size >= min(_SMALLEST_TRUSTED, self._local.num_sites)
            if is_held and is_trusted and found.change <= 1.5 * _UNSETTLED * found.value + 1e-9:
                return True
        return False

    def _of(self, candidate: Any, steps: int, *, is_screen: bool) -> float:
        formula = self._formula(candidate, schedule := candidate.driven(steps))
        if is_screen:
            return self._in_metric(self._figure(formula, _SCREEN_WORK, self._is_rough).limit)
        # A random state meets every defect of the lattice, which the initial one may do only late.
        typical = self._figure(formula, _SCREEN_WORK, True).limit
        for found in self._sum.figures(formula, _FULL_WORK, is_random=self._is_worst):
            self.spent += found.work
            escape = self._escape(found.size, schedule.spans)
            value = math.sqrt(found.limit**2 + escape**2 * max(0.0, typical**2 - found.limit**2))
            is_held = escape <= _MOST_ESCAPE and value <= (1 + _SETTLED) * found.limit
            if (
                is_held
                and found.change <= _SETTLED * found.value
                and found.size >= _SMALLEST_TRUSTED
            ):
                break
        if not self._is_worst and isinstance(self._starts, ReducedStarts):
            value = math.hypot(value, math.sqrt(self._starts.far_correlations) * typical)
        if self._is_unsettled(found.change, value) or escape > _MOST_ESCAPE:
            return math.inf
        self._phases[candidate, steps] = found.phase
        return self._described(value * self._worst_ratio(formula, value))

    def _is_unsettled(self, change: float, value: float) -> bool:
        """Far below the target, it matters little where a figure would end."""
        return change > _UNSETTLED * max(value, self.accuracy.formula_error / self._scale)

    def _described(self, value: float) -> float:
        whose = "worst state's " if self._is_worst else "state's " * self.metric.is_observed
        stands_in = " It stands in for that of the observables, which may be far smaller."
        self.note = (
            f"The {whose}error is estimated {self.source}.{stands_in * self.metric.is_observed}"
        )
        return self._in_metric(value)

    def _in_metric(self, value: float) -> float:
        return float(min(value * self._scale, 2 * self.accuracy.sensitivity))

    def _worst_ratio(self, formula: SplitSchedule, typical: float) -> float:
        """From √n times a typical state's error to the worst state's, if that is what counts."""
        if not self._is_worst:
            return 1.0
        if self._local.graph.nnz > _MOST_NEIGHBOURS * self._local.num_sites:
            return _WORST_RATIO
        return ClusterNorms(self._clusters, self._sum.order).ratio(formula, typical)

    def _figure(self, formula: SplitSchedule, work: float, is_random: bool) -> Figure:
        """From the first size of cluster at which it has settled, or else the last."""
        own = self._random if is_random else self._sum
        for found in own.figures(formula, work, is_random=is_random):
            self.spent += found.work
            is_hopeless = found.value * self._scale > 8 * self.accuracy.formula_error
            if found.change <= _SETTLED * found.value or (is_hopeless and found.change < math.inf):
                break
        return found

    def _formula(self, candidate: DrivenFormula, schedule: DrivenSchedule) -> SplitSchedule:
        splitting = self._splitting(*candidate.synthesised.parts.items())
        assert splitting is not None
        return SplitSchedule(cast(Any, schedule), splitting)

    def _escape(self, size: int, spans: Iterable[Span]) -> float:
        """The couplings of the outline take a time of their own to spread as far."""
        time = sum(own.repeats * own.turning(self._pace) for own in spans)
        return self._sum.escape(size, float(f"{time:.3g}"))

    @functools.cached_property
    def _pace(self) -> Reals:
        """For each wave, its couplings over those of the outline."""
        is_coupling = np.count_nonzero(self._local.letters, axis=1) > 1
        own = np.abs(self._driven.weights[:, is_coupling]).sum(axis=1)
        return np.asarray(own / np.abs(self._local.coefficients[is_coupling]).sum())

    @property
    def _driven(self) -> DrivenSum:
        assert self._sites.qubits.driven is not None
        return self._sites.qubits.driven

    @functools.cached_property
    def _is_worst(self) -> bool:
        return not self.metric.needs_state or not isinstance(self._starts, Starts)

    @property
    def _is_rough(self) -> bool:
        """Whether a random state stands in for screens, as where no two clusters start alike."""
        return self._is_worst or isinstance(self._starts, ReducedStarts)

    @property
    def _scale(self) -> float:
        return self.accuracy.sensitivity * math.sqrt(self._local.num_sites if self._is_worst else 1)

    @functools.cached_property
    def _clusters(self) -> DrivenClusters:
        starts = Starts() if self._is_worst else cast(Starts, self._starts)
        return DrivenClusters(self._local, starts, self._driven.weights)

    @functools.cached_property
    def _sum(self) -> LinkedClusters:
        block = 2 if self._is_worst or isinstance(self._starts, ShallowStarts) else 1
        return LinkedClusters(
            self._clusters, self.accuracy.counts_phase and not self._is_worst, block
        )

    @functools.cached_property
    def _random(self) -> LinkedClusters:
        if self._is_worst or isinstance(self._starts, BasisStarts):
            return self._sum
        clusters = DrivenClusters(self._local, Starts(), self._driven.weights)
        return LinkedClusters(clusters, self.accuracy.counts_phase)


class LegEvaluator(DrivenClusterEvaluator):
    """For long times: the errors of legs that clusters can follow, added as if none cancelled.

    The state is unknown by then, so the worse of the initial one and a random one stands for it.
    """

    margin = 1.25
    source = (
        "from clusters over shorter stretches of time, added up; it may be several times smaller"
    )

    def _can_follow(self) -> bool:
        size = min(_SMALLEST_TRUSTED, self._local.num_sites)
        rate = np.abs(self._local.coefficients).sum() / self._local.num_sites
        lengths = (10 / rate * 0.8**k for k in range(40))
        length = next((own for own in lengths if self._sum.escape(size, own) <= _MOST_ESCAPE), 0.0)
        self.ruler = self._pace / (length or 1.0)
        legs = sum(own.turning(self.ruler) for own in self.evolution.timeline.shortest)
        return bool(length) and legs <= _MOST_LEGS

    def _of(self, candidate: Any, steps: int, *, is_screen: bool) -> float:
        assert self.ruler is not None
        legs = list(candidate.driven(steps, self.ruler).legs())
        if max(own.spans[0].turning(self.ruler) for own, _ in legs) > 2:
            return math.inf  # Such a step is beyond the clusters.
        repeats = np.array([count for _, count in legs], float)
        if is_screen and len(legs) > _SCREENED_LEGS:
            chosen = ((np.arange(_SCREENED_LEGS) + 0.5) * len(legs) / _SCREENED_LEGS).astype(int)
            legs, repeats = (
                [legs[k] for k in chosen],
                repeats[chosen] * repeats.sum() / repeats[chosen].sum(),
            )
        work = max((_SCREEN_WORK if is_screen else _FULL_WORK / 2) / len(legs), _LEAST_LEG_WORK)
        formulas = [self._formula(candidate, own) for own, _ in legs]
        found = [self._figure(own, work, True) for own in formulas]
        limits = np.array([own.limit for own in found])
        value, largest = float(repeats @ limits), int((repeats * limits).argmax())
        if not (self._is_worst or (is_screen and self._is_rough)):
            own = self._figure(formulas[largest], work, False).limit
            value *= max(1.0, own / (limits[largest] or 1.0))
        if is_screen:
            return self._in_metric(value)
        if not np.isfinite([own.change for own in found]).all():
            return math.inf
        return self._described(value * self._worst_ratio(formulas[largest], limits[largest]))
