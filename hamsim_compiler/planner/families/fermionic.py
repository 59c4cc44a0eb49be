"""Formulas over fermionic fragments."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import replace

from hamsim_compiler.passes.formulas.factorised import HOME, factorised
from hamsim_compiler.passes.grouping.fermionic import factorise
from hamsim_compiler.passes.synthesis.factorised import factorised_layout, one_body_parts
from hamsim_compiler.planner.candidate import Candidate
from hamsim_compiler.planner.families.uniform import uniform_candidate
from hamsim_compiler.planner.partitions import FermionPartition, distinct, fit_tolerance
from hamsim_compiler.planner.workshop import Workshop


class Factorised:
    """The candidates that one factorisation leads to."""

    def __init__(self, workshop: Workshop, grouping: str, ordering: str) -> None:
        job, options = workshop.job, workshop.job.options
        tolerance = fit_tolerance(job, grouping, is_searching=options.steps is None)
        found = factorise(job.system, grouping=grouping, tolerance=tolerance, seed=options.seed)
        self._workshop, self._partition = workshop, FermionPartition(job, found)
        self._choices = {"grouping": grouping, "ordering": ordering, "fit_tolerance": tolerance}
        first, self._count = found.fragments[0], len(found.fragments)
        # One Givens network for the whole evolution has no angle that is a multiple of the time.
        is_time_fixed = not options.has_control and job.parameter is None
        if self._count == 1 and not first.pairs.any() and is_time_fixed:
            parts = one_body_parts(first, job.register, options.time)
            self._count, self._constant = 0, first.constant
            self._reach = distinct([job.qubits.hamiltonian, parts[HOME].terms])
        else:
            parts, self._reach = self._partition.parts, self._partition.reach
            self._constant = math.fsum(part.terms.constant for part in self._partition.layers)
        self._layout = factorised_layout(parts, job.register, workshop.settings)
        self._candidate = functools.cache(self._build)

    def candidates(self, formula: str, order: int) -> Iterator[Candidate]:
        """The one candidate for a formula."""
        yield self._candidate(formula, order)

    def _build(self, formula: str, order: int) -> Candidate:
        partition, tree = (
            self._partition,
            functools.partial(factorised, self._count, formula, order),
        )
        candidate = uniform_candidate(
            self._workshop, formula, order, self._layout, tree, lambda: partition.bounds
        )
        return replace(
            candidate,
            choices=candidate.choices | self._choices,
            constant=self._constant,
            reach=self._reach,
            leftover=partition.leftover,
            exact=self._count <= 1,
            can_estimate=self._count > 1 and partition.can_expand,
        )
