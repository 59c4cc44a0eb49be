"""The qubits on which a finished circuit meets the fewest faults, by the gates that it has."""

import itertools
from collections.abc import Collection, Sequence

import numpy as np
import rustworkx as rx

from hamsim_compiler.backends.calibration import pair_faults
from hamsim_compiler.backends.gate_list import KINDS, GateList
from hamsim_compiler.ir.device import Device

# A wider circuit has more placements than can be listed.
_MOST_QUBITS, _CALLS, _COMPARED = 24, 2_000_000, 20_000
# Misreading is corrected without bias, so it counts less than a gate's fault.
_READOUT_WEIGHT = 0.35


def relocated(
    gates: GateList, device: Device, placement: Sequence[int], read: Collection[int]
) -> tuple[int, ...] | None:
    """A placement in which the qubits that have gates lie best, if one is found.

    Args:
        gates: The circuit at its present placement.
        device: With its calibration.
        placement: Where the circuit's qubits start.
        read: The bits whose readout matters.
    """
    active, ends = np.unique(gates.pairs, return_inverse=True)
    if not 0 < len(active) <= _MOST_QUBITS:
        return None
    rows = np.column_stack([np.sort(ends.reshape(-1, 2), axis=1), gates.kinds])
    rows, counts = np.unique(rows, axis=0, return_counts=True)
    graph, pattern = rx.PyGraph(), rx.PyGraph(multigraph=False)
    graph.extend_from_edge_list([(a, b) for a, b in device.links.tolist()])
    pattern.extend_from_edge_list([(a, b) for a, b, _ in rows.tolist()])
    found = rx.vf2_mapping(
        graph, pattern, subgraph=True, induced=False, id_order=False, call_limit=_CALLS
    )
    ways = [sorted(each, key=each.__getitem__) for each in itertools.islice(found, _COMPARED)]
    places = np.array([gates.sites[active], *ways])
    faults = np.full((len(KINDS), device.num_qubits, device.num_qubits), np.inf)
    for kind, (a, b) in itertools.product(set(gates.kinds.tolist()), device.links.tolist()):
        if KINDS[kind] != "rzz" or (a, b) in device.rzz_links:
            faults[kind, a, b] = faults[kind, b, a] = (
                1 - pair_faults(device, KINDS[kind], (a, b))[0]
            )
    costs = faults[rows[:, 2], places[:, rows[:, 0]], places[:, rows[:, 1]]] @ counts
    costs += _READOUT_WEIGHT * device.readout_errors[places] @ np.isin(active, list(read))
    if not (best := int(costs.argmin())):
        return None
    moved = dict(zip(places[0].tolist(), places[best].tolist(), strict=True))
    # The idle qubits take the nearest free ones, since a placement must be connected.
    layers = rx.bfs_layers(graph, list(moved.values()))[1:]
    free = (
        qubit for layer in layers for qubit in sorted(layer, key=lambda q: device.readout_errors[q])
    )
    result = tuple(moved[qubit] if qubit in moved else next(free, -1) for qubit in placement)
    return None if -1 in result else result
