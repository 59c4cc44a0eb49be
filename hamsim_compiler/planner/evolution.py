"""What a circuit must do."""

import enum
import functools
from dataclasses import dataclass

from hamsim_compiler.ir.bits import Flags
from hamsim_compiler.ir.orbitals import Molecule
from hamsim_compiler.ir.pauli import PauliSum, PauliTerms
from hamsim_compiler.ir.sparse import SparseMatrix
from hamsim_compiler.ir.state import InitialState
from hamsim_compiler.passes.grouping.fermionic.tensors import molecule_of
from hamsim_compiler.planner.system import MappedSystem


class Control(enum.Enum):
    """What a control qubit's 0 does. Its 1 always evolves forward."""

    IDLE = enum.auto()
    BACKWARD = enum.auto()
    # Backward too, with the evolution repeated under each of several such qubits.
    PHASE_ESTIMATION = enum.auto()


@dataclass(frozen=True, eq=False)
class Evolution:
    """exp(-iHt), on some states or on all.

    Attributes:
        system: The Hamiltonian, with its mapping to qubits.
        time: t. If it ``is_symbolic``, it stands as 1.
        state: The one that the error is about, over the modes; None for all states.
        is_pinned: Whether that state was named, or is prepared or tapered to. Only then may a
            circuit be right in its sector alone.
        control: The kind of control qubit, if there is one.
    """

    system: MappedSystem
    time: float
    state: InitialState | None = None
    is_pinned: bool = False
    control: Control | None = None
    is_symbolic: bool = False

    @property
    def hamiltonian(self) -> PauliSum:
        """On the circuit's qubits."""
        return self.system.qubits.hamiltonian

    @property
    def bits(self) -> Flags | None:
        """The state on the circuit's qubits."""
        return None if self.state is None else self.system.initial_bits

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
            return not self.system.is_real
        return self.control is Control.PHASE_ESTIMATION

    @functools.cached_property
    def molecule(self) -> Molecule | None:
        """Its integrals with the state's electrons, if both spins have the same real ones."""
        own = self.system.hamiltonian
        if isinstance(own, PauliTerms | SparseMatrix):
            return None
        return molecule_of(own, None if self.state is None else self.state.bits)
