"""What a circuit does to the system's qubits, found on Aer, with its ancillas taken care of."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Clbit

from hamsim_compiler.backends import aer
from hamsim_compiler.ir.bits import Amplitudes
from hamsim_compiler.ir.program import READ, REGISTERS

_DENSE_QUBITS = 10


@dataclass(frozen=True, eq=False)
class Action:
    """Stages are gates, or qubits that must read 0. The ancillas start with the value ``start``.

    The map leads from ``size`` qubits to all of them, so whatever stays on an ancilla shows.
    """

    stages: list[QuantumCircuit | list[int]]
    size: int
    width: int
    start: int = 0
    scale: complex = 1.0

    @classmethod
    def of(cls, circuit: QuantumCircuit, size: int) -> Action:
        """A unitary circuit."""
        return cls([aer.unrolled(circuit)], size, circuit.num_qubits)

    @classmethod
    def post_selected(
        cls, circuit: QuantumCircuit, size: int, scale: float, *, retries: bool = False
    ) -> Action:
        """The run in which every measurement and every ancilla reads 0, so no condition holds.

        If it ``retries``, the register of outcomes reads 1 instead, and what that calls for runs.
        """
        stages: list[QuantumCircuit | list[int]] = []
        gates = QuantumCircuit(circuit.qubits, global_phase=circuit.global_phase)
        ones = _outcomes(circuit) if retries else set()
        for instruction in _followed(circuit, ones):
            if instruction.name == "measure":
                qubit, after = instruction.qubits[0], QuantumCircuit(circuit.qubits)
                for each in (gates, after) if instruction.clbits[0] in ones else ():
                    each.x(qubit)
                stages += [aer.unrolled(gates), [circuit.find_bit(qubit).index]]
                gates = after
            else:
                gates.append(instruction, copy=False)
        stages += [aer.unrolled(gates), list(range(size, circuit.num_qubits))]
        return cls(stages, size, circuit.num_qubits, scale=scale)

    def embedded(self, vectors: Amplitudes) -> Amplitudes:
        """States of the system, with the ancillas as they start."""
        whole = np.zeros((1 << self.width, *vectors.shape[1:]), complex)
        whole[self._block] = vectors
        return whole

    def apply(self, state: Amplitudes) -> Amplitudes:
        """To a state of the system."""
        return self._run(self.embedded(state))

    def within(self, state: Amplitudes) -> Amplitudes:
        """The part of that which leaves the ancillas as they started."""
        return self.apply(state)[self._block]

    def adjoint(self, whole: Amplitudes) -> Amplitudes:
        """From a state of all qubits back to one of the system."""
        stages = [each if isinstance(each, list) else each.inverse() for each in self.stages[::-1]]
        return replace(self, stages=stages, scale=self.scale.conjugate())._run(whole)[self._block]

    def extracted(self, whole: Amplitudes) -> Amplitudes:
        """The inverse of ``embedded``."""
        return whole[self._block]

    def matrix(self) -> Amplitudes:
        """One column for each basis state of the system."""
        units = np.eye(1 << self.size, dtype=complex)
        if self.width > _DENSE_QUBITS:
            return np.column_stack([self.apply(unit) for unit in units])
        return self._run(self.embedded(units))

    @property
    def _block(self) -> slice:
        return slice(self.start << self.size, self.start + 1 << self.size)

    def _run(self, vectors: Amplitudes) -> Amplitudes:
        for stage in self.stages:
            if isinstance(stage, list):
                vectors = vectors.copy()
                vectors[np.arange(len(vectors)) & sum(1 << qubit for qubit in stage) > 0] = 0
            elif vectors.ndim == 2:
                vectors = aer.unitary(stage) @ vectors
            elif length := np.linalg.norm(vectors):
                vectors = length * aer.final_state(stage, vectors / length)
        return self.scale * vectors


def can_retry(circuit: QuantumCircuit) -> bool:
    """Whether a linear combination records failures that it then recovers from."""
    return bool(_outcomes(circuit))


def _outcomes(circuit: QuantumCircuit) -> set[Clbit]:
    return {bit for own in circuit.cregs if own.name == REGISTERS[READ] for bit in own}


def _followed(circuit: QuantumCircuit, ones: set[Clbit]) -> Iterator[CircuitInstruction]:
    """The instructions that run if these bits read 1, and all others 0."""
    for each in circuit.data:
        if not each.is_control_flow():
            yield each
        elif each.operation.condition in [(bit, True) for bit in ones & set(each.clbits)]:
            body = QuantumCircuit(circuit.qubits, circuit.clbits)
            yield from _followed(body.compose(each.params[0], each.qubits, each.clbits), ones)
