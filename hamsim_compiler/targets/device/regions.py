"""Connected sets of good qubits. Each is listed along its longest path, with branches in place."""

import heapq
import math
import random
from collections.abc import Iterator

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.device import Device

# The paths kept in the search for a line. More take longer, and may find better links.
_BEAM = 48
_WALK, _ROUND = 400_000, 50_000  # The steps of the random walk, in all and in each round.
# A link carries many gates, and a qubit is read once. So a readout error counts this little.
READOUT_WEIGHT = 0.05

# For each qubit, what it costs to go on to each of its neighbours.
_Graph = list[dict[int, float]]


def line(device: Device, size: int) -> tuple[int, ...]:
    """The path with the least errors that a beam search finds, with branches if it is too short."""
    graph = _graph(device)
    neighbours = [sum(1 << other for other in own) for own in graph]
    beam = [(0.0, 1 << qubit, [qubit]) for qubit in _starts(device, graph, size)]
    while len(beam[0][2]) < size:
        longer = {
            (used | 1 << qubit, qubit): (cost + more, used | 1 << qubit, [*path, qubit])
            for cost, used, path in beam[::-1]
            for qubit, more in graph[path[-1]].items()
            if not used >> qubit & 1
        }
        if not longer:
            break
        # A path that walls itself in is no use, however good its links are.
        wanted = 2 * (size - len(beam[0][2]) - 1)
        ranked = sorted(
            longer.values(), key=lambda s: (-_room(neighbours, s[1], s[2][-1], wanted), s[0])
        )
        beam = ranked[: _BEAM if len(beam[0][2]) > 2 else None]
    return _listed(_grown(graph, _lengthened(graph, beam[0][2], size), size)[1])


def cluster(device: Device, size: int) -> tuple[int, ...]:
    """The best tree that grows from one qubit, preferring the links nearest to it."""
    graph = _graph(device)
    found = (_grown(graph, [qubit], size) for qubit in _starts(device, graph, size)[:400])
    return _listed(min(found, key=lambda pair: pair[0])[1])


def along(region: tuple[int, ...], order: Indices) -> tuple[int, ...]:
    """The placement that lays the circuit's qubits along a region in this order."""
    return tuple(np.array(region)[np.argsort(order)].tolist())


def _graph(device: Device) -> _Graph:
    graph: _Graph = [{} for _ in range(device.num_qubits)]
    for (a, b), error in zip(device.links.tolist(), device.link_errors.tolist(), strict=True):
        for here, there in ((a, b), (b, a)):
            reading = READOUT_WEIGHT * device.readout_errors[there]
            graph[here][there] = 1e-6 - math.log1p(-error) + float(reading)
    return graph


def _starts(device: Device, graph: _Graph, size: int) -> list[int]:
    """The qubits of the connected sets that are large enough, the best to read first."""
    neighbours = [sum(1 << other for other in own) for own in graph]
    sizes = [device.works(q) + _room(neighbours, 1 << q, q, size) for q in range(len(graph))]
    if max(sizes) < size:
        raise InputError(
            f"the circuit needs {size:,} qubits, but {device.name!r:.60} has only {max(sizes):,} "
            "that work and are connected; try taper, frozen_core or active_space"
        )
    qubits = (qubit for qubit, own in enumerate(sizes) if own >= size)
    return sorted(qubits, key=lambda qubit: device.readout_errors[qubit])


def _room(neighbours: list[int], used: int, start: int, most: int) -> int:
    """How many unused qubits can be reached, up to ``most``. Sets are bit masks."""
    edge, found = neighbours[start] & ~used, 0
    while edge and found < most:
        qubit = edge.bit_length() - 1
        used, found = used | 1 << qubit, found + 1
        edge = (edge | neighbours[qubit]) & ~used
    return found


def _lengthened(graph: _Graph, path: list[int], size: int) -> list[int]:
    """The longest path, up to this size, on a random walk among paths.

    An end steps on, steps back, or bites into the path and so frees a new end (Pósa 1976).
    """
    generator, longest, path = random.Random(0), path, list(path)
    neighbours, used = [list(own) for own in graph], set(path)
    for step in range(_WALK):
        if len(longest) == size:
            break
        if step % 16 == 0:
            path.reverse()
        # Stepping back grows rare in each round, as in annealing.
        if len(path) > 2 and generator.random() < 0.4 - 0.3 * (step % _ROUND) / _ROUND:
            used.remove(path.pop())
        elif (qubit := generator.choice(neighbours[path[-1]])) in used:
            place = path.index(qubit) + 1
            path[place:] = path[: place - 1 : -1]
        else:
            path.append(qubit)
            used.add(qubit)
            longest = list(path) if len(path) > len(longest) else longest
    return longest


def _grown(graph: _Graph, path: list[int], size: int) -> tuple[float, dict[int, list[int]]]:
    """The cost of the links added to a path, and the tree as each qubit's neighbours."""
    tree = {q: path[max(k - 1, 0) : k] + path[k + 1 : k + 2] for k, q in enumerate(path)}
    offers = [(cost, qubit, other) for qubit in path for other, cost in graph[qubit].items()]
    heapq.heapify(offers)
    total = 0.0
    while len(tree) < size:
        distance, parent, qubit = heapq.heappop(offers)
        if qubit not in tree:
            tree[qubit], total = [parent], total + graph[parent][qubit]
            tree[parent].append(qubit)
            for other, cost in graph[qubit].items():
                heapq.heappush(offers, (distance / 2 + cost, qubit, other))
    return total, tree


def _listed(tree: dict[int, list[int]]) -> tuple[int, ...]:
    """Depth first from an end of the longest path, with the shallower branches first."""

    def by_distance(root: int) -> list[tuple[int, int]]:
        found = [(root, -1)]
        for qubit, parent in found:
            found += [(other, qubit) for other in tree[qubit] if other != parent]
        return found

    pairs = by_distance(by_distance(min(tree))[-1][0])
    parents, heights = dict(pairs), dict.fromkeys([*tree, -1], 0)
    for qubit, parent in pairs[::-1]:
        heights[parent] = max(heights[parent], heights[qubit] + 1)

    def walk() -> Iterator[int]:
        waiting = [pairs[0][0]]
        while waiting:
            yield (qubit := waiting.pop())
            children = (other for other in tree[qubit] if other != parents[qubit])
            waiting += sorted(children, key=lambda other: -heights[other])

    return tuple(walk())
