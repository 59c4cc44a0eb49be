"""The cheapest of a molecule's trials that meets a target."""

import math
from collections.abc import Sequence

from hamsim_compiler.methods.factorised.candidate import OrbitalFormula
from hamsim_compiler.methods.factorised.orbital_circuit import circuit_gates
from hamsim_compiler.methods.factorised.trials import Trials
from hamsim_compiler.planner.search import Search
from hamsim_compiler.planner.selection import Entry, Selection
from hamsim_compiler.planner.steps import near_smallest_size

# A trial whose rough error is this many times the target is neither finished nor evaluated.
_FAR_OFF, _PROGRESS = 2.5, 0.67
# The work at effort 1 after which a climb takes the first circuit that passes, and a scan ends.
_CLIMB_WORK, _SCAN_WORK = 6e10, 1.5e10
# How readily gates are left out, in turn. Past so many fragments, the later ones do not pay.
_THRIFTS, _MOST_THINNED = (1.0, 2.0, 4.0), 4
# Another start is seldom luckier than by this factor in the error.
_LUCK = 1.25
# Synthesis may reverse the order of two circuits whose modelled gates are within this factor.
_NEAR = 1.1
# More excesses are tried for as long as each try leaves at most this share of the error.
_GAIN = 0.9


class TrialSearch:
    """Keeps the ``entries`` that it has evaluated. One that ``has_declined`` met a circuit that
    the evaluator cannot follow."""

    def __init__(self, selection: Selection, search: Search, tunes: bool) -> None:
        """If it ``tunes`` the excesses, each trial gets the fewest that its neighbours need."""
        self._selection, self._scale = selection, 3.0 ** (search.effort - 1)
        self._thrifts, self._tunes = (0.0,) if search.drop == 0 else _THRIFTS, tunes
        self.entries, self.has_declined = dict[tuple[Trials, int, float], Entry](), False

    def climb(self, trials: Trials, sizes: range) -> None:
        """Look for the smallest size that passes."""
        selection, roughs = self._selection, list[float]()

        def error(size: int) -> float:
            # A rough figure that no longer falls says more about its few iterations than its size.
            rough, before = trials.rough_error(size), min(roughs, default=math.inf)
            roughs.append(rough)
            if _FAR_OFF * selection.target < rough < _PROGRESS * before:
                return rough
            return self._error(trials, size, self._thrifts[0])

        def is_out_of_work() -> bool:
            return trials.work + selection.evaluator.spent > _CLIMB_WORK * self._scale

        near_smallest_size(
            error,
            target=selection.target,
            start=trials.first,
            sizes=sizes,
            must_hurry=is_out_of_work,
        )

    def scan(self, family: Sequence[Trials], sizes: range) -> None:
        """Try all that might be cheaper, from the smallest size that has passed downward.

        These trials do not depend on the target. So what a tighter one finds, a looser one does.
        """
        target, (first, *others) = self._selection.target, family
        size = min((key[1] for key, e in self.entries.items() if e.error <= target), default=0)
        while size in sizes and sum(own.work for own in family) < _SCAN_WORK * self._scale:
            error = self._error(first, size, self._thrifts[0])
            for thrift in self._thrifts[1:] if error <= target and size <= _MOST_THINNED else ():
                if self._error(first, size, thrift) > target:
                    break
            # The other starts keep all their gates, so they are of use only where the first fails.
            for trials in others:
                if target < error < _LUCK * target:
                    error = min(error, self._error(trials, size, 0.0))
            if error > _NEAR * target:
                return
            size = min(size - 1, int(size / _NEAR) + 1)

    def spend(self, trials: Trials, sizes: range, budget: int) -> None:
        """Enter the largest trial within a budget of gates, with as many excesses as help.

        If those are tuned, the next smaller one has room for more, and is entered too.
        """
        selection, evaluator, size = self._selection, self._selection.evaluator, sizes.stop - 1
        tunes = self._tunes and evaluator.knows_neighbours
        left = 1 + tunes
        while left and size in sizes:
            candidate, steps = trials.at(size, 0.0)
            counts = range(1, 2 * candidate.splitting.excesses + 1)
            has_fitted = False
            for own in map(candidate.with_excesses, counts) if tunes else [candidate]:
                gates = own.cost(steps, "two-qubit")[0]
                selection.fewest_gates = min(selection.fewest_gates, gates)
                if gates > budget or not evaluator.can_evaluate(own, steps):
                    break
                selection.enter_at(own, steps)
                has_fitted = True
                if evaluator.screen(own, steps) <= evaluator.error(own, steps):
                    break
            left -= has_fitted
            share = 1.0 if has_fitted else budget / gates if gates > budget else 0.5
            size = min(size - 1, int(size * share))

    def cheapest(self, has_rivals: bool) -> list[Entry]:
        """The passing entry with the fewest modelled gates, and any rivals about as cheap."""
        passed = [each for each in self.entries.values() if each.error <= self._selection.target]
        gates = {_about_gates(each): each for each in passed[::-1]}
        most = min(gates, default=0) * (_NEAR if has_rivals else 1)
        return [gates[own] for own in sorted(gates) if own <= most]

    def _error(self, trials: Trials, size: int, thrift: float) -> float:
        if (key := (trials, size, thrift)) not in self.entries:
            (candidate, steps), evaluator = trials.at(size, thrift), self._selection.evaluator
            has_ions = not candidate.evolution.has_one_particle_number
            if tunes := self._tunes and (has_ions or evaluator.knows_neighbours):
                candidate = candidate.with_excesses(max(1, candidate.splitting.excesses // 2))
            if not evaluator.can_evaluate(candidate, steps):
                self.has_declined = True
                return math.inf
            entry = Entry(candidate, steps, evaluator.screen(candidate, steps))
            self.entries[key] = self._with_enough_excesses(entry) if tunes else entry
        return self.entries[key].error

    def _with_enough_excesses(self, entry: Entry) -> Entry:
        """With more of them, for as long as the ions alone may fail and that helps."""
        evaluator, (own, steps) = self._selection.evaluator, (entry.candidate, entry.steps)
        assert isinstance(own, OrbitalFormula)
        count = own.splitting.excesses
        without_ions = evaluator.error(own, steps) * own.evolution.has_one_particle_number
        is_enough = entry.error <= max(self._selection.target, without_ions)
        if is_enough or 2 * count > own.splitting.layers:
            return entry
        more = own.with_excesses(count + 1 + count // 3)
        other = Entry(more, steps, evaluator.screen(more, steps))
        if other.error > _GAIN * entry.error:
            return min(entry, other, key=lambda each: each.error)
        return self._with_enough_excesses(other)


def _about_gates(entry: Entry) -> float:
    assert isinstance(entry.candidate, OrbitalFormula)
    return circuit_gates(entry.candidate.circuit(entry.steps))
