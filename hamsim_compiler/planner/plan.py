"""The candidate that was chosen, and the evidence for its error."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.planner.accuracy import Accuracy
from hamsim_compiler.planner.candidate import Candidate
from hamsim_compiler.planner.evaluator import Evaluator
from hamsim_compiler.planner.evidence import Evidence
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.planner.machine import Machine
from hamsim_compiler.planner.search import Search
from hamsim_compiler.planner.selection import Entry
from hamsim_compiler.planner.several_states import SeveralStates
from hamsim_compiler.simulation.protocol import Deviation

# The most work that one simulation may take (see ``simulation.protocol``): about half a minute when
# it decides the circuit, less when it only fills in the report, and more when it is asked for.
WORK_TO_SEARCH, _WORK_TO_REPORT, _WORK_ON_REQUEST = 1e11, 3e10, 4e12
# An estimated phase is corrected unless the error with it stays this far below the target.
_PHASE_MARGIN = 2
_NEAR_ROUNDING = "The error is near the simulator's own rounding; the true error may be smaller."

Evaluators = Sequence[type[Evaluator[Any]]]


@dataclass(frozen=True, eq=False)
class Plan:
    """A candidate at a number of steps.

    Attributes:
        search: The limits within which it was chosen.
        evaluators: Those that can judge it.
        known: Its evidence, if a search has found that already.
        weighed: The candidates that were weighed by the same kind of evidence.
    """

    candidate: Candidate
    steps: int
    search: Search
    evaluators: Evaluators
    known: Evidence | None = None
    weighed: tuple[Entry, ...] = ()

    @functools.cached_property
    def evidence(self) -> Evidence:
        """If no search needed it, it is worked out only now."""
        return self.known or self._new_evidence()

    @functools.cached_property
    def global_phase(self) -> float | None:
        """What the circuit's phase needs to be within the target too, which costs no gate.

        Given steps get the formula's own phase, unless the recipe has one. Where the error counts
        the phase, the search has made that small, unless the candidate corrects it.
        """
        accuracy = self.candidate.accuracy
        is_settled = accuracy.counts_phase and not self.candidate.corrects_phase
        if is_settled or not accuracy.metric.has_deviation:
            return None
        if self.search.steps:
            return self.search.global_phase
        if self.evidence.phase is None or self.evidence.value is None:
            return None
        deviation = Deviation(self.evidence.value, math.remainder(self.evidence.phase, math.tau))
        margin = 1.0 if self.evidence.kind == "measured" else _PHASE_MARGIN
        # Of several states, the worst may be further off than their joint figure shows.
        is_off = accuracy.counts_phase or deviation.at(0.0) * margin > accuracy.formula_error
        return -deviation.phase if is_off or len(self.candidate.evolution.states) > 1 else None

    def branches(self) -> list[tuple[float, Plan]]:
        """If it is run as several circuits: each one's weight and plan, with no evidence."""
        return [
            (weight, Plan(own, steps, self.search, (), Evidence(None, None)))
            for weight, own, steps in self.candidate.branches(self.steps)
        ]

    def _new_evidence(self) -> Evidence:
        """By the first evaluator with a figure. If that is only noise, a bound may be lower."""
        candidate, steps, accuracy = self.candidate, self.steps, self.candidate.accuracy
        if accuracy.guarantee == "none":
            return Evidence(None, None)
        if own := candidate.own_evidence(steps):
            return own
        found: list[Evidence] = []
        # An estimate that is asked for is as thorough as in a search, so that a recipe repeats it.
        work = WORK_TO_SEARCH if accuracy.guarantee == "estimated" else _WORK_TO_REPORT
        for evaluator in in_turn(self.evaluators, candidate.evolution, accuracy, self.search, work):
            is_needed = not found or evaluator.kind == "bound"
            if not (is_needed and evaluator.can_evaluate(candidate, steps)):
                continue
            if (value := evaluator.error(candidate, steps)) < evaluator.noise(candidate, steps):
                found.append(Evidence(value, evaluator.kind, (_NEAR_ROUNDING,)))
            elif value < math.inf:
                found.append(evaluator.evidence(candidate, steps, value))
                break
        if not found:
            raise InputError(
                f"{steps:,} steps of order {candidate.order} cannot be measured; "
                "use guarantee 'bound'"
            )
        return min(found, key=lambda evidence: evidence.value or 0.0)


class Planner(Protocol):
    """What a target calls, and a method that plans a smaller system. ``Planning`` is one."""

    def plan(
        self, evolution: Evolution, accuracy: Accuracy, machine: Machine, search: Search
    ) -> Plan:
        """The cheapest plan."""

    def check(
        self, evolution: Evolution, accuracy: Accuracy, machine: Machine, search: Search
    ) -> None:
        """Refuse choices that cannot be honoured."""

    def restored(self, search: Search, choices: Mapping[str, Any]) -> Search:
        """The search that rebuilds a candidate from its stored ``choices``."""


def in_turn(
    evaluators: Evaluators, evolution: Evolution, accuracy: Accuracy, search: Search, work: float
) -> Iterator[Evaluator[Any]]:
    """Those that apply and that the guarantee allows, with the kind that it names first."""
    guarantee, is_driven = accuracy.guarantee, evolution.driven is not None
    evaluators = [each for each in evaluators if is_driven in each.takes_drive]
    if guarantee in ("measured", "bound"):
        evaluators = [each for each in evaluators if each.kind == guarantee]
    work, is_met = _WORK_ON_REQUEST if guarantee == "measured" else work, False
    for kind in sorted(evaluators, key=lambda each: each.kind != guarantee):
        is_split = len(evolution.states) > 1 and kind.follows_state
        make = functools.partial(SeveralStates, kind) if is_split else kind
        if (evaluator := make(evolution, accuracy, search, work)).applies():
            is_met = True
            yield evaluator
    if not is_met:
        raise InputError(
            f"this system of {evolution.system.num_qubits} qubits is too large to measure its "
            f"{accuracy.metric.name} error at time {evolution.time:g}; "
            "use guarantee 'estimated' or 'bound'"
        )
