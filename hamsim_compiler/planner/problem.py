"""What there is to plan."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from hamsim_compiler.bounds import rounding_error
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Flags, Indices
from hamsim_compiler.ir.locality import LocalTerms
from hamsim_compiler.ir.observables import Observables
from hamsim_compiler.ir.orbitals import Molecule
from hamsim_compiler.ir.pauli import PauliSum, PauliTerms
from hamsim_compiler.ir.program import GateProgram
from hamsim_compiler.ir.sparse import SparseMatrix
from hamsim_compiler.ir.system import System
from hamsim_compiler.options import Search
from hamsim_compiler.passes.grouping.fermionic.tensors import molecule_of
from hamsim_compiler.passes.synthesis.pauli.direct import NativeRotations
from hamsim_compiler.planner.metric import Metric
from hamsim_compiler.planner.system import MappedSystem
from hamsim_compiler.simulation.determinants import DeterminantSimulator

if TYPE_CHECKING:
    from hamsim_compiler.planner.search import Plan


@dataclass(frozen=True)
class ErrorBudget:
    """Of the ``total``, the ``formula`` may take a part, and phase estimation its ``resolution``.

    Within a budget of gates, the total is a requirement only if it ``is_given``.
    """

    total: float
    formula: float
    resolution: float = 0.0
    is_given: bool = True


@dataclass(frozen=True, eq=False)
class Problem:
    """An evolution, the error that it may have, and the limits of the search for its circuit.

    A formula that ``needs_symmetry`` must be its own inverse back in time. With a ``tree``,
    two-qubit gates go on its pairs of qubits only, or on any of the ``links``.
    If the time ``is_symbolic``, it stands as 1.
    The user's ``functions`` are those that the search options name ``custom``. The observables
    are the unmapped ``operators``, among which None stands for all occupations. A target with
    ``native`` two-qubit rotations has its own gates counted. ``plan_alone`` runs the whole planner
    on another system, with these options. A control may be one that ``is_directional``, or that
    ``estimates_phase``. A target that ``keeps_toffolis`` measures to undo them. It may know
    about how many ``t_gates`` it would make of a program. Only if the state ``is_pinned``, because
    it was named or is prepared or tapered to, may a circuit be right in its sector alone.
    """

    system: MappedSystem
    time: float
    metric: Metric
    budget: ErrorBudget
    search: Search
    has_control: bool = False
    needs_symmetry: bool = False
    is_symbolic: bool = False
    tree: Indices | None = None
    functions: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)
    operators: tuple[Any, ...] = (None,)
    links: Indices | None = None
    native: NativeRotations | None = None
    plan_alone: Callable[[System, Mapping[str, Any]], Plan] | None = None
    is_directional: bool = False
    estimates_phase: bool = False
    keeps_toffolis: bool = False
    t_gates: Callable[[GateProgram], float] | None = None
    is_pinned: bool = False

    def within(self, error: float) -> Problem:
        """The same problem, with this much error for the formula."""
        return replace(self, budget=replace(self.budget, formula=error))

    def searching(self, **changes: Any) -> Problem:
        """The same problem, with other limits on the search."""
        return replace(self, search=self.search.model_copy(update=changes))

    def function(self, option: str) -> Callable[[Any], Any]:
        """The user's grouping or formula."""
        if option not in self.functions:
            raise InputError(f"{option} 'custom' stands for a function; pass that again, in Python")
        return self.functions[option]

    def grouping(self, name: str) -> str | Callable[[PauliSum], Indices]:
        """A grouping as ``arrange`` takes it."""
        return self.function("grouping") if name == "custom" else name

    @property
    def hamiltonian(self) -> PauliSum:
        """On the circuit's qubits."""
        return self.system.qubits.hamiltonian

    @property
    def state(self) -> Flags | None:
        """The basis state whose sector the error depends on; None if it covers all states."""
        return self.system.initial_bits if self.metric.follows_state else None

    @functools.cached_property
    def molecule(self) -> Molecule | None:
        """Its integrals, if both spins have the same real ones; and the state, if that counts."""
        own, reference = self.system.hamiltonian, self.system.reference
        if isinstance(own, PauliTerms | SparseMatrix):
            return None
        return molecule_of(own, reference if self.metric.needs_state else None)

    @functools.cached_property
    def determinants(self) -> DeterminantSimulator | None:
        """For a molecule and its state."""
        if self.molecule is None or self.molecule.filled is None:
            return None
        return DeterminantSimulator(self.molecule, self.time, self.budget.formula)

    @functools.cached_property
    def observables(self) -> Observables:
        """On the circuit's qubits."""
        return self.system.register.observables(self.operators)

    @functools.cached_property
    def local_observables(self) -> tuple[Observables, LocalTerms] | None:
        """The same on the sites of a lattice, if each of their terms is narrow there."""
        system, local = self.system, self.system.local
        is_on_qubits = any(isinstance(each, PauliTerms | SparseMatrix) for each in self.operators)
        if local is None or (
            is_on_qubits and system.is_fermionic and system.mapping != system.plain.mapping
        ):
            return None
        plain = system.plain.register.observables(self.operators)
        terms = LocalTerms.of(plain.terms, local.is_fermionic)
        return None if terms is None else (plain, terms)

    @property
    def drift_time(self) -> float:
        """What turns the norm of a change to the Hamiltonian into a bound on the error."""
        return 1.0 if self.metric.is_spectral else abs(self.time) * self.metric.sensitivity(self)

    @property
    def noise_drift(self) -> float:
        """A bound on what the terms that the mapping left out as noise add, if that matters."""
        drift = self.system.qubits.omitted * self.drift_time if self.system.is_fermionic else 0.0
        return drift if drift > max(self.budget.total / 100, rounding_error(1.0)) else 0.0

    @property
    def counts_phase(self) -> bool:
        """Whether a global phase is an error. Under a control, a state's is a relative one."""
        return not self.metric.is_spectral and (self.has_control or not self.metric.needs_state)

    @property
    def phase_rounding(self) -> float:
        """What rounding the identity term's phase adds to the error."""
        return rounding_error(abs(self.hamiltonian.constant * self.time)) * self.counts_phase
