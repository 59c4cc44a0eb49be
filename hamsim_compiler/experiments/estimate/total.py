"""The whole cost of a ground energy: the start, the filter and the runs that make it least."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hamsim_compiler.driver.job import Job
from hamsim_compiler.driver.preparation import preparation_cost
from hamsim_compiler.driver.solved_states import shares_of
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.estimate.counted import Costed, Runner, counted
from hamsim_compiler.experiments.estimate.misreading import BELOW_GROUND
from hamsim_compiler.experiments.estimate.model import ROTATION_MODELS
from hamsim_compiler.experiments.estimate.overlap import Solution, solution_of
from hamsim_compiler.experiments.estimate.repeats import Odds, Repeats, cheapest_repeats, tail
from hamsim_compiler.experiments.estimate.start import preparation_of
from hamsim_compiler.experiments.signal.lines import LANCZOS, lines_of
from hamsim_compiler.ir.program import READ, T_PER_TOFFOLI, GateProgram
from hamsim_compiler.ir.states import InitialState, Superposition
from hamsim_compiler.ir.states.preparation import Preparation
from hamsim_compiler.passes.mapping.states import mapped_state
from hamsim_compiler.passes.synthesis.fault_tolerant.sine_window import (
    FILTER_PADDING,
    PADDING,
    Filter,
    refined,
    window_bits,
)
from hamsim_compiler.report.estimate import Estimate
from hamsim_compiler.report.signals import Lines
from hamsim_compiler.report.total import AtOverlap, Counted, Filtering, Total
from hamsim_compiler.simulation.state_energy import state_energy

# The weights that cuts of the ground state may lose, the likeliest to win first. At 95% confidence
# the first lets one run do, and the smaller ones follow the confidence.
_LOSSES, _COARSE_LOSSES = (0.01, 0.003, 0.001), (0.02, 0.05, 0.1, 0.2, 0.35, 0.5)
_TABLE = (1.0, 0.9, 0.5, 0.1, 0.01, 0.001)
# Of the failures, for the errors of the preparation; and of its distance, for its rotations' words.
_STRAY_SHARE, _WORDS_SHARE = 2e-3, 0.2
# Another start or a filter is taken only if it saves this factor.
_WORTH, _FILTER_WORTH = 1.02, 1.1
# Of what a long step mixes into the ground state, the short steps read about this share too low.
_ALIASED = 0.2
# How far above the ground a filter's threshold may lie, in its standard deviations.
_MARGINS = (1.0, 1.6, 2.2)


class _Gates(NamedTuple):
    toffolis: float
    t: float
    measurements: float = 0.0

    @property
    def t_equivalent(self) -> float:
        return self.t + T_PER_TOFFOLI * self.toffolis


@dataclass(frozen=True, eq=False)
class _Plan:
    state: InitialState
    overlap: float
    preparation: Preparation
    odds: Odds
    fixed: float
    repeats: Repeats
    coarse: Filter | None = None


class Totals:
    """For the estimates of one job, which share its classical solution.

    The start is the job's own if it ``is_named``, or if its overlap is ``given``.
    """

    def __init__(self, job: Job, confidence: float, *, is_named: bool, given: float | None) -> None:
        self.job, self.confidence, self.given = job, confidence, given
        self.is_chosen = not is_named and given is None
        self._preparations: dict[tuple[object, ...], tuple[Preparation, float]] = {}

    def of(self, costed: Costed) -> tuple[Estimate, Callable[[], GateProgram]]:
        """The estimate with its total, and what builds the program that the total runs."""
        return _Total(self, *costed).result()

    @functools.cached_property
    def solution(self) -> Solution | None:
        """None if the overlap is given, or if no solver is trusted."""
        return solution_of(self.job) if self.given is None else None

    @functools.cached_property
    def cuts(self) -> list[tuple[InitialState, float]]:
        """Of the solution, to fewer determinants."""
        return _distinct(self.solution.determinants(self._losses) if self.solution else ())

    @functools.cached_property
    def chains(self) -> list[tuple[InitialState, float]]:
        """The same, to a lower bond."""
        return _distinct(self.solution.chains(self._losses) if self.solution else ())

    @functools.cached_property
    def lines(self) -> Lines | None:
        """The levels of the job's own start, if they can be measured."""
        if self.solution is None or self.solution.kind != "measured":
            return None
        try:
            lines = lines_of(self.job)[0]
        except InputError:
            return None
        return lines if lines.method == LANCZOS else None

    def distance(self, overlap: float) -> float:
        """By how much the gates may miss a start of this overlap."""
        return math.sqrt(_STRAY_SHARE * (1 - self.confidence) * overlap)

    def prepared(
        self, state: InitialState, overlap: float, job: Job, ancillas: int
    ) -> tuple[Preparation, float]:
        """See ``preparation_of``."""
        key = state, job.system.mapping, job.system.taper, job.system.order, ancillas
        if key not in self._preparations:
            distance = (1 - _WORDS_SHARE) * self.distance(overlap)
            self._preparations[key] = preparation_of(state, job, distance, ancillas)
        return self._preparations[key]

    @property
    def _losses(self) -> list[float]:
        scale = min(1.0, (1 - self.confidence) / 0.05)
        return [*(scale * each for each in _LOSSES), *_LOSSES, *_COARSE_LOSSES]


def _distinct(cuts: Iterable[tuple[InitialState, float]]) -> list[tuple[InitialState, float]]:
    return list({round(overlap, 12): (state, overlap) for state, overlap in cuts}.values())


class _Total:
    def __init__(self, shared: Totals, estimate: Estimate, runner: Runner) -> None:
        self._shared, self._estimate, self._runner = shared, estimate, runner
        self._model, self._system = ROTATION_MODELS[estimate.rotation_model], runner.job.system
        self._shift = sum(estimate.budget.values()) - estimate.budget["phase_estimation"]
        if estimate.walk is not None:
            self._step = _Gates(estimate.walk.toffolis_per_step, 0.0)
        else:
            self._step = _Gates(
                *(n / estimate.steps for n in (estimate.toffoli_count, estimate.t_count))
            )
        self._unit = max(1.0, self._step.t_equivalent)
        bits = window_bits(2 * estimate.steps) + estimate.short_steps + PADDING
        # The short steps and the Fourier transform, in steps.
        self._ends = estimate.short_steps + bits**2 / 2 * estimate.t_per_rotation / self._unit

    def result(self) -> tuple[Estimate, Callable[[], GateProgram]]:
        shared, estimate = self._shared, self._estimate
        own, overlap = self._own_start()
        best = None if overlap is None else self._planned(own, overlap)
        plain = best
        if shared.is_chosen:
            best = self._cheapest(best, shared.cuts)
            if best is None or best.repeats.cost > _WORTH * (best.repeats.steps + self._ends):
                best = self._cheapest(best, filter(self._is_in_window, shared.chains))
        if plain and best and best.repeats.runs > 2 and self._system.initial_states:
            best = min(best, self._filtered(plain), key=lambda each: each.repeats.cost)
        if best is None:
            return self._unknown(overlap), self._runner
        found = best
        build = functools.cache(lambda: found.preparation.before(self._readout(found)))
        total, notes, most = self._record(best, build), estimate.notes, shared.job.search.ancillas
        taken = (total.qubits or 0) - self._system.num_qubits
        if estimate.walk is not None and most is not None and taken > most:
            notes = [*notes, f"The total's longer runs take {taken:,} ancillas, not {most:,}."]
        return replace(estimate, total=total, notes=notes), build

    def _own_start(self) -> tuple[InitialState, float | None]:
        """The start of the estimate's one run, over the modes, and its overlap."""
        shared, system = self._shared, self._system
        if system.initial_states:
            state = system.initial_states[0]
        else:
            text = self._estimate.initial_state or "0" * system.num_qubits
            state = Superposition.basis(system.register.occupations(np.array([*text[::-1]]) == "1"))
        if shared.given is not None:
            return state, shared.given
        return state, shared.solution.overlap(state) if shared.solution else None

    def _repeats(self, odds: Odds, fixed: float) -> Repeats | None:
        resolution, deviation = self._estimate.error - self._shift, self._runner.deviation
        return cheapest_repeats(odds, self._shared.confidence, resolution, deviation, fixed)

    def _cheapest(
        self, best: _Plan | None, starts: Iterable[tuple[InitialState, float]]
    ) -> _Plan | None:
        """A start is prepared only if it could win with a preparation that cost nothing."""
        for state, overlap in starts:
            most = math.inf if best is None else best.repeats.cost / _WORTH
            least = self._repeats(self._odds(state, overlap, 0.0), self._ends)
            found = self._planned(state, overlap) if least and least.cost < most else None
            best = found if found and found.repeats.cost < most else best
        return best

    def _planned(self, state: InitialState, overlap: float) -> _Plan | None:
        spare = max(0, self._estimate.width - self._system.num_qubits)
        try:
            preparation, outside = self._shared.prepared(state, overlap, self._runner.job, spare)
        except InputError:  # It is too large, or cannot be mapped.
            return None
        gates = self._preparing(preparation, overlap)
        words = _WORDS_SHARE * self._shared.distance(overlap) * (state.bits is None)
        odds = self._odds(state, overlap, preparation.distance + words + math.sqrt(outside))
        fixed = self._ends + gates.t_equivalent / self._unit
        repeats = self._repeats(odds, fixed)
        return repeats and _Plan(state, overlap, preparation, odds, fixed, repeats)

    def _odds(self, state: InitialState, overlap: float, distance: float) -> Odds:
        """For gates that miss the state by a distance, which may lead to any other state."""
        estimate, hit, stray = self._estimate, overlap, distance**2
        stray += (_WORDS_SHARE * self._shared.distance(overlap)) ** 2
        if self._runner.eigenstates is not None:
            rows, vectors, shares, offsets = self._runner.eigenstates()
            is_ground = (np.abs(offsets) <= self._shift) | (shares == shares.max())
            kept = float(shares[is_ground].sum())
            weights = overlap * shares
            if self._shared.given is None and (mapped := self._listed(state)) is not None:
                basis = Superposition(self._system.num_qubits, rows, np.ones(len(rows), complex))
                weights = np.abs(vectors @ shares_of(basis, mapped)) ** 2
            hit = min(1.0, float(weights[is_ground].sum())) * (kept if estimate.short_steps else 1)
            stray += weights[~is_ground & (offsets < 0)].sum() + BELOW_GROUND * (1 - overlap)
            stray += _ALIASED * (1 - kept) * overlap * bool(estimate.short_steps)
        angle = math.acos(math.sqrt(hit)) + distance
        return Odds(math.cos(min(angle, math.pi / 2)) ** 2, 1.0, float(stray))

    def _listed(self, state: InitialState) -> Superposition | None:
        """On the qubits, unless it is too large or not wholly within the tapered sector."""
        try:
            return mapped_state(state, self._system.register).expanded
        except InputError:
            return None

    def _is_in_window(self, start: tuple[InitialState, float]) -> bool:
        """DMRG may find a state that the reference, which set the window, does not reach."""
        window, solution = self._estimate.window, self._shared.solution
        if window is None or solution is None or solution.kind == "measured":
            return True
        energy = state_energy(replace(self._system.plain, order=None).qubits.hamiltonian, start[0])
        return energy is not None and window[0] + self._estimate.error < energy < window[1]

    def _filtered(self, plan: _Plan) -> _Plan:
        """With the cheapest filter for the job's own start, if one pays."""
        if (lines := self._shared.lines) is None:
            return plan
        runner, best, is_walk = self._runner, plan, self._estimate.walk is not None
        energies = np.array(lines.energies)
        places = runner.position(energies - self._shift)
        ground = float(runner.position(energies[:1] + self._shift)[0])
        # A long step's filter loses as much of the ground state as its precise run does.
        kept = min(1.0, plan.odds.hit / plan.overlap) if runner.eigenstates else 1.0
        lengths = np.unique(np.geomspace(8, max(8, plan.repeats.steps // 3), 14).astype(int))
        for steps, margin in itertools.product(lengths.tolist(), _MARGINS):
            width = 1 / (steps * runner.fineness)
            if (share := ground + margin * width) >= 1 or steps >= plan.repeats.steps:
                continue
            # Below the lower end of its range, a phase wraps round, or for a walk is mirrored.
            room = float(places[0]) + share * is_walk
            hit = plan.odds.hit * kept * float(1 - tail(margin) - tail(room / width))
            passing = np.dot(lines.weights, tail((places - share) / width - 3 / 2**FILTER_PADDING))
            odds = Odds(hit, max(hit, min(1.0, float(passing))), plan.odds.stray / kept)
            repeats = self._repeats(odds, plan.fixed + self._ends + steps)
            most = min(best.repeats.cost, plan.repeats.cost / _FILTER_WORTH)
            if repeats and repeats.cost < most and repeats.steps > steps:
                best = replace(plan, odds=odds, repeats=repeats, coarse=Filter(steps, share))
        return best

    def _preparing(self, preparation: Preparation, overlap: float) -> _Gates:
        gates = counted(preparation.program, 0)
        allowed = (_WORDS_SHARE * self._shared.distance(overlap)) ** (1 + self._model.is_channel)
        each = self._model.t_gates(allowed / max(1, gates.rotations))
        return _Gates(gates.toffolis, gates.t + gates.rotations * each, gates.measurements)

    def _readout(self, plan: _Plan) -> GateProgram:
        return refined(self._runner.build(plan.repeats.steps, plan.coarse))

    def _priced(self, gates: Counted, overlap: float) -> _Gates:
        each = self._runner.price(gates.rotations, _WORDS_SHARE * self._shared.distance(overlap))
        return _Gates(gates.toffolis, gates.t + gates.rotations * each, gates.measurements)

    def _modelled(self, steps: int, overlap: float) -> _Gates:
        """The estimate's one run, at another length."""
        estimate = self._estimate
        gates, ratio = estimate.counted, (steps + estimate.short_steps) / estimate.steps
        if gates is None:
            rotations = estimate.rotations_per_step * estimate.steps
            exact = round(estimate.t_count - rotations * estimate.t_per_rotation)
            toffolis = estimate.toffoli_count
            gates = Counted(estimate.qubits, 0, toffolis, max(0, exact), rotations, toffolis)
        rotations = gates.rotations if estimate.walk else math.ceil(ratio * gates.rotations)
        counts = (math.ceil(ratio * n) for n in (gates.toffolis, gates.t, gates.measurements))
        toffolis, t, measurements = counts
        return self._priced(Counted(0, steps, toffolis, t, rotations, measurements), overlap)

    def _record(self, plan: _Plan, build: Callable[[], GateProgram]) -> Total:
        shared, estimate, repeats = self._shared, self._estimate, plan.repeats
        opening, whole = np.array(self._preparing(plan.preparation, plan.overlap)), None
        steps = repeats.steps + estimate.short_steps
        if estimate.counted is None:
            rest = np.array(self._modelled(repeats.steps, plan.overlap))
            bits = window_bits(((repeats.steps + 1) << estimate.short_steps) - 1) + PADDING
        else:
            whole, own = counted(build(), steps), counted(plan.preparation.program, 0)
            less = {k: getattr(whole, k) - getattr(own, k) for k in (*_Gates._fields, "rotations")}
            rest = np.array(self._priced(replace(whole, **less), plan.overlap))
            bits = build().count(READ)
        run, filtering = _Gates(*opening + rest), None
        if plan.coarse is not None:
            precise = self._runner.build(repeats.steps, None)
            rest -= (1 - plan.odds.passing) * np.array(
                self._priced(counted(refined(precise), steps), plan.overlap)
            )
            flag = 2 if estimate.walk is None else 4
            filtering = Filtering(plan.coarse.steps + estimate.short_steps, plan.odds.passing, flag)
        toffolis, t, measurements = (math.ceil(n) for n in repeats.runs * (opening + rest))
        solution = shared.solution
        return Total(
            overlap=plan.overlap,
            evidence="given" if solution is None else solution.kind,
            solver=solution.method if solution else None,
            is_start_chosen=shared.is_chosen,
            initial_state=str(plan.state),
            preparation=preparation_cost(plan.preparation),
            runs=repeats.runs,
            steps=steps,
            filter=filtering,
            outcome_bits=bits,
            rank=repeats.rank,
            correction=repeats.correction,
            qubits=max(estimate.width, plan.preparation.program.num_qubits)
            if whole is None
            else whole.qubits,
            counted=whole,
            deepest=math.ceil(run.t_equivalent),
            toffoli_count=toffolis,
            t_count=t,
            measurements=measurements,
        )

    def _unknown(self, overlap: float | None) -> Estimate:
        shared, estimate = self._shared, self._estimate
        bits = window_bits(2 * estimate.steps - 1)
        if estimate.walk is None:
            bits = window_bits(
                ((estimate.steps - estimate.short_steps + 1) << estimate.short_steps) - 1
            )
        total = Total(
            is_start_chosen=shared.is_chosen,
            outcome_bits=bits,
            against_overlap=list(self._table()),
        )
        note = (
            "No classical solver within reach vouches for an overlap with the ground state, so the "
            "total is shown against it, without a preparation; set overlap if you know it."
        )
        if overlap is not None:
            note = (
                f"At an overlap of {overlap:.2g}, the runs that find the ground state cannot be "
                "told from those that misread, so there is no total; give a better start."
            )
        return replace(estimate, total=total, notes=[*estimate.notes, note])

    def _table(self) -> Iterator[AtOverlap]:
        for overlap in _TABLE:
            stray = self._shared.distance(overlap) ** 2
            if repeats := self._repeats(Odds(overlap, 1.0, stray), self._ends):
                toffolis, t, _ = self._modelled(repeats.steps, overlap)
                counts = (math.ceil(repeats.runs * n) for n in (toffolis, t))
                steps = repeats.steps + self._estimate.short_steps
                yield AtOverlap(overlap, repeats.runs, steps, *counts)
