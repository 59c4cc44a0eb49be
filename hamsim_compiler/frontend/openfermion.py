"""OpenFermion's objects."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.numbers import finite, real
from hamsim_compiler.frontend.reference import find_reference, split_by_spin
from hamsim_compiler.frontend.terms import fermion_sum, pauli_terms
from hamsim_compiler.ir.fermion import FermionSum
from hamsim_compiler.ir.integrals import Integrals
from hamsim_compiler.ir.system import System
from hamsim_compiler.limits import check_memory, check_spin_orbitals


def read_molecular_data(molecule: Any) -> System:
    """A ``MolecularData`` on which an SCF has been run."""
    tensors = (molecule.one_body_integrals, molecule.two_body_integrals)
    if any(tensor is None for tensor in tensors):
        raise InputError("this MolecularData has no integrals; run an SCF on it first")
    one_body, two_body = (real(tensor, "an integral") for tensor in tensors)
    if (
        one_body.ndim != 2
        or not one_body.size
        or two_body.shape != one_body.shape[:1] * 4
        or two_body.shape[:2] != one_body.shape
    ):
        raise InputError(
            f"integrals of the shapes {one_body.shape} and {two_body.shape} do not fit"
        )
    check_spin_orbitals(2 * len(one_body))
    constant, electrons, multiplicity = (
        _scalar(molecule, field) for field in ("nuclear_repulsion", "n_electrons", "multiplicity")
    )
    # OpenFermion's entry [p, q, r, s] is (ps|qr).
    integrals = Integrals.restricted(constant, one_body, two_body.transpose(0, 3, 1, 2))
    reference = find_reference(integrals, split_by_spin(int(electrons), int(multiplicity) - 1))
    return System(str(molecule.name), integrals, reference)


def read_interaction_operator(operator: Any) -> System:
    """An ``InteractionOperator``."""
    tensors = (operator.one_body_tensor, operator.two_body_tensor)
    check_spin_orbitals(len(tensors[0]))
    check_memory(2 * tensors[1].nbytes, "reading this InteractionOperator")
    one_body, two_body = (finite(tensor, "a coefficient") for tensor in tensors)
    constant = complex(finite(operator.constant, "the constant"))
    return System("InteractionOperator", FermionSum.from_tensors(constant, one_body, two_body))


def read_fermion_operator(operator: Any) -> System:
    """A ``FermionOperator``, whose terms may have any length and any order."""
    coefficients = finite(list(operator.terms.values()), "a coefficient")
    return System("FermionOperator", fermion_sum(list(operator.terms), coefficients))


def read_qubit_operator(operator: Any) -> System:
    """A ``QubitOperator``, on the qubits up to the highest that it names."""
    coefficients = finite(list(operator.terms.values()), "a coefficient")
    return System("QubitOperator", pauli_terms(list(operator.terms), coefficients))


def _scalar(molecule: Any, field: str) -> float:
    value = getattr(molecule, field)
    if value is None or (array := real(value, field)).size != 1:
        raise InputError(f"this MolecularData has no {field}")
    return float(array.item())


OPENFERMION_READERS: dict[str, Callable[[Any], System]] = {
    "MolecularData": read_molecular_data,
    "InteractionOperator": read_interaction_operator,
    "FermionOperator": read_fermion_operator,
    "QubitOperator": read_qubit_operator,
}
