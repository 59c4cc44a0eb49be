"""The Jordan-Wigner order with the spins in two blocks, which a molecule's encodings work in."""

from __future__ import annotations

from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.builder import Builder


def block_spins(builder: Builder, orbitals: int) -> tuple[range, range]:
    """Fermionic swaps, which are CZ gates and new names. Gives the qubits of each spin."""
    up, down = range(0, 2 * orbitals, 2), range(1, 2 * orbitals, 2)
    for p in range(1, orbitals):
        builder.cz(up[p], *down[:p])
    return up, down
