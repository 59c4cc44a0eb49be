"""What a circuit must do."""

from __future__ import annotations

import enum
import functools
from dataclasses import dataclass, replace

import numpy as np

from hamsim_compiler.ir.bits import Flags
from hamsim_compiler.ir.drive.course import Timeline
from hamsim_compiler.ir.drive.one_body import OneBodyDrive
from hamsim_compiler.ir.drive.terms import DrivenSum
from hamsim_compiler.ir.orbitals import Determinants, Molecule
from hamsim_compiler.ir.pauli import PauliSum, PauliTerms
from hamsim_compiler.ir.sparse import SparseMatrix
from hamsim_compiler.ir.states import InitialState
from hamsim_compiler.passes.grouping.fermionic.tensors import molecule_of
from hamsim_compiler.planner.system import MappedSystem

# So many determinants of each state guide a fit.
_MOST_DETERMINANTS = 2000


class Control(enum.Enum):
    """What a control qubit's 0 does. Its 1 always evolves forward."""

    IDLE = enum.auto()
    BACKWARD = enum.auto()
    # Backward too, with the evolution repeated under each of several such qubits.
    PHASE_ESTIMATION = enum.auto()


@dataclass(frozen=True, eq=False)
class Evolution:
    """exp(-iHt) or its time-ordered form, on some states or on all.

    Attributes:
        system: The Hamiltonian, with its mapping to qubits.
        time: t. If it ``is_symbolic``, it stands as 1.
        states: Those that the error is about, over the modes. With none, it is about all.
        is_pinned: Whether they were named, or are prepared or tapered to. Only then may a circuit
            be right in their sectors alone.
        is_prepared: Whether the circuit starts from all zeros, and prepares the state.
        control: The kind of control qubit, if there is one.
        clock: For a Hamiltonian that changes with time, t at the beginning.
    """

    system: MappedSystem
    time: float
    states: tuple[InitialState, ...] = ()
    is_pinned: bool = False
    is_prepared: bool = False
    control: Control | None = None
    is_symbolic: bool = False
    clock: float = 0.0

    @property
    def hamiltonian(self) -> PauliSum:
        """On the circuit's qubits. If it is ``driven``, this is only the outline of that."""
        return self.system.qubits.hamiltonian

    @property
    def driven(self) -> DrivenSum | None:
        """H(t) on the circuit's qubits, if it changes with time and there is any time."""
        return self.system.qubits.driven if self.system.drives and self.time else None

    @functools.cached_property
    def timeline(self) -> Timeline:
        """What its waves do meanwhile."""
        assert self.driven is not None
        return Timeline(self.driven.waves, self.driven.sizes, self.clock, self.time)

    @functools.cached_property
    def one_body_drive(self) -> OneBodyDrive | None:
        """What changes with time, if that is like a field on a molecule."""
        driven = self.driven
        return None if driven is None else OneBodyDrive.of(self.system.drives, driven.waves)

    @property
    def start(self) -> InitialState | None:
        """The state on the circuit's qubits. For several it is a blend; see ``separately``."""
        return self.system.start if self.states else None

    @property
    def occupations(self) -> Flags | None:
        """The state over the modes, if it is one basis state."""
        return self.states[0].bits if len(self.states) == 1 else None

    @property
    def bits(self) -> Flags | None:
        """The same on the circuit's qubits."""
        return None if self.occupations is None else self.system.register.state(self.occupations)

    @property
    def has_one_particle_number(self) -> bool:
        """Whether all its states are known to have the reference's, as they do without any."""
        return not self.states or self.system.has_one_particle_number

    def separately(self) -> list[Evolution]:
        """One for each state."""
        systems = (
            replace(self.system, states=(own,), reference=own.leading) for own in self.states
        )
        return [replace(self, system=system, states=system.states) for system in systems]

    @property
    def has_control(self) -> bool:
        """Whether it runs under a control."""
        return self.control is not None

    @property
    def needs_symmetry(self) -> bool:
        """Whether the formula must be its own inverse back in time.

        The formula back in time has no evidence of its own, unless it is the complex conjugate.
        """
        if self.control is Control.BACKWARD:
            return not (self.system.is_real and all(map(_may_be_real, self.system.starts)))
        return self.control is Control.PHASE_ESTIMATION

    @functools.cached_property
    def molecule(self) -> Molecule | None:
        """Its integrals with the reference's electrons, if both spins have the same real ones."""
        own = self.system.hamiltonian
        if isinstance(own, PauliTerms | SparseMatrix):
            return None
        found = molecule_of(own, self.system.reference if self.states else None)
        if found is None or found.filled is None or self.occupations is not None:
            return found
        listed = [each for state in self.states if (each := state.expanded) is not None]
        if not (leading := [each.take(slice(_MOST_DETERMINANTS)) for each in listed]):
            return found
        rows = np.vstack([each.occupations() for each in leading]).reshape(-1, len(found), 2)
        given = Determinants(np.concatenate([each.weights for each in leading]), rows.sum(axis=2))
        # An excited state is nearer to the fullest orbitals than to any determinant of its own.
        ranks = np.argsort(np.argsort(-(given.weights @ given.electrons).round(6), kind="stable"))
        return replace(found, filled=ranks < found.filled.sum(axis=1)[:, None], determinants=given)


def _may_be_real(state: InitialState) -> bool:
    """False if its amplitudes are known, and are not real at any one phase."""
    own = state.expanded
    return own is None or bool(np.abs((own.amplitudes / own.amplitudes[0]).imag).max() < 1e-9)
