"""Circuits in a device's own gates and on its own qubits, and how they are likely to fare there.

Only Qiskit's exact passes are used. Its higher levels drop rotations that they find small.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import CouplingMap, PassManager, TranspilerError
from qiskit.transpiler.passes import SabreLayout, SabreSwap, VF2Layout

from hamsim_compiler.backends.devices import has_rzz, restricted, rzz_is_bounded
from hamsim_compiler.backends.qiskit import to_circuit
from hamsim_compiler.backends.rzz import with_rzz
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.device import Device
from hamsim_compiler.ir.program import CX, GATE_NAMES, Block, GateProgram

# Layouts are searched for on this many gates from the start.
_LAYOUT_GATES = 4000


def fitted(circuit: QuantumCircuit, device: Device, placement: Sequence[int]) -> QuantumCircuit:
    """With swaps among the placed qubits wherever a gate is not on a link."""
    if device.rzz_links and not (circuit.parameters and rzz_is_bounded(device)):
        # The router may bring qubits together on a link without rzz, where it takes two gates.
        costs = device.rotation_costs
        circuit = with_rzz(circuit, lambda a, b: min(costs[placement[a], placement[b]], 2))
    try:
        result = transpile(
            circuit,
            target=restricted(device, set(placement)),
            initial_layout=list(placement),
            optimization_level=1,
            seed_transpiler=0,
            qubits_initially_zero=False,
        )
    except TranspilerError as failure:
        reason = " ".join(failure.message.split())[:200]
        raise InputError(f"{device.name!r:.60} cannot run this circuit: {reason}") from None
    for place, gate in enumerate(result.data if device.rzz_links else ()):
        if gate.name == "rzz":
            pair = tuple(result.find_bit(qubit).index for qubit in gate.qubits)
            if not has_rzz(device, pair):
                result.data[place] = gate.replace(qubits=gate.qubits[::-1])
    return result


def routed_from_zeros(block: Block, size: int, links: Indices) -> Block:
    """A block that acts on all zeros, with its CNOTs on the links and each qubit in place after it.

    It is routed from its end, since on zeros the order in which the qubits start does not matter.
    """
    coupling = CouplingMap([*links.tolist(), *links[:, ::-1].tolist()])
    if all(coupling.graph.has_edge(*pair) for pair in block.gates[block.gates[:, 0] == CX, 1:]):
        return block
    backward = to_circuit(GateProgram.of(block.mirrored(), size))
    router = PassManager([SabreSwap(coupling, heuristic="decay", seed=0, trials=8)])
    found: list[Any] = []
    for gate in (routed := router.run(backward)).data:
        first, *rest = (routed.find_bit(qubit).index for qubit in gate.qubits)
        if gate.name == "swap":
            found += [(CX, first, *rest), (CX, *rest, first), (CX, first, *rest)]
        else:
            found.append((GATE_NAMES.index(gate.name), first, *rest, *gate.params))
    return Block.of(found).mirrored()


def placements(
    circuit: QuantumCircuit, device: Device, regions: Sequence[Sequence[int]]
) -> Iterator[tuple[int, ...]]:
    """One that needs no swaps if one is found, and Sabre's choice within each region."""
    start = QuantumCircuit(*circuit.qregs)
    for gate in [g for g in instructions(circuit) if len(g.qubits) == 2][:_LAYOUT_GATES]:
        start.cx(*gate.qubits)
    perfect = VF2Layout(target=restricted(device), seed=-1, call_limit=300_000, max_trials=2000)
    if (layout := _layout(perfect, start)) is not None:
        yield tuple(layout)
    for region in regions:
        coupling = CouplingMap(device.links.tolist() + device.links[:, ::-1].tolist())
        if len(region) > 1:
            trials = {"max_iterations": 4, "swap_trials": 4, "layout_trials": 8}
            search = SabreLayout(coupling.reduce(region), seed=0, skip_routing=True, **trials)
            region = [region[place] for place in _layout(search, start) or range(len(region))]
        yield tuple(region)


def instructions(circuit: QuantumCircuit) -> Iterator[Any]:
    """Each gate and measurement, those within conditions too, on the circuit's own qubits."""
    for instruction in circuit.data:
        if instruction.is_control_flow():
            for block in instruction.operation.blocks:
                outer = dict(zip(block.qubits, instruction.qubits, strict=True))
                for inner in instructions(block):
                    yield inner.replace(qubits=[outer[qubit] for qubit in inner.qubits])
        elif instruction.name != "barrier":
            yield instruction


def steps_of(circuit: QuantumCircuit) -> list[tuple[str, tuple[int, ...]]]:
    """The name and the qubits of each instruction."""
    number = {qubit: place for place, qubit in enumerate(circuit.qubits)}
    return [(i.name, tuple(map(number.__getitem__, i.qubits))) for i in instructions(circuit)]


def two_qubit_cost(circuit: QuantumCircuit) -> tuple[int, int]:
    """The two-qubit gates, and their depth."""
    pairs = [qubits for _, qubits in steps_of(circuit) if len(qubits) == 2]
    depths = [0] * circuit.num_qubits
    for a, b in pairs:
        depths[a] = depths[b] = max(depths[a], depths[b]) + 1
    return len(pairs), max(depths)


def forecast(circuit: QuantumCircuit, device: Device) -> tuple[float | None, float | None]:
    """The seconds that the gates take, and the odds of no fault, the final reading included.

    Faults are taken to be independent: each gate's own error, and decay while a qubit waits.
    """
    target, ends, busy, survival = device.target, dict[int, float](), dict[int, float](), 0.0
    known: dict[tuple[str, tuple[int, ...]], tuple[float, float]] = {}
    for name, qubits in steps_of(circuit):
        if (name, qubits) not in known:
            own = target[name].get(qubits)
            known[name, qubits] = getattr(own, "duration", 0) or 0, getattr(own, "error", 0) or 0
        duration, error = known[name, qubits]
        start = max(ends.get(qubit, 0.0) for qubit in qubits)
        for qubit in qubits:
            # A qubit does not decay before its first gate.
            ends[qubit], busy[qubit] = start + duration, busy.get(qubit, start) + duration
        survival += math.log1p(-min(error, 1 - 1e-12))
    total = max(ends.values(), default=0.0)
    for qubit in circuit.layout.final_index_layout():
        own = target.qubit_properties and target.qubit_properties[qubit]
        idle = total - busy.get(qubit, total)
        t1, t2 = (getattr(own, name, None) or math.inf for name in ("t1", "t2"))
        survival += math.log((1 + math.exp(-idle / t1) + 2 * math.exp(-idle / t2)) / 4)
        survival += math.log1p(-min(device.readout_errors[qubit], 1 - 1e-12))
    is_calibrated = device.link_errors.any() or device.readout_errors.any()
    return total or None, math.exp(survival) if is_calibrated else None


def compacted(circuit: QuantumCircuit, first: Sequence[int]) -> tuple[QuantumCircuit, list[int]]:
    """The circuit on the qubits that it uses, these first; and which those are."""
    used = {qubit for _, qubits in steps_of(circuit) for qubit in qubits}
    kept = [*first, *sorted(used - set(first))]
    result = QuantumCircuit(len(kept), global_phase=circuit.global_phase)
    result.add_bits(circuit.clbits)
    for register in circuit.cregs:
        result.add_register(register)
    places = {circuit.qubits[qubit]: result.qubits[place] for place, qubit in enumerate(kept)}
    for instruction in circuit.data:
        if instruction.name != "barrier":
            result._append(instruction.replace(qubits=[places[q] for q in instruction.qubits]))
    return result, kept


def _layout(search: Any, circuit: QuantumCircuit) -> list[int] | None:
    manager = PassManager([search])
    manager.run(circuit)
    layout = manager.property_set["layout"]
    return None if layout is None else [layout[qubit] for qubit in circuit.qubits]
