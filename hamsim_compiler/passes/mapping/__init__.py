"""Fermion-to-qubit mappings. A mapping is the list of its Majorana strings."""

from __future__ import annotations

from collections.abc import Callable

from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.system import Integrals, QubitSystem, System
from hamsim_compiler.passes.mapping.bravyi_kitaev import bravyi_kitaev
from hamsim_compiler.passes.mapping.encoding import Encoding
from hamsim_compiler.passes.mapping.jordan_wigner import jordan_wigner

MAPPINGS: dict[str, Callable[[int], Encoding]] = {
    "jordan-wigner": jordan_wigner,
    "bravyi-kitaev": bravyi_kitaev,
}


def to_qubits(system: System, *, mapping: str) -> QubitSystem:
    """The Hamiltonian and its reference on qubits. A Pauli sum is there already."""
    operator, reference = system.hamiltonian, system.reference
    if isinstance(operator, PauliSum):
        return QubitSystem(operator, reference)
    if isinstance(operator, Integrals):
        operator = operator.operator()
    encoding = MAPPINGS[mapping](operator.num_modes)
    state = None if reference is None else encoding.state(reference)
    return QubitSystem(encoding.operator(operator), state)
