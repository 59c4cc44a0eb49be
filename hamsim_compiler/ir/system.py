"""What a frontend hands on: a Hamiltonian, and what is known of its state."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from hamsim_compiler.ir.bits import Flags, Indices, Words, parities, unpack
from hamsim_compiler.ir.dipole import Dipole
from hamsim_compiler.ir.drive.terms import DrivenSum
from hamsim_compiler.ir.drive.waveform import Waveform
from hamsim_compiler.ir.fermion import FermionSum
from hamsim_compiler.ir.integrals import Integrals
from hamsim_compiler.ir.pauli import PauliSum, PauliTerms
from hamsim_compiler.ir.sparse import FragmentOracle, SparseMatrix
from hamsim_compiler.ir.states import InitialState, Overlap, Superposition

Operator = Integrals | FermionSum | PauliTerms | SparseMatrix


class Drive(NamedTuple):
    """A part of a Hamiltonian that a function of time multiplies."""

    operator: Operator
    wave: Waveform


@dataclass(frozen=True, eq=False)
class System:
    """A named Hamiltonian, and what is known of its initial state.

    Attributes:
        reference: The occupation of each mode in a basis state: the initial one, or else one that
            leads it.
        states: The initial states over the modes, unless there is only the reference.
        overlap: For a state from a classical solver, how near it is to the ground state.
        dipole: For a molecule that came with its atoms.
        drives: What changes with time. The ``hamiltonian`` is then only the static part.
    """

    name: str
    hamiltonian: Operator
    reference: Flags | None = None
    oracles: tuple[FragmentOracle, ...] = ()
    states: tuple[InitialState, ...] = ()
    overlap: Overlap | None = None
    dipole: Dipole | None = field(default=None, compare=False)
    drives: tuple[Drive, ...] = field(default=(), kw_only=True)

    def at(self, time: float) -> System:
        """The static system whose Hamiltonian is this one's at a moment."""
        now = [scaled(own, value) for own, wave in self.drives if (value := wave.at(time))]
        known = self.reference, self.oracles, self.states, self.overlap
        return System(self.name, added([self.hamiltonian, *now]), *known)

    @functools.cached_property
    def initial_states(self) -> tuple[InitialState, ...]:
        """The ``states``, or else the reference if there is one."""
        if self.states or self.reference is None:
            return self.states
        return (Superposition.basis(self.reference),)

    def starting(self, *states: InitialState, overlap: Overlap | None = None) -> Self:
        """With these initial states. A basis state alone is only the reference."""
        own = () if len(states) == 1 and states[0].bits is not None else states
        return replace(self, reference=states[0].leading, states=own, overlap=overlap)

    @property
    def has_listed_states(self) -> bool:
        """Whether any that it has are lists of amplitudes, and neither gates nor tensors."""
        return all(isinstance(state, Superposition) for state in self.states)

    @property
    def is_fermionic(self) -> bool:
        """Whether the Hamiltonian has yet to be mapped to qubits."""
        return not isinstance(self.hamiltonian, PauliTerms | SparseMatrix)

    @property
    def num_modes(self) -> int:
        """The spin orbitals, or the qubits of a qubit operator."""
        if isinstance(self.hamiltonian, PauliTerms | SparseMatrix):
            return self.hamiltonian.num_qubits
        return self.hamiltonian.num_modes


@dataclass(frozen=True, eq=False)
class QubitSystem:
    """A Hamiltonian on qubits. ``initial_state`` holds the value of each qubit, if there is one.

    ``omitted`` is the 1-norm of the terms that the mapping left out as noise. For fermions, row p
    of ``modes`` names the qubits whose parity follows the occupation of mode p.
    """

    hamiltonian: PauliSum
    initial_state: Flags | None
    omitted: float = 0.0
    modes: Words | None = None
    # If it changes with time, the ``hamiltonian`` is only the outline of this.
    driven: DrivenSum | None = None

    def parts(self) -> Iterable[PauliSum]:
        """Each H_k of H(t) = Σ f_k(t)·H_k. A static Hamiltonian has one."""
        return [self.hamiltonian] if self.driven is None else self.driven.parts()

    def flipped_modes(self, flips: Words) -> Flags:
        """For each set of qubits, the modes that change when it is flipped."""
        if self.modes is None:
            return unpack(flips, self.hamiltonian.num_qubits)
        return np.column_stack([parities(flips & row) for row in self.modes])


def ladders(operator: Operator) -> FermionSum:
    """An operator on fermions as products of ladder operators."""
    assert isinstance(operator, Integrals | FermionSum)
    return operator.operator() if isinstance(operator, Integrals) else operator


def scaled(operator: Operator, factor: float) -> Operator:
    """Pauli terms or an operator on fermions, times a number."""
    if factor == 1:
        return operator
    if isinstance(operator, PauliTerms):
        return replace(operator, coefficients=operator.coefficients * factor)
    own = ladders(operator)
    products = (replace(each, coefficients=each.coefficients * factor) for each in own.products)
    return replace(own, products=tuple(products))


def added(operators: Sequence[Operator]) -> Operator:
    """The sum of one or more of those, which are of one kind and equally wide."""
    if len(operators) == 1:
        return operators[0]
    if on_qubits := [each for each in operators if isinstance(each, PauliTerms)]:
        return PauliTerms.joined(on_qubits)
    sums = [ladders(each) for each in operators]
    return FermionSum(sums[0].num_modes, tuple(own for each in sums for own in each.products))


def electron_counts(occupations: Flags) -> tuple[int, int]:
    """The electrons with spin up and with spin down."""
    return int(occupations[0::2].sum()), int(occupations[1::2].sum())


def has_electrons(state: InitialState, counts: tuple[int, int]) -> bool | None:
    """Whether all its determinants have these electrons up and down; None if that is not known."""
    if (own := state.expanded) is None:
        return None
    bits = own.occupations()
    return all((bits[:, spin::2].sum(axis=1) == counts[spin]).all() for spin in (0, 1))


def spin_order_signs(occupations: Flags) -> Indices:
    """For each row: a determinant's sign if all its electrons up stand before those down."""
    down = occupations[:, 1::2]
    passed = (occupations[:, 0::2] * (np.cumsum(down, axis=1) - down)).sum(axis=1)
    return np.asarray(1 - 2 * (passed & 1))
