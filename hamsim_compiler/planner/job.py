"""What there is to plan."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hamsim_compiler.analysis.one_sparse import lowest_of_matrix
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Flags, Indices, bit_string, parities
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.sparse import Entries
from hamsim_compiler.ir.system import QubitSystem, System
from hamsim_compiler.options import Options
from hamsim_compiler.options.conflicts import FERMIONIC_GROUPINGS
from hamsim_compiler.passes.mapping import to_qubits
from hamsim_compiler.passes.mapping.matrix import can_decompose
from hamsim_compiler.passes.mapping.register import Register


@dataclass(frozen=True, eq=False)
class Job:
    """A system as it was read, with options whose metric is set.

    The user's objects stand beside the options that name them: the ``backend``, a ``parameter``
    in whose place the time is 1, and the ``functions`` that are ``custom``. With a ``tree``,
    two-qubit gates go on its pairs of qubits only. Where the formula gets but a part of the
    error, ``drop`` is still a share of the ``whole_error``.
    """

    system: System
    options: Options
    backend: Any = None
    parameter: Any = None
    functions: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)
    tree: Indices | None = None
    whole_error: float | None = None
    _mappings: dict[tuple[str, bool, bool], tuple[QubitSystem, Register]] = field(
        default_factory=dict
    )

    def with_options(self, **changes: Any) -> Job:
        """The same system, which is not mapped again in a way that it has been."""
        return replace(self, options=self.options.model_copy(update=changes))

    def check_ground(self) -> None:
        """Refuse work on the ground state where it would be a state of a matrix's padding."""
        entries = self.entries
        is_padded = entries is not None and entries.size < 1 << entries.num_qubits
        if (
            entries
            and is_padded
            and self.system.reference is None
            and lowest_of_matrix(entries) > 0
        ):
            raise InputError(
                f"the zeros that pad this matrix of size {entries.size:,} lie below its ground "
                "energy; set initial_state to one of its rows, "
                "or subtract a multiple of the identity"
            )

    def function(self, option: str) -> Callable[[Any], Any]:
        """The user's grouping or formula."""
        if option not in self.functions:
            raise InputError(f"{option} 'custom' stands for a function; pass that again, in Python")
        return self.functions[option]

    def grouping(self, name: str) -> str | Callable[[PauliSum], Indices]:
        """A grouping as ``arrange`` takes it."""
        return self.function("grouping") if name == "custom" else name

    @property
    def qubits(self) -> QubitSystem:
        """The system on qubits."""
        return self._mapped[0]

    @property
    def has_paulis(self) -> bool:
        """Whether the Hamiltonian can be had as Pauli terms."""
        return self.entries is None or can_decompose(self.entries)

    @property
    def entries(self) -> Entries | None:
        """The Hamiltonian, if it came as a matrix."""
        return self.system.hamiltonian if isinstance(self.system.hamiltonian, Entries) else None

    @property
    def _is_unmapped(self) -> bool:
        return self.entries is not None and not self.options.taper

    @functools.cached_property
    def norm(self) -> float:
        """A bound on the norm of the Hamiltonian. For Pauli terms it leaves out the identity."""
        if self.entries is None:
            return self.qubits.hamiltonian.one_norm
        if self.system.oracles:
            return float(sum(np.abs(oracle.values).max() for oracle in self.system.oracles))
        _, ends = np.unique(np.append(self.entries.rows, self.entries.columns), return_inverse=True)
        return float(np.bincount(ends, np.tile(np.abs(self.entries.values), 2)).max(initial=0.0))

    @property
    def num_qubits(self) -> int:
        """Of the system, without ancillas."""
        return self.system.num_modes if self._is_unmapped else self.qubits.hamiltonian.num_qubits

    @property
    def register(self) -> Register:
        """The way from the modes to those qubits."""
        return Register(self.system.num_modes) if self._is_unmapped else self._mapped[1]

    @property
    def _mapped(self) -> tuple[QubitSystem, Register]:
        mapping, taper = self.options.mapping, self.options.taper
        key = mapping, taper, taper and self.options.grouping in FERMIONIC_GROUPINGS
        if key not in self._mappings:
            found = to_qubits(self.system, mapping=mapping, taper=taper, mix_orbitals=key[2])
            self._mappings[key] = found
        return self._mappings[key]

    @property
    def initial_state(self) -> str | None:
        """The initial value of each qubit, qubit 0 last."""
        return None if self.initial_bits is None else bit_string(self.initial_bits)

    @property
    def initial_bits(self) -> Flags | None:
        """The same as flags."""
        return self.system.reference if self._is_unmapped else self.qubits.initial_state

    @property
    def term_count(self) -> int:
        """The Pauli terms with the identity, or a matrix's non-zero entries."""
        return (
            self.qubits.hamiltonian.term_count if self.entries is None else self.entries.non_zeros
        )

    @property
    def counts_phase(self) -> bool:
        """Under a control, a state's global phase is a relative one."""
        return self.options.has_control and self.options.metric == "state"

    @property
    def needs_symmetry(self) -> bool:
        """Whether the formula back in time must be its inverse, having no evidence of its own.

        For a real Hamiltonian it is the complex conjugate, and has the same error.
        """
        if not self.options.directional:
            return bool(self.options.phase_estimation)
        if self.entries is not None:
            tables = [self.entries.values, *(oracle.values for oracle in self.system.oracles)]
            return bool(self.options.phase_estimation or np.concatenate(tables).imag.any())
        terms = self.qubits.hamiltonian
        return bool(self.options.phase_estimation or parities(terms.x & terms.z).any())

    @property
    def drift_time(self) -> float:
        """What turns the norm of a change to the Hamiltonian into a bound on the error."""
        return 1.0 if self.options.metric == "energy" else abs(self.options.time)
