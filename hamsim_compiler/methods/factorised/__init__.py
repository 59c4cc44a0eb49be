"""The multirate formula over fermionic fragments, by default a compressed double factorisation."""

from __future__ import annotations

import functools
import logging
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.orbitals import Molecule
from hamsim_compiler.methods.choices import check_orders
from hamsim_compiler.methods.factorised.candidate import OrbitalFormula, orbital_formula
from hamsim_compiler.methods.factorised.compression import Compression
from hamsim_compiler.methods.factorised.exact_fragments import by_strength
from hamsim_compiler.methods.factorised.ladder import climb
from hamsim_compiler.methods.factorised.rival import pauli_gates
from hamsim_compiler.methods.factorised.stored import from_text, to_text
from hamsim_compiler.methods.multirate import Multirate
from hamsim_compiler.methods.multirate.candidates import MOST_SWEEPS
from hamsim_compiler.options import FERMIONIC_GROUPINGS
from hamsim_compiler.options.fields import option
from hamsim_compiler.passes.synthesis.orbital_circuit import circuit_gates
from hamsim_compiler.planner.candidate import Candidate, Cost
from hamsim_compiler.planner.method import Method
from hamsim_compiler.planner.selection import Entry, Selection
from hamsim_compiler.planner.synthesis_cache import SynthesisCache
from hamsim_compiler.report.text import plural

_FEWEST_ORBITALS, _LEAST_ERROR = 3, 2e-5
# A step is as long as it takes a typical double excitation to turn by this angle.
_STEP_ANGLE = 4.0
# Past this rank for each orbital, more steps gain more than more fragments.
_MOST_RANK = 8
_MOST_LAYERS = 20_000
# After this much work at effort 1, the search takes the first circuit that passes.
_WORK = 6e10


class FactorisedMultirate(Method):
    """Its circuits keep the numbers of electrons, so they have evaluators of their own."""

    names, follows_objective = ("multirate",), False

    class Parameters(Multirate.Parameters):
        fragments: str | None = option(
            None,
            "For multirate with cdf: the fitted fragments, as a recipe stores them.",
            follows=("rank", "rates", "grouping"),
        )

    parameters: Parameters

    def __init__(self, cache: SynthesisCache, parameters: Parameters) -> None:
        super().__init__(cache, parameters)
        self.is_named = self.is_named and self.search.grouping in FERMIONIC_GROUPINGS
        self.form = "orbital" if self.problem.metric.of_orbitals else "pauli"
        self._is_compressed = self.search.grouping in ("auto", "cdf")

    def check(self) -> None:
        given, search = self.parameters, self.search
        if search.rank and search.grouping != "cdf":
            raise InputError("rank applies to grouping 'cdf'")
        if given.fragments and not (search.grouping == "cdf" and search.rank and given.rates):
            raise InputError("fragments needs grouping 'cdf', with its rank and rates")
        if not self.is_named:
            return
        check_orders(search, (2,), given.orders or ())
        if given.ends or given.assignment:
            raise InputError(
                f"ends and assignment apply to Pauli terms, not to {search.grouping!r}"
            )
        if self.problem.molecule is None:
            raise InputError(
                f"formula 'multirate' over {search.grouping!r} needs electrons that interact in "
                "pairs, with the same real orbitals for both spins; use formula 'suzuki'"
            )
        if search.rank and search.rank < len(given.rates or ()):
            raise InputError(
                f"rank {search.rank} is too few fragments for {len(given.rates or ())} rates"
            )
        if sum(given.rates or ()) > MOST_SWEEPS // 8 or len(given.rates or ()) > 32:
            raise InputError(f"over fragments, up to 32 rates may add up to {MOST_SWEEPS // 8}")

    def applies(self) -> bool:
        problem, search = self.problem, self.search
        if self.is_named:
            return True
        is_open = (
            search.formula == "auto"
            and search.ordering == "auto"
            and search.order in (None, 2)
            and search.guarantee != "bound"
            and problem.metric.of_orbitals
            and not (search.steps or search.drop or problem.has_control)
        )
        if not is_open or search.grouping == "cdf":
            return is_open and problem.molecule is not None
        return (
            (search.grouping, search.synthesis) == ("auto", "auto")
            and problem.budget.formula >= _LEAST_ERROR
            and problem.tree is None
            and not (problem.system.taper or problem.system.local)
            and problem.molecule is not None
            and len(problem.molecule) >= _FEWEST_ORBITALS
        )

    def candidates(self) -> Iterator[Candidate]:
        """For given steps: the stored fit, or one with a fragment for each orbital."""
        if not self._is_compressed:
            yield self._exact
            return
        rank = self.search.rank or max(len(self._molecule), len(self.parameters.rates or ()))
        yield self._stored or self._fitted(rank, self.search.steps or 1, may_drop=False)

    def enter(self, selection: Selection) -> None:
        if selection.evaluator.kind == "bound":
            return
        if selection.budget is not None:
            self._spend(selection)
            return
        passed, work = list[tuple[float, OrbitalFormula, int]](), self._compression.work
        closest: list[Entry] = []

        def error(size: int) -> float:
            candidate, steps = self._trial(size, may_drop=self.search.drop != 0)
            if not selection.evaluator.can_evaluate(candidate, steps):
                return math.inf
            closest.append(
                Entry(candidate, steps, value := selection.evaluator.screen(candidate, steps))
            )
            if value <= selection.target:
                passed.append((circuit_gates(candidate.circuit(steps)), candidate, steps))
            return value

        def is_tired() -> bool:
            spent = self._compression.work - work + selection.evaluator.spent
            return spent > _WORK * 3.0 ** (self.search.effort - 1)

        sizes = self._sizes
        if self.search.grouping == "auto":
            sizes = range(sizes[0], min(sizes[-1], int(self._rival[1] / self._gates(1))) + 1)
        if sizes:
            climb(
                error,
                selection.target,
                sizes,
                len(self._molecule) // 3 if self._is_rank_open else self._fewest_steps,
                is_tired=is_tired,
            )
        if passed:
            selection.enter_at(*min(passed, key=lambda each: each[0])[1:])
        elif closest:
            selection.entries.append(min(closest, key=lambda entry: entry.error))

    def is_decisive(self, cost: Cost) -> bool:
        if self.search.grouping != "auto":
            return True
        if self.search.max_two_qubit is not None:
            return False
        return cost[self.search.objective == "depth"] < self._rival[0] * (
            0.5 if self.search.objective == "rotations" else 1
        )

    def obstacle(self, selection: Selection) -> str | None:
        if not self.is_named:
            return None
        if self.search.rank:
            return f"the fit does not converge that far at rank {self.search.rank}; raise it, or leave it out"
        if selection.evaluator.kind == "bound" and not selection.entries:
            return "formula 'multirate' over fragments has no bound, and no fit that was simulated came near enough; try 'auto'"
        return "the fit does not converge that far; try formula 'auto'"

    @classmethod
    def describe(cls, recipe: Mapping[str, Any]) -> str:
        if recipe["grouping"] not in FERMIONIC_GROUPINGS:
            return Multirate.describe(recipe)
        rates = sorted(set(recipe["rates"]), reverse=True)
        fragments = plural(recipe["rank"], "fragment") if "rank" in recipe else "fragments"
        often = "there and back" if rates == [2] else f"at rates {','.join(map(str, rates))}"
        return f"multirate, {plural(recipe['steps'], 'step')} over {fragments}, {often}"

    @property
    def _molecule(self) -> Molecule:
        assert self.problem.molecule is not None
        return self.problem.molecule

    @functools.cached_property
    def _compression(self) -> Compression:
        problem, search = self.problem, self.search
        return Compression(
            self._molecule, problem.time or 1.0, problem.budget.formula, search.effort, search.seed
        )

    @functools.cached_property
    def _rival(self) -> tuple[float, float]:
        problem = self.problem
        return pauli_gates(
            self._compression, len(problem.hamiltonian), problem.time, problem.budget.formula
        )

    @functools.cached_property
    def _exact(self) -> OrbitalFormula:
        return by_strength(self.cache, self.parameters.rates)

    @functools.cached_property
    def _stored(self) -> OrbitalFormula | None:
        text, rank, rates = self.parameters.fragments, self.search.rank, self.parameters.rates
        if not (text and rank and rates):
            return None
        if (found := self._read(text, rank, rates)) is None:
            logging.getLogger(__name__).warning(
                "the stored fragments are for other integrals or orbitals; fitting anew"
            )
        return found

    @property
    def _is_rank_open(self) -> bool:
        return self._is_compressed and self.search.rank is None

    @property
    def _fewest_steps(self) -> int:
        return max(1, round(self._compression.spectrum.gap * abs(self.problem.time) / _STEP_ANGLE))

    @property
    def _sizes(self) -> range:
        """Ranks at the fewest steps, or else steps."""
        first = len(self.parameters.rates or "1") if self._is_rank_open else 1
        layers = self._gates(1) / (4 * len(self._molecule) ** 2)
        return range(first, max(first, int(_MOST_LAYERS / layers)) + 1)

    def _gates(self, size: int) -> float:
        """About what a trial of this size takes."""
        if not self._is_compressed:
            return size * circuit_gates(self._exact.circuit(1))
        fragments = self.search.rank or self._fewest_steps
        return size * self._compression.gates(fragments, self.parameters.rates or (2,))

    def _trial(self, size: int, *, may_drop: bool) -> tuple[OrbitalFormula, int]:
        if not self._is_compressed:
            return self._exact, size
        rank, steps = self.search.rank or 0, size
        if self._is_rank_open:
            steps = max(
                self._fewest_steps,
                math.ceil(self._fewest_steps * size / (_MOST_RANK * len(self._molecule))),
            )
            rank = max(
                math.ceil(self._fewest_steps * size / steps), len(self.parameters.rates or ())
            )
        return self._stored or self._fitted(rank, steps, may_drop=may_drop), steps

    def _spend(self, selection: Selection) -> None:
        """Enter the largest trial that is within a budget of gates."""
        assert selection.budget is not None
        size = min(int(selection.budget / self._gates(1)), self._sizes[-1])
        if self._is_rank_open and self.search.grouping == "auto":  # The fit would be the limit.
            size = min(size, _MOST_RANK * len(self._molecule))
        while size in self._sizes:
            candidate, steps = self._trial(size, may_drop=False)
            gates = candidate.cost(steps, "two-qubit")[0]
            selection.fewest_gates = min(selection.fewest_gates, gates)
            if gates <= selection.budget and selection.evaluator.can_evaluate(candidate, steps):
                selection.enter_at(candidate, steps)
                return
            size = min(
                size - 1,
                int(size * (selection.budget / gates if gates > selection.budget else 0.5)),
            )

    def _fitted(self, rank: int, steps: int, *, may_drop: bool) -> OrbitalFormula:
        rates = self.parameters.rates or self._compression.rates(rank)
        may_drop = may_drop and self._molecule.filled is not None and not self.problem.has_control
        splitting = self._compression.splitting(rank, rates, steps, may_drop=may_drop)
        if not np.isfinite(splitting.fit.couplings).all():
            raise InputError("the fit of grouping 'cdf' does not converge; use 'lr'")
        found = self._read(to_text(splitting), rank, rates)
        assert found is not None
        return found

    def _read(self, text: str, rank: int, rates: tuple[int, ...]) -> OrbitalFormula | None:
        splitting = from_text(text, self._molecule, rank, rates)
        return splitting and orbital_formula(
            self.cache, splitting, {"grouping": "cdf", "rank": rank, "fragments": text}
        )
