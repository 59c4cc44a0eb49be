"""The step with which phase estimation takes the fewest T gates.

A step is one period of a multirate formula: each excitation is swept often, rarely or not at all,
between exact layers of the diagonal terms. That covers splitting, coalescing and dropping. Clifford
gates are free here, so nothing is synthesised. A model assigns the excitations, and a local search
corrects it on the eigenvalue itself.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from hamsim_compiler.experiments.estimate.misreading import Misreading
from hamsim_compiler.experiments.estimate.model import ResourceEstimate, RotationModel, StepGates
from hamsim_compiler.experiments.estimate.step import Step
from hamsim_compiler.ir.bits import Indices, Reals, Words
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import Part, Schedule, Sweep, occurrences
from hamsim_compiler.methods.multirate.candidates import multirate_choices
from hamsim_compiler.methods.multirate.design import Design, Frontier, TermOrder, sweep_costs
from hamsim_compiler.methods.multirate.formula import DIAGONAL, Rule, multirate
from hamsim_compiler.methods.multirate.sensitivity import Sensitivity
from hamsim_compiler.planner.accuracy import Accuracy
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.planner.machine import Machine
from hamsim_compiler.planner.search import Search
from hamsim_compiler.planner.synthesis_cache import SynthesisCache
from hamsim_compiler.progress import Progress
from hamsim_compiler.simulation.statevector.energy_error import EnergySimulator
from hamsim_compiler.simulation.subspace.excitations import ExcitationSimulator
from hamsim_compiler.simulation.subspace.simulator import SubspaceSimulator

# Even rates make a step symmetric. Where one is thrice another, they share their diagonal layers.
_RATES = ((2,), (4, 2), (6, 2), (10, 2), (12, 4, 2), (18, 6, 2), (30, 10, 2), (54, 18, 6, 2))
_SHAPES = (*(tuple(map(Rule, rates)) for rates in _RATES), (Rule(1, 4),), (Rule(1, 4), Rule(2)))
_ORDERINGS = ("magnitude", "lexicographic")
# By effort: the steps to try, and the work for that. More take longer, and find cheaper steps.
_TRIALS = (24, 520, 1200, 3000)
_WORK = (1e10, 1e11, 3e11, 1e12)
_MOST_MEASURING_WORK = 2e10
_ESTIMATE_WORK = 4e8
# An error must hold at a slightly shorter step too, so that it is no chance passage through 0.
_SHORTER = 0.94
_QUICK_PRODUCTS = 12
_MOST_RETREATS = 12


class _Simulator(Protocol):
    @property
    def energy(self) -> float: ...
    def shift(self, schedule: Schedule, products: int | None = None) -> float: ...
    def work(self, schedule: Schedule) -> float: ...


class _Evidence(NamedTuple):
    """How the energy shift of a step is found.

    Attributes:
        whole: The simulator of all terms.
        of_terms: Makes one for the terms that a step keeps.
        ground: The basis states of the ground state, and the sizes of its amplitudes.
        misreading: The check on the other levels, which only a measured shift has.
        margin: The factor on a shift that is estimated.
    """

    whole: _Simulator
    of_terms: Callable[[PauliSum], _Simulator]
    ground: tuple[Words, Reals]
    misreading: Misreading | None = None
    margin: float = 1.0


class _Point(NamedTuple):
    """A shape and an ordering, and as powers of two a time and three corrections to the model."""

    shape: int
    time: float
    price: float = 0.0
    caution: float = 0.0
    scatter: float = -3.0
    ordering: int = 0


def cheapest_period(
    evolution: Evolution,
    accuracy: Accuracy,
    search: Search,
    rotation: RotationModel,
    longest: float,
) -> Step | None:
    """None if the ground state can be neither found nor estimated, or if no step would do."""
    cache = SynthesisCache(replace(evolution, time=1.0), accuracy, Machine(), search)
    evidence = _evidence(cache)
    return None if evidence is None else _Search(cache, evidence, rotation, longest).run()


def _evidence(cache: SynthesisCache) -> _Evidence | None:
    hamiltonian, state = cache.hamiltonian, cache.evolution.start
    guarantee, error = cache.accuracy.guarantee, cache.accuracy.error
    simulator = (
        None if guarantee == "estimated" else EnergySimulator.of(hamiltonian, hamiltonian, state)
    )
    most_work = _MOST_MEASURING_WORK * (50 if guarantee == "measured" else 1)
    if simulator and simulator.setup_work <= most_work:
        if cache.evolution.bits is not None and (
            paired := ExcitationSimulator.of(hamiltonian, cache.excitations, simulator.sector)
        ):
            ground = paired.states, np.abs(paired.ground[1])
            return _Evidence(
                paired, paired.only, ground, Misreading(paired, np.eye(1, len(ground[1]))[0], error)
            )
        exact = functools.partial(
            EnergySimulator, sector=simulator.sector, has_reference=state is not None
        )
        # Without a reference, the start is the ground state's leading basis state.
        weights = simulator.amplitudes**2
        entry = int(np.argmax(weights > 0.99 * weights.max()))
        start = np.eye(1, len(weights), entry)[0] if state is None else simulator.sector.start()
        ground = simulator.sector.basis_states(), simulator.amplitudes
        return _Evidence(simulator, exact, ground, Misreading(simulator, start, error))
    if guarantee == "measured" or state is None:
        return None
    if (whole := SubspaceSimulator.of(hamiltonian, state, None, _ESTIMATE_WORK)) is None:
        return None
    within = functools.partial(SubspaceSimulator, space=whole.space, time=None)
    return _Evidence(
        whole, within, (whole.space.graph.states, whole.amplitudes), margin=whole.margin
    )


@functools.cache
def _diagonal_layers(rules: tuple[Rule, ...]) -> int:
    """In one step, whose last layer merges with the first of the next."""
    return occurrences(multirate(rules))[Sweep(DIAGONAL)] - 1


class _Search:
    def __init__(
        self, cache: SynthesisCache, evidence: _Evidence, rotation: RotationModel, longest: float
    ) -> None:
        self._cache, self._search = cache, cache.search
        self._error, self._rotation = cache.accuracy.error, rotation
        self._hamiltonian, self._labels = cache.hamiltonian, cache.excitations
        self._whole, of_terms, ground, self._misreading, self._margin = evidence
        self._rows = ground[0]
        self._kind = "estimated" if self._misreading is None else "measured"
        self._simulator = functools.lru_cache(4)(
            lambda kept: of_terms(self._hamiltonian.take(np.frombuffer(kept, bool)))
        )
        self._order = functools.cache(self._arranged)
        self._sizes, self._longest = np.bincount(self._labels[self._labels >= 0]), longest
        self._unit = min(self._longest, 10 / np.abs(self._hamiltonian.coefficients).max())
        self._model = Sensitivity(
            self._hamiltonian, self._labels, *ground, self._unit, of_energy=True
        )
        self._merits: dict[_Point, float] = {}
        self._figures: dict[tuple[Design, float, int], float] = {}
        self._best: Step | None = None
        self._misread: list[_Point] = []

    def run(self) -> Step | None:
        times = math.log2(self._longest) - np.arange(0, 16, 0.25)
        starts = [
            min((_Point(shape, float(time)) for time in times), key=lambda p: self._assign(p)[1])
            for shape in range(len(_SHAPES))
        ]
        starts.sort(key=lambda point: self._assign(point)[1])
        first = self._schedule(starts[0], self._design(starts[0]))
        effort = self._search.effort
        trials = int(np.clip(_WORK[effort] / (3 * self._whole.work(first)), 6, _TRIALS[effort]))
        frontier = Frontier[_Point]()
        with Progress("trying Trotter steps", trials) as progress:
            for point in starts[: max(2, trials // 12)]:
                frontier.add(point, self._merit(point), self._moves(point))
            while frontier and len(self._figures) < trials and len(self._merits) < 20 * trials:
                point, others = frontier.take(self._merits, 1)
                for other in others:
                    if self._merit(other) != self._merit(point):
                        frontier.add(other, self._merit(other), self._moves(other))
                progress.reach(len(self._figures))
        self._retreat()
        return self._best

    def _retreat(self) -> None:
        """Shorten the cheapest step that misread a level, and drop less, while that may pay."""
        point = min(self._misread, key=self._merit, default=None)
        for _ in range(_MOST_RETREATS):
            if point not in self._misread:
                break
            point = point._replace(time=point.time - 0.3, price=point.price + 0.8)
            self._merit(point)

    def _moves(self, point: _Point) -> Iterator[_Point]:
        for size in (1.0, 0.4):
            for name, step in (("time", 0.3), ("price", 0.8), ("caution", 1), ("scatter", 4)):
                for sign in (-1, 1):
                    value = round(getattr(point, name) + sign * size * step, 6)
                    if name != "time" or 2**value <= self._longest:
                        yield point._replace(**{name: value})
            if self._search.ordering == "auto":
                yield point._replace(ordering=1 - point.ordering)

    def _assign(self, point: _Point) -> tuple[Indices, float]:
        """Each excitation's group, and the model's rate of rotations over the error left."""
        rules, error, span = _SHAPES[point.shape], self._error, 2**point.time / self._unit
        losses = self._model.losses(rules, point.caution, point.scatter, span)
        costs = sweep_costs(rules, self._sizes, may_drop=self._search.drop != 0)
        layers = (self._labels < 0).sum() * _diagonal_layers(rules)
        price, every = (costs[1].sum() + layers) / error, np.arange(len(self._sizes))
        for _ in range(4):  # At the optimum, a unit of error is worth the cost over what is left.
            groups = (costs + 2**point.price * price * losses).argmin(axis=0)
            cost, loss = costs[groups, every].sum() + layers + 1, losses[groups, every].sum()
            price = cost / max(error - loss, error / 3)
        return groups, cost / span / (error - loss) if loss < error else 1e200 * loss

    def _design(self, point: _Point) -> Design:
        return Design.of(_SHAPES[point.shape], self._assign(point)[0])

    def _ordering(self, point: _Point) -> str:
        return self._search.ordering.replace("auto", _ORDERINGS[point.ordering])

    def _arranged(self, ordering: str) -> TermOrder:
        terms, labels = self._hamiltonian, self._labels
        order = np.concatenate(self._cache.arranged(np.arange(len(terms)), "excitation", ordering))
        diagonal, others = order[labels[order] < 0], order[labels[order] >= 0]
        return TermOrder(Part(terms.take(diagonal)), terms.take(others), labels[others])

    def _schedule(self, point: _Point, design: Design) -> Schedule:
        return self._order(self._ordering(point)).schedule(design, 2**point.time)

    def _merit(self, point: _Point) -> float:
        if point not in self._merits:
            design = self._design(point)
            key = design, point.time, point.ordering
            if key not in self._figures:
                self._figures[key] = self._evaluate(point, design)
            self._merits[point] = self._figures[key]
        return self._merits[point]

    def _evaluate(self, point: _Point, design: Design) -> float:
        """The T gates. Only a step that would be the best yet has its error taken apart."""
        rules, groups, schedule = design.rules, design.assignment, self._schedule(point, design)
        kept = np.append(groups, 1)[self._labels] > 0
        simulator, error = self._simulator(kept.tobytes()), self._error
        dropping = abs(simulator.energy - self._whole.energy)
        # Steps follow each other, so their outer diagonal layers merge.
        rotations = schedule.rotation_count - len(schedule.parts[DIAGONAL].terms) * bool(rules)

        def cost(shift: float) -> tuple[float, ResourceEstimate | None]:
            if (trotter := self._margin * (dropping + shift)) >= 0.95 * error:
                return 1e100 * trotter / error, None
            resources = ResourceEstimate.cheapest(
                StepGates(rotations, self._rotation), schedule.time, trotter, error
            )
            return resources.t_count, resources

        to_beat = math.inf if self._best is None else self._best.resources.t_count
        merit, resources = cost(abs(simulator.shift(schedule, _QUICK_PRODUCTS)))
        if resources is None or merit >= 0.995 * to_beat:
            return merit
        # Groups go to their own rates one by one, and no two changes may cancel.
        stages = (
            self._schedule(point, Design.of(rules, np.minimum(groups, k)))
            for k in range(1, len(rules))
        )
        shifts = [0.0, *map(simulator.shift, stages), simulator.shift(schedule)]
        shorter = simulator.shift(replace(schedule, time=_SHORTER * schedule.time))
        merit, resources = cost(
            max(abs(shorter), sum(abs(b - a) for a, b in itertools.pairwise(shifts)))
        )
        if resources is not None and merit < to_beat:
            if self._misreading and (excess := self._misreading.of(schedule)) > 1:
                self._misread.append(point)
                # By the law error ∝ time², a step that mends it costs so much more.
                return merit * math.sqrt(excess)
            choices = multirate_choices(groups, rules, ("excitation", self._ordering(point)))
            notes = [
                "The Trotter error adds up the sizes of the energy shifts from each group of terms."
            ]
            if dropped := int((~kept).sum()):
                notes.append(
                    f"{dropped:,} terms are dropped, for {self._margin * dropping:.1e} of that."
                )
            schedule = replace(schedule, constant=self._hamiltonian.constant)
            own = None
            if self._misreading is not None:
                own = functools.cache(
                    functools.partial(self._misreading.eigenstates, schedule, self._rows)
                )
            self._best = Step(schedule, resources, self._kind, choices, notes, own)
        return merit
