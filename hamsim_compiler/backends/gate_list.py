"""A device's circuit as two-qubit gates between one-qubit matrices, to be folded and twirled."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.circuit import ParameterVector
from qiskit.circuit.library import get_standard_gate_name_mapping

from hamsim_compiler.backends.devices import LINK_GATES
from hamsim_compiler.backends.sampling import BITS
from hamsim_compiler.ir.bits import Amplitudes, Flags, Indices, Reals
from hamsim_compiler.ir.device import Device
from hamsim_compiler.ir.pauli import PAIR_MATRICES, PAULI_MATRICES, X

KINDS = (*LINK_GATES, "rzz")
_RZZ, _ONE = KINDS.index("rzz"), np.eye(2, dtype=complex)
_HADAMARD = np.array([[1, 1], [1, -1]]) / 2**0.5
# For each letter, what turns it to Z.
_TO_Z = np.array([_ONE, _HADAMARD, _ONE, _HADAMARD @ np.diag([1, -1j])])


@dataclass(frozen=True, eq=False)
class GateList:
    """It acts on all zeros, and has no global phase. Its qubit q is the device's ``sites[q]``.

    Attributes:
        sites: The device's qubits that are in use. The first ``size`` are measured, in this order.
        size: How many are measured.
        pairs: Each gate's qubits. The first is the low bit of its matrix.
        kinds: Each gate's place in ``KINDS``.
        angles: Those of the ``rzz`` gates, and 0 for the others.
        before: The matrix on each of a gate's qubits since that qubit's last gate.
        last: The matrix on each qubit after its last gate.
    """

    sites: Indices
    size: int
    pairs: Indices
    kinds: Indices
    angles: Reals
    before: Amplitudes
    last: Amplitudes

    @classmethod
    def of(cls, circuit: QuantumCircuit) -> GateList | None:
        """None unless it is unitary, but for a register of bits that is measured at its end.

        Without that register, its layout says which qubits are to be measured.
        """
        number = {qubit: place for place, qubit in enumerate(circuit.qubits)}
        waiting, read, gates = dict[int, Amplitudes](), dict[int, int](), list[Any]()
        if any(register.name != BITS for register in circuit.cregs):
            return None
        for gate in circuit.data:
            on = [number[qubit] for qubit in gate.qubits]
            if gate.name == "barrier":
                continue
            if not read.keys().isdisjoint(on):
                return None
            if gate.name == "measure":
                read[on[0]] = circuit.find_bit(gate.clbits[0]).index
            elif gate.name in KINDS:
                slots = [waiting.pop(qubit, _ONE) for qubit in on]
                gates.append((on, KINDS.index(gate.name), float(sum(gate.params)), slots))
            elif len(on) == 1 and (matrix := gate.matrix) is not None:
                waiting[on[0]] = matrix @ waiting.get(on[0], _ONE)
            else:
                return None
        measured = sorted(read, key=read.__getitem__) or circuit.layout.final_index_layout()
        pairs, kinds, angles, before = ([gate[k] for gate in gates] for k in range(4))
        sites = [*measured, *sorted({q for pair in pairs for q in pair} - set(measured))]
        places = np.zeros(circuit.num_qubits, np.int64)
        places[sites] = range(len(sites))
        return cls(
            np.array(sites),
            len(measured),
            places[np.array(pairs, np.int64).reshape(-1, 2)],
            np.array(kinds, np.int64),
            np.array(angles, float),
            np.array(before, complex).reshape(-1, 2, 2, 2),
            np.array([waiting.get(qubit, _ONE) for qubit in sites]),
        )

    def __len__(self) -> int:
        return len(self.pairs)

    @functools.cached_property
    def matrices(self) -> Amplitudes:
        """Of the two-qubit gates alone."""
        known = get_standard_gate_name_mapping()
        fixed = np.array([*(known[name].to_matrix() for name in LINK_GATES), np.eye(4)])
        phases = np.exp(-0.5j * np.outer(self.angles, [1, -1, -1, 1]))
        return np.asarray(fixed[self.kinds] * phases[:, None])

    def in_basis(self, letters: Indices) -> GateList:
        """So that it measures these Pauli letters."""
        last = self.last.copy()
        last[: self.size] = _TO_Z[letters] @ last[: self.size]
        return replace(self, last=last)

    def empty(self) -> GateList:
        """Its measurements alone."""
        return replace(self._take(np.arange(0)), last=np.tile(_ONE, (len(self.sites), 1, 1)))

    def folded(self) -> GateList:
        """The same unitary with three times the noise: each gate, its inverse, and the gate."""
        thrice = self._take(np.repeat(np.arange(len(self)), 3))
        thrice.before[1::3] = thrice.before[2::3] = self._inverters()
        return thrice

    def echo(self, bits: Flags) -> GateList:
        """From a basis state, back through its second half and forward again, to that state."""
        depths, heights = np.zeros(len(self), np.int64), [0] * len(self.sites)
        for place, (a, b) in reversed(list(enumerate(self.pairs.tolist()))):
            depths[place] = heights[a] = heights[b] = max(heights[a], heights[b]) + 1
        half = self._take(np.flatnonzero(2 * depths <= max(heights) + 1))
        start = PAULI_MATRICES[X * np.pad(bits, (0, len(self.sites) - self.size))]
        waiting, back, inverters = _adjoint(self.last) @ start, [], half._inverters()
        for pair, slots, turn in zip(
            *(a[::-1] for a in (half.pairs, half.before, inverters)), strict=True
        ):
            back.append(turn @ waiting[pair])
            waiting[pair] = _adjoint(slots) @ turn
        for pair, slots in zip(half.pairs, half.before, strict=True):
            back.append(slots @ waiting[pair])
            waiting[pair] = _ONE
        both = half._take(np.r_[np.arange(len(half))[::-1], : len(half)])
        return replace(both, before=np.reshape(back, (-1, 2, 2, 2)), last=self.last @ waiting)

    def twirls(
        self, count: int, generator: np.random.Generator, *, of_gates: bool
    ) -> tuple[Amplitudes, Amplitudes, Flags]:
        """``before`` and ``last`` for each of so many twirls, and the bits that each one flips.

        A random Pauli string comes before each gate, and its image after. For ``rzz`` it is one of
        those that commute with the gate.
        """
        drawn = generator.integers(16, size=(count, len(self))) * of_gates
        drawn ^= (drawn ^ drawn >> 2) & X * (self.kinds == _RZZ)
        gates = self.matrices[:, None]
        overlaps = np.einsum(
            "gpij,qji->gpq", gates @ PAIR_MATRICES @ _adjoint(gates), PAIR_MATRICES
        )
        images = np.abs(overlaps).argmax(axis=2)[np.arange(len(self)), drawn]
        entering, leaving = (np.stack([own & 3, own >> 2], axis=2) for own in (drawn, images))
        owed, undone = np.zeros((count, len(self.sites)), np.int64), np.zeros_like(entering)
        for place, pair in enumerate(self.pairs):
            undone[:, place], owed[:, pair] = owed[:, pair], leaving[:, place]
        ending = generator.integers(4, size=owed.shape)
        ending[1::2] = ending[: count // 2 * 2 : 2] ^ X  # Each qubit is flipped half of the time.
        return (
            PAULI_MATRICES[entering] @ self.before @ PAULI_MATRICES[undone],
            PAULI_MATRICES[ending] @ self.last @ PAULI_MATRICES[owed],
            ending[:, : self.size] & X > 0,
        )

    def circuit(self, device: Device) -> QuantumCircuit:
        """In the device's gates, with its measurements."""
        return self._written(device, euler_angles(self.before, self.last).tolist())

    def template(self, device: Device) -> QuantumCircuit:
        """The same with parameters, which stand for the ``euler_angles``."""
        return self._written(
            device, list(ParameterVector("a", 6 * len(self) + 3 * len(self.sites)))
        )

    def _written(self, device: Device, values: list[object]) -> QuantumCircuit:
        circuit, angles = QuantumCircuit(device.num_qubits), zip(*[iter(values)] * 3, strict=True)
        circuit.add_register(ClassicalRegister(self.size, BITS))
        for pair, kind, angle in zip(
            self.sites[self.pairs].tolist(), self.kinds, self.angles, strict=True
        ):
            for qubit in pair:
                circuit.u(*next(angles), qubit)
            getattr(circuit, KINDS[kind])(*[angle] * int(kind == _RZZ), *pair)
        for qubit in self.sites.tolist():
            circuit.u(*next(angles), qubit)
        circuit.measure(self.sites[: self.size].tolist(), circuit.clbits)
        names = set(device.target.operation_names) & set(get_standard_gate_name_mapping())
        # Level 0 cancels nothing, and gives each matrix the same pulses.
        return transpile(circuit, basis_gates=sorted(names), optimization_level=0)

    def _take(self, places: Indices) -> GateList:
        names = ("pairs", "kinds", "angles", "before")
        return replace(self, **{name: getattr(self, name)[places] for name in names})

    def _inverters(self) -> Amplitudes:
        """What turns each gate into its inverse from both sides. Only ``rzz`` needs anything."""
        return np.asarray(PAULI_MATRICES[np.outer(self.kinds == _RZZ, [X, 0])])


def euler_angles(before: Amplitudes, last: Amplitudes) -> Reals:
    """Those of a ``u`` gate for each matrix, in one row. Leading axes are kept."""
    lead = last.shape[:-3]
    own = np.concatenate([before.reshape(*lead, 2 * before.shape[-4], 2, 2), last], axis=-3)
    own = own / np.sqrt(np.linalg.det(own))[..., None, None]
    total, gap = np.angle(own[..., 1, 1]), np.angle(own[..., 1, 0])
    theta = 2 * np.arctan2(np.abs(own[..., 1, 0]), np.abs(own[..., 1, 1]))
    return np.stack([theta, total + gap, total - gap], axis=-1).reshape(*lead, -1)


def on_pairs(slots: Amplitudes) -> Amplitudes:
    """The product of each two one-qubit matrices. The first is on the low bit."""
    low, high = slots[..., 0, None, :, None, :], slots[..., 1, :, None, :, None]
    return np.asarray((high * low).reshape(*slots.shape[:-3], 4, 4))


def _adjoint(matrices: Amplitudes) -> Amplitudes:
    return np.asarray(matrices.conj().mT)
