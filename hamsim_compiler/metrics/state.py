"""The distance from the exactly evolved initial state."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.sparse import SparseMatrix
from hamsim_compiler.metrics.dynamics import exact_dynamics
from hamsim_compiler.metrics.exact_state import state_simulator
from hamsim_compiler.planner.accuracy import Accuracy, Metric
from hamsim_compiler.planner.evidence import Evidence
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.planner.neighbours import neighbours
from hamsim_compiler.simulation.protocol import state_distance
from hamsim_compiler.simulation.statevector.one_sparse import MatrixSimulator
from hamsim_compiler.simulation.statevector.sector import Sector
from hamsim_compiler.simulation.statevector.state_error import StateSimulator
from hamsim_compiler.simulation.subspace.simulator import SubspaceSimulator

if TYPE_CHECKING:
    from hamsim_compiler.backends.action import Action


class StateMetric(Metric):
    """It is taken at the best global phase, unless there is a control."""

    name, note = "state", "The error holds for this initial state only."
    needs_state, of_orbitals, has_deviation, most_verified_qubits = True, True, True, 24
    takes_drive = True

    def simulator(
        self, evolution: Evolution, accuracy: Accuracy, reach: PauliSum, *, is_for_search: bool
    ) -> StateSimulator | None:
        if (sector := Sector.holding(reach, evolution.start)) is None:
            return None
        return state_simulator(evolution, accuracy, sector, is_for_search=is_for_search)

    def neighbour_simulators(
        self, evolution: Evolution, accuracy: Accuracy, reach: PauliSum
    ) -> list[StateSimulator]:
        register = evolution.system.register
        return [
            state_simulator(evolution, accuracy, sector, is_for_search=False, start=own)
            for own in neighbours(evolution, accuracy)
            if (sector := Sector.around(reach, register.state(own)))
        ]

    def rough_simulator(self, evolution: Evolution, accuracy: Accuracy) -> StateSimulator | None:
        """The state's own, for a metric that is derived from this one too."""
        terms, is_for_search = evolution.hamiltonian, accuracy.guarantee != "measured"
        return StateMetric.simulator(self, evolution, accuracy, terms, is_for_search=is_for_search)

    def subspace_simulator(
        self, evolution: Evolution, accuracy: Accuracy, work: float
    ) -> SubspaceSimulator | None:
        terms, state = evolution.hamiltonian, evolution.start
        assert state is not None
        return SubspaceSimulator.of(terms, state, evolution.time, work, accuracy.counts_phase)

    def matrix_simulator(
        self, evolution: Evolution, accuracy: Accuracy, matrix: SparseMatrix
    ) -> MatrixSimulator | None:
        if (start := evolution.system.plain.starts[0].expanded) is None:
            return None
        return MatrixSimulator(matrix, evolution.time, start, accuracy.counts_phase)

    def of_circuit(
        self, evolution: Evolution, accuracy: Accuracy, action: Action, knows_phase: bool
    ) -> Evidence:
        start, exact = exact_dynamics(evolution, accuracy).ends()
        state, exact = action.apply(start), action.embedded(exact)
        if accuracy.counts_phase:
            return Evidence(float(np.linalg.norm(state - exact)), "measured")
        return Evidence(state_distance(state / (np.linalg.norm(state) or 1.0), exact), "measured")
