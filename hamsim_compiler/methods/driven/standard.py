"""Suzuki's, Blanes and Moan's and commutator-free Magnus formulas, with steps of any lengths."""

from __future__ import annotations

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, Literal

import numpy as np

from hamsim_compiler.bounds import NamedBound, Space
from hamsim_compiler.bounds.driven import DrivenBounds
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.commutation import commuting_prefix
from hamsim_compiler.ir.drive.terms import Round
from hamsim_compiler.ir.schedule import walk
from hamsim_compiler.methods.choices import check_orders
from hamsim_compiler.methods.driven.candidate import LEFT_OUT, MOST_SWEEPS, DrivenFormula
from hamsim_compiler.methods.driven.periods import DrivenMethod, Period, in_each_period
from hamsim_compiler.methods.lattice.layerings import LAYERINGS, layerings
from hamsim_compiler.methods.lattice.layers import Layers
from hamsim_compiler.methods.uniform.pauli import Arrangement
from hamsim_compiler.options import FERMIONIC_GROUPINGS
from hamsim_compiler.options.fields import option
from hamsim_compiler.passes.formulas import COMPOSITIONS, blanes_moan
from hamsim_compiler.passes.formulas.clocked import clocked, leg_ends, step_ends
from hamsim_compiler.passes.grouping import COMMUTING, natural_ordering
from hamsim_compiler.planner.candidate import ProductFormula
from hamsim_compiler.planner.selection import Selection
from hamsim_compiler.report.wording import trotter_steps

MAGNUS = "magnus"
# The likeliest winner first, since its cost prunes the others.
_FORMULAS = (
    *(("blanes-moan", 4), ("suzuki", 2), (MAGNUS, 2), ("blanes-moan", 6), ("suzuki", 4)),
    *((MAGNUS, 4), ("suzuki", 6), ("suzuki", 1)),
)
# Steps of unequal length are tried if they would move a step's end by this share of the time.
_UNEVEN = 0.015
# Wider systems that are lattices get layers alone.
_MOST_UNLAYERED = 12
# With more terms, a search by the bound takes only the likeliest formula and arrangement.
_MANY_TERMS = 4000
# Sweeps whose terms follow several functions each hold their own gates, up to so many rotations.
_MOST_ANGLES = 10_000_000
# The polynomials that stand for an expression are off by no more than this share of its size.
_SAMPLING = 1e-10
_Models = Layers | Arrangement


class Clocked(DrivenMethod):
    """Each composition and order, over each arrangement of the terms."""

    names = (*COMPOSITIONS, MAGNUS)

    class Parameters(Period):
        step_lengths: Literal["equal", "adaptive"] | None = option(
            None,
            "Under a drive: whether the steps between its jumps and kinks are equal, or shorter "
            "where it is strong or changes fast. Given steps are equal by default.",
        )

    parameters: Parameters

    def check(self) -> None:
        super().check()
        if self.search.formula in ("blanes-moan", MAGNUS):
            check_orders(
                self.search, (2, 4) if self.search.formula == MAGNUS else blanes_moan.ORDERS
            )

    def applies(self) -> bool:
        is_open = self.search.formula == "auto" and self.search.grouping not in FERMIONIC_GROUPINGS
        return self.is_named or is_open or self._commutes

    def candidates(self) -> Iterator[DrivenFormula]:
        formula = self.search.formula if self.is_named else "suzuki"
        order = self.search.order or (2 if formula == "suzuki" else 4)
        found = [
            self._candidate(model, formula, self.parameters.step_lengths or "equal")
            for own in self._arrangements
            for model in self._models(own, formula, order)
        ]
        if (self.search.steps or 1) > (most := found[0].most_steps) and not self._commutes:
            raise InputError(
                f"under a drive each step is written out, so this formula takes up to {most:,}; "
                "set period if the drive has one"
            )
        return iter(found)

    def enter(self, selection: Selection) -> None:
        search, is_bound = self.search, selection.evaluator.kind == "bound"
        if self._commutes:
            return super().enter(selection)
        if is_bound and not self.is_known:
            return None
        listed = [*_FORMULAS, *[("suzuki", search.order or 0)] * ((search.order or 0) > 6)]
        formulas = [
            (formula, order)
            for formula, order in sorted(listed, key=lambda own: is_bound and own != (MAGNUS, 2))
            if search.formula in ("auto", formula) and search.order in (None, order)
        ]
        arrangements = self._arrangements
        if is_bound and len(self.cache.hamiltonian) > _MANY_TERMS:
            formulas, arrangements = formulas[:1], arrangements[:1]
            span, most = self.spans[0], 1 + _MOST_ANGLES // len(self.cache.hamiltonian) // 2
            least = self._bounds.averaged(span.course, step_ends(span, most, self.shares[0]))
            if self.system.local is None and span.repeats * least > selection.needed:
                return None  # Synthesis would take long, and be of no use.
        for (formula, order), own in itertools.product(formulas, arrangements):
            for model, spacing in itertools.product(
                self._models(own, formula, order), self._spacings
            ):
                selection.enter(self._candidate(model, formula, spacing))
        return None

    def obstacle(self, selection: Selection) -> str | None:
        if selection.evaluator.kind == "bound" and not self.is_known:
            return "it cannot be simulated, and a bound needs each function as an expression"
        reason = "under a drive each step is written out, and it takes too many"
        if selection.evaluator.kind != "bound":
            return reason
        given = "formula 'multirate', grouping 'cdf', " * (self.evolution.molecule is not None)
        return f"{reason} by a bound; with no other evidence, set {given}steps and guarantee 'none'"

    @classmethod
    def describe(cls, recipe: Mapping[str, Any]) -> str:
        name = "Lie-Trotter" if recipe["order"] == 1 else recipe["formula"].title()
        unequal = ", of unequal length" * (recipe.get("step_lengths") == "adaptive")
        steps = trotter_steps(recipe["steps"], recipe["order"])
        return f"{name}, {steps}{in_each_period(recipe)}{unequal}"

    @functools.cached_property
    def _commutes(self) -> bool:
        return commuting_prefix(self.cache.hamiltonian) == len(self.cache.hamiltonian)

    @functools.cached_property
    def _spacings(self) -> list[str]:
        if self.parameters.step_lengths:
            return [self.parameters.step_lengths]
        course = self.spans[0].course
        is_uneven = np.abs(self.shares[0] - course.grid / course.length).max() > _UNEVEN
        return ["adaptive"] * bool(is_uneven) + ["equal"]

    @functools.cached_property
    def _arrangements(self) -> list[_Models]:
        search, cache, system = self.search, self.cache, self.system
        grouping, ordering = search.grouping, str(search.ordering)
        if self._commutes:
            own = grouping if grouping in (*COMMUTING, "layers") else "none"
            own = "layers" if grouping in LAYERINGS else own
            return [Arrangement(cache, own, ordering.replace("auto", "free"), None)]
        if grouping in LAYERINGS:
            return [cache.shared(LAYERINGS[grouping])]
        if grouping in COMMUTING:
            ordering = ordering.replace("auto", natural_ordering(grouping))
        found = list[_Models]()
        if system.local is not None and (grouping, ordering, search.synthesis) == ("auto",) * 3:
            found += [cache.shared(LAYERINGS[name]) for name in layerings(cache)]
            if search.steps or system.num_qubits > _MOST_UNLAYERED:
                return found
        groupings = [grouping] if grouping != "auto" else ["diagonal", "none"][bool(search.steps) :]
        free = ordering.replace("auto", "free")
        return found + [Arrangement(cache, own, free, None) for own in groupings]

    def _models(self, own: _Models, formula: str, order: int) -> Iterator[ProductFormula]:
        """Each exponential of a Magnus formula is a step of the best composition of its order."""
        inner = "blanes-moan" if order == 4 else "suzuki"
        return own.candidates(inner if formula == MAGNUS else formula, order)

    @functools.cached_property
    def _bounds(self) -> DrivenBounds:
        return DrivenBounds(self.driven, self.system.local)

    def _candidate(self, model: ProductFormula, formula: str, spacing: str) -> DrivenFormula:
        order, spans = model.order, self.spans
        magnus = order // 2 * (formula == MAGNUS and not model.exact)
        shares = self.shares if spacing == "adaptive" else [None] * len(spans)

        @functools.lru_cache(8)
        def ends(steps: int) -> list[Reals]:
            if model.exact:
                return [np.array([own.low, own.high]) for own in spans]
            counts = (max(1, math.ceil(steps * own - 1e-9)) for own in self.fractions)
            return list(map(step_ends, spans, counts, shares))

        def rounds(steps: int, ruler: Reals | None) -> tuple[Round, ...]:
            return tuple(
                Round(
                    tuple(clocked(model.tree, span.course, e, magnus) for e in legs), span.repeats
                )
                for span, own in zip(spans, ends(steps), strict=True)
                for legs in [[own] if ruler is None else leg_ends(span, own, ruler)]
            )

        def bound(steps: int, _: Space) -> float:
            if not self.is_known:
                return NamedBound(math.inf, "no bound")
            total = LEFT_OUT * self.accuracy.formula_error / self.accuracy.sensitivity
            total += _SAMPLING * self.evolution.timeline.turning(self.driven.sizes)
            for span, own in zip(spans, ends(steps), strict=True):
                found = self._bounds.averaged(span.course, own) if magnus == 1 else math.inf
                general = self._bounds.of_order(span.course, own, order, _variation(model, magnus))
                total += span.repeats * min(found, general)
            return NamedBound(total, "a bound from commutators and the drive's derivatives")

        each = model.schedule(2).calls.total() / 2 * max(1, magnus)
        most, terms = MOST_SWEEPS / each, self.cache.hamiltonian
        parts = (terms.places_of(own.terms) for own in model.synthesised.parts.values())
        if any(
            len(own) and np.linalg.matrix_rank(self.driven.weights[:, own]) > 1 for own in parts
        ):
            most = min(most, _MOST_ANGLES / model.schedule(1).rotation_count / max(1, magnus))
        return DrivenFormula.like(
            model,
            {"formula": formula, "step_lengths": spacing, "period": self.period},
            spans=spans,
            rounds=rounds,
            lengths=lambda steps: [(len(own) - 1) * max(1, magnus) for own in ends(steps)],
            bound=bound,
            order=order,
            most_steps=max(1, int(most)),
        )


def _variation(model: ProductFormula, magnus: int) -> float:
    """The most by which a part's clock, or a power of it, moves in a step, there and back."""
    moves, powers = defaultdict[str, Any](float), np.arange(1, model.order + 2)
    for sweep, start, duration in walk(model.tree(1), 1.0):
        if len(model.synthesised.parts[sweep.part].terms):
            moves[sweep.part] += np.abs((start + duration) ** powers - start**powers)
    return float(np.max(list(moves.values()))) * max(1, magnus)
