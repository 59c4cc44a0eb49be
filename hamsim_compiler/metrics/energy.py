"""The shift of the lowest level that has the initial state's symmetries, or else of the lowest."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import Schedule
from hamsim_compiler.metrics.dynamics import pauli_dynamics
from hamsim_compiler.planner.metric import Evidence, Metric
from hamsim_compiler.planner.problem import Problem
from hamsim_compiler.simulation.statevector.energy_error import EnergySimulator, energy_shift
from hamsim_compiler.simulation.statevector.sector import Sector
from hamsim_compiler.simulation.subspace.simulator import SubspaceSimulator

if TYPE_CHECKING:
    from hamsim_compiler.backends.action import Action


class EnergyMetric(Metric):
    """It is read off the phase of an eigenvalue, over one period of the formula."""

    name, note = (
        "energy",
        "The error is the shift of the lowest energy level; states may be further off.",
    )
    is_spectral, most_verified_qubits = True, 20

    def from_norm(self, bound: float, time: float, period: float) -> float:
        """Each period has its share of the bound, and an eigenvalue moves by that chord's arc."""
        if time == 0:
            return bound
        chord = bound * period / time
        return (2 * math.asin(chord / 2) if chord < 2 else chord * math.pi / 2) / period

    def may_alias(self, problem: Problem, schedule: Schedule) -> bool:
        """The phase may have wrapped round."""
        hamiltonian, time = problem.hamiltonian, abs(schedule.time)
        coupling = math.hypot(*hamiltonian.coefficients[~hamiltonian.is_diagonal].tolist())
        sweeps = max(schedule.calls.values(), default=1) * min(2, len(schedule.calls))
        return time * coupling > sweeps or 30 * problem.budget.formula * time > math.pi

    def simulator(self, problem: Problem, reach: PauliSum) -> EnergySimulator | None:
        return EnergySimulator.of(problem.hamiltonian, reach, problem.state)

    def rough_simulator(self, problem: Problem) -> EnergySimulator | None:
        sector = Sector.holding(problem.hamiltonian, problem.state)
        if sector is None:
            return None
        return EnergySimulator(problem.hamiltonian, sector, problem.state is not None, True)

    def subspace_simulator(self, problem: Problem, work: float) -> SubspaceSimulator | None:
        state = problem.state
        return (
            None if state is None else SubspaceSimulator.of(problem.hamiltonian, state, None, work)
        )

    def of_circuit(self, problem: Problem, action: Action, knows_phase: bool) -> Evidence:
        if not knows_phase:
            raise InputError(
                "the energy error needs the global phase, which this file does not have"
            )
        ground = pauli_dynamics(problem).ground()
        return Evidence(abs(energy_shift(action.within, problem.time, *ground)), "measured")
