"""Errors on a lattice of any size, estimated from exact simulations of its small clusters."""

import functools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hamsim_compiler.evaluators.bounds import error_bound
from hamsim_compiler.evaluators.state_vector import rounding_noise
from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.locality import LocalTerms
from hamsim_compiler.ir.schedule import Part, Schedule
from hamsim_compiler.ir.states import MOST_DENSE_QUBITS, Superposition
from hamsim_compiler.ir.states.circuit import CircuitState
from hamsim_compiler.passes.formulas import blanes_moan
from hamsim_compiler.passes.formulas.layered import layer, layer_passes
from hamsim_compiler.passes.grouping.layers import layers_of
from hamsim_compiler.planner.candidate import ProductFormula, Scheduled
from hamsim_compiler.planner.evaluator import Evaluator
from hamsim_compiler.planner.system import MappedSystem
from hamsim_compiler.simulation.clusters import Clusters, SplitSchedule, Splitting
from hamsim_compiler.simulation.clusters.cones import ConeClusters
from hamsim_compiler.simulation.clusters.linked import Branches, Figure, LinkedClusters
from hamsim_compiler.simulation.clusters.reduced import ReducedStarts
from hamsim_compiler.simulation.clusters.starts import BasisStarts, ShallowStarts, Starts

# A figure has settled if clusters of four more sites move it by no more than the first share. If
# the largest still move it by more than the second, correlations have outgrown them.
_SETTLED, _UNSETTLED = 0.05, 0.3
_SMALLEST_TRUSTED = 14
# Clusters hold the front if no larger amplitude than this escapes from them.
_MOST_ESCAPE = 0.5
# A cluster is large enough if its leak is the first share of the error, and of no use past the
# second. A formula's stages run forward and back, so its cone is about that of a longer time.
_SMALL_LEAK, _MOST_LEAK, _FORMULA_CONE = 0.05, 0.5, 1.15
# The work for each size of cluster in a screen, and in full.
SCREEN_WORK, _FULL_WORK = 1e9, 3e10
_MOST_ROUNDS = 8
# A sum of up to so many basis states is followed one by one.
_MOST_BRANCHES = 8
# No stretch of time is tried in which the terms on a site turn by more than this.
_LONGEST_ANGLE = 10


class OnClusters(Evaluator[Scheduled]):
    """Screens on small clusters, and learns from each full figure how far off they are."""

    kind, learns = "estimated", True

    def set_up(self) -> None:
        self._errors = dict[tuple[Scheduled, int], float]()
        self._ratios = dict[Scheduled | None, float]()
        self._screens = functools.cache(functools.partial(self._whole, is_screen=True))
        self._splitting = functools.cache(self._new_splitting)
        self._fields, self._has_declined = functools.cache(self._new_fields), False

    def applies(self) -> bool:
        return self.system.local is not None and self._suits_metric and self._starts is not None

    @property
    def _suits_metric(self) -> bool:
        return self.metric.needs_state

    def can_evaluate(self, candidate: Scheduled, steps: int) -> bool:
        if candidate.exact:
            return True
        is_plain = isinstance(candidate, ProductFormula) and candidate.other_strings is None
        return (
            not self._has_declined
            and is_plain
            and self._can_split(candidate)
            and candidate.schedule(steps).calls.total() <= 20_000
            and rounding_noise(candidate, steps) <= self.accuracy.formula_error
        )

    def _can_split(self, candidate: Scheduled) -> bool:
        return self._splitting(*candidate.synthesised.parts.items()) is not None

    def screen(self, candidate: Scheduled, steps: int) -> float:
        if candidate.exact:
            return error_bound(candidate, steps)
        if (candidate, steps) in self._errors:
            return self._errors[candidate, steps]
        ratio = self._ratios.get(candidate, self._ratios.get(None, 1.0))
        return self._screens(candidate, steps) * ratio

    def error(self, candidate: Scheduled, steps: int) -> float:
        if candidate.exact:
            return error_bound(candidate, steps)
        if (candidate, steps) not in self._errors:
            value = self._errors[candidate, steps] = self._whole(candidate, steps, is_screen=False)
            self._has_declined = value == math.inf or len(self._errors) >= _MOST_ROUNDS
            if not self.search.steps and (screen := self._screens(candidate, steps)):
                # Each failure makes the screen a little more careful, so that the rounds end.
                ratio = value / screen * 1.02 ** len(self._errors)
                self._ratios[None] = self._ratios[candidate] = ratio
        return self._errors[candidate, steps]

    def _can_extrapolate(self, candidate: Scheduled, steps: int) -> bool:
        """Whether a few of its steps can be followed, and stand for all."""
        return (
            candidate.is_periodic
            and OnClusters.can_evaluate(self, candidate, 1)
            and rounding_noise(candidate, steps) <= self.accuracy.formula_error
        )

    def _whole(self, candidate: Scheduled, steps: int, *, is_screen: bool) -> float:
        """The figure, with whatever ``_of`` cannot see."""
        return self._of(candidate, steps, is_screen=is_screen)

    def _of(self, candidate: Scheduled, steps: int, *, is_screen: bool) -> float:
        raise NotImplementedError

    @functools.cached_property
    def _sites(self) -> MappedSystem:
        """With a qubit for each site. Gates and tensors are local in the modes' own order alone."""
        plain = self.system.plain
        return plain if plain.has_listed_states else replace(plain, order=None)

    @functools.cached_property
    def _local(self) -> LocalTerms:
        local = self.system.local if self._sites.order == self.system.order else self._sites.local
        assert local is not None
        return local

    @functools.cached_property
    def _starts(self) -> Starts | Superposition | None:
        """How clusters follow the initial state, if they can."""
        (state,) = self._sites.starts
        if state.bits is not None:
            return BasisStarts(state.bits)
        if isinstance(state, CircuitState) and (found := ShallowStarts.of(state, self._local)):
            return found
        listed = state.expanded if state.size > MOST_DENSE_QUBITS else state
        if isinstance(listed, Superposition) and len(listed) <= _MOST_BRANCHES:
            return listed
        return ReducedStarts.of(state, self._local)

    @functools.cached_property
    def _clusters(self) -> Clusters:
        assert isinstance(self._starts, Starts)
        return Clusters(self._local, self._starts)

    def _split(self, schedule: Schedule) -> SplitSchedule:
        splitting = self._splitting(*schedule.parts.items())
        assert splitting is not None
        return SplitSchedule(schedule, splitting)

    @property
    def _follows_observables(self) -> bool:
        """Whether there are local ones, and clusters can start from the very state."""
        if not (self.metric.is_observed and self.accuracy.local_observables):
            return False
        is_exact = isinstance(self._starts, BasisStarts | ShallowStarts)
        return is_exact and self._sites.order == self.system.order

    def _unseen(self, candidate: Scheduled, *, of_state: bool = False) -> float:
        """What the tails that a candidate leaves out may do, where no cluster has both their sites.

        They act as a field on each site. Those turn a state in quadrature.
        """
        if not self._local.has_tails:
            return 0.0
        splitting = self._splitting(*candidate.synthesised.parts.items())
        assert splitting is not None
        fields = self._fields((splitting.parts < 0).tobytes())
        if not of_state:
            size = fields.max()
        elif self.metric.needs_state and not self.accuracy.counts_phase:
            size = np.linalg.norm(fields)
        else:
            size = fields.sum() / 2
        return float(size) * self.accuracy.drift_time(self.evolution)

    def _slow_factor(self, candidate: Scheduled) -> float:
        """Tails at a lower rate err by their size, of which clusters see only a part."""
        if not (limit := candidate.choices.get("slow_tails")):
            return 1.0
        sizes, least = np.abs(self._local.coefficients), candidate.choices.get("tail_cutoff") or 0
        is_slow = (sizes < limit) & (sizes >= least)
        whole = self._local.take(np.flatnonzero(is_slow)).graph.sum()
        return float(whole / max(whole - self._fields(is_slow.tobytes()).sum(), 1e-300))

    def _new_fields(self, chosen: bytes) -> Reals:
        """For each site, the summed sizes of these terms that reach past its clusters."""
        own = self._local.take(np.flatnonzero(np.frombuffer(chosen, bool)))
        return self._local.beyond(own.graph, _SMALLEST_TRUSTED - 1)

    def _plain_formula(self, time: float) -> Schedule | None:
        """With steps that are short but not tiny. None if all terms commute."""
        local = self._local
        steps = 1 + int(time * np.abs(local.coefficients).sum() / local.num_sites)
        return self._blanes_moan(math.copysign(time, self.evolution.time), 4, steps)

    def _blanes_moan(self, time: float, order: int, steps: int) -> Schedule | None:
        if len(parts := self._layers) == 1:
            return None
        tree = blanes_moan.blanes_moan(order, steps, layer_passes(range(len(parts))))
        return Schedule(parts, tree, time, 0.0)

    @functools.cached_property
    def _layers(self) -> dict[str, Part]:
        labels, terms = layers_of(self._local), self.evolution.hamiltonian
        return {layer(k): Part(terms.take(labels == k)) for k in range(labels.max() + 1)}

    def _new_splitting(self, *parts: tuple[str, Part]) -> Splitting | None:
        """None unless each term is the Hamiltonian's own, and in one part at most."""
        terms = self.evolution.hamiltonian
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


class LightConeEvaluator(OnClusters):
    """For observables whose light cones, under H and under the formula, lie within clusters."""

    note = (
        "The error is from exact simulations of small clusters that hold the observables' light "
        "cones, plus the most that can reach them from outside."
    )

    def set_up(self) -> None:
        super().set_up()
        self._cones = functools.cache(self._new_cones)

    def applies(self) -> bool:
        if not self._follows_observables:
            return False
        if self._cones(Clusters.sizes[0]).widest > Clusters.sizes[-1]:
            return False
        if self.search.steps:
            return True
        time, most = abs(self.evolution.time), _MOST_LEAK * self.accuracy.formula_error / 2
        reach = _FORMULA_CONE * time
        sizes = (size for size in Clusters.sizes if self._cones(size).exact_leak(reach) <= most)
        if (size := next(sizes, None)) is None:
            return False
        plain = self._plain_formula(time)
        return plain is None or self._cones(size).work(self._split(plain)) <= self.most_work

    def _of(self, candidate: Scheduled, steps: int, *, is_screen: bool) -> float:
        formula = self._split(candidate.schedule(steps))
        target, affordable = self.accuracy.formula_error, list[ConeClusters]()
        for cones in map(self._cones, Clusters.sizes):
            if affordable and cones.work(formula) > self.most_work:
                break
            affordable.append(cones)
            leak = cones.exact_leak(self.evolution.time) + cones.formula_leak(formula)
            if leak <= _SMALL_LEAK * target:
                break
        is_searched = self.search.steps is None and self.search.max_two_qubit is None
        if is_searched and leak > _MOST_LEAK * target:
            return math.inf
        quick = [each for each in affordable if each.work(formula) <= SCREEN_WORK]
        cones = (quick or affordable[:1])[-1] if is_screen else affordable[-1]
        if not is_screen and self._screens(candidate, steps) == math.inf:
            return math.inf
        self.spent += cones.work(formula)
        value = cones.error(formula) + leak
        return value if leak <= _MOST_LEAK * max(value, target) else math.inf

    def _new_cones(self, size: int) -> ConeClusters:
        assert self.accuracy.local_observables is not None
        return ConeClusters(self._clusters, *self.accuracy.local_observables, size)


class ClusterEvaluator(OnClusters):
    """The state's error, which also stands in for observables', times their sensitivity.

    It declines when the front or the correlations outgrow the clusters that it can simulate.
    """

    margin = 1.1

    def set_up(self) -> None:
        super().set_up()
        self._phases = dict[tuple[Scheduled, int], float]()

    def applies(self) -> bool:
        return super().applies() and (
            bool(self.search.steps)
            or self._settles(abs(self.evolution.time), 1.5 * _UNSETTLED, _FULL_WORK / 2)
        )

    def phase(self, candidate: Scheduled, steps: int) -> float | None:
        return self._phases.get((candidate, steps)) if self.metric.has_deviation else None

    def _whole(self, candidate: Scheduled, steps: int, *, is_screen: bool) -> float:
        value = self._of(candidate, steps, is_screen=is_screen) * self._slow_factor(candidate)
        return value + self._unseen(candidate, of_state=True)

    @property
    def _scale(self) -> float:
        """From the clusters' figure to the metric's."""
        return self.accuracy.sensitivity

    @functools.cached_property
    def _sum(self) -> LinkedClusters | Branches:
        if isinstance(self._starts, Superposition):
            return Branches(self._local, self._starts, self.accuracy.counts_phase)
        # Sites that are added in pairs cut fewer of a circuit's gates.
        block = 2 if isinstance(self._starts, ShallowStarts) else 1
        return LinkedClusters(self._clusters, self.accuracy.counts_phase, block)

    @functools.cached_property
    def _random(self) -> LinkedClusters:
        """For a random state, which from a basis state is one of its sector."""
        if isinstance(self._starts, BasisStarts) and isinstance(self._sum, LinkedClusters):
            return self._sum
        return LinkedClusters(Clusters(self._local, Starts()), self.accuracy.counts_phase)

    @property
    def _screens_at_random(self) -> bool:
        """A random state stands in for screens where no two clusters start alike."""
        return isinstance(self._starts, ReducedStarts)

    def _with_far(self, value: float, typical: float) -> float:
        """With what the initial state's correlations past the clusters may add."""
        far = self._starts.far_correlations if isinstance(self._starts, ReducedStarts) else 0.0
        return math.hypot(value, math.sqrt(far) * typical)

    def _figures(self, schedule: Schedule, work: float, is_random: bool) -> Iterator[Figure]:
        if is_random:
            return self._random.figures(self._split(schedule), work, is_random=True)
        return self._sum.figures(self._split(schedule), work)

    def _of(self, candidate: Scheduled, steps: int, *, is_screen: bool) -> float:
        schedule = candidate.schedule(steps)
        if self._sum.escape(self._sum.sizes[-1], self.evolution.time) > _MOST_ESCAPE:
            return math.inf
        if is_screen:
            rough = self._figure(schedule, SCREEN_WORK, is_random=self._screens_at_random).limit
            return self._with_far(rough, rough) * self._scale + self.phase_rounding
        # A random state meets every defect of the lattice, which the initial one may do only late.
        typical = self._figure(schedule, SCREEN_WORK, is_random=True).limit
        for found in self._figures(schedule, _FULL_WORK, is_random=False):
            self.spent += found.work
            escape = self._sum.escape(found.size, self.evolution.time)
            value = math.sqrt(found.limit**2 + escape**2 * max(0.0, typical**2 - found.limit**2))
            is_held = escape <= _MOST_ESCAPE and value <= (1 + _SETTLED) * found.limit
            is_settled = found.change <= _SETTLED * found.value
            if is_held and is_settled and found.size >= _SMALLEST_TRUSTED:
                break
        value = self._with_far(value, typical)
        # Far below the target, it matters little where a figure would end.
        share = found.change / max(value, self.accuracy.formula_error / self._scale)
        if share > _UNSETTLED or escape > _MOST_ESCAPE:
            return math.inf
        moved = found.change / (value or math.inf)
        doubt = f" The largest clusters still moved it by {moved:.0%}." * (moved > 2 * _SETTLED)
        self._describe("from exact simulations of small clusters; it is not a bound", doubt)
        self._phases[candidate, steps] = found.phase
        return self._in_metric(value, schedule)

    def _in_metric(self, value: float, schedule: Schedule, repeats: float = 1.0) -> float:
        """The error of some repeats of a schedule, from the clusters' full figure for one."""
        return min(2.0, value * repeats) * self._scale + self.phase_rounding

    def _describe(self, source: str, doubt: str = "") -> None:
        self.note = f"The error is estimated {source}.{doubt}"
        if self.metric.is_observed:
            self.note = (
                f"The state's error is estimated {source}.{doubt} It stands in for that of the "
                "observables, whose light cones no cluster holds; theirs may be far smaller."
            )

    def _figure(self, schedule: Schedule, work: float, *, is_random: bool = False) -> Figure:
        """From the first size of cluster at which it has settled, or else the last."""
        for found in self._figures(schedule, work, is_random):
            self.spent += found.work
            is_hopeless = found.value * self._scale > 8 * self.accuracy.formula_error
            if found.change <= _SETTLED * found.value or (is_hopeless and found.change < math.inf):
                break
        return found

    def _settles(self, time: float, change: float, work: float) -> bool:
        """Whether the error of a plain formula does, in clusters that hold the front."""
        if self._sum.escape(self._sum.sizes[-1], time) > _MOST_ESCAPE:
            return False
        if (plain := self._plain_formula(time)) is None:
            return True
        for found in self._figures(plain, work, self._screens_at_random):
            has_settled = found.change <= change * found.value + 1e-12
            has_settled &= self._sum.escape(found.size, time) <= _MOST_ESCAPE
            if has_settled and found.size >= _SMALLEST_TRUSTED:
                break
        return has_settled


class StretchEvaluator(ClusterEvaluator):
    """For long times: the state's error over a stretch that settles, once for each such stretch.

    The state is unknown by then, so the worse of the initial one and a random one stands for it.
    The stretches' errors are added by their sizes, as if none cancelled.
    """

    margin = 1.25

    def applies(self) -> bool:
        return OnClusters.applies(self) and self._length > 0

    def can_evaluate(self, candidate: Scheduled, steps: int) -> bool:
        return self._can_extrapolate(candidate, steps)

    @functools.cached_property
    def _length(self) -> float:
        local = self._local
        turning = _LONGEST_ANGLE * local.num_sites / np.abs(local.coefficients).sum()
        lengths = (min(abs(self.evolution.time) / 2, turning) * 0.5**k for k in range(6))
        return next((t for t in lengths if self._settles(t, _UNSETTLED / 2, _FULL_WORK / 6)), 0.0)

    def _of(self, candidate: Scheduled, steps: int, *, is_screen: bool) -> float:
        fitting = self._length * steps / abs(self.evolution.time)
        if fitting < 0.7:  # A step that is longer than a stretch is beyond the clusters.
            return math.inf
        few = min(max(1, round(fitting)), 200)
        schedule = candidate.stretch(steps, few)
        work = SCREEN_WORK if is_screen else _FULL_WORK / 5
        typical = self._figure(schedule, work, is_random=True).limit
        own = (
            typical if is_screen and self._screens_at_random else self._figure(schedule, work).limit
        )
        worst = max(self._with_far(own, typical), typical)
        self._describe(
            "from clusters over shorter stretches of time, added up; the true one may be several "
            "times smaller"
        )
        if is_screen:
            return min(2.0, worst * steps / few) * self._scale + self.phase_rounding
        return self._in_metric(worst, schedule, steps / few)
