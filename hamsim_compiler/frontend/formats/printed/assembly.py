"""From a printout's terms to an operator on numbered qubits or modes."""

import cmath
from typing import Any

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.formats.pauli_labels import LabelledTerms
from hamsim_compiler.frontend.formats.printed.meaning import Meaning, NamedSite, Term
from hamsim_compiler.frontend.terms import fermion_sum
from hamsim_compiler.frontend.text import warn
from hamsim_compiler.ir.fermion import FermionSum
from hamsim_compiler.ir.pauli import PauliTerms
from hamsim_compiler.options import Reading


def assemble(terms: list[Term], meaning: Meaning, options: Reading) -> PauliTerms | FermionSum:
    """The sum of the terms."""
    if not all(cmath.isfinite(value) for value, _ in terms):
        raise InputError("a coefficient is NaN or infinite")
    kinds = {letter in "+-" for _, factors in terms for letter, _ in factors if letter != "I"}
    if len(kinds) > 1:
        raise InputError("Pauli operators and ladder operators are mixed")
    if kinds == {True}:
        return _fermions(terms, meaning, options)
    sites = dict.fromkeys(site for _, factors in terms for _, site in factors if site is not None)
    if meaning.size is None and not any(factors for _, factors in terms):
        raise InputError("it holds no Pauli or ladder operator")
    numbers, labelled = qubit_numbers(list(sites)), LabelledTerms()
    for value, factors in terms:
        if len(factors) == 1 and factors[0][1] is None:
            labelled.add("" if factors[0][0] == "I" else factors[0][0], value)
        elif any(site is None for _, site in factors):
            raise InputError("a product must name each factor's qubit, as in X(0) @ Z(1)")
        else:
            labelled.add(" ".join(f"{letter}{numbers[site]}" for letter, site in factors), value)
    return labelled.terms(meaning.size)


def qubit_numbers(sites: list[Any]) -> dict[Any, int]:
    """Numbers stay. Cirq sorts other qubits, and PennyLane takes wires as they first appear."""
    if all(type(site) is int and site >= 0 for site in sites):
        return {site: site for site in sites}
    if not any(isinstance(site, str) for site in sites):
        sites.sort(key=lambda site: site.rank if isinstance(site, NamedSite) else (1, site))
    names = ", ".join(str(getattr(site, "name", site)) for site in sites[:8])
    warn(f"the qubits are numbered from 0 in the order {names}{', ...' * (len(sites) > 8)}")
    return {site: number for number, site in enumerate(sites)}


def _fermions(terms: list[Term], meaning: Meaning, options: Reading) -> FermionSum:
    strings = [
        [(mode, int(sign == "+")) for sign, mode in factors if sign != "I"] for _, factors in terms
    ]
    modes = {mode for string in strings for mode, _ in string}
    size = meaning.size or max(modes) + 1
    if min(modes) < 0 or max(modes) >= size:
        raise InputError(f"the modes must be numbered from 0 to {size - 1}")
    if meaning.has_spin_blocks and options.electrons is not None:
        # The reference needs to know each mode's spin, and ours alternate.
        if size % 2 or meaning.size is None or options.initial_state is not None:
            raise InputError(
                "Qiskit Nature lists all spins up first, so electrons needs an even "
                "num_spin_orbitals and no initial_state; or set initial_state alone"
            )
        half = size // 2
        warn(f"Qiskit Nature's spin orbitals p and {half} + p are modes 2p and 2p + 1 here")
        strings = [[(2 * (m % half) + m // half, dagger) for m, dagger in s] for s in strings]
    elif meaning.has_spin_blocks and options.initial_state is not None:
        warn(
            "Qiskit Nature lists all spins up first, but hamsim counts the even modes as up; "
            "set electrons instead of initial_state if the spins matter"
        )
    return fermion_sum(strings, [value for value, _ in terms], size)
