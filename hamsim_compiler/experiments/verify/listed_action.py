"""What a circuit with many ancillas, or with measured erasure, does on a list of basis states."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import scipy
from qiskit import QuantumCircuit

from hamsim_compiler.backends.action import Action
from hamsim_compiler.experiments.verify.basis_states import BasisStates, SpreadError, splits
from hamsim_compiler.experiments.verify.deferral import deferred
from hamsim_compiler.experiments.verify.fusion import Layer, Multiplexed, fused, layered
from hamsim_compiler.ir.bits import Amplitudes
from hamsim_compiler.progress import tracked

# The work takes some minutes.
_MOST_STATES, _MOST_WORK = 10_000_000, 2e11


@dataclass(frozen=True, eq=False, kw_only=True)
class ListedAction(Action):
    """Two ancillas stand in for those of the circuit's ``qubits`` and for its ``records``.

    The second is the circuit's last qubit. The first is 1 for whatever does not end with all
    ancillas as they started, of which only the inner products are kept. ``leaks`` has its weights.
    """

    gates: list[Multiplexed | Layer]
    qubits: int
    records: int
    leaks: list[float] = field(default_factory=list)

    @classmethod
    def of(cls, circuit: QuantumCircuit, size: int) -> ListedAction:
        """A circuit whose only measurements erase qubits."""
        gates, qubits = layered(fused(deferred(circuit))), circuit.num_qubits
        return cls([], size, size + 2, gates=gates, qubits=qubits, records=circuit.num_clbits)

    def adjoint(self, whole: Amplitudes) -> Amplitudes:
        raise SpreadError(f"its whole unitary on {self.size} system qubits is too large")

    def matrix(self) -> Amplitudes:
        return self._run(self.embedded(np.eye(1 << self.size, dtype=complex)))

    def _run(self, vectors: Amplitudes) -> Amplitudes:
        """All columns run at once, each with its number on further qubits."""
        given = self.extracted(vectors).reshape(1 << self.size, -1)
        total = self.qubits + self.records
        count, (rows, columns) = given.shape[1], np.nonzero(given)
        labels = range(total, total + (count - 1).bit_length())
        bits = np.zeros((labels.stop, len(rows)), bool)
        bits[: self.size] = rows >> np.arange(self.size)[:, None] & 1
        bits[total:] = columns >> np.arange(len(labels))[:, None] & 1
        bits[self.qubits - 1] |= bool(self.start)
        states = BasisStates(bits, given[rows, columns], most_states=_MOST_STATES)
        products = np.zeros((count, count), complex)

        def reset(*qubits: int) -> Amplitudes | float:
            """What is split off has left a trace of its own, so it interferes with nothing."""
            if (out := states.split_off(list(qubits))) is None:
                return 0.0
            places = np.unique(out.hashes(range(total)), return_inverse=True)[1]
            entries = out.amplitudes, (places, out.values(labels))
            part = scipy.sparse.csr_array(entries, (len(out), count))
            return np.asarray((part.conj().T @ part).toarray())

        work_left = np.cumsum([_work(gate) for gate in self.gates[::-1]])[::-1]
        for gate, work in zip(tracked(self.gates, "running gates"), work_left, strict=True):
            if len(states) * work > _MOST_WORK:
                raise SpreadError(f"its gates take too long on {len(states):,} basis states")
            if isinstance(gate, Layer):
                states.branch(*gate)
            elif gate.matrices is None:
                products += reset(gate.target)
            else:
                states.multiplex(gate.target, gate.controls, gate.matrices)
        if self.start:
            states.multiplex(self.qubits - 1, [], np.array([[[0, 1], [1, 0]]], complex))
        products += reset(*range(self.size, total))
        self.leaks.append(float(products.real.max()))
        found, (weights, axes) = np.zeros((4, *given.shape), complex), np.linalg.eigh(products)
        ends = states.values(range(self.size))
        found[self.start, ends, states.values(labels)] = states.amplitudes
        found[self.start + 1, :count] = np.sqrt(weights.clip(0))[:, None] * axes.conj().T
        return self.scale * found.reshape(vectors.shape)


def _work(gate: Multiplexed | Layer) -> float:
    """About the nanoseconds for each state."""
    if isinstance(gate, Layer) or (gate.matrices is not None and splits(gate.matrices)):
        return 200
    return 0.1 if gate.matrices is None or np.abs(gate.matrices.imag).max() < 1e-9 else 4
