"""Devices: from a name, a Qiskit backend or a coupling map to what works on them."""

import itertools
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from qiskit.circuit import IfElseOp
from qiskit.transpiler import CouplingMap, Target

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.device import Device
from hamsim_compiler.ir.program import GATE_NAMES

LINK_GATES = ("cx", "cz", "ecr")
# What our files can hold. Other instructions of a device go unused.
_USABLE = {*GATE_NAMES, *LINK_GATES, "sx", "u", "p", "u1", "u2", "u3", "id", "measure", "if_else"}
_PAIR_GATES = (*LINK_GATES, "rzz")
# Calibrations mark what is broken with an error of 1. Anything past this is as good as broken.
_DEAD = 0.4
# A qubit needs one of each: a reading, a gate that makes superpositions, and one that sets phases.
_NEEDS = (
    {"measure"},
    {"sx", "h", "rx", "ry", "u", "u2", "u3"},
    {"rz", "p", "t", "rx", "ry", "u", "u1", "u2", "u3"},
)


def device_of(name: str, backend: Any, target: Target | None = None) -> Device:
    """From a Qiskit backend or its target. Another ``target`` may stand for the backend's own."""
    if target is None:
        target = backend if isinstance(backend, Target) else backend.target
    if not set(LINK_GATES) & set(target.operation_names):
        raise InputError(f"{name!r} has no CX, CZ or ECR gate")
    size = target.num_qubits
    readout, is_dead, links = np.zeros(size), np.zeros(size, bool), dict[tuple[int, ...], float]()
    # What is not operational has no error in the target: its instructions are left out.
    for names in filter(None, (need & set(target.operation_names) for need in _NEEDS)):
        is_dead |= [
            not any(target.instruction_supported(name, (qubit,)) for name in names)
            for qubit in range(size)
        ]
    native = dict[tuple[int, ...], float]()
    for gate, qubits, error in _errors(target):
        if len(qubits) == 2 and error < _DEAD:
            pair, own = tuple(sorted(qubits)), native if gate == "rzz" else links
            own[pair] = min(error, own.get(pair, 1.0))
        elif len(qubits) == 1:
            is_dead[qubits] |= error >= _DEAD
            readout[qubits] += error * (gate == "measure")
    links = {pair: error for pair, error in sorted(links.items()) if not is_dead[list(pair)].any()}
    if native := {pair: error for pair, error in native.items() if pair in links}:
        # A rotation takes two gates on a link without rzz, so the placement should avoid it.
        links = {pair: native.get(pair, 2 * error) for pair, error in links.items()}
    pairs, errors = np.array(list(links), np.int64).reshape(-1, 2), np.array([*links.values()])
    runner = None if backend is target else backend
    return Device(name, pairs, errors, readout + is_dead, target, runner, frozenset(native))


def rzz_is_bounded(device: Device) -> bool:
    """Whether its ``rzz`` takes some angles only, so that they must be known."""
    return bool(device.rzz_links) and device.target.gate_has_angle_bounds("rzz")


def coupled(name: str, pairs: Sequence[tuple[int, int]]) -> Device:
    """A device with our own gates, and a CNOT from the first to the second of each pair."""
    target = Target.from_configuration([*GATE_NAMES, "measure"], coupling_map=CouplingMap(pairs))
    target.add_instruction(IfElseOp, name="if_else")
    return device_of(name, target)


def restricted(device: Device, qubits: Collection[int] | None = None) -> Target:
    """The target with links only where they work and, if given, among these qubits.

    It has ``rzz`` both ways round wherever one way works. The gate is symmetric, but Qiskit fails
    on a target that has it one way on some links and not at all on others.
    """
    links = {
        pair
        for a, b in device.links.tolist()
        if qubits is None or (a in qubits and b in qubits)
        for pair in ((a, b), (b, a))
    }
    return _copied(device.target, {qubit: qubit for qubit in range(device.num_qubits)}, links)


def has_rzz(device: Device, pair: tuple[int, ...]) -> bool:
    """Whether ``rzz`` works with its qubits in this order."""
    sites = device.target["rzz"]
    return None in sites or (pair in sites and _works(sites[pair]))


def _works(properties: Any) -> bool:
    return (getattr(properties, "error", None) or 0.0) < _DEAD


def narrowed(device: Device, qubits: Sequence[int]) -> Target:
    """The target of a device that has only these qubits, numbered in this order."""
    places = {qubit: place for place, qubit in enumerate(qubits)}
    return _copied(device.target, places, set(itertools.permutations(qubits, 2)))


def _errors(target: Target) -> Iterator[tuple[str, tuple[int, ...], float]]:
    for name in (_USABLE | {"rzz"}) & set(target.operation_names):
        for qubits, properties in target[name].items():
            if qubits is not None:
                yield name, qubits, getattr(properties, "error", None) or 0.0
            elif name in _PAIR_GATES:
                everywhere = itertools.combinations(range(target.num_qubits), 2)
                yield from ((name, pair, 0.0) for pair in everywhere)


def _copied(
    target: Target, places: Mapping[int, int], links: Collection[tuple[int, ...]]
) -> Target:
    qualities = target.qubit_properties and [target.qubit_properties[qubit] for qubit in places]
    copy = Target(num_qubits=len(places), dt=target.dt, qubit_properties=qualities)
    for name in sorted((_USABLE | {"delay", "rzz"}) & set(target.operation_names)):
        operation, sites = target.operation_from_name(name), dict(target[name])
        if isinstance(operation, type):
            copy.add_instruction(operation, name=name)
            continue
        if None in sites:
            everywhere = links if name in _PAIR_GATES else ((qubit,) for qubit in places)
            sites = dict.fromkeys(sorted(everywhere))
        kept = {
            tuple(places[qubit] for qubit in qubits): properties
            for qubits, properties in sites.items()
            if (qubits[0] in places if len(qubits) == 1 else qubits in links)
            and (len(qubits) == 1 or _works(properties))
        }
        if name == "rzz":
            kept = {pair[::-1]: properties for pair, properties in kept.items()} | kept
        if kept:
            copy.add_instruction(operation, kept, name=name)
    return copy
