"""Lattices whose couplings have tails, which are cut or slowed by what that does to the error."""

import bisect
import functools
import math
from collections.abc import Iterable

import numpy as np

from hamsim_compiler.exceptions import InputError, check_clashes
from hamsim_compiler.methods.fitted import Fitted
from hamsim_compiler.methods.lattice.layers import Layers
from hamsim_compiler.methods.lattice.tails import couplings_below, cutoffs, has_open_tails
from hamsim_compiler.methods.uniform import Uniform
from hamsim_compiler.passes.formulas import COMPOSITIONS
from hamsim_compiler.passes.formulas.fine import fine_steps
from hamsim_compiler.planner.candidate import Candidate
from hamsim_compiler.planner.method import Method
from hamsim_compiler.planner.selection import Selection
from hamsim_compiler.planner.synthesis_cache import SynthesisCache

# The share of the target that the cut may take. A higher one leaves too little for the steps.
_CUT_SHARE = 0.6
# Tails run at half the rate if they have at most the first share of all couplings' summed sizes,
# and at least the second of their number.
_SLOW_SIZE, _SLOW_NUMBER = 0.03, 0.4


class LongRange(Method):
    """Brings layered formulas with shorter tails, which are judged against all of H."""

    names = ()

    def check(self) -> None:
        search = self.search
        is_layered = search.formula in ("auto", "fitted", *COMPOSITIONS) and not search.drop
        check_clashes(
            (
                bool(search.tail_cutoff or search.slow_tails)
                and not (is_layered and search.grouping == "layers"),
                "tail_cutoff and slow_tails take grouping 'layers', no drop, and formula 'suzuki', "
                "'blanes-moan' or 'fitted'",
            ),
            (
                bool(search.slow_tails) and search.formula != "fitted",
                "slow_tails applies to formula 'fitted'",
            ),
        )

    def applies(self) -> bool:
        return has_open_tails(self.cache)

    def candidates(self) -> Iterable[Candidate]:
        return ()

    def enter(self, selection: Selection) -> None:
        local = self.system.local
        assert local is not None
        sizes = cutoffs(local)
        if selection.budget is not None:
            chosen = [sizes[k] for k in (0, 1, 2, 4, 8) if k < len(sizes)]
        else:
            is_harmless = functools.partial(self._is_harmless, selection)
            # Most tails end early or never, so the first few cutoffs are tried before the others.
            near = min(3, len(sizes) - 1)
            low, high = (0, near) if is_harmless(sizes[near]) else (near + 1, len(sizes) - 1)
            first = bisect.bisect_left(sizes, True, min(low, high), high, key=is_harmless)
            chosen = sizes[first : first + 2]
        if slow := self._slow(chosen[0]):
            self._enter(Fitted, selection, formula="fitted", tail_cutoff=chosen[0], slow_tails=slow)
        self._enter(Fitted, selection, tail_cutoff=chosen[0])
        for size in chosen:
            self._enter(Uniform, selection, tail_cutoff=size)

    def _enter(self, kind: type[Method], selection: Selection, **changes: object) -> None:
        method = kind(self._changed(**changes), self.planner)
        if method.applies() and not selection.is_over:
            method.enter(selection)

    def _changed(self, **changes: object) -> SynthesisCache:
        return SynthesisCache(*self.cache.task, self.search.changed(grouping="layers", **changes))

    def _is_harmless(self, selection: Selection, size: float) -> bool:
        """By the error of a formula that has hardly any but from the cut."""
        if not size:
            return True
        try:
            layers, evaluator = Layers(self._changed(tail_cutoff=size)), selection.evaluator
        except InputError:  # Nothing is left to split.
            return False
        error, is_observed = (
            selection.target / self.accuracy.sensitivity,
            self.accuracy.metric.is_observed,
        )
        steps = fine_steps(layers.local, self.evolution.time, error, is_observed)
        candidate = layers.candidate("blanes-moan", 6)
        if evaluator.kind == "bound":
            effect = candidate.leftover * self.accuracy.drift_time(self.evolution)
        elif evaluator.can_evaluate(candidate, steps):
            effect = evaluator.screen(candidate, steps)
        else:
            effect = math.inf
        return effect <= _CUT_SHARE * selection.target

    def _slow(self, cutoff: float) -> float | None:
        """The size below which the rest of the tails may be worth a lower rate."""
        local = self.system.local
        assert local is not None
        if self.search.formula not in ("auto", "fitted") or self.search.order:
            return None
        kept = couplings_below(local, math.inf) & ~couplings_below(local, cutoff)
        weights = np.abs(local.coefficients)
        for size in cutoffs(local):
            slow = couplings_below(local, size) & kept
            if weights[slow].sum() <= _SLOW_SIZE * weights[kept].sum():
                own = local.take(np.flatnonzero(slow))
                is_useful = slow.sum() >= _SLOW_NUMBER * kept.sum() and not own.clashes(own).nnz
                return size if is_useful else None
        return None
