"""Second-order steps of the Hubbard model as plain swap networks, with none of hamsim's code.

Each function takes the lengths of the steps, and returns the circuit and the mode on each qubit.
Site ``y * width + x`` has the modes ``2 * site`` and ``2 * site + 1``.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np
import rustworkx as rx
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import CPhaseGate, XXPlusYYGate

HOPPING, REPULSION = 1.0, 4.0
FERMIONIC_SWAP = np.array([[1, 0, 0, 0], [0, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, -1]])

Built = tuple[QuantumCircuit, list[int]]


def cost(circuit: QuantumCircuit) -> tuple[int, int]:
    return circuit.num_nonlocal_gates(), circuit.depth(lambda gate: len(gate.qubits) == 2)


def all_to_all(width: int, height: int, lengths: Sequence[float]) -> Built:
    """Zigzags along pairs of anti-diagonals. A swap is one CZ, and the modes keep their qubits."""
    found = (_zigzags(width, height, lengths, shift) for shift in (0, 1))
    return min(found, key=lambda each: cost(each[0]))


def on_a_line(width: int, height: int, lengths: Sequence[float]) -> Built:
    """The modes with even x + y + spin pass through the others. The sites go by rows or levels."""
    rows = [(x, y) for y in range(height) for x in range(width)]
    found = (_passing(sites, width, lengths) for sites in (rows, sorted(rows, key=sum)))
    return min(found, key=lambda each: cost(each[0]))


def _zigzags(width: int, height: int, lengths: Sequence[float], shift: int) -> Built:
    sites = list(itertools.product(range(width), range(height)))
    first, second = (
        sorted(sites, key=lambda s, k=k: ((sum(s) + k) // 2, s[0] - s[1]))
        for k in (shift, shift + 1)
    )
    size, qubit = len(sites), {site: k for k, site in enumerate(first)}
    crossed = rx.PyGraph()
    crossed.extend_from_edge_list(
        [(qubit[a], qubit[b]) for a, b in itertools.combinations(second, 2) if qubit[a] > qubit[b]]
    )
    colours, edges = rx.graph_bipartite_edge_color(crossed), crossed.edge_list()
    swaps = [edges[k] for k in sorted(colours, key=colours.__getitem__)]

    def hops(parity: int, dx: int) -> list[tuple[int, int]]:
        ends = (((x, y), (x + dx, y + 1 - dx)) for x, y in sites if (x + y + shift) % 2 == parity)
        return [(qubit[a], qubit[b]) for a, b in ends if b in qubit]

    circuit = QuantumCircuit(2 * size)
    half = [hops(0, 0), hops(0, 1), swaps, hops(1, 0), hops(1, 1)]
    for length in lengths:
        for pairs in (None, *half, *half[::-1], None):
            for a, b in [(k, k + size) for k in range(size)] if pairs is None else pairs:
                if pairs is None:
                    circuit.append(_term(False, length / 2), [a, b])
                    continue
                for ends in ((a, b), (a + size, b + size)):
                    if pairs is swaps:
                        circuit.cz(*ends)
                    else:
                        circuit.append(_term(True, length / 2), ends)
    return _merged(circuit), [2 * (y * width + x) + spin for spin in (0, 1) for x, y in first]


def _passing(sites: list[tuple[int, int]], width: int, lengths: Sequence[float]) -> Built:
    """The even mode of site i meets the odd mode of site j at the time j - i."""
    apart = np.abs(np.array(sites)[:, None] - np.array(sites)).sum(axis=2)
    near = [np.flatnonzero(row <= 1) for row in apart]
    low = np.minimum.accumulate([each[0] for each in near][::-1])[::-1]
    high = np.maximum.accumulate([each[-1] for each in near])
    meetings = {(i, j) for i in range(len(sites)) for j in range(low[i], high[i] + 1)}
    firsts = {(i, j) for i, j in meetings if not {(i, j - 1), (i + 1, j)} & meetings}
    lasts = {(i, j) for i, j in meetings if not {(i, j + 1), (i - 1, j)} & meetings}
    places = {(0, i): j + ((i, j) in firsts) - 0.5 for i, j in enumerate(low)}
    places |= {(1, j): j for j in range(len(sites))}
    start = sorted(places, key=places.__getitem__)
    line, half = list(start), []
    for i, j in sorted(meetings, key=lambda pair: (pair[1] - pair[0], pair)):
        left = min(line.index((0, i)), line.index((1, j)))
        does_swap = (i, j) not in firsts | lasts
        half.append((left, apart[i, j], does_swap))
        if does_swap:
            line[left : left + 2] = line[left + 1], line[left]
    circuit = QuantumCircuit(len(line))
    for length in lengths:
        for left, distance, does_swap in half + half[::-1]:
            gate = _term(distance == 1, length / 2).to_matrix() if distance <= 1 else np.eye(4)
            circuit.unitary(FERMIONIC_SWAP @ gate if does_swap else gate, [left, left + 1])
    modes = [
        2 * (sites[k][1] * width + sites[k][0]) + (sum(sites[k]) + odd) % 2 for odd, k in start
    ]
    return _merged(circuit), modes


def _term(is_hop: bool, time: float) -> XXPlusYYGate | CPhaseGate:
    return XXPlusYYGate(-2 * HOPPING * time) if is_hop else CPhaseGate(-REPULSION * time)


def _merged(circuit: QuantumCircuit) -> QuantumCircuit:
    return transpile(circuit, basis_gates=["cz", "u"], optimization_level=2, routing_method="none")
