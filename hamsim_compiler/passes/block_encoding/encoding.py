"""What a block encoding is, and the order of modes that those of a molecule work in."""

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


def block_spins(builder: Builder, orbitals: int) -> tuple[range, range]:
    """Put the spins in two blocks of the Jordan-Wigner order, and give the qubits of each.

    That takes fermionic swaps, which are CZ gates and new names.
    """
    up, down = range(0, 2 * orbitals, 2), range(1, 2 * orbitals, 2)
    for p in range(1, orbitals):
        builder.cz(up[p], *down[:p])
    return up, down
