"""The cheapest of a molecule's trials that meets a target."""

from __future__ import annotations

import math
from collections.abc import Sequence

from hamsim_compiler.methods.factorised.candidate import OrbitalFormula
from hamsim_compiler.methods.factorised.ladder import climb
from hamsim_compiler.methods.factorised.trials import Trials
from hamsim_compiler.options import Search
from hamsim_compiler.passes.synthesis.orbital_circuit import circuit_gates
from hamsim_compiler.planner.selection import Entry, Selection

# A trial whose rough error is this many times the target is neither finished nor evaluated.
_FAR_OFF, _PROGRESS = 2.5, 0.67
# The work at effort 1 after which a climb takes the first circuit that passes, and a scan ends.
_CLIMB_WORK, _SCAN_WORK = 6e10, 1.5e10
# How readily gates are left out, in turn.
_THRIFTS = (1.0, 2.0, 4.0)
# Another start, or a smaller size, is seldom luckier than by this factor in the error.
_LUCK = 1.35
# Synthesis may reverse the order of two circuits whose modelled gates are within this factor.
_NEAR = 1.1
# More excesses are tried for as long as each try leaves at most this share of the error.
_GAIN = 0.9


class TrialSearch:
    """Keeps the ``entries`` that it has evaluated. One that ``has_declined`` met a circuit that
    the evaluator cannot follow."""

    def __init__(self, selection: Selection, sizes: range, search: Search, tunes: bool) -> None:
        """If it ``tunes`` the excesses, each trial gets the fewest that its neighbours need."""
        self._selection, self._sizes, self._scale = selection, sizes, 3.0 ** (search.effort - 1)
        self._thrifts, self._tunes = (0.0,) if search.drop == 0 else _THRIFTS, tunes
        self.entries, self.has_declined = dict[tuple[Trials, int, float], Entry](), False

    def climb(self, trials: Trials) -> None:
        """Look for the smallest size that passes."""
        selection, roughs = self._selection, list[float]()

        def error(size: int) -> float:
            # A rough figure that no longer falls says more about its few iterations than its size.
            rough, before = trials.rough_error(size), min(roughs, default=math.inf)
            roughs.append(rough)
            if _FAR_OFF * selection.target < rough < _PROGRESS * before:
                return rough
            return self._error(trials, size, self._thrifts[0])

        def is_tired() -> bool:
            return trials.work + selection.evaluator.spent > _CLIMB_WORK * self._scale

        climb(error, selection.target, self._sizes, trials.first, is_tired=is_tired)

    def scan(self, family: Sequence[Trials]) -> None:
        """Try all that might be cheaper, from the smallest size that has passed downward.

        These trials do not depend on the target. So what a tighter one finds, a looser one does.
        """
        target = self._selection.target
        size = min((key[1] for key, e in self.entries.items() if e.error <= target), default=0)
        is_near = True
        while is_near and size in self._sizes:
            is_near = False
            for trials in family:
                for thrift in self._thrifts:
                    if sum(each.work for each in family) > _SCAN_WORK * self._scale:
                        return
                    error = self._error(trials, size, thrift)
                    is_near |= error < _LUCK * target
                    if error > target:
                        break
                if not is_near and error > _LUCK**2 * target:
                    return
            size = min(size - 1, int(size / _NEAR) + 1)

    def cheapest(self, has_rivals: bool) -> list[Entry]:
        """The passing entry with the fewest modelled gates, and any rivals about as cheap."""
        passed = [each for each in self.entries.values() if each.error <= self._selection.target]
        gates = {_about_gates(each): each for each in passed[::-1]}
        most = min(gates, default=0) * (_NEAR if has_rivals else 1)
        return [gates[own] for own in sorted(gates) if own <= most]

    def _error(self, trials: Trials, size: int, thrift: float) -> float:
        if (key := (trials, size, thrift)) not in self.entries:
            (candidate, steps), evaluator = trials.at(size, thrift), self._selection.evaluator
            if not evaluator.can_evaluate(candidate, steps):
                self.has_declined = True
                return math.inf
            self.entries[key] = self._tuned(candidate, steps)
        return self.entries[key].error

    def _tuned(self, candidate: OrbitalFormula, steps: int) -> Entry:
        evaluator, best = self._selection.evaluator, list[Entry]()
        if not (self._tunes and evaluator.knows_neighbours):
            return Entry(candidate, steps, evaluator.screen(candidate, steps))
        count = max(1, candidate.splitting.excesses // 2)
        while True:
            own = candidate.with_excesses(count)
            best.append(entry := Entry(own, steps, evaluator.screen(own, steps)))
            is_stuck = len(best) > 1 and entry.error > _GAIN * best[-2].error
            is_enough = entry.error <= max(self._selection.target, evaluator.error(own, steps))
            if is_enough or is_stuck or 2 * count > own.splitting.layers:
                return min(best, key=lambda each: each.error)
            count += 1 + count // 3


def _about_gates(entry: Entry) -> float:
    assert isinstance(entry.candidate, OrbitalFormula)
    return circuit_gates(entry.candidate.circuit(entry.steps))
