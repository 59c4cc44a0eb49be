"""The spectral norm of the difference from exp(-iHt), which covers every state."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.sparse import SparseMatrix
from hamsim_compiler.metrics.dynamics import exact_dynamics
from hamsim_compiler.planner.accuracy import Accuracy, Metric
from hamsim_compiler.planner.evidence import Evidence
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.simulation.statevector.one_sparse import MatrixSimulator
from hamsim_compiler.simulation.statevector.sector import Sector, all_sectors
from hamsim_compiler.simulation.statevector.state_error import (
    OperatorSimulator,
    StateSimulator,
    spectral_norm,
)

if TYPE_CHECKING:
    from hamsim_compiler.backends.action import Action

_MOST_SECTORS = 4096


class OperatorMetric(Metric):
    """The global phase counts."""

    name, follows_state, most_verified_qubits = "operator", False, 18
    takes_drive = True

    def simulator(
        self, evolution: Evolution, accuracy: Accuracy, reach: PauliSum, *, is_for_search: bool
    ) -> OperatorSimulator | None:
        if (sectors := all_sectors(reach, _MOST_SECTORS)) is None:
            return None
        terms, time = evolution.hamiltonian, evolution.time
        return OperatorSimulator(terms, sectors, time, accuracy.formula_error)

    def rough_simulator(self, evolution: Evolution, accuracy: Accuracy) -> StateSimulator | None:
        state = np.random.default_rng(0).random(evolution.system.num_qubits) < 0.5
        sector = Sector.around(evolution.hamiltonian, state)
        if sector is None:
            return None
        return StateSimulator(evolution.hamiltonian, sector, evolution.time, is_random=True)

    def matrix_simulator(
        self, evolution: Evolution, accuracy: Accuracy, matrix: SparseMatrix
    ) -> MatrixSimulator:
        return MatrixSimulator(matrix, evolution.time, None, with_phase=True)

    def of_circuit(
        self, evolution: Evolution, accuracy: Accuracy, action: Action, knows_phase: bool
    ) -> Evidence:
        fitted = "This OpenQASM 2 file has no global phase, so the phase was fitted."
        notes = () if knows_phase else (fitted,)
        exact = action.embedded(exact_dynamics(evolution, accuracy).matrix())
        delivered = action.matrix()
        phase = 1 if knows_phase else np.exp(1j * np.angle(np.vdot(exact, delivered)))
        return Evidence(spectral_norm(delivered - phase * exact), "measured", notes)
