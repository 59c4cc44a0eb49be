"""What a target is, which is also the plain one: CNOTs, one-qubit Cliffords and rotations."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, NamedTuple

from qiskit import QuantumCircuit

from hamsim_compiler.backends.qasm import qasm_chunks
from hamsim_compiler.ir.program import GateProgram
from hamsim_compiler.options import Output
from hamsim_compiler.passes.counts import Counts, count_gates
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.unitary import without_toffolis
from hamsim_compiler.planner.accuracy import Accuracy
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.planner.machine import Machine
from hamsim_compiler.planner.plan import Plan, Planner
from hamsim_compiler.planner.search import Search
from hamsim_compiler.planner.system import MappedSystem
from hamsim_compiler.report.compilation import OnDevice


class Target:
    """``backend`` is the user's object for the option of that name, if there is one."""

    gateset: ClassVar[str] = "cx"
    # What a search makes small, unless the options say.
    objective: ClassVar[str] = "two-qubit"

    def __init__(self, output: Output, backend: Any) -> None:
        self.output, self.backend = output, backend

    def applies(self) -> bool:
        """Whether the options ask for it. Every target is asked, and may refuse them."""
        return self.output.gateset == self.gateset

    @property
    def machine(self) -> Machine:
        """What the planner needs to know of it, before any layout."""
        return Machine()

    def choose_layout(
        self, evolution: Evolution, accuracy: Accuracy, search: Search, freedom: Freedom
    ) -> Layout | None:
        """What it settles before the planner starts, if anything."""
        return None

    def plan(
        self,
        planner: Planner,
        evolution: Evolution,
        accuracy: Accuracy,
        machine: Machine,
        search: Search,
    ) -> Plan:
        """Call the planner. It may keep a part of the error for itself."""
        return planner.plan(evolution, accuracy, machine, search)

    def lower(self, program: GateProgram, plan: Plan, duration: float) -> Delivery:
        """The program in its gates. The evolutions in it last for this ``duration`` in all."""
        return Delivery(without_toffolis(program))


class Freedom(NamedTuple):
    """Whether a layout may change the mapping and the modes' order, and must allow for ancillas."""

    may_remap: bool
    may_reorder: bool
    has_ancillas: bool


class Layout(NamedTuple):
    """A job's values once it is placed. The ``output`` has the placement and the routing."""

    system: MappedSystem
    machine: Machine
    search: Search
    output: Output


class Delivery:
    """A gate program, whose repeats are expanded only where a form needs that.

    ``error`` bounds what the lowering added, and ``branch_error`` is what it may add to each of
    several circuits that are combined classically. ``choices`` are the options that repeat it. It
    ``is_drawn`` if the error holds only for the mean over seeds.
    """

    is_drawn: ClassVar[bool] = False

    def __init__(self, program: GateProgram) -> None:
        self.program, self.choices = program, dict[str, Any]()
        self.error: float | None = None
        self.branch_error: float | None = None
        self.notes = list[str]()

    def circuit(self) -> QuantumCircuit:
        """A new Qiskit circuit."""
        from hamsim_compiler.backends.qiskit import to_circuit

        return to_circuit(self.program)

    def counts(self, error: float) -> Counts:
        """The gates. The T estimate spends ``error`` on approximating the rotations."""
        return count_gates(self.program, error=error)

    def qasm(self, version: int, comments: Sequence[str]) -> Iterator[str]:
        """OpenQASM in pieces."""
        return qasm_chunks(self.program, version=version, comments=comments)

    @property
    def global_phase(self) -> float:
        """What OpenQASM 2 cannot hold."""
        return self.program.global_phase

    @property
    def on_device(self) -> OnDevice | None:
        """Where the qubits sit, and how the circuit will fare."""
        return None
