"""The shifts of the lines in a state's spectrum, and the changes of their weights."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hamsim_compiler.ir.orbitals import OrbitalCircuit
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import Schedule
from hamsim_compiler.metrics.state import StateMetric
from hamsim_compiler.planner.accuracy import Accuracy
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.planner.neighbours import determinants_of
from hamsim_compiler.simulation.determinants import DeterminantSimulator
from hamsim_compiler.simulation.line_shifts import Band, LineShifts, Space
from hamsim_compiler.simulation.protocol import Simulator, StateSimulation
from hamsim_compiler.simulation.statevector.evolution import hamiltonian_operator, scheduled_state
from hamsim_compiler.simulation.statevector.sector import Sector
from hamsim_compiler.simulation.statevector.state_error import vector_work


def determinant_space(own: DeterminantSimulator, constant: float) -> Space:
    """Of a molecule with this constant."""
    dimension = math.prod(
        math.comb(len(row), row.sum()) for row in own.state.leading.reshape(-1, 2).T
    )

    def apply(vector: np.ndarray) -> np.ndarray:
        return own.hamiltonian.apply(vector.reshape(len(own.strings[0]), -1)).ravel()

    return Space(apply, lambda: own.start().ravel(), constant, dimension, own.product_work)


def sector_space(terms: PauliSum, sector: Sector) -> Space:
    """Of any Hamiltonian."""
    work = vector_work(len(terms), sector.dimension, 20)
    return Space(
        hamiltonian_operator(terms, sector), sector.start, terms.constant, sector.dimension, work
    )


@dataclass(frozen=True, eq=False)
class LinesMetric(StateMetric):
    """For a step that a signal repeats. A spectrum sets it up, so it is no value of the option.

    Where the lines are out of reach, the state's distance with its phase stands in. That moves a
    line of weight w by at most distance / (time·√w), to first order.

    Attributes:
        bands: The lines, if they are known.
        time: That of the evolution.
        steps: How many the lines are followed for.
        price: The shift that counts as much as a change of a weight by all of itself.
        least_weight: That of the faintest line that matters.
    """

    name, has_deviation = "lines", False
    note = "The error is the largest shift of a bright line of this initial state."

    bands: tuple[Band, ...]
    time: float
    steps: int
    price: float
    least_weight: float

    def sensitivity(self, accuracy: Accuracy) -> float:
        return 1 / (self.time * math.sqrt(self.least_weight))

    def typical_sensitivity(self, evolution: Evolution, accuracy: Accuracy) -> float:
        """Only the part of an error that lies along a line moves it."""
        return 0.15 / self.time if self.bands else self.sensitivity(accuracy)

    def simulator(  # type: ignore[override]
        self, evolution: Evolution, accuracy: Accuracy, reach: PauliSum, *, is_for_search: bool
    ) -> Simulator[Schedule] | None:
        if not self.bands:
            own = super().simulator(evolution, accuracy, reach, is_for_search=is_for_search)
            return own and _Distance(own, self.sensitivity(accuracy))
        if (sector := Sector.holding(reach, evolution.start)) is None:
            return None
        return LineShifts[Schedule](
            sector_space(evolution.hamiltonian, sector),
            self.bands,
            self.time,
            self.steps,
            self.price,
            lambda schedule, state: scheduled_state(schedule, sector, state),
            lambda own: vector_work(own.rotation_count, sector.dimension, own.calls.total()),
        )

    def orbital_simulator(
        self, evolution: Evolution, accuracy: Accuracy
    ) -> Simulator[OrbitalCircuit] | None:
        if (own := determinants_of(evolution, accuracy)) is None:
            return None
        if not self.bands:
            return _Distance(own, self.sensitivity(accuracy))
        assert evolution.molecule is not None
        return LineShifts[OrbitalCircuit](
            determinant_space(own, evolution.molecule.constant),
            self.bands,
            self.time,
            self.steps,
            self.price,
            own.repeated,
            # Most of what the simulator counts for a small molecule is building the circuit.
            lambda circuit: own.work(circuit) / 4,
        )


class _Distance(Simulator[Any]):
    """A state's, with its phase, times a factor."""

    def __init__(self, own: StateSimulation[Any], factor: float) -> None:
        self._own, self._factor, self.setup_work = own, factor, own.setup_work

    def work(self, formula: Any) -> float:
        return self._own.work(formula)

    def error(self, formula: Any) -> float:
        return self._factor * self._own.deviation(formula).at(0.0)
