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
from hamsim_compiler.simulation.statevector.expectations import (
    ObservableSimulator,
    term_expectations,
)
from hamsim_compiler.simulation.statevector.sector import Sector

if TYPE_CHECKING:
    from hamsim_compiler.backends.action import Action


class ObservableMetric(StateMetric):
    """Where only a state's distance can be had, that stands in, times the ``sensitivity``."""

    name, is_observed, of_orbitals, has_deviation = "observable", True, False, False
    note = "The error holds for these observables from this initial state only."

    def sensitivity(self, accuracy: Accuracy) -> float:
        return 2 * accuracy.observables.norm or 1.0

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
