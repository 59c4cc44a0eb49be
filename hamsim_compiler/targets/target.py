"""What a target is, which is also the plain one: CNOTs, one-qubit Cliffords and rotations."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, NamedTuple

from qiskit import QuantumCircuit

from hamsim_compiler.backends.qasm import qasm_chunks
from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.program import GateProgram
from hamsim_compiler.options import Output
from hamsim_compiler.passes.counts import Counts, count_gates
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.unitary import without_toffolis
from hamsim_compiler.planner.problem import Problem
from hamsim_compiler.planner.search import Plan
from hamsim_compiler.report.compilation import OnDevice

Planner = Callable[[Problem], Plan]


class Target:
    """``backend`` is the user's object for the option of that name, if there is one."""

    gateset: ClassVar[str] = "cx"
    # What a search makes small, unless the options say.
    objective: ClassVar[str] = "two-qubit"
    # Whether it delivers Toffolis and measured erasure as they are.
    keeps_toffolis: ClassVar[bool] = False

    def __init__(self, output: Output, backend: Any) -> None:
        self.output, self.backend = output, backend

    def applies(self) -> bool:
        """Whether the options ask for it. Every target is asked, and may refuse them."""
        return self.output.gateset == self.gateset

    def choose_layout(
        self, problem: Problem, *, may_remap: bool, may_reorder: bool, has_ancillas: bool
    ) -> LayoutChoice:
        """What it settles before the planner starts."""
        return LayoutChoice({})

    def plan(self, problem: Problem, planner: Planner) -> Plan:
        """It may keep a part of the error for itself."""
        return planner(problem)

    def lower(self, program: GateProgram, plan: Plan, duration: float) -> Delivery:
        """The program in its gates. The evolutions in it last for this ``duration`` in all."""
        return Delivery(without_toffolis(program))


class LayoutChoice(NamedTuple):
    """Values for options, and the pairs of qubits that synthesis must keep to: a tree, or all."""

    choices: dict[str, Any]
    tree: Indices | None = None
    links: Indices | None = None


class Delivery:
    """A gate program, whose repeats are expanded only where a form needs that.

    ``error`` bounds what the lowering added. ``choices`` are the options that repeat it, and
    ``branch_choices`` those for each of several circuits that are combined classically. It
    ``is_drawn`` if the error holds only for the mean over seeds.
    """

    is_drawn: ClassVar[bool] = False

    def __init__(self, program: GateProgram) -> None:
        self.program, self.choices, self.branch_choices = (
            program,
            dict[str, Any](),
            dict[str, Any](),
        )
        self.error: float | None = None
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
