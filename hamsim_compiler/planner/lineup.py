"""Which candidates the options leave open."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.commutation import commuting_prefix
from hamsim_compiler.options import Options
from hamsim_compiler.options.conflicts import FERMIONIC_GROUPINGS, why_no_sum
from hamsim_compiler.passes.formulas import COMPOSITIONS, blanes_moan
from hamsim_compiler.passes.grouping import COMMUTING, natural_ordering
from hamsim_compiler.passes.grouping.fermionic import is_one_body
from hamsim_compiler.planner.candidate import Candidate
from hamsim_compiler.planner.contest import Contest, Entry
from hamsim_compiler.planner.families.coalesce import coalescing_candidates
from hamsim_compiler.planner.families.custom import custom_candidate
from hamsim_compiler.planner.families.fermionic import Factorised
from hamsim_compiler.planner.families.multiproduct import Multiproducts
from hamsim_compiler.planner.families.multirate import multirate_as_asked
from hamsim_compiler.planner.families.split import Splits
from hamsim_compiler.planner.families.uniform import Arrangement
from hamsim_compiler.planner.tuning.tuner import Tuner
from hamsim_compiler.planner.workshop import Workshop

# Grouping and ordering, the likeliest winner first, since its cost prunes the others.
_ARRANGEMENTS = (
    ("diagonal", "free"),
    ("none", "magnitude"),
    ("none", "free"),
    ("none", "lexicographic"),
    ("none", "given"),
)
# Shares of the error that a search may spend on dropping the smallest terms.
_DROPS = (0.0, 0.02, 0.1, 0.25, 0.5)
# A lucky order from synthesis has not been seen to lower the error by more than this factor.
_LUCK = 2.5


class Lineup:
    """Brings the candidates of one job before a contest."""

    def __init__(self, workshop: Workshop) -> None:
        self._workshop, self._options = workshop, workshop.job.options
        self.exact = commuting_prefix(workshop.hamiltonian) == len(workshop.hamiltonian)
        self._arrangement = functools.cache(self._new_arrangement)
        self._splits = functools.cache(functools.partial(Splits, workshop))
        self._listed = functools.cache(self._list)
        self._tuner, self.multiproducts = Tuner(workshop), Multiproducts(workshop)
        self._is_symmetric = workshop.job.needs_symmetry and not self.exact

    def as_asked(self) -> Iterator[Candidate]:
        """The candidates for given steps. They differ only in their synthesis."""
        drop = self._options.drop
        if self._options.formula == "multiproduct" and not self.exact:
            return iter([self.multiproducts.as_asked()])
        if self._options.formula not in ("auto", *COMPOSITIONS) and not self.exact:
            return iter(self._listed(drop))
        (formula,), (arrangement,) = self._formulas(), self._arrangements(None)
        return self._arrangement(*arrangement, drop).candidates(*formula)

    def weigh(self, contest: Contest) -> None:
        """Enter every candidate that may win."""
        options, drop = self._options, self._drop(contest)
        formula = "suzuki" if self.exact else options.formula
        if formula == "multiproduct":
            self.multiproducts.weigh(contest)
            return
        is_open = formula == "auto" and not (self._is_arranged or self._is_symmetric)
        is_fixed = options.assignment or options.rates or options.orders or options.ends
        is_tuned = is_open or (formula == "multirate" and not is_fixed)
        if is_tuned and contest.judge.kind != "bound":
            self._tuner.enter(contest)
        if formula in ("auto", *COMPOSITIONS):
            for choice, pair in itertools.product(self._formulas(), self._arrangements(contest)):
                own = self._arrangement(*pair, drop)
                if isinstance(own, Factorised) or not self._is_hopeless(own, *choice, contest):
                    for candidate in own.candidates(*choice):
                        contest.enter(candidate)
        elif not (is_tuned and contest.best):
            for candidate in self._listed(drop):
                contest.enter(candidate)
        if is_open and contest.judge.kind == "bound" and options.guarantee == "bound":
            for candidate in self._splits(drop):
                contest.enter(candidate)
        if formula == "auto" and options.ancillas and why_no_sum(options) is None:
            self.multiproducts.weigh(contest)

    @property
    def _is_arranged(self) -> bool:
        """Whether the options ask for something that only a uniform formula has."""
        options = self._options
        is_free = options.grouping in ("auto", "diagonal", "tiers") and options.ordering in (
            "auto",
            "free",
        )
        return not is_free or options.order not in (None, 2, 4) or bool(options.drop)

    def _list(self, drop: float | None) -> list[Candidate]:
        if not len(self._workshop.kept(drop)):
            raise InputError(f"drop {drop:g} leaves no term")
        if self._options.formula == "split":
            return list(self._splits(drop))
        if self._options.formula == "coalesce":
            return list(coalescing_candidates(self._workshop, drop))
        if self._options.formula == "custom":
            return [custom_candidate(self._workshop, drop)]
        return [multirate_as_asked(self._workshop)]

    def _drop(self, contest: Contest) -> float | None:
        """Prop. 1 of Hadfield and Papageorgiou, if the formula and the partitioning are open."""
        options = self._options
        is_open = options.formula in ("auto", "split") and options.groups is None
        if options.drop is not None or not is_open or self.exact or contest.budget is not None:
            return options.drop
        if options.grouping not in ("auto", "none", "diagonal"):
            return None
        # A bound adds the two errors. In truth the dropped terms cause far less than their share.
        power = 0.5 if contest.judge.kind == "bound" else 0.01
        return min(_DROPS, key=lambda share: len(self._workshop.kept(share)) / (1 - share) ** power)

    def _formulas(self) -> list[tuple[str, int]]:
        options = self._options
        if self.exact:
            return [("suzuki", options.order or 1)]
        return uniform_formulas(options, self._is_symmetric)

    def _arrangements(self, contest: Contest | None) -> list[tuple[str, str]]:
        options, system = self._options, self._workshop.job.system
        grouping, ordering = options.grouping, options.ordering
        if grouping in COMMUTING or grouping in FERMIONIC_GROUPINGS:
            return [(grouping, ordering.replace("auto", natural_ordering(grouping)))]
        if contest is None or self.exact:
            # With no error to weigh, the free order is the cheapest.
            return [(grouping.replace("auto", "none"), ordering.replace("auto", "free"))]
        if ordering != "auto":
            return [(g, ordering) for g in ("diagonal", "none") if grouping in ("auto", g)]
        if grouping != "auto":
            return [(grouping, each) for each in dict.fromkeys(pair[1] for pair in _ARRANGEMENTS)]
        extra = [("fc-si", "given")] if options.guarantee == "bound" else []
        if contest.objective == "rotations":
            extra.append(("excitation", "magnitude"))
        if system.is_fermionic and not (options.taper or options.drop) and is_one_body(system):
            return [("lr", "given"), *_ARRANGEMENTS, *extra]
        return [*_ARRANGEMENTS, *extra]

    def _new_arrangement(
        self, grouping: str, ordering: str, drop: float | None
    ) -> Arrangement | Factorised:
        if grouping in FERMIONIC_GROUPINGS:
            return Factorised(self._workshop, grouping, ordering)
        return Arrangement(self._workshop, grouping, ordering, drop)

    def _is_hopeless(self, own: Arrangement, formula: str, order: int, contest: Contest) -> bool:
        """Whether it fails even at the steps that the cheapest conceivable sweep would allow."""
        sweep = self._tuner.least_cost(len(own))
        if contest.best is None or sweep is None or own.exact:
            return False
        draft = own.draft(formula, order)
        steps = int(contest.limit[0] / (sweep * draft.schedule(1).calls.total()))
        if steps == 0 or not contest.judge.can_judge(draft, steps):
            return steps == 0
        error = contest.judge.screen(draft, steps)
        if error <= (_LUCK if own.ordering == "free" else 1.0) * contest.needed:
            return False
        contest.entries.append(Entry(draft, steps, error))
        return True


def uniform_formulas(options: Options, must_be_symmetric: bool) -> list[tuple[str, int]]:
    """The compositions and orders to try, the likeliest winner first."""
    if options.steps is not None:
        formula = options.formula.replace("auto", "suzuki")
        return [(formula, options.order or (2 if formula == "suzuki" else 4))]
    orders = [options.order] if options.order else [2, 4, 6, 8, 10, *[1] * (not must_be_symmetric)]
    # No long search is then spent on a poor order.
    demand = abs(options.time) / options.error
    first = 2 if demand < 1e4 else 4 if demand < 1e8 else 6
    return [
        (formula, order)
        for order in sorted(orders, key=lambda order: order != first)
        for formula in ("blanes-moan", "suzuki")
        if options.formula in ("auto", formula)
        and (formula == "suzuki" or order in blanes_moan.ORDERS)
    ]
