"""Formulas that take all terms at one rate: Suzuki's, and Blanes and Moan's."""

import functools
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from hamsim_compiler.ir.commutation import commuting_prefix
from hamsim_compiler.methods.choices import check_orders, chosen_drop
from hamsim_compiler.methods.lattice.layerings import LAYERINGS, layerings
from hamsim_compiler.methods.lattice.layers import Layers
from hamsim_compiler.methods.uniform.fermionic import Factorised
from hamsim_compiler.methods.uniform.pauli import Arrangement
from hamsim_compiler.options import FERMIONIC_GROUPINGS
from hamsim_compiler.passes.formulas import COMPOSITIONS, blanes_moan
from hamsim_compiler.passes.grouping import COMMUTING, natural_ordering
from hamsim_compiler.passes.grouping.fermionic import is_one_body
from hamsim_compiler.planner.candidate import Candidate
from hamsim_compiler.planner.method import Method
from hamsim_compiler.planner.plan import Planner
from hamsim_compiler.planner.selection import Entry, Selection
from hamsim_compiler.planner.synthesis_cache import SynthesisCache

# Grouping and ordering, the likeliest winner first, since its cost prunes the others.
_ARRANGEMENTS = (
    ("diagonal", "free"),
    ("none", "magnitude"),
    ("none", "free"),
    ("none", "lexicographic"),
    ("none", "given"),
)
# A lucky order from synthesis is taken to lower the error by at most this factor. A higher one
# synthesises more arrangements that then lose.
_LUCK = 2.5
# With many terms, a miss by this factor with the likeliest formula rules an arrangement out, and
# one with the likeliest arrangement a formula. A lower factor is quicker, but may miss the best.
_FAR_OFF, _MANY_TERMS = 16, 1500


_FOR_DEPTH = 1.02


class Uniform(Method):
    """Each composition and order, over each arrangement of the terms."""

    names, can_drop = tuple(COMPOSITIONS), True

    def __init__(self, cache: SynthesisCache, planner: Planner) -> None:
        super().__init__(cache, planner)
        self._arrangement = functools.cache(self._new_arrangement)
        self._far_off: set[tuple[object, Selection]] = set()

    def check(self) -> None:
        if self.search.formula == "blanes-moan":
            check_orders(self.search, blanes_moan.ORDERS)

    def applies(self) -> bool:
        return self.is_named or self.search.formula == "auto"

    def candidates(self) -> Iterator[Candidate]:
        """For given steps. A lattice's layers are shallow, so they may take a few more gates."""
        search, (formula,), (arrangement,) = self.search, self._formulas(), self._arrangements(None)
        found = list(self._arrangement(*arrangement, search.drop).candidates(*formula))
        is_open = (search.grouping, search.ordering, search.synthesis) == ("auto",) * 3
        if is_open and self.system.local and not (search.drop or self.suffices()):
            layers = (self.cache.shared(LAYERINGS[name]) for name in layerings(self.cache))
            layered = [each.candidate(*formula) for each in layers]
            least = [
                min(each.cost(search.steps or 1, search.objective)[0] for each in own)
                for own in (layered, found)
            ]
            if least[0] <= _FOR_DEPTH * least[1]:
                return iter(layered)
        return iter(found)

    def enter(self, selection: Selection) -> None:
        drop = self._drop(selection)
        for choice, pair in itertools.product(self._formulas(), self._arrangements(selection)):
            own = self._arrangement(*pair, self.search.drop if pair[0] in LAYERINGS else drop)
            if selection.is_over:
                return
            if not isinstance(own, Arrangement) or not self._is_hopeless(own, *choice, selection):
                for candidate in own.candidates(*choice):
                    selection.enter(candidate)

    @classmethod
    def describe(cls, recipe: Mapping[str, Any]) -> str:
        name = "Lie-Trotter" if recipe["order"] == 1 else recipe["formula"].title()
        return super().describe({**recipe, "formula": name})

    def _drop(self, selection: Selection) -> float | None:
        return self.search.drop if self.is_named else chosen_drop(self.cache, selection)

    def _formulas(self) -> list[tuple[str, int]]:
        return uniform_formulas(self.cache)

    def _arrangements(self, selection: Selection | None) -> list[tuple[str, str]]:
        search, system = self.search, self.system
        grouping, ordering = search.grouping, search.ordering
        if grouping in LAYERINGS:
            return [(grouping, "given")]
        if grouping in COMMUTING or grouping in FERMIONIC_GROUPINGS:
            return [(grouping, ordering.replace("auto", natural_ordering(grouping)))]
        if selection is None:
            # With no error to weigh, the free order is the cheapest.
            return [(grouping.replace("auto", "none"), ordering.replace("auto", "free"))]
        if ordering != "auto":
            return [(g, ordering) for g in ("diagonal", "none") if grouping in ("auto", g)]
        if grouping != "auto":
            orderings = dict.fromkeys(pair[1] for pair in _ARRANGEMENTS)
            narrow = [("narrow-tiers", "free")] * (grouping == "tiers")
            return narrow + [(grouping, each) for each in orderings]
        extra = [("fc-si", "given")] if self.accuracy.guarantee == "bound" else []
        if selection.objective == "rotations":
            extra.append(("excitation", "magnitude"))
        found = [*_ARRANGEMENTS, *extra]
        if system.local is not None and not search.drop:
            # On a wide lattice a free order gains only where Jordan-Wigner strings can be shared.
            is_wide = selection.evaluator.kind != "measured" and system.num_qubits > 16
            found = [
                *((name, "given") for name in layerings(self.cache)),
                *(found[:1] * system.local.is_fermionic if is_wide else found),
            ]
        if system.coulomb is not None and not search.drop:
            found = [*(() if selection.evaluator.needs_layers else found), ("layers", "given")]
        if system.is_fermionic and not (system.taper or search.drop) and is_one_body(system):
            return [("lr", "given"), *found]
        return found

    def _new_arrangement(
        self, grouping: str, ordering: str, drop: float | None
    ) -> Arrangement | Factorised | Layers:
        if grouping in LAYERINGS and not (drop or self.suffices()):
            return self.cache.shared(LAYERINGS[grouping])
        grouping = "layers" if grouping in LAYERINGS else grouping
        if grouping in FERMIONIC_GROUPINGS:
            return Factorised(self.cache, grouping, ordering)
        return Arrangement(self.cache, grouping, ordering, drop)

    def _is_hopeless(
        self, own: Arrangement, formula: str, order: int, selection: Selection
    ) -> bool:
        """Whether it fails even at the steps that the cheapest conceivable sweep would allow."""
        if selection.best is None or self.cache.cost_per_term is None or own.exact:
            return False
        if self._far_off & {(own, selection), ((formula, order), selection)}:
            return True
        sweep, draft = 0.9 * self.cache.cost_per_term * len(own), own.draft(formula, order)
        steps = int(selection.limit[0] / (sweep * draft.schedule(1).calls.total()))
        if steps == 0 or not selection.evaluator.can_evaluate(draft, steps):
            return steps == 0
        error = selection.evaluator.screen(draft, steps)
        if error <= (_LUCK if own.ordering == "free" else 1.0) * selection.needed:
            return False
        if len(own) > _MANY_TERMS and error > _FAR_OFF * selection.needed:
            if (formula, order) == self._formulas()[0]:
                self._far_off.add((own, selection))
            elif (own.grouping, own.ordering) == _ARRANGEMENTS[0]:
                self._far_off.add(((formula, order), selection))
        selection.entries.append(Entry(draft, steps, error))
        return True


class Commuting(Uniform):
    """If all terms commute, every formula is one exact sweep."""

    names = ()

    def applies(self) -> bool:
        terms = self.cache.hamiltonian
        return commuting_prefix(terms) == len(terms)

    def suffices(self) -> bool:
        return True

    def settled(self) -> tuple[Candidate, int] | None:
        """With no terms, as at time 0, fermionic fragments would still change their bases."""
        if len(self.cache.hamiltonian) or self.search.grouping not in FERMIONIC_GROUPINGS:
            return None
        own = next(Arrangement(self.cache, "none", "given", None).candidates(*self._formulas()[0]))
        return replace(own, choices=own.choices | {"grouping": self.search.grouping}), 1

    def _drop(self, selection: Selection) -> float | None:
        return self.search.drop

    def _formulas(self) -> list[tuple[str, int]]:
        return [("suzuki", self.search.order or 1)]

    def _arrangements(self, selection: Selection | None) -> list[tuple[str, str]]:
        return super()._arrangements(None)


def uniform_formulas(cache: SynthesisCache) -> list[tuple[str, int]]:
    """The compositions and orders to try, the likeliest winner first."""
    search = cache.search
    if search.steps is not None:
        formula = search.formula.replace("auto", "suzuki")
        return [(formula, search.order or (2 if formula == "suzuki" else 4))]
    orders = [2, 4, 6, 8, 10] if cache.evolution.needs_symmetry else [2, 4, 6, 8, 10, 1]
    orders = [search.order] if search.order else orders
    # No long search is then spent on a poor order.
    demand = abs(cache.evolution.time) / cache.accuracy.formula_error
    first = 2 if demand < 1e4 else 4 if demand < 1e8 else 6
    return [
        (formula, order)
        for order in sorted(orders, key=lambda order: order != first)
        for formula in ("blanes-moan", "suzuki")
        if search.formula in ("auto", formula)
        and (formula == "suzuki" or order in blanes_moan.ORDERS)
    ]
