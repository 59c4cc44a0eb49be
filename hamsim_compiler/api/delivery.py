"""The delivered circuit in each of its forms, as it is or fitted to a device."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from hamsim_compiler.analysis.counts import Counts, count_gates
from hamsim_compiler.backends.limits import check_size
from hamsim_compiler.backends.qasm import qasm_chunks
from hamsim_compiler.ir.device import Device
from hamsim_compiler.ir.program import GateProgram
from hamsim_compiler.report.records import OnDevice

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_MOST_FITTED_GATES = 20_000_000


class Delivery:
    """A gate program, whose repeats are expanded only where a form needs that."""

    def __init__(self, program: GateProgram) -> None:
        self.program = program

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


class DeviceDelivery(Delivery):
    """The circuit in a device's gates. Without a placement, the router chooses one."""

    def __init__(self, plain: Delivery, device: Device, placement: Sequence[int] | None) -> None:
        from hamsim_compiler.api.devices import on_device

        super().__init__(plain.program)
        check_size(plain.program, "a circuit for a device", _MOST_FITTED_GATES)
        self._plain, self._circuit = plain, on_device(plain.circuit(), device, placement)
        self._device = replace(device, backend=None)

    def circuit(self) -> QuantumCircuit:
        return self._circuit.copy()

    def counts(self, error: float) -> Counts:
        from hamsim_compiler.backends.fitting import steps_of, two_qubit_cost

        (gates, depth), total = two_qubit_cost(self._circuit), len(steps_of(self._circuit))
        own = self._plain.counts(error)
        return replace(own, two_qubit=gates, two_qubit_depth=depth, total=total)

    def qasm(self, version: int, comments: Sequence[str]) -> Iterator[str]:
        from hamsim_compiler.backends.circuit_text import circuit_chunks

        return circuit_chunks(self._circuit, version=version, comments=comments)

    @property
    def global_phase(self) -> float:
        return float(self._circuit.global_phase)

    @functools.cached_property
    def on_device(self) -> OnDevice:
        from hamsim_compiler.backends.fitting import forecast

        layout = self._circuit.layout
        first, last = layout.initial_index_layout(filter_ancillas=True), layout.final_index_layout()
        return OnDevice(self._device.name, first, last, *forecast(self._circuit, self._device))
