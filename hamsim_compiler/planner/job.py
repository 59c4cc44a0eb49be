"""What there is to plan."""

from __future__ import annotations

from dataclasses import dataclass

from hamsim_compiler.ir.bits import bit_string
from hamsim_compiler.ir.system import QubitSystem, System
from hamsim_compiler.options import FERMIONIC_GROUPINGS, Options
from hamsim_compiler.passes.mapping import to_qubits
from hamsim_compiler.passes.mapping.register import Register


@dataclass(frozen=True, eq=False)
class Job:
    """A system as it was read and on qubits, with options whose metric is set."""

    system: System
    qubits: QubitSystem
    register: Register
    options: Options

    @classmethod
    def of(cls, system: System, options: Options) -> Job:
        """Map the system as the options say."""
        mixes = options.grouping in FERMIONIC_GROUPINGS
        mapped = to_qubits(system, mapping=options.mapping, taper=options.taper, mix_orbitals=mixes)
        return cls(system, *mapped, options)

    @property
    def initial_state(self) -> str | None:
        """The initial value of each qubit, qubit 0 last."""
        return None if self.qubits.initial_state is None else bit_string(self.qubits.initial_state)

    @property
    def drift_time(self) -> float:
        """What turns the norm of a change to the Hamiltonian into a bound on the error."""
        return 1.0 if self.options.metric == "energy" else abs(self.options.time)
