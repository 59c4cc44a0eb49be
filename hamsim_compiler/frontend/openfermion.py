"""OpenFermion's objects."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.numbers import finite, real
from hamsim_compiler.frontend.reference import find_reference
from hamsim_compiler.ir.bits import pack
from hamsim_compiler.ir.fermion import FermionSum, LadderTerms
from hamsim_compiler.ir.pauli import LETTERS, PauliSum
from hamsim_compiler.ir.system import Integrals, System


def read_molecular_data(molecule: Any) -> System:
    """A ``MolecularData`` on which an SCF has been run."""
    if molecule.one_body_integrals is None or molecule.two_body_integrals is None:
        raise InputError("this MolecularData has no integrals; run an SCF on it or load it first")
    integrals = Integrals(
        float(real(molecule.nuclear_repulsion, "the nuclear repulsion")),
        real(molecule.one_body_integrals, "a one-body integral"),
        # OpenFermion's entry [p, q, r, s] is (ps|qr).
        real(molecule.two_body_integrals, "a two-body integral").transpose(0, 3, 1, 2),
    )
    reference = find_reference(integrals, int(molecule.n_electrons), int(molecule.multiplicity) - 1)
    return System(str(molecule.name), integrals, reference)


def read_interaction_operator(operator: Any) -> System:
    """An ``InteractionOperator``."""
    tensors = (operator.one_body_tensor, operator.two_body_tensor)
    one_body, two_body = (finite(tensor, "a coefficient") for tensor in tensors)
    constant = complex(finite(operator.constant, "the constant"))
    return System("InteractionOperator", FermionSum.from_tensors(constant, one_body, two_body))


def read_fermion_operator(operator: Any) -> System:
    """A ``FermionOperator``, whose terms may have any length and any order."""
    coefficients = finite(list(operator.terms.values()), "a coefficient").astype(complex)
    by_pattern: dict[tuple[bool, ...], list[tuple[int, list[int]]]] = defaultdict(list)
    by_pattern[()] = []
    for k, term in enumerate(operator.terms):
        by_pattern[tuple(bool(action) for _, action in term)].append(
            (k, [mode for mode, _ in term])
        )
    products = tuple(
        LadderTerms(
            daggers,
            np.array([modes for _, modes in terms], np.int64).reshape(len(terms), len(daggers)),
            coefficients[[k for k, _ in terms]],
        )
        for daggers, terms in by_pattern.items()
    )
    return System("FermionOperator", FermionSum(_register_size(operator), products))


def read_qubit_operator(operator: Any) -> System:
    """A ``QubitOperator``, on the qubits up to the highest that it names."""
    size = _register_size(operator)
    letters = np.zeros((len(operator.terms), size), np.uint8)
    for row, term in zip(letters, operator.terms, strict=True):
        for qubit, letter in term:
            row[qubit] = LETTERS.index(letter)
    coefficients = finite(list(operator.terms.values()), "a coefficient")
    terms = PauliSum.collect(size, pack(letters & 1), pack(letters >> 1), coefficients)
    return System("QubitOperator", terms)


def _register_size(operator: Any) -> int:
    return 1 + int(max((index for term in operator.terms for index, _ in term), default=0))


OPENFERMION_READERS: dict[str, Callable[[Any], System]] = {
    "MolecularData": read_molecular_data,
    "InteractionOperator": read_interaction_operator,
    "FermionOperator": read_fermion_operator,
    "QubitOperator": read_qubit_operator,
}
