"""Checks of a delivered circuit: its gates on a simulator, against exact evolution."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from qiskit import QuantumCircuit

from hamsim_compiler.backends import aer
from hamsim_compiler.backends.qiskit import to_circuit
from hamsim_compiler.driver.build import Build
from hamsim_compiler.driver.job import PLANNER, Job
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.verify.channel import check_draw, words_error
from hamsim_compiler.experiments.verify.equivalence import check_synthesis
from hamsim_compiler.experiments.verify.finding import Finding, UncheckedError
from hamsim_compiler.experiments.verify.narrow import (
    erases,
    mixture_error,
    narrow_error,
    post_selection,
)
from hamsim_compiler.experiments.verify.target import Target
from hamsim_compiler.experiments.verify.wide import MARGIN, MOST_GATES, chain_of, mps_error
from hamsim_compiler.frontend.circuits import StoredCircuit
from hamsim_compiler.ir.program import ERASE, PAULI_X, Block, GateProgram
from hamsim_compiler.ir.states.preparation import Preparation
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.unitary import without_toffolis
from hamsim_compiler.report.verification import Verification
from hamsim_compiler.simulation.mps.state import OutOfReachError
from hamsim_compiler.targets.clifford_t import Draw


@dataclass(frozen=True, eq=False)
class Check:
    """Of a stored circuit, or else of what the job compiles to."""

    job: Job
    stored: StoredCircuit | None

    def __post_init__(self) -> None:
        if self.job.parameter is not None:
            raise InputError("verify needs a number as the time")
        if self.job.readout:
            raise InputError("phase estimation is checked by running it; use run")

    @functools.cached_property
    def build(self) -> Build:
        """What the job compiles to."""
        return Build(self.job)

    def verified(self, target: Target) -> Verification:
        """It passes only if its error was found, and is within the target beyond doubt."""
        system, time = self.job.system, self.job.evolution.time
        facts = system.name, system.num_qubits, time, system.initial_state
        result, metric = functools.partial(Verification, *facts), self.job.accuracy.metric.name
        try:
            found = self._finding(target.value)
        except UncheckedError as reason:
            notes = [f"The error was not checked: {reason}."]
            if (compared := self._gates_compared()) is None:
                return result(metric, None, None, target.value, None, notes)
            gates, rounding = compared
            notes += gates.notes
            if gates.verdict(rounding):
                return result("synthesis", None, None, target.value, None, notes)
            return result("synthesis", gates.value, gates.kind, rounding, False, notes)
        notes = [*found.notes, *target.notes]
        if (passed := found.verdict(target.value)) is None:
            notes.append("The true error may lie on either side of the target.")
        return result(
            metric, found.value, found.kind, target.value, passed, notes, found.truncation
        )

    def _gates_compared(self) -> tuple[Finding, float] | None:
        """With the formula's rotations, if the circuit is meant to be just those."""
        output = self.job.output
        if output.gateset != "cx" or output.has_device or self.job.evolution.has_control:
            return None
        if self.stored is not None and not (self.stored.recipe or self._is_wide):
            return None
        return check_synthesis(self.build, self.stored)

    @property
    def _is_wide(self) -> bool:
        return self.job.system.num_qubits > self.job.accuracy.metric.most_verified_qubits

    def _finding(self, target: float) -> Finding:
        job, stored = self.job, self.stored
        circuit = None if stored is None else _bare(stored, job, lambda: self.build.preparation)
        if not job.accuracy.metric.most_verified_qubits:
            raise UncheckedError(f"metric {job.accuracy.metric.name!r} has no figure for a circuit")
        if job.output.rotation_synthesis == "mixed":
            return self._of_channel(target)
        if self._is_wide:
            try:
                return self._on_chain(circuit, target)
            except OutOfReachError as reason:
                raise UncheckedError(
                    f"{job.system.num_qubits} qubits are too many for a state vector, "
                    f"and matrix-product states fail: {reason}"
                ) from None
        if stored is not None:
            return narrow_error(circuit, job, stored.knows_phase, target)
        job = self._as_built()
        if branches := self.build.branches:
            return mixture_error([(w, _delivered(each, job)) for w, each in branches], job)
        return narrow_error(_delivered(self.build, job), job, True, target)

    def _of_channel(self, target: float) -> Finding:
        """The gates with exact rotations are measured, and the words add their bound."""
        job, stored = self.job, self.stored
        if stored is not None and job.output.synthesis_error is None:  # Another target drops it.
            job = job.delivering(synthesis_error=stored.recipe.get("synthesis_error"))
        own = Check(job, stored)
        draw = own.build.delivery
        assert isinstance(draw, Draw)
        if own.build.plan.candidate.branches(own.build.plan.steps):
            raise UncheckedError("mixed words in a classical combination have no figure")
        if stored is not None:
            check_draw(stored.circuit, draw.circuit())
        program = draw.channel.program
        program = program if program.count(ERASE) else without_toffolis(program)
        job = own._as_built().delivering(rotation_synthesis=None)
        words = draw.scale * words_error(draw.channel)
        rest = target - words if words < target else target
        exact = Check(job, StoredCircuit.of(to_circuit(program)))._finding(rest)
        note = (
            f"This is the error of the channel, the mean over seeds: {exact.value:.2e} "
            f"({exact.kind}) with exact rotations, plus {words:.2e} (a bound) from the matrices of "
            "all Clifford+T sequences that may be drawn. One circuit is further off."
        )
        kind = "bound" if exact.kind == "measured" else exact.kind
        value, below = exact.value + words, exact.below + 2 * words
        return replace(exact.noting(note), value=value, kind=kind, below=below)

    def _on_chain(self, circuit: QuantumCircuit | None, target: float) -> Finding:
        job = self.job
        chain_of(job.evolution, replace(job.accuracy, error=target))
        if circuit is None:
            if self.build.branches:
                raise OutOfReachError("they take no mixture of circuits")
            if (size := self.build.delivery.program.size) > MOST_GATES:
                raise OutOfReachError(f"{size:,} gates are too many")
            circuit = _delivered(self.build, job := self._as_built())
        if post_selection(circuit, job):
            raise OutOfReachError("they take no post-selected sum")
        if erases(circuit) or job.method.has_ancillas(job.parameters):
            raise OutOfReachError("they take no block encoding and no measured erasure")
        found = mps_error(job.evolution, replace(job.accuracy, error=target), circuit)
        cut, doubt = found.truncation, MARGIN * found.truncation.uncertainty
        return Finding(found.value, "measured", (str(cut),), doubt, doubt, cut)

    def _as_built(self) -> Job:
        """With what a search may choose that checking its circuit needs to know."""
        job, plan = self.build.job, self.build.plan
        choices = plan.candidate.choices | {"steps": plan.steps}
        return replace(job, search=PLANNER.restored(job.search, choices))


def _delivered(build: Build, job: Job) -> QuantumCircuit:
    return _bare(StoredCircuit.of(build.delivery.circuit()), job, lambda: build.preparation)


def _bare(
    stored: StoredCircuit, job: Job, made: Callable[[], Preparation | None]
) -> QuantumCircuit:
    """With the circuit's layout cancelled, and its X gates too if they prepare the state.

    Any other preparation is part of what is checked. Only a metric that is about no one state has
    it cancelled, as it is ``made`` anew.
    """
    size, circuit = job.system.num_qubits, stored.circuit
    if stored.layout is not None:
        circuit = aer.without_layout(circuit, *stored.layout)
    may_be_wider = job.has_ancillas or stored.layout is not None
    is_too_wide = circuit.num_qubits > size and not may_be_wider
    if is_too_wide or circuit.num_qubits < size + job.evolution.has_control:
        raise InputError(
            f"the circuit has {circuit.num_qubits} qubits, but {job.system.name!r} has {size}"
            + ", and needs one more for its control" * job.evolution.has_control
        )
    if not job.evolution.is_prepared or (state := job.system.start) is None:
        return circuit
    if state.bits is not None:
        undone = Block.of((PAULI_X, qubit) for qubit in np.flatnonzero(state.bits).tolist())
        return circuit.compose(to_circuit(GateProgram.of(undone, size)), front=True)
    if job.accuracy.metric.needs_state or (preparation := made()) is None:
        return circuit
    if preparation.ancillas:
        raise UncheckedError("a preparation with ancillas is checked in metric 'state' alone")
    return circuit.compose(to_circuit(preparation.program).inverse(), front=True)
