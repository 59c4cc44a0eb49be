"""Fermion-to-qubit mappings. A mapping is the list of its Majorana strings."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hamsim_compiler.exceptions import located
from hamsim_compiler.ir.drive.terms import DrivenSum
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.system import Operator, QubitSystem, System
from hamsim_compiler.passes.mapping.encoding import Encoding
from hamsim_compiler.passes.mapping.linear import bravyi_kitaev, jordan_wigner, parity
from hamsim_compiler.passes.mapping.register import Register
from hamsim_compiler.passes.mapping.tapering import Tapering
from hamsim_compiler.passes.mapping.ternary_tree import ternary_tree

MAPPINGS: dict[str, Callable[[int], Encoding]] = {
    "jordan-wigner": jordan_wigner,
    "bravyi-kitaev": bravyi_kitaev,
    "parity": parity,
    "ternary-tree": ternary_tree,
}

# Smaller terms are noise, such as an SCF leaves in integrals that symmetry forbids. If all terms
# are below 1, as in other units, the limit is relative to the largest.
_NOISE = 1e-10


def untapered(system: System, mapping: str, order: tuple[int, ...] | None) -> Register:
    """The way from the modes to as many qubits, which needs no terms of the Hamiltonian."""
    encoding = MAPPINGS[mapping](system.num_modes) if system.is_fermionic else None
    if encoding is not None and order is not None:
        places = np.argsort(order)
        encoding = Encoding(encoding.x[places], encoding.z[places], encoding.power[places])
    return Register(system.num_modes, encoding)


def to_qubits(
    system: System,
    *,
    mapping: str,
    taper: bool = False,
    mix_orbitals: bool = False,
    order: tuple[int, ...] | None = None,
) -> tuple[QubitSystem, Register]:
    """The Hamiltonian and its reference on qubits. Tapering needs a reference.

    With ``mix_orbitals``, it spares the symmetries that a rotation of the orbitals would break.
    The mapping takes the modes in the ``order``, if there is one.
    """
    reference, register = system.reference, untapered(system, mapping, order)
    mapped = [_mapped(system, register, system.hamiltonian)]
    for own in system.drives:
        with located(f"the part that {own.wave.name} multiplies"):
            mapped.append(_mapped(system, register, own.operator))
    parts, waves = [terms for terms, _ in mapped], [own.wave for own in system.drives]
    omitted = float(np.dot([lost for _, lost in mapped], [1.0, *(own.size for own in waves)]))
    if taper and reference is not None:
        flips = np.vstack([terms.x for terms in parts])
        if mix_orbitals and register.encoding is not None:
            flips = np.vstack([flips, register.encoding.x[2:, 0] ^ register.encoding.x[:-2, 0]])
        tapering = Tapering.of(flips, register.state(reference))
        register = replace(register, tapering=tapering)
        parts = [tapering.operator(terms.as_terms()).hermitian() for terms in parts]
    state = None if reference is None else register.state(reference)
    driven = DrivenSum.of(parts[0], list(zip(parts[1:], waves, strict=True))) if waves else None
    hamiltonian = parts[0] if driven is None else driven.outline
    return QubitSystem(hamiltonian, state, omitted, register.mode_parities(), driven), register


def _mapped(system: System, register: Register, operator: Operator) -> tuple[PauliSum, float]:
    """Without the terms that are noise, and with the 1-norm of those."""
    terms = register.operator(operator).hermitian()
    sizes = np.abs(terms.coefficients)
    is_noise = system.is_fermionic & (sizes <= _NOISE * min(1.0, sizes.max(initial=0.0)))
    return terms.take(~is_noise), float(sizes[is_noise].sum())
