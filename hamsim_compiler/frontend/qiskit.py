"""Qiskit's operators."""

from collections.abc import Callable
from typing import Any

from hamsim_compiler.frontend.numbers import finite
from hamsim_compiler.frontend.terms import pauli_terms
from hamsim_compiler.ir.bits import pack
from hamsim_compiler.ir.pauli import PauliTerms
from hamsim_compiler.ir.system import System
from hamsim_compiler.limits import check_memory, check_qubits


def read_sparse_pauli_op(operator: Any) -> System:
    """A ``SparsePauliOp``."""
    check_qubits(operator.num_qubits)
    paulis = operator.paulis
    coefficients = finite(operator.coeffs, "a coefficient") * (-1j) ** paulis.phase
    size = max(1, operator.num_qubits)
    return System("SparsePauliOp", PauliTerms(size, pack(paulis.x), pack(paulis.z), coefficients))


def read_sparse_observable(operator: Any) -> System:
    """A ``SparseObservable``. Each projector in a term doubles its Pauli strings."""
    check_qubits(operator.num_qubits)
    projectors = (
        sum(p not in "XYZ" for p in letters) for letters, _, _ in operator.to_sparse_list()
    )
    check_memory(sum(1000 << min(k, 100) for k in projectors), "expanding its projectors")
    terms = operator.as_paulis().to_sparse_list()
    strings = [list(zip(qubits, letters, strict=True)) for letters, qubits, _ in terms]
    coefficients = finite([coefficient for _, _, coefficient in terms], "a coefficient")
    return System("SparseObservable", pauli_terms(strings, coefficients, operator.num_qubits))


QISKIT_READERS: dict[str, Callable[[Any], System]] = {
    "SparsePauliOp": read_sparse_pauli_op,
    "SparseObservable": read_sparse_observable,
}
