"""Errors on chains with a Coulomb term, from matrix-product states that carry their charges."""

import functools

import numpy as np

from hamsim_compiler.evaluators.chain import LEAST_TARGET, UNIT, ChainEvaluator, Outcome
from hamsim_compiler.ir.coulomb import CoulombChain, coulomb_layers
from hamsim_compiler.ir.schedule import Part, Schedule, walk
from hamsim_compiler.passes.formulas.fine import steps_to_turn
from hamsim_compiler.passes.formulas.layered import layer
from hamsim_compiler.planner.candidate import Scheduled
from hamsim_compiler.simulation.mps.charged import evolve_charged

# A search takes its best once it has spent this share of the work for one figure.
_SEARCH_SHARE = 0.6


class CoulombEvaluator(ChainEvaluator):
    """For the state or observables, from a basis state. No coupling is left out."""

    needs_layers = True

    def set_up(self) -> None:
        super().set_up()
        self._parsed = functools.cache(_parsed)

    def applies(self) -> bool:
        metric = self.metric
        if self.system.coulomb is None or not metric.needs_state or metric.is_spectral:
            return False
        if metric.is_observed and not len(self.accuracy.observables.terms):
            return False
        if (bits := self.system.starts[0].bits) is None:
            return False
        self._bits = bits
        return self.accuracy.formula_error >= LEAST_TARGET

    @property
    def is_exhausted(self) -> bool:
        return self.spent > _SEARCH_SHARE * self.most_work

    def _can_split(self, candidate: Scheduled) -> bool:
        parts = candidate.synthesised.parts.values()
        return candidate.choices.get("grouping") == "layers" and all(map(self._parsed, parts))

    def screen(self, candidate: Scheduled, steps: int) -> float:
        """With no guide, since small clusters of these terms are nothing like the chain."""
        if (key := (candidate, steps)) not in self._rough:
            self._rough[key] = self._figure(candidate, steps, is_screen=True)
        return self._errors.get(key, self._rough[key])

    def _learn(self, candidate: Scheduled, steps: int, value: float) -> None:
        self._rough[candidate, steps] = value

    @functools.cached_property
    def _layers(self) -> dict[str, Part]:
        """The diagonal is in the middle, which no candidate shares."""
        labels = coulomb_layers(terms := self.evolution.hamiltonian)
        return {layer(k): Part(terms.take(labels == own)) for k, own in enumerate((1, 0, 2))}

    def _fine_steps(self, error: float) -> int:
        """By the hops, and the energy that one takes from the initial state."""
        own, sums = self.system.coulomb, np.append(0, (1 - 2 * self._bits.astype(int)).cumsum())
        assert own is not None
        gaps = [
            own.energies(k, sums[k : k + 1], sums[-1])[0] @ [1, -1]
            + np.diag(own.energies(k + 1, sums[k] + np.array([-1, 1]), sums[-1])) @ [-1, 1]
            for k in np.flatnonzero(own.hops).tolist()
        ]
        turn = abs(self.evolution.time) * (4 * np.abs(own.hops).max() + np.abs(gaps).max() / 2)
        return steps_to_turn(float(turn), len(self._bits), error, self.metric.is_observed)

    def _outcome(self, schedule: Schedule, level: int, most_work: float) -> Outcome:
        sweeps = [
            (own, duration)
            for sweep, _, duration in walk(schedule.root, schedule.time)
            if (own := self._parsed(schedule.parts[sweep.part]))
        ]
        cutoff = self._cutoff(np.count_nonzero([own.hops for own, _ in sweeps], axis=0), level)
        state = evolve_charged(self._bits, sweeps, cutoff, most_work / UNIT)
        return self._read(state, np.arange(len(self._bits)))


def _parsed(part: Part) -> CoulombChain | None:
    """If it is one of a Coulomb chain's layers."""
    return CoulombChain.of(part.terms) if len(set(coulomb_layers(part.terms))) == 1 else None
