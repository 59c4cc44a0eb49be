"""What a block encoding is."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from hamsim_compiler.passes.synthesis.reversible.builder import Builder, Qubits


@dataclass(frozen=True, eq=False)
class BlockEncoding:
    """A circuit that is its own inverse, and whose block is (H - ``centre``) / ``one_norm``.

    ``write(builder, signal, gradient)`` adds it. The block is where the ``signal`` qubits are 0 at
    both ends. The ``gradient`` qubits hold a phase gradient, which it leaves as it is.
    """

    num_qubits: int
    one_norm: float
    centre: float
    signal: int
    write: Callable[[Builder, Qubits, Qubits], None]
    gradient: int = 0
