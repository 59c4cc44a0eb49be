"""What a block encoding is."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.builder import Builder, Qubits


@dataclass(frozen=True, eq=False)
class BlockEncoding:
    """A circuit that is its own inverse, and whose block is (H - ``centre``) / ``one_norm``.

    ``write(builder, signal, gradient, control)`` adds it, under the control unless that is None.
    The block is where the ``signal`` qubits are 0 at both ends. The ``gradient`` qubits hold a
    phase gradient, which it leaves as it is.
    """

    num_qubits: int
    one_norm: float
    centre: float
    signal: int
    write: Callable[[Builder, Qubits, Qubits, int | None], None]
    gradient: int = 0


def also(builder: Builder, control: int | None, qubit: int) -> int:
    """A qubit that is 1 if this one and any control are. Use in ``computed``."""
    return qubit if control is None else builder.both(control, qubit)
