"""What a distance from exact evolution must provide."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Protocol

from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import Schedule
from hamsim_compiler.ir.sparse import SparseMatrix
from hamsim_compiler.simulation.statevector.energy_error import EnergySimulator
from hamsim_compiler.simulation.statevector.one_sparse import MatrixSimulator
from hamsim_compiler.simulation.statevector.state_error import StateSimulator
from hamsim_compiler.simulation.subspace.simulator import SubspaceSimulator

if TYPE_CHECKING:
    from hamsim_compiler.backends.action import Action
    from hamsim_compiler.planner.problem import Problem


class Simulator(Protocol):
    """Works out the error of schedules in one metric. Work is in the unit of ``measurement``."""

    setup_work: float

    def work(self, schedule: Schedule) -> float:
        """What ``screen`` costs."""

    def screen(self, schedule: Schedule) -> float:
        """A quick figure that passes only if ``error`` may."""

    def error(self, schedule: Schedule) -> float:
        """The schedule's error."""


class Metric:
    """A distance from exact evolution. One that overrides nothing is only ever bounded.

    It ``follows_state`` if it looks at the initial state's sector alone, and ``needs_state`` if it
    means nothing without one. A spectral metric is about an eigenvalue, so one period of a formula
    decides it. An observed one sees only the problem's observables. ``verify`` can work it out on a
    state vector of up to ``most_verified_qubits``. The simulators ``of_orbitals`` may know it too.
    If it ``has_deviation``, its simulators tell a state's distance from its phase.
    """

    name: ClassVar[str]
    note: ClassVar[str | None] = None
    follows_state: ClassVar[bool] = True
    needs_state: ClassVar[bool] = False
    is_spectral: ClassVar[bool] = False
    is_observed: ClassVar[bool] = False
    of_orbitals: ClassVar[bool] = False
    has_deviation: ClassVar[bool] = False
    most_verified_qubits: ClassVar[int] = 0

    def sensitivity(self, problem: Problem) -> float:
        """The most error that a unit of distance between two states or unitaries can cause."""
        return 1.0

    def from_norm(self, bound: float, time: float, period: float) -> float:
        """For a spectral metric: a bound, from one on the norm for a product of equal periods."""
        return bound

    def may_alias(self, problem: Problem, schedule: Schedule) -> bool:
        """Whether a simulated figure would be meaningless."""
        return False

    def simulator(self, problem: Problem, reach: PauliSum) -> Simulator | None:
        """By state vectors, for formulas that rotate only strings of ``reach``."""
        return None

    def neighbour_simulators(self, problem: Problem, reach: PauliSum) -> list[StateSimulator]:
        """The same from each of the reference's neighbours, if the metric is about those too."""
        return []

    def rough_simulator(self, problem: Problem) -> StateSimulator | EnergySimulator | None:
        """On one vector, with an error that is about proportional to the true one."""
        return None

    def subspace_simulator(self, problem: Problem, work: float) -> SubspaceSimulator | None:
        """On a selection of basis states, for about this much work a figure."""
        return None

    def matrix_simulator(self, problem: Problem, matrix: SparseMatrix) -> MatrixSimulator | None:
        """For formulas over a matrix's 1-sparse fragments."""
        return None

    def of_circuit(self, problem: Problem, action: Action, knows_phase: bool) -> Evidence:
        """The error of delivered gates, for ``verify``."""
        raise NotImplementedError


@dataclass(frozen=True)
class Evidence:
    """An error figure and its kind, both None if none was asked for, and how to read it.

    It may know the ``phase`` by which the circuit's state is ahead of the exact one, and the
    largest error on the reference's ``neighbours``.
    """

    value: float | None
    kind: str | None
    notes: tuple[str, ...] = ()
    phase: float | None = None
    neighbours: Evidence | None = None
