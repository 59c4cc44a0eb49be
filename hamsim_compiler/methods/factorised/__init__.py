"""The multirate formula over fermionic fragments, by default a compressed double factorisation."""

import functools
import math
from collections.abc import Iterator, Mapping
from typing import Any

from hamsim_compiler.exceptions import InputError, not_static
from hamsim_compiler.ir.kernels import serial_algebra
from hamsim_compiler.methods.choices import FIXED_ELECTRONS, check_orders, has_fixed_electrons
from hamsim_compiler.methods.factorised.candidate import OrbitalFormula, state_target
from hamsim_compiler.methods.factorised.control import Way, way_of
from hamsim_compiler.methods.factorised.rival import pauli_gates
from hamsim_compiler.methods.factorised.search import TrialSearch
from hamsim_compiler.methods.factorised.trials import CompressedTrials, Trials
from hamsim_compiler.methods.multirate import Multirate
from hamsim_compiler.methods.multirate.candidates import MOST_SWEEPS
from hamsim_compiler.options import FERMIONIC_GROUPINGS
from hamsim_compiler.options.fields import Whole, option
from hamsim_compiler.planner.candidate import Candidate, Cost, Scheduled
from hamsim_compiler.planner.evolution import Control
from hamsim_compiler.planner.method import Method
from hamsim_compiler.planner.plan import Planner
from hamsim_compiler.planner.selection import Selection
from hamsim_compiler.planner.synthesis_cache import SynthesisCache
from hamsim_compiler.report.text import plural
from hamsim_compiler.report.wording import trotter_steps

_FEWEST_ORBITALS, _LEAST_ERROR = 3, 2e-5
_MOST_LAYERS = 40_000
# With more orbitals a fit takes too long to be made for ranks that are not likely to win.
_MOST_ORBITALS_TO_SCAN = 8
# A control multiplies the gates of Pauli terms by about this much more than those of fragments.
_IF_IDLE, _IF_REVERSED = 1.6, 1.25
# Under a drive all Pauli terms run at one rate, which takes at least so many times the gates.
_IF_DRIVEN = 2.0


class FactorisedMultirate(Method):
    """Its circuits keep the numbers of electrons, so they have evaluators of their own."""

    names, follows_objective = ("multirate",), False
    takes_drive = (False, True)

    class Parameters(Multirate.Parameters):
        fragments: str | None = option(
            None,
            "For multirate with cdf: the fitted fragments, as a report stores them.",
            follows=("rank", "rates", "grouping"),
        )
        fixed_electrons: bool | None = FIXED_ELECTRONS
        excess_fragments: Whole | None = option(
            None,
            "For multirate over fragments: how many in a step act on ions alone.",
            follows=("rank", "rates", "grouping"),
            ge=1,
            le=1000,
        )
        control_by: Way | None = option(
            None,
            "For multirate over fragments: how it takes a control; by default the cheapest way.",
            follows=(
                "controlled",
                "directional",
                "phase_estimation",
                "ancillas",
                "prepare",
                "initial_state",
                "taper",
                "metric",
                "grouping",
            ),
        )

    parameters: Parameters

    def __init__(self, cache: SynthesisCache, planner: Planner) -> None:
        super().__init__(cache, planner)
        self.is_named = self.is_named and self.search.grouping in FERMIONIC_GROUPINGS
        self.form = OrbitalFormula if self.accuracy.is_of_orbitals(self.evolution) else Scheduled
        self._has_failed = False

    def check(self) -> None:
        given, search, rates = self.parameters, self.search, self.parameters.rates or ()
        if search.rank and search.grouping != "cdf":
            raise InputError("rank applies to grouping 'cdf'")
        if given.fragments and not (search.grouping == "cdf" and search.rank and given.rates):
            raise InputError("fragments needs grouping 'cdf', with its rank and rates")
        if (
            self.evolution.driven is not None
            and search.formula == "multirate"
            and not self.is_named
        ):
            raise not_static("formula 'multirate' over Pauli terms", self.system.name)
        if search.grouping in FERMIONIC_GROUPINGS and not self._can_follow:
            raise InputError(
                f"under a drive, grouping {search.grouping!r} needs a molecule in a field, "
                "an initial state and no control"
            )
        if not self.is_named:
            return
        check_orders(search, (2,), given.orders or ())
        if given.ends or given.assignment:
            raise InputError(
                f"ends and assignment apply to Pauli terms, not to {search.grouping!r}"
            )
        if self.evolution.molecule is None:
            raise InputError(
                f"formula 'multirate' over {search.grouping!r} needs electrons that interact in "
                "pairs, with the same real orbitals for both spins; use formula 'suzuki'"
            )
        if search.rank and search.rank < len(rates):
            raise InputError(f"rank {search.rank} is too few fragments for {len(rates)} rates")
        if sum(rates) > MOST_SWEEPS // 8 or len(rates) > 32:
            raise InputError(f"over fragments, up to 32 rates may add up to {MOST_SWEEPS // 8}")

    def applies(self) -> bool:
        search, molecule = self.search, self.evolution.molecule
        if self.is_named:
            return True
        is_open = (
            search.formula == "auto"
            and search.ordering == "auto"
            and search.order in (None, 2)
            and self.accuracy.guarantee != "bound"
            and self.form is OrbitalFormula
            and not (search.steps or search.drop)
            and molecule is not None
            and self._way != "angles"
            and self._can_follow
        )
        if not is_open or search.grouping == "cdf":
            return is_open
        return (
            (search.grouping, search.synthesis) == ("auto", "auto")
            and state_target(self.cache) >= _LEAST_ERROR
            # Rotated orbitals keep the parities of the two spins, but no point group.
            and self.system.num_modes - self.system.num_qubits <= 2
            and not self.system.local
            and molecule is not None
            and len(molecule) >= _FEWEST_ORBITALS
        )

    def suffices(self) -> bool:
        return self.search.rank is not None

    def candidates(self) -> Iterator[Candidate]:
        """For given steps. A fit has a fragment for each orbital, unless its rank is given."""
        with serial_algebra():
            found = self._trials.given(self.search.steps or 1)
        yield found

    @serial_algebra()
    def enter(self, selection: Selection) -> None:
        if selection.evaluator.kind == "bound" or self._has_failed:
            return
        family, budget = self._family, selection.budget
        search = TrialSearch(selection, self.search, self._excesses is None)
        is_open = self.search.grouping == "auto"
        if budget is not None:
            # Far past what the least error takes, a fit gains nothing more.
            most = min(budget, self.system.num_modes**4) if is_open else budget
            search.spend(self._trials, self._sizes(most), budget)
            if not self.accuracy.is_given:
                return
        sizes = self._sizes(2 * budget if budget else self._rival[1] if is_open else math.inf)
        if sizes:
            # Fits that follow the target and each other go further on the same work.
            search.climb(family[0] if family and self._excesses != 0 else self._trials, sizes)
        if sizes and family:
            search.scan(family, sizes)
        self._has_failed = not search.has_declined  # Else the next evaluator may reach further.
        passed = search.cheapest(has_rivals=bool(family))
        for entry in passed:
            selection.enter_at(entry.candidate, entry.steps)
        if search.entries and not passed:
            selection.entries.append(min(search.entries.values(), key=lambda entry: entry.error))

    def is_decisive(self, cost: Cost) -> bool:
        if self.search.grouping != "auto":
            return True
        # The model does not see that most terms vanish if a spin has hardly any electrons or holes.
        molecule, objective = self.evolution.molecule, self.search.objective
        assert molecule is not None and molecule.filled is not None
        fewest = min(*molecule.filled.sum(axis=1), *(~molecule.filled).sum(axis=1))
        is_modelled = fewest >= 2 and self.evolution.has_one_particle_number
        if self.search.max_two_qubit is not None or not is_modelled:
            return False
        if not self.may_lead():
            return False
        share = 0.5 if objective == "rotations" or self.accuracy.metric.is_observed else 1
        return cost[objective == "depth"] < share * self._rival[0]

    def may_lead(self) -> bool:
        """Pauli terms may hardly touch an observable or a level, which only a full search finds.

        A small molecule can afford that search.
        """
        molecule, is_plain = self.evolution.molecule, not self.evolution.has_control
        is_small = molecule is not None and len(molecule) <= _MOST_ORBITALS_TO_SCAN
        is_blind = self.form is OrbitalFormula and not self.accuracy.metric.has_deviation
        return not (is_small and is_plain and is_blind)

    def obstacle(self, selection: Selection) -> str | None:
        if self.search.grouping == "auto":
            return None
        if self.accuracy.guarantee == "bound":
            return "formula 'multirate' over fragments has no bound; use formula 'suzuki'"
        if rank := self.search.rank:
            return f"the fit does not converge that far at rank {rank}; raise it, or leave it out"
        return "no fit that can be simulated converges that far; try formula 'auto'"

    @classmethod
    def describe(cls, recipe: Mapping[str, Any]) -> str:
        if recipe["grouping"] not in FERMIONIC_GROUPINGS:
            return Multirate.describe(recipe)
        rates = sorted(set(recipe["rates"]), reverse=True)
        fragments = plural(recipe["rank"], "fragment") if "rank" in recipe else "fragments"
        if rates == [2]:
            return f"{trotter_steps(recipe['steps'], 2)} over {fragments}"
        steps, passes = plural(recipe["steps"], "Trotter step"), " or ".join(map(str, rates))
        return f"{steps} over {fragments}, with {passes} pass{'es' * (rates != [1])} through each"

    @property
    def _can_follow(self) -> bool:
        """Whether any drive merges into its networks, and an evaluator can then judge it."""
        own = self.evolution
        is_plain = self.form is OrbitalFormula and not own.has_control
        return own.driven is None or (is_plain and own.one_body_drive is not None)

    @property
    def _excesses(self) -> int | None:
        given = self.parameters
        are_fixed = has_fixed_electrons(self.evolution, given.fixed_electrons)
        metric, is_sharp = self.accuracy.metric, self.evolution.has_one_particle_number
        # These metrics see nothing of the ions, so the fewest make it a formula for all of H.
        is_blind = self.form is OrbitalFormula and is_sharp and not metric.has_deviation
        return 0 if are_fixed else given.excess_fragments or (1 if is_blind else None)

    @functools.cached_property
    def _way(self) -> Way | None:
        return way_of(self.cache, self.parameters.control_by)

    @functools.cached_property
    def _trials(self) -> Trials:
        given, target = self.parameters, state_target(self.cache)
        if self.search.grouping not in ("auto", "cdf"):
            return Trials(self.cache, given.rates, self._excesses, self._way)
        return CompressedTrials(
            self.cache, given.rates, self._excesses, self._way, target, given.fragments
        )

    @functools.cached_property
    def _family(self) -> list[Trials]:
        """For a small molecule, trials from several starts that know nothing of the target."""
        assert self.evolution.molecule is not None
        is_small = len(self.evolution.molecule) <= _MOST_ORBITALS_TO_SCAN
        if self.search.grouping not in ("auto", "cdf") or self.search.rank or not is_small:
            return []
        return [
            CompressedTrials(
                self.cache, self.parameters.rates, self._excesses, self._way, None, start=start
            )
            for start in range(1 + self.search.effort)
        ]

    @functools.cached_property
    def _rival(self) -> tuple[float, float]:
        trials = self._trials
        assert isinstance(trials, CompressedTrials)
        terms, time = len(self.evolution.hamiltonian), self.evolution.time
        fewest, most = pauli_gates(trials.compression, terms, time, state_target(self.cache))
        if self.evolution.driven is not None:
            return _IF_DRIVEN * fewest, _IF_DRIVEN * most
        control = self.evolution.control
        factor = 1.0 if control is None else _IF_IDLE if control is Control.IDLE else _IF_REVERSED
        return fewest * (factor if self.search.objective == "two-qubit" else 1), most * factor

    def _sizes(self, gates: float) -> range:
        """Those within about so many gates."""
        most = min(gates, _MOST_LAYERS * self.system.num_modes**2)
        return range(self._trials.least, int(most / self._trials.unit_gates) + 1)
