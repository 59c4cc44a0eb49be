"""A system together with its mapping to qubits."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field, replace

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Flags, parities
from hamsim_compiler.ir.coulomb import CoulombChain
from hamsim_compiler.ir.integrals import Integrals
from hamsim_compiler.ir.locality import LocalTerms
from hamsim_compiler.ir.sparse import SparseMatrix
from hamsim_compiler.ir.states import InitialState, Superposition, blend
from hamsim_compiler.ir.system import QubitSystem, System
from hamsim_compiler.passes.mapping import to_qubits, untapered
from hamsim_compiler.passes.mapping.matrix import can_decompose
from hamsim_compiler.passes.mapping.mode_order import string_length, zigzags
from hamsim_compiler.passes.mapping.register import Register
from hamsim_compiler.passes.mapping.states import mapped_state
from hamsim_compiler.simulation.statevector.one_sparse import lowest_of_matrix


@dataclass(frozen=True, eq=False)
class MappedSystem(System):
    """It is mapped when first needed, and a copy is not mapped again in a way that it has been.

    With ``mix_orbitals``, tapering spares the symmetries that rotated orbitals would break. The
    ``order`` lists the modes as the mapping takes them.
    """

    mapping: str = field(default="jordan-wigner", compare=False)
    taper: bool = field(default=False, compare=False)
    order: tuple[int, ...] | None = field(default=None, compare=False)
    mix_orbitals: bool = field(default=False, compare=False)
    _mappings: dict[tuple[object, ...], tuple[QubitSystem, Register]] = field(
        default_factory=dict, compare=False
    )

    def check_reference(self, user: str) -> None:
        """Refuse something that needs an initial state, if there is none."""
        if self.reference is None:
            remedy = "electrons or initial_state" if self.is_fermionic else "initial_state"
            raise InputError(
                f"{user} needs an initial state, and {self.name!r} has none; set {remedy}"
            )

    def check_ground(self) -> None:
        """Refuse work on the ground state where it would be a state of a matrix's padding."""
        entries = self.entries
        if entries is None or self.reference is not None or entries.size == 1 << entries.num_qubits:
            return
        if len(entries) and lowest_of_matrix(entries) > 0:
            raise InputError(
                f"the zeros that pad this matrix of size {entries.size:,} lie below its ground "
                "energy; set initial_state to one of its rows, "
                "or subtract a multiple of the identity"
            )

    @property
    def qubits(self) -> QubitSystem:
        """The system on qubits."""
        return self._mapped[0]

    @property
    def has_paulis(self) -> bool:
        """Whether the Hamiltonian can be had as Pauli terms."""
        return self.entries is None or can_decompose(self.entries)

    @property
    def entries(self) -> SparseMatrix | None:
        """The Hamiltonian, if it came as a matrix."""
        return self.hamiltonian if isinstance(self.hamiltonian, SparseMatrix) else None

    @property
    def _is_unmapped(self) -> bool:
        """Whether its qubits are known without its Pauli terms, which may take gigabytes."""
        return isinstance(self.hamiltonian, SparseMatrix | Integrals) and not self.taper

    @functools.cached_property
    def norm(self) -> float:
        """A bound on the norm of the Hamiltonian. For Pauli terms it leaves out the identity."""
        if self.entries is None:
            return self.qubits.hamiltonian.one_norm
        if self.oracles:
            return float(sum(np.abs(oracle.values).max() for oracle in self.oracles))
        _, ends = np.unique(np.append(self.entries.rows, self.entries.columns), return_inverse=True)
        return float(np.bincount(ends, np.tile(np.abs(self.entries.values), 2)).max(initial=0.0))

    @property
    def num_qubits(self) -> int:
        """Of the system, without ancillas."""
        return self.num_modes if self._is_unmapped else self.qubits.hamiltonian.num_qubits

    @functools.cached_property
    def register(self) -> Register:
        """The way from the modes to those qubits."""
        return untapered(self, self.mapping, self.order) if self._is_unmapped else self._mapped[1]

    @property
    def _mapped(self) -> tuple[QubitSystem, Register]:
        mapping, taper, order = self.mapping, self.taper, self.order
        key = mapping, taper, (mix := taper and self.mix_orbitals), order
        if key not in self._mappings:
            self._mappings[key] = to_qubits(
                self, mapping=mapping, taper=taper, mix_orbitals=mix, order=order
            )
        return self._mappings[key]

    @functools.cached_property
    def starts(self) -> tuple[InitialState, ...]:
        """The initial states on the circuit's qubits."""
        if self.states:
            return tuple(mapped_state(state, self.register) for state in self.states)
        return () if self.reference_bits is None else (Superposition.basis(self.reference_bits),)

    @functools.cached_property
    def start(self) -> InitialState | None:
        """The one of those. For several, a blend that may guide a search but proves nothing."""
        return blend(self.starts) if self.starts else None

    @property
    def initial_state(self) -> str | None:
        """The initial value of each qubit, qubit 0 last, or else a few words on the states."""
        return "; ".join(map(str, self.starts)) or None

    @property
    def reference_bits(self) -> Flags | None:
        """The reference on the circuit's qubits."""
        return None if self.reference is None else self.register.state(self.reference)

    @property
    def can_taper(self) -> bool:
        """Whether there are initial states, and all lie in one symmetry sector."""
        if self.reference is None or not self.has_listed_states:
            return False
        try:
            return not self.states or bool(replace(self, taper=True).starts)
        except InputError:
            return False

    @functools.cached_property
    def has_one_particle_number(self) -> bool:
        """Whether all its initial states are known to have the reference's."""
        reference = self.reference
        return reference is None or all(own.particles == {reference.sum()} for own in self.states)

    def check_one_state(self, user: str) -> None:
        """Refuse something that starts from one state, if there is a list."""
        if len(self.states) > 1:
            raise InputError(f"{user} takes one initial state, not a list of {len(self.states)}")

    @property
    def term_count(self) -> int:
        """The Pauli terms with the identity, or a matrix's non-zero entries."""
        matrix = self.entries
        return self.qubits.hamiltonian.term_count if matrix is None else matrix.non_zeros

    @property
    def plain(self) -> MappedSystem:
        """The same system with a qubit for each mode, as under Jordan-Wigner."""
        return replace(self, mapping="jordan-wigner", taper=False)

    @functools.cached_property
    def local(self) -> LocalTerms | None:
        """If it is a lattice: the terms of ``qubits``, in their order, on the ``plain`` qubits."""
        most, given = 100 * self.num_modes, self.hamiltonian
        # Only a few integrals share a term, so a large molecule need not be mapped to tell.
        if isinstance(given, Integrals) and (np.abs(given.two_body[1]) > 1e-6).sum() > 16 * most:
            return None
        if self.entries is not None or len(self.qubits.hamiltonian) > most:
            return None
        own, plain = self.qubits.hamiltonian, self.plain.qubits.hamiltonian
        # Mappings keep the order of the terms, but tapering may merge some on a small lattice.
        sizes = abs(own.coefficients), abs(plain.coefficients)
        if len(own) != len(plain) or not np.allclose(*sizes, 1e-12, 0):
            return None
        local = LocalTerms.of(plain, self.is_fermionic or None)
        return local if local and local.is_lattice else None

    @functools.cached_property
    def coulomb(self) -> CoulombChain | None:
        """If it is a static chain of spins, which would be a lattice but for a Coulomb term."""
        if self.is_fermionic or self.drives or self.entries is not None or self.local is not None:
            return None
        terms = self.qubits.hamiltonian
        own = CoulombChain.of(terms) if 8 * len(terms) >= terms.num_qubits**2 else None
        return own if own and own.has_long_range else None

    @functools.cached_property
    def best_order(self) -> tuple[tuple[int, ...], float] | None:
        """An order of a lattice's modes that shortens the terms, and the share that it leaves."""
        local = replace(self, order=None).plain.local if self.is_fermionic else None
        if local is None:
            return None
        both = (zigzags(local, is_mirrored) for is_mirrored in (False, True))
        order, given = min(both, key=lambda own: len(own.swaps)).first, np.arange(local.num_sites)
        share = string_length(local, order) / string_length(local, given)
        return (tuple(order.tolist()), share) if share < 1 else None

    @property
    def is_plain(self) -> bool:
        """Whether it is under Jordan-Wigner and untapered, so that each qubit is a mode."""
        return self.mapping == self.plain.mapping and not self.taper

    @property
    def is_real(self) -> bool:
        """Whether the Hamiltonian's matrix is."""
        if self.entries is None:
            return not parities(self.qubits.hamiltonian.x & self.qubits.hamiltonian.z).any()
        values = [self.entries.values, *(oracle.values for oracle in self.oracles)]
        return not any(each.imag.any() for each in values)
