"""Qiskit's operators."""

from __future__ import annotations

from typing import Any

from hamsim_compiler.frontend.numbers import finite
from hamsim_compiler.ir.bits import pack
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.system import System


def read_sparse_pauli_op(operator: Any) -> System:
    """A ``SparsePauliOp``."""
    paulis = operator.paulis
    coefficients = finite(operator.coeffs, "a coefficient") * (-1j) ** paulis.phase
    size = max(1, operator.num_qubits)
    return System(
        "SparsePauliOp", PauliSum.collect(size, pack(paulis.x), pack(paulis.z), coefficients)
    )
