"""The distance from the exactly evolved initial state."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.sparse import SparseMatrix
from hamsim_compiler.metrics.dynamics import exact_dynamics
from hamsim_compiler.metrics.exact_state import state_simulator
from hamsim_compiler.planner.metric import Evidence, Metric
from hamsim_compiler.planner.neighbours import neighbours
from hamsim_compiler.planner.problem import Problem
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

    def simulator(self, problem: Problem, reach: PauliSum) -> StateSimulator | None:
        sector = Sector.holding(reach, problem.state)
        if sector is None:
            return None
        is_for_search = problem.search.guarantee != "measured" and not problem.search.steps
        return state_simulator(problem, sector, is_for_search=is_for_search)

    def neighbour_simulators(self, problem: Problem, reach: PauliSum) -> list[StateSimulator]:
        states = [problem.system.register.state(own) for own in neighbours(problem)]
        sectors = filter(None, (Sector.around(reach, state) for state in states))
        return [
            state_simulator(problem, sector, is_for_search=False, start=own)
            for sector, own in zip(sectors, neighbours(problem), strict=True)
        ]

    def rough_simulator(self, problem: Problem) -> StateSimulator | None:
        return self.simulator(problem, problem.hamiltonian)

    def subspace_simulator(self, problem: Problem, work: float) -> SubspaceSimulator | None:
        assert problem.state is not None
        return SubspaceSimulator.of(
            problem.hamiltonian, problem.state, problem.time, work, problem.counts_phase
        )

    def matrix_simulator(self, problem: Problem, matrix: SparseMatrix) -> MatrixSimulator:
        start = int(problem.system.initial_state or "0", 2)
        return MatrixSimulator(matrix, problem.time, start, problem.counts_phase)

    def of_circuit(self, problem: Problem, action: Action, knows_phase: bool) -> Evidence:
        start, exact = exact_dynamics(problem).ends()
        state, exact = action.apply(start), action.embedded(exact)
        if problem.counts_phase:
            return Evidence(float(np.linalg.norm(state - exact)), "measured")
        return Evidence(state_distance(state / (np.linalg.norm(state) or 1.0), exact), "measured")
