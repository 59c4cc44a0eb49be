"""The shift of the lowest level that has the initial state's symmetries, or else of the lowest."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import Schedule
from hamsim_compiler.metrics.dynamics import PauliDynamics
from hamsim_compiler.planner.accuracy import Accuracy, Metric
from hamsim_compiler.planner.evidence import Evidence
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.planner.neighbours import determinants_of
from hamsim_compiler.planner.plan import WORK_TO_SEARCH
from hamsim_compiler.planner.shift_model import ShiftModel
from hamsim_compiler.simulation.determinants.levels import LevelSimulator
from hamsim_compiler.simulation.statevector.energy_error import EnergySimulator, energy_shift
from hamsim_compiler.simulation.statevector.sector import Sector
from hamsim_compiler.simulation.subspace.simulator import SubspaceSimulator

if TYPE_CHECKING:
    from hamsim_compiler.backends.action import Action

# A longer evolution has several steps, and the shift is that of one.
_LONGEST_STEP = 3.0


class EnergyMetric(Metric):
    """It is read off the phase of an eigenvalue, over one period of the formula."""

    name = "energy"
    note = "The error is the shift of the lowest energy level; states may be further off."
    is_spectral, of_orbitals, most_verified_qubits = True, True, 20

    def typical_sensitivity(self, evolution: Evolution, accuracy: Accuracy) -> float:
        """Only the part of an error that lies along the ground state moves its level.

        An estimate has to allow for more of that than a measurement usually finds.
        """
        molecule, own = evolution.molecule, determinants_of(evolution, accuracy)
        step = min(abs(evolution.time or 1.0), _LONGEST_STEP)
        if molecule is not None and own is not None and 0 < molecule.density.mean() < 1:
            is_measured = LevelSimulator(own).setup_work <= WORK_TO_SEARCH
            is_estimated = accuracy.guarantee == "estimated" or not is_measured
            if is_estimated and (model := ShiftModel.of(molecule)).holds:
                return model.per_error(step)
        return 0.12 / step

    def from_norm(self, bound: float, time: float, period: float) -> float:
        """Each period has its share of the bound, and an eigenvalue moves by that chord's arc."""
        if time == 0:
            return bound
        chord = bound * period / time
        return (2 * math.asin(chord / 2) if chord < 2 else chord * math.pi / 2) / period

    def may_alias(self, evolution: Evolution, accuracy: Accuracy, schedule: Schedule) -> bool:
        """The phase may have wrapped round."""
        hamiltonian, time = evolution.hamiltonian, abs(schedule.time)
        coupling = math.hypot(*hamiltonian.coefficients[~hamiltonian.is_diagonal].tolist())
        sweeps = max(schedule.calls.values(), default=1) * min(2, len(schedule.calls))
        return time * coupling > sweeps or 30 * accuracy.formula_error * time > math.pi

    def simulator(
        self, evolution: Evolution, accuracy: Accuracy, reach: PauliSum, *, is_for_search: bool
    ) -> EnergySimulator | None:
        return EnergySimulator.of(evolution.hamiltonian, reach, evolution.start)

    def rough_simulator(self, evolution: Evolution, accuracy: Accuracy) -> EnergySimulator | None:
        sector = Sector.holding(evolution.hamiltonian, evolution.start)
        if sector is None:
            return None
        return EnergySimulator(evolution.hamiltonian, sector, bool(evolution.states), True)

    def subspace_simulator(
        self, evolution: Evolution, accuracy: Accuracy, work: float
    ) -> SubspaceSimulator | None:
        terms, state = evolution.hamiltonian, evolution.start
        return None if state is None else SubspaceSimulator.of(terms, state, None, work)

    def of_circuit(
        self, evolution: Evolution, accuracy: Accuracy, action: Action, knows_phase: bool
    ) -> Evidence:
        if not knows_phase:
            raise InputError(
                "the energy error needs the global phase, which this file does not have"
            )
        ground = PauliDynamics(evolution, accuracy).ground()
        return Evidence(abs(energy_shift(action.within, evolution.time, *ground)), "measured")
