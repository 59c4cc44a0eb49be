"""A lattice's layers with their gates, which the formulas over them share."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from hamsim_compiler.bounds import Bounds, Space
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.coulomb import coulomb_layers
from hamsim_compiler.ir.fragments import Fragments
from hamsim_compiler.ir.locality import LocalTerms
from hamsim_compiler.ir.schedule import (
    Direction,
    Node,
    Repeat,
    Schedule,
    Sequence,
    Sweep,
    occurrences,
)
from hamsim_compiler.methods.lattice.components import ComponentSynthesis
from hamsim_compiler.methods.lattice.light_cone import LightCone
from hamsim_compiler.methods.lattice.tails import couplings_below
from hamsim_compiler.passes.formulas import COMPOSITIONS
from hamsim_compiler.passes.formulas.layered import NO_SWAPS, SWAPS, layer, layer_passes
from hamsim_compiler.passes.grouping.layers import layers_of
from hamsim_compiler.passes.synthesis.pauli.synthesised_step import SynthesisedStep
from hamsim_compiler.planner.candidate import ProductFormula
from hamsim_compiler.planner.synthesis_cache import SynthesisCache, joined
from hamsim_compiler.report.compilation import Report
from hamsim_compiler.report.text import plural


class Layers:
    """Get it from ``SynthesisCache.shared``. ``labels`` has the layer of each term that is kept.

    Tails at a lower rate are the last layer, ``slow``, which is in none of the ``orders``.
    """

    grouping, ordering = "layers", "given"
    swaps = NO_SWAPS

    def __init__(self, cache: SynthesisCache) -> None:
        self._cache, self._terms = cache, cache.hamiltonian
        local, is_fitted = cache.system.local, cache.search.formula == "fitted"
        self._is_coulomb = bool(cache.system.coulomb) and self.grouping == Layers.grouping
        if self._is_coulomb and not is_fitted:
            local = LocalTerms.of(self._terms, False)
        if local is None:
            raise InputError(
                "layers and fitted formulas need a local Hamiltonian, and "
                f"{cache.system.name!r} is not one: its terms are too wide, or a qubit "
                "has too many neighbours"
            )
        self.local, self.slow = local, cast(int | None, None)
        self._lacking = 0.0, 0
        if (is_cut := couplings_below(local, cache.search.tail_cutoff)).any():
            kept = np.flatnonzero(~is_cut)
            self.local, self._terms = local.take(kept), self._terms.take(kept)
            self._lacking = cache.lacking(kept)
        self.labels = self._labelled()
        if is_cut.any() and self.labels.max(initial=0) == 0:
            raise InputError("tail_cutoff leaves only terms that commute; lower it")
        self._members = [np.flatnonzero(self.labels == k) for k in range(self.labels.max() + 1)]
        is_dense = self._is_coulomb or local.has_tails
        self._synthesis = ComponentSynthesis(cache.settings, cache.machine.links, is_dense)
        self._cut = dict[str, SynthesisedStep]()
        self.candidate = functools.cache(self._composed)

    @functools.cached_property
    def orders(self) -> list[tuple[int, ...]]:
        """The orders worth trying. The two layers at the ends run half as often as the others."""
        widths = np.count_nonzero(self.local.letters, axis=1)
        lengths = (self.local.sites.max(axis=1) - self.local.sites[:, 0]) * self.local.is_fermionic
        costs = np.bincount(self.labels, widths - 1 + lengths)[: self.slow]
        *others, second, dearest = np.argsort(costs, kind="stable").tolist()
        # The outermost runs once more than the innermost.
        found = [(second, *others, dearest), (*others, second, dearest)]
        # Unless it is diagonal: then it is free at the two ends, where only occupations count.
        is_diagonal = self._terms.is_diagonal[self._members[dearest]].all()
        if is_diagonal and self._cache.accuracy.metric.is_observed:
            found.append((dearest, *others, second))
        return list(dict.fromkeys(found))

    @functools.cached_property
    def synthesised(self) -> SynthesisedStep:
        """A loop for each layer."""
        parts = (self._terms.take(own) for own in self._members)
        return joined([self._synthesis.loop(layer(k), terms) for k, terms in enumerate(parts)])

    def candidates(self, formula: str, order: int) -> Iterator[ProductFormula]:
        """The one candidate for a composition. Swaps within layers need a way back through them."""
        if order > 1 or not self.swaps.within:
            yield self.candidate(formula, order)

    def formula(self, **fields: Any) -> ProductFormula:
        """A candidate over the layers. For observables, only their light cone gets gates."""
        fields["choices"] |= {"grouping": self.grouping, "ordering": self.ordering}
        task, accuracy, search = self._cache.task, self._cache.accuracy, self._cache.search
        if search.tail_cutoff or search.slow_tails:
            fields["choices"] |= {
                "tail_cutoff": search.tail_cutoff,
                "slow_tails": search.slow_tails,
            }
            fields["leftover"], fields["dropped"] = self._lacking
        if accuracy.metric.is_observed and accuracy.local_observables and self.swaps == NO_SWAPS:
            return _WithinLightCone(*task, synthesised=self.synthesised, layers=self, **fields)
        return ProductFormula(*task, synthesised=self.synthesised, **fields)

    def pruned(self, whole: Schedule) -> tuple[SynthesisedStep, Schedule]:
        """The schedule without the terms that cannot reach an observable, and its gates."""
        root = self._light_cone.pruned(whole.root, self._cache.evolution.bits is not None)
        names = [sweep.part for sweep in occurrences(root) if sweep.part not in whole.parts]
        for name in (name for name in names if name not in self._cut):
            part, kept = self._light_cone.parts[name]
            self._cut[name] = self._synthesis.loop(name, whole.parts[part].terms.take(kept))
        synthesised = joined([self.synthesised, *(self._cut[name] for name in names)])
        return synthesised, replace(whole, parts=synthesised.parts, root=root)

    def _labelled(self) -> Indices:
        if self._is_coulomb:
            return np.unique(coulomb_layers(self._terms), return_inverse=True)[1]
        if not (is_slow := couplings_below(self.local, self._cache.search.slow_tails)).any():
            return layers_of(self.local)
        labels, slow = np.zeros(len(is_slow), np.int64), self.local.take(np.flatnonzero(is_slow))
        labels[~is_slow] = layers_of(self.local.take(np.flatnonzero(~is_slow)))
        if slow.clashes(slow).nnz or not labels.any():
            raise InputError("slow_tails takes couplings that commute, beside some that do not")
        labels[is_slow] = self.slow = int(labels.max()) + 1
        return labels

    @functools.cached_property
    def _light_cone(self) -> LightCone:
        assert self._cache.accuracy.local_observables is not None
        parts = {layer(k): self.local.take(own) for k, own in enumerate(self._members)}
        return LightCone(parts, self._cache.accuracy.local_observables[1])

    @functools.cached_property
    def _bounds(self) -> Bounds:
        fragments = Fragments.of([self._terms.take(self._members[k]) for k in self.orders[0]])
        return Bounds(fragments.norms, fragments, commute=True)

    def _composed(self, formula: str, order: int) -> ProductFormula:
        composition, time = COMPOSITIONS[formula], self._cache.evolution.time

        def tree(steps: int) -> Node:
            passes = layer_passes(self.orders[0], self.swaps)
            if order > 1:
                return composition.tree(order, steps, passes)
            home = [Sweep(SWAPS, Direction.BACKWARD)] * bool(self.swaps.after)
            step = Sequence.of("step", passes.first, passes.there, passes.middle, *home)
            return Sequence("evolution", ((Repeat(step, steps), 1 / steps),))

        def bound(steps: int, space: Space) -> float:
            stages, passes = composition.stage_shares(order), composition.passes_for_bound(order)
            return self._bounds.error(time, order, steps, stages, space, passes)

        choices = {"formula": formula, "order": order}
        return self.formula(
            choices=choices, tree=tree, bound=bound, order=order, is_symmetric=order > 1
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class _WithinLightCone(ProductFormula):
    """The whole formula is evaluated: it has the same expectation values, and more symmetry."""

    layers: Layers
    _pruned: dict[int, tuple[SynthesisedStep, Schedule]] = field(default_factory=dict, init=False)

    def delivered(self, steps: int) -> tuple[SynthesisedStep, Schedule]:
        if steps not in self._pruned:
            self._pruned[steps] = self.layers.pruned(self.schedule(steps))
        return self._pruned[steps]

    def annotated(self, report: Report, steps: int) -> Report:
        gone = self.schedule(steps).rotation_count - self.delivered(steps)[1].rotation_count
        note = f"Left out: {plural(gone, 'rotation')} outside the observables' light cone."
        return replace(report, notes=[*report.notes, note]) if gone else report
