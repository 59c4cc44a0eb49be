"""A device's shape, and where a circuit's qubits sit on it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from hamsim_compiler.ir.bits import Indices, Reals


@dataclass(frozen=True, eq=False)
class Device:
    """The working links, each once, with the error of a gate on each and of reading each qubit.

    ``target`` is Qiskit's description of it, which only the backends look into.
    """

    name: str
    links: Indices
    link_errors: Reals
    readout_errors: Reals
    target: Any

    @property
    def num_qubits(self) -> int:
        """All qubits, working or not."""
        return len(self.readout_errors)


@dataclass(frozen=True, eq=False)
class Site:
    """Qubit j sits on ``placement[j]``. ``tree`` joins the qubits by links of the device.

    Without a tree, synthesis takes all qubits to be coupled, and a router follows it.
    """

    device: Device
    placement: tuple[int, ...]
    tree: Indices | None
