"""From the option ``backend`` to a device, and from a job or a circuit to its place there."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import replace

from qiskit import QuantumCircuit

from hamsim_compiler.backends import ibm
from hamsim_compiler.backends.devices import coupled, device_of
from hamsim_compiler.backends.fitting import fitted, placements, two_qubit_cost
from hamsim_compiler.backends.ibm.account import Account
from hamsim_compiler.backends.qiskit import to_circuit
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.coupling import read_links
from hamsim_compiler.ir.device import Device
from hamsim_compiler.passes.placement.orders import links_among, spanning_tree
from hamsim_compiler.passes.placement.regions import cluster, line
from hamsim_compiler.planner.job import Job
from hamsim_compiler.planner.siting import sited


def find_device(job: Job, account: Account | None = None) -> Device:
    """The device that a job names."""
    name, backend = str(job.options.backend), job.backend
    if backend is None and (pairs := read_links(name)):
        return coupled(name, pairs)
    if backend is None and ibm.is_remote(name, None):
        account = account or Account()
        backend = account.backend(name, job.num_qubits)
        with account.asking(f"the calibration of {name!r} cannot be read"):
            return device_of(backend.name, backend)
    backend = ibm.fake_backend(name) if backend is None else backend
    return device_of(getattr(backend, "name", name), backend)


def for_device(job: Job, device: Device) -> Job:
    """The job with its mapping and routing settled."""
    job, placement = job.with_options(backend=device.name), job.options.placement
    return sited(
        job, device, lambda sweep: two_qubit_cost(on_device(to_circuit(sweep), device, placement))
    )


def with_tree(job: Job, links: list[tuple[int, int]], qubits: Sequence[int] | None) -> Job:
    """For a circuit that Qiskit will fit itself: on these qubits, or else on some like the best."""
    device = coupled("coupling map", links)
    if qubits is not None:
        return replace(job, tree=spanning_tree(device, tuple(qubits), job.qubits.hamiltonian))
    return replace(job, tree=for_device(job, device).tree)


def on_device(
    circuit: QuantumCircuit, device: Device, placement: Sequence[int] | None
) -> QuantumCircuit:
    """The circuit at this placement, or else at the best that the router finds."""
    size = circuit.num_qubits
    if placement is not None:
        links_among(device, tuple(placement), size)
        return fitted(circuit, device, placement)
    regions = {frozenset(found): found for found in (cluster(device, size), line(device, size))}
    connected = []
    for each in dict.fromkeys(placements(circuit, device, list(regions.values()))):
        with contextlib.suppress(InputError):
            links_among(device, each, size)
            connected.append(each)
    return min((fitted(circuit, device, each) for each in connected), key=two_qubit_cost)
