"""A device's shape and quality."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from hamsim_compiler.ir.bits import Indices, Reals


@dataclass(frozen=True, eq=False)
class Device:
    """The working links, each once, with the error of a gate on each and of reading each qubit.

    ``target`` is Qiskit's description of it, and ``backend`` runs circuits on it, if anything does.
    Only the backends look into those two.
    """

    name: str
    links: Indices
    link_errors: Reals
    readout_errors: Reals
    target: Any
    backend: Any = None

    @property
    def num_qubits(self) -> int:
        """All qubits, working or not."""
        return len(self.readout_errors)

    def works(self, qubit: int) -> bool:
        """A dead qubit has no links, and a readout error of 1 or more."""
        return bool(self.readout_errors[qubit] < 1)
