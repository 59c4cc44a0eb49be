"""Errors on chains and narrow ladders, from matrix-product states."""

import cmath

from hamsim_compiler.evaluators.followed import Truncating
from hamsim_compiler.ir.bits import Indices, Reals
from hamsim_compiler.ir.schedule import Schedule
from hamsim_compiler.planner.candidate import Scheduled
from hamsim_compiler.simulation.mps.chain import Chain
from hamsim_compiler.simulation.mps.formula import LayeredChain
from hamsim_compiler.simulation.mps.start import on_chain
from hamsim_compiler.simulation.mps.state import MatrixProductState
from hamsim_compiler.simulation.protocol import Deviation, OutOfReachError

# One unit of a matrix-product state's work takes as long as so many updates of an amplitude.
UNIT = 30
# Rounding hides a smaller error.
LEAST_TARGET = 1e-5
# The cells behind the front that are kept: at the first level, and more at each further one.
_MARGIN, _WIDER = 4, 3

# A state, and the values of the observed terms if there are any.
Outcome = tuple[MatrixProductState, Reals | None]


class ChainEvaluator(Truncating[Outcome]):
    """For the state, from any initial state, while the bonds stay small."""

    note = (
        "The error is estimated from matrix-product states, plus what a finer truncation would "
        "still change; it is not a bound."
    )
    _shares = 0.12, 0.6

    def set_up(self) -> None:
        super().set_up()
        self._phases = dict[tuple[Scheduled, int], float]()

    def applies(self) -> bool:
        is_suited = self.system.local is not None and self._suits_metric
        if not is_suited or self.accuracy.formula_error < LEAST_TARGET:
            return False
        terms = self.evolution.hamiltonian
        try:
            self._chain = Chain.of(terms)
            self._start = on_chain(self.system.starts[0], self._chain.sites, self.most_work / 1e3)
        except OutOfReachError:
            return False
        observed = self.accuracy.observables.terms if self.metric.is_observed else None
        self._layered = LayeredChain(self._chain, terms, observed)
        return True

    @property
    def _suits_metric(self) -> bool:
        return self.metric.needs_state and not self.metric.is_observed

    def phase(self, candidate: Scheduled, steps: int) -> float | None:
        return self._phases.get((candidate, steps)) if self.metric.has_deviation else None

    def _outcome(self, schedule: Schedule, level: int, most_work: float) -> Outcome:
        sweeps = self._layered.gates(schedule, _MARGIN + _WIDER * level)
        cutoff = self._cutoff(self._layered.cuts(sweeps), level)
        state = self._layered.evolved(self._start, sweeps, cutoff, most_work / UNIT)
        return self._read(state, self._chain.sites)

    def _cutoff(self, cuts: Indices, level: int) -> float:
        """What one cut may discard, if the bonds are cut so often."""
        error = self.accuracy.formula_error
        if self.metric.is_observed:
            # Even if all cuts of a bond remove the same thing, they remove little of it.
            cutoff = 0.5 * min(error / self.accuracy.sensitivity, 0.02) / max(cuts.max(), 1) ** 2
        else:
            cutoff = (min(error, 0.2) / 8) ** 2 / max(cuts.sum(), 1)
        return float(cutoff / 16**level)

    def _read(self, state: MatrixProductState, sites: Indices) -> Outcome:
        self.spent += state.work * UNIT
        if not self.metric.is_observed:
            return state, None
        return state, state.expectations(self.accuracy.observables.terms, sites)

    def _apart(self, first: Outcome, second: Outcome) -> float:
        if first[1] is not None and second[1] is not None:
            return self.accuracy.observables.largest(first[1] - second[1])
        return _deviation(first, second).at(0.0 if self.accuracy.counts_phase else None)

    def _finished(self, candidate: Scheduled, steps: int, ours: Outcome, exact: Outcome) -> None:
        self._phases[candidate, steps] = _deviation(ours, exact).phase


class ObservedChainEvaluator(ChainEvaluator):
    """For observables. It is asked before the clusters, which would take the state's error."""

    @property
    def _suits_metric(self) -> bool:
        return self.metric.is_observed and len(self.accuracy.observables.terms) > 0


def _deviation(ours: Outcome, exact: Outcome) -> Deviation:
    return Deviation(ours[0].distance(exact[0]), cmath.phase(exact[0].overlap(ours[0])))
