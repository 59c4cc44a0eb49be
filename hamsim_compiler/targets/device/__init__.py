"""A device's own gates, qubits and links. Qiskit is imported only once a device is asked for."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from qiskit import QuantumCircuit

from hamsim_compiler.backends.limits import check_size
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.device import Device
from hamsim_compiler.ir.program import GateProgram
from hamsim_compiler.passes.counts import Counts
from hamsim_compiler.passes.synthesis.pauli.direct import NativeRotations
from hamsim_compiler.planner.accuracy import Accuracy
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.planner.plan import Plan
from hamsim_compiler.planner.search import Search
from hamsim_compiler.report.compilation import OnDevice
from hamsim_compiler.targets.target import Delivery, Freedom, Layout, Target

_MOST_FITTED_GATES = 20_000_000


class DeviceTarget(Target):
    """Once the device is found, it stands as the ``backend``."""

    def applies(self) -> bool:
        output = self.output
        if (output.placement or output.routing) and not output.has_device:
            raise InputError("placement and routing apply to a device; set backend")
        if output.fractional and not output.has_device:
            raise InputError("fractional applies to a device; set backend, as in fake_kingston")
        if output.has_device and output.gateset != self.gateset:
            raise InputError(f"a device has gates of its own, not {output.gateset}")
        return output.has_device

    def choose_layout(
        self, evolution: Evolution, accuracy: Accuracy, search: Search, freedom: Freedom
    ) -> Layout:
        from hamsim_compiler.backends.devices import rzz_is_bounded
        from hamsim_compiler.targets.device.lookup import find_device
        from hamsim_compiler.targets.device.placement import Placer

        size = evolution.system.num_qubits
        device = self.backend = find_device(self.output, self.backend, size)
        needs_angles = evolution.is_symbolic and rzz_is_bounded(device)
        if needs_angles and self.output.fractional:
            raise InputError("fractional needs a number as the time, to fold the angles of rzz")
        output = self.output.changed(backend=device.name)
        layout = Placer(evolution, accuracy, search, output, device).layout(freedom)
        if not device.rzz_links or freedom.has_ancillas or needs_angles:
            return layout
        # What the router adds is not known yet, so with it every pair counts as a link.
        costs, places = np.ones((size, size)), layout.output.placement
        if places is not None and layout.output.routing == "none":
            costs = device.rotation_costs[np.ix_(places, places)]
        return layout._replace(machine=replace(layout.machine, native=NativeRotations(costs)))

    def lower(self, program: GateProgram, plan: Plan, duration: float) -> Delivery:
        plain = super().lower(program, plan, duration)
        return DeviceDelivery(plain, self.backend, self.output.placement)


class DeviceDelivery(Delivery):
    """The circuit in a device's gates. Without a placement, the router chooses one."""

    def __init__(self, plain: Delivery, device: Device, placement: Sequence[int] | None) -> None:
        from hamsim_compiler.targets.device.placement import on_device

        super().__init__(plain.program)
        check_size(plain.program, "a circuit for a device", _MOST_FITTED_GATES)
        self._plain, self._circuit = plain, on_device(plain.circuit(), device, placement)
        self._device = replace(device, backend=None)
        self.choices = {"placement": self.on_device.placement}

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
