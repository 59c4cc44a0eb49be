"""How near to exact evolution a circuit must be, and by what distance."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

from hamsim_compiler.bounds import rounding_error
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.locality import LocalTerms
from hamsim_compiler.ir.observables import Observables
from hamsim_compiler.ir.orbitals import OrbitalCircuit
from hamsim_compiler.ir.pauli import PauliSum, PauliTerms
from hamsim_compiler.ir.schedule import Schedule
from hamsim_compiler.ir.sparse import SparseMatrix
from hamsim_compiler.planner.evidence import Evidence
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.planner.system import MappedSystem
from hamsim_compiler.simulation.protocol import Simulator
from hamsim_compiler.simulation.statevector.energy_error import EnergySimulator
from hamsim_compiler.simulation.statevector.one_sparse import MatrixSimulator
from hamsim_compiler.simulation.statevector.state_error import StateSimulator
from hamsim_compiler.simulation.subspace.simulator import SubspaceSimulator

if TYPE_CHECKING:
    from hamsim_compiler.backends.action import Action


@dataclass(frozen=True, eq=False)
class Observed:
    """A system's observables as they were read. None stands for all its occupations."""

    system: MappedSystem
    operators: tuple[Any, ...] = (None,)

    @functools.cached_property
    def on_qubits(self) -> Observables:
        """On the circuit's qubits."""
        return self.system.register.observables(self.operators)

    @functools.cached_property
    def on_sites(self) -> tuple[Observables, LocalTerms] | None:
        """On the sites of a lattice, if each of their terms is narrow there."""
        system, local = self.system, self.system.local
        is_remapped = system.is_fermionic and system.mapping != system.plain.mapping
        if local is None or (self.has_qubit_operators and is_remapped):
            return None
        plain = system.plain.register.observables(self.operators)
        terms = LocalTerms.of(plain.terms, local.is_fermionic)
        return None if terms is None else (plain, terms)

    @property
    def has_qubit_operators(self) -> bool:
        """Whether some were given on qubits, and so hold for one mapping only."""
        return any(isinstance(each, PauliTerms | SparseMatrix) for each in self.operators)


@dataclass(frozen=True, eq=False)
class Accuracy:
    """An error in a metric, and its budget.

    Attributes:
        metric: The distance from exact evolution.
        error: The largest distance allowed. Within a budget of gates it is a requirement only if
            it ``is_given``.
        formula_error: The part of it that the formula may take.
        resolution: The part that phase estimation takes.
        preparation: The part that an approximate initial state takes.
        guarantee: The kind of evidence that is asked for, ``auto`` or ``none``.
        with_phase: Whether a state's global phase counts, as it does under a control.
        observed: What the error is about, for a metric that ``is_observed``.
    """

    metric: Metric
    error: float
    formula_error: float
    resolution: float = 0.0
    is_given: bool = True
    guarantee: str = "auto"
    with_phase: bool = False
    observed: Observed | None = None
    preparation: float = 0.0

    def within(self, formula_error: float) -> Accuracy:
        """The same, with this much of the error for the formula."""
        return replace(self, formula_error=formula_error)

    def after(self, preparation: float) -> Accuracy:
        """The same, with this much of the formula's part spent on the initial state."""
        return replace(self.within(self.formula_error - preparation), preparation=preparation)

    def less_noise(self, evolution: Evolution) -> Accuracy:
        """The same, with the ``noise_drift`` taken off the formula's part."""
        if (drift := self.noise_drift(evolution)) >= self.formula_error:
            raise InputError(
                f"error {self.error:g} is out of reach: the mapping leaves out terms below "
                f"1e-10 as noise, which may add {drift:.1e} in this time"
            )
        return self.within(self.formula_error - drift)

    @property
    def observables(self) -> Observables:
        """On the circuit's qubits."""
        assert self.observed is not None
        return self.observed.on_qubits

    @property
    def local_observables(self) -> tuple[Observables, LocalTerms] | None:
        """On the sites of a lattice, if there are observables and they are narrow."""
        return None if self.observed is None else self.observed.on_sites

    @property
    def sensitivity(self) -> float:
        """The most error that a unit of distance between two states or unitaries can cause."""
        return self.metric.sensitivity(self)

    @property
    def counts_phase(self) -> bool:
        """Whether a global phase is an error."""
        return not self.metric.is_spectral and (self.with_phase or not self.metric.needs_state)

    def is_of_orbitals(self, evolution: Evolution) -> bool:
        """Whether the simulators of orbitals may judge this evolution."""
        return self.metric.of_orbitals and bool(evolution.states)

    def drift_time(self, evolution: Evolution) -> float:
        """What turns the norm of a change to the Hamiltonian into a bound on the error."""
        return 1.0 if self.metric.is_spectral else abs(evolution.time) * self.sensitivity

    def noise_drift(self, evolution: Evolution) -> float:
        """A bound on what the terms that the mapping left out as noise add, if that matters."""
        system = evolution.system
        drift = system.qubits.omitted * self.drift_time(evolution) if system.is_fermionic else 0.0
        return drift if drift > max(self.error / 100, rounding_error(1.0)) else 0.0

    def phase_rounding(self, evolution: Evolution) -> float:
        """What rounding the identity term's phase adds to the error."""
        angle = abs(evolution.hamiltonian.constant * evolution.time)
        return rounding_error(angle) * self.counts_phase


class Metric:
    """A distance from exact evolution. One that overrides nothing is only ever bounded.

    It ``follows_state`` if it looks at the initial state's sector alone, and ``needs_state`` if it
    means nothing without one. A spectral metric is about an eigenvalue, so one period of a formula
    decides it. An observed one sees only some observables. ``verify`` can work it out on a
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
    # Whether the evaluators of a Hamiltonian that changes with time know it.
    takes_drive: ClassVar[bool] = False

    def sensitivity(self, accuracy: Accuracy) -> float:
        """The most error that a unit of distance can cause, with this accuracy's observables."""
        return 1.0

    def typical_sensitivity(self, evolution: Evolution, accuracy: Accuracy) -> float:
        """The error that a unit of distance in the evolved state usually causes. It guides fits."""
        return self.sensitivity(accuracy)

    def from_norm(self, bound: float, time: float, period: float) -> float:
        """For a spectral metric: a bound, from one on the norm for a product of equal periods."""
        return bound

    def may_alias(self, evolution: Evolution, accuracy: Accuracy, schedule: Schedule) -> bool:
        """Whether a simulated figure would be meaningless."""
        return False

    def simulator(
        self, evolution: Evolution, accuracy: Accuracy, reach: PauliSum, *, is_for_search: bool
    ) -> Simulator[Schedule] | None:
        """By state vectors, for formulas that rotate only strings of ``reach``.

        If it ``is_for_search``, its ``setup_work`` allows for the many figures that will follow.
        """
        return None

    def neighbour_simulators(
        self, evolution: Evolution, accuracy: Accuracy, reach: PauliSum
    ) -> list[StateSimulator]:
        """The same from each of the reference's neighbours, if the metric is about those too."""
        return []

    def rough_simulator(
        self, evolution: Evolution, accuracy: Accuracy
    ) -> StateSimulator | EnergySimulator | None:
        """On one vector, with an error that is about proportional to the true one."""
        return None

    def subspace_simulator(
        self, evolution: Evolution, accuracy: Accuracy, work: float
    ) -> SubspaceSimulator | None:
        """On a selection of basis states, for about this much work a figure."""
        return None

    def orbital_simulator(
        self, evolution: Evolution, accuracy: Accuracy
    ) -> Simulator[OrbitalCircuit] | None:
        """Among a molecule's determinants, for a metric that brings its own figure there."""
        return None

    def matrix_simulator(
        self, evolution: Evolution, accuracy: Accuracy, matrix: SparseMatrix
    ) -> MatrixSimulator | None:
        """For formulas over a matrix's 1-sparse fragments."""
        return None

    def of_circuit(
        self, evolution: Evolution, accuracy: Accuracy, action: Action, knows_phase: bool
    ) -> Evidence:
        """The error of delivered gates, for ``verify``."""
        raise NotImplementedError
