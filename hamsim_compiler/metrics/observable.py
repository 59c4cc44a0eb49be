"""The largest error of an expectation value, from the initial state."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.metrics.dynamics import exact_dynamics
from hamsim_compiler.metrics.state import StateMetric
from hamsim_compiler.planner.accuracy import Accuracy
from hamsim_compiler.planner.evidence import Evidence
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.planner.neighbours import sectors_of
from hamsim_compiler.planner.plan import WORK_TO_SEARCH
from hamsim_compiler.simulation.statevector.expectations import (
    ObservableSimulator,
    term_expectations,
)
from hamsim_compiler.simulation.statevector.sector import Sector

if TYPE_CHECKING:
    from hamsim_compiler.backends.action import Action

_TYPICAL_SHARE = 0.3


class ObservableMetric(StateMetric):
    """Where only a state's distance can be had, that stands in, times the ``sensitivity``."""

    name, is_observed, has_deviation = "observable", True, False
    note = "The error holds for these observables from this initial state only."

    def sensitivity(self, accuracy: Accuracy) -> float:
        return 2 * accuracy.observables.norm or 1.0

    def typical_sensitivity(self, evolution: Evolution, accuracy: Accuracy) -> float:
        """Little of a state's error shows in an observable, where that can be measured."""
        work = sum(own.setup_work for _, own in sectors_of(evolution, accuracy))
        is_measured = work <= WORK_TO_SEARCH and accuracy.guarantee != "estimated"
        return self.sensitivity(accuracy) * (_TYPICAL_SHARE if is_measured else 1.0)

    def simulator(
        self, evolution: Evolution, accuracy: Accuracy, reach: PauliSum, *, is_for_search: bool
    ) -> ObservableSimulator | None:
        if (sector := Sector.holding(reach, evolution.start)) is None:
            return None
        terms, time = evolution.hamiltonian, evolution.time
        return ObservableSimulator(terms, sector, time, accuracy.observables)

    def of_circuit(
        self, evolution: Evolution, accuracy: Accuracy, action: Action, knows_phase: bool
    ) -> Evidence:
        start, exact = exact_dynamics(evolution, accuracy).ends()
        observables = accuracy.observables
        whole, space = action.apply(start), Sector.everything(action.size)
        # Ancillas are traced out, so each of their values adds its share.
        shares = (whole / (np.linalg.norm(whole) or 1.0)).reshape(-1, len(start))
        values = sum(term_expectations(observables.terms, space, s) for s in shares if s.any())
        exact_values = term_expectations(observables.terms, space, exact)
        return Evidence(observables.largest(values - exact_values), "measured")
