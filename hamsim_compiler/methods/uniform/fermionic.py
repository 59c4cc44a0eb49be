"""Compositions over fermionic fragments."""

import functools
from collections.abc import Iterator

from hamsim_compiler.methods.uniform.pauli import composed
from hamsim_compiler.passes.formulas.factorised import HOME, factorised
from hamsim_compiler.passes.synthesis.orbital.factorised import factorised_step, one_body_parts
from hamsim_compiler.planner.candidate import Candidate
from hamsim_compiler.planner.partitions import FermionPartition, distinct
from hamsim_compiler.planner.synthesis_cache import SynthesisCache


class Factorised:
    """The candidates that one factorisation leads to."""

    def __init__(self, cache: SynthesisCache, grouping: str, ordering: str) -> None:
        system, (found, tolerance) = cache.system, cache.factorisation(grouping)
        self._cache, self._partition = cache, FermionPartition(system, found)
        self._choices = {"grouping": grouping, "ordering": ordering, "fit_tolerance": tolerance}
        first, self._count = found.fragments[0], len(found.fragments)
        # One Givens network for the whole evolution has no angle that is a multiple of the time.
        is_time_fixed = not (cache.evolution.has_control or cache.evolution.is_symbolic)
        if self._count == 1 and not first.pairs.any() and is_time_fixed:
            parts = one_body_parts(first, system.register, cache.evolution.time)
            self._count, self._constant = 0, first.constant
            self._reach = distinct([cache.evolution.hamiltonian, parts[HOME].terms])
        else:
            parts, self._reach = self._partition.parts, self._partition.reach
            self._constant = self._partition.constant
            if grouping == "cdf":  # What a fit misses of the identity term is simply put back.
                self._constant = cache.evolution.hamiltonian.constant
        self._synthesised = factorised_step(parts, system.register, cache.settings)
        self._candidate = functools.cache(self._build)

    def candidates(self, formula: str, order: int) -> Iterator[Candidate]:
        """The one candidate for a formula."""
        yield self._candidate(formula, order)

    def _build(self, formula: str, order: int) -> Candidate:
        return composed(
            self._cache,
            self._choices | {"formula": formula, "order": order},
            lambda: self._partition.bounds,
            tree=functools.partial(factorised, self._count, formula, order),
            synthesised=self._synthesised,
            constant=self._constant,
            other_strings=self._reach,
            leftover=self._partition.leftover,
            exact=self._count <= 1,
            can_estimate=self._count > 1 and self._partition.can_expand,
        )
