"""What a frontend hands on: a Hamiltonian, and what is known of its state."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hamsim_compiler.ir.bits import Flags, Reals
from hamsim_compiler.ir.fermion import FermionSum
from hamsim_compiler.ir.pauli import PauliSum


@dataclass(frozen=True, eq=False)
class Integrals:
    """Real integrals over spatial orbitals, the two-body ones (pq|rs) in chemists' order."""

    constant: float
    one_body: Reals
    two_body: Reals

    def operator(self) -> FermionSum:
        """The Hamiltonian over spin orbitals."""
        size = 2 * len(self.one_body)
        two_body = np.zeros((size,) * 4)
        for first in (0, 1):
            for second in (0, 1):
                block = two_body[first::2, second::2, second::2, first::2]
                block[...] = self.two_body.transpose(0, 2, 3, 1) / 2
        return FermionSum.from_tensors(self.constant, np.kron(self.one_body, np.eye(2)), two_body)


@dataclass(frozen=True, eq=False)
class System:
    """A named Hamiltonian. ``reference`` holds the occupation of each mode, where it is known."""

    name: str
    hamiltonian: Integrals | FermionSum | PauliSum
    reference: Flags | None = None

    @property
    def num_modes(self) -> int:
        """The spin orbitals, or the qubits of a Pauli sum."""
        if isinstance(self.hamiltonian, Integrals):
            return 2 * len(self.hamiltonian.one_body)
        if isinstance(self.hamiltonian, FermionSum):
            return self.hamiltonian.num_modes
        return self.hamiltonian.num_qubits


@dataclass(frozen=True, eq=False)
class QubitSystem:
    """A Hamiltonian on qubits. ``initial_state`` holds the value of each qubit, if there is one."""

    hamiltonian: PauliSum
    initial_state: Flags | None


def bit_string(bits: Flags | None) -> str | None:
    """Bits as Qiskit writes them, the first one last."""
    return None if bits is None else "".join("01"[value] for value in bits[::-1].tolist())
