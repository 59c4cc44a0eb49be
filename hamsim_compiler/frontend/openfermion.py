"""OpenFermion's objects."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.chemistry.reference import find_reference, split_by_spin
from hamsim_compiler.frontend.numbers import finite, real
from hamsim_compiler.frontend.terms import fermion_sum, pauli_terms
from hamsim_compiler.ir.fermion import FermionSum, LadderTerms
from hamsim_compiler.ir.integrals import Integrals
from hamsim_compiler.ir.system import System
from hamsim_compiler.limits import check_memory, check_qubits, check_spin_orbitals

# Kinds of PolynomialTensor whose tensors are not the operator that is meant.
_NOT_HAMILTONIANS = {
    "InteractionRDM": "it holds a state's density matrices",
    "DOCIHamiltonian": "pass its qubit_operator",
}


def read_molecular_data(molecule: Any) -> System:
    """A ``MolecularData`` on which an SCF has been run."""
    tensors = (molecule.one_body_integrals, molecule.two_body_integrals)
    if any(tensor is None for tensor in tensors):
        raise InputError("this MolecularData has no integrals; run an SCF on it first")
    one_body, two_body = (real(tensor, "an integral") for tensor in tensors)
    size = one_body.shape[:1]
    if not (size and one_body.size) or (one_body.shape, two_body.shape) != (size * 2, size * 4):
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
    """A ``QubitOperator`` or ``IsingOperator``, on the qubits up to the highest that it names."""
    coefficients = finite(list(operator.terms.values()), "a coefficient")
    return System(type(operator).__name__, pauli_terms(list(operator.terms), coefficients))


def read_polynomial_tensor(operator: Any) -> System:
    """A ``PolynomialTensor``, such as a ``QuadraticHamiltonian`` with its chemical potential."""
    name = type(operator).__name__
    if name in _NOT_HAMILTONIANS:
        raise InputError(f"a {name} is not read; {_NOT_HAMILTONIANS[name]}")
    check_qubits(operator.n_qubits)
    products = []
    for daggers, tensor in operator.n_body_tensors.items():
        values = finite(tensor, "a coefficient").astype(complex)
        products.append(
            LadderTerms(tuple(map(bool, daggers)), np.argwhere(values), values[values != 0])
        )
    return System(name, FermionSum(operator.n_qubits, tuple(products)))


def read_diagonal_coulomb(operator: Any) -> System:
    """A ``DiagonalCoulombHamiltonian``: Σ T[p,q] p†q + Σ V[p,q] n(p) n(q) and a constant."""
    hops, pairs = (finite(each, "a coefficient") for each in (operator.one_body, operator.two_body))
    check_qubits(len(hops))
    modes, values = np.argwhere(pairs).repeat(2, axis=1), pairs[pairs != 0].astype(complex)
    products = (
        LadderTerms.constant(complex(finite(operator.constant, "the constant"))),
        LadderTerms.hops(hops),
        LadderTerms((True, False, True, False), modes, values),
    )
    return System("DiagonalCoulombHamiltonian", FermionSum(len(hops), products))


def read_majorana_operator(operator: Any) -> System:
    """A ``MajoranaOperator``, whose operators 2p and 2p + 1 are a + a† and i(a† - a) of mode p."""
    coefficients = finite(list(operator.terms.values()), "a coefficient")
    check_memory(sum(1000 << min(len(term), 100) for term in operator.terms), "expanding it")
    strings, values = [], []
    for term, coefficient in zip(operator.terms, coefficients, strict=True):
        for daggers in itertools.product((0, 1), repeat=len(term)):
            factors = list(zip(term, daggers, strict=True))
            strings.append([(k // 2, dagger) for k, dagger in factors])
            values.append(coefficient * math.prod((-1j, 1j)[d] for k, d in factors if k % 2))
    return System("MajoranaOperator", fermion_sum(strings, values))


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
    "IsingOperator": read_qubit_operator,
    "MajoranaOperator": read_majorana_operator,
    "DiagonalCoulombHamiltonian": read_diagonal_coulomb,
    "QuadraticHamiltonian": read_polynomial_tensor,
    "PolynomialTensor": read_polynomial_tensor,
}
