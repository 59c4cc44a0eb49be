"""Places for a lattice's sites at which each of its bonds is a working link."""

import itertools
import math

import numpy as np
import rustworkx as rx

from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.device import Device
from hamsim_compiler.targets.device.regions import READOUT_WEIGHT, along, line

# The search looks at this many partial placements, which takes about a second, and keeps so many.
_CALLS, _COMPARED = 1_000_000, 2000
_LEFT_OUT = 0.1
# A bond whose path is longer costs more than a router's swaps.
_LONGEST_PATH = 3


def embedding(device: Device, bonds: Indices, size: int) -> tuple[int, ...] | None:
    """Of the placements that are found, the one with the least errors; None if there is none."""
    errors = {
        pair: error
        for (a, b), error in zip(device.links.tolist(), device.link_errors.tolist(), strict=True)
        for pair in ((a, b), (b, a))
    }
    graph, pattern = rx.PyGraph(), rx.PyGraph()
    graph.extend_from_edge_list([(a, b) for a, b in device.links.tolist()])
    pattern.add_nodes_from(range(size))
    pattern.add_edges_from_no_data([(a, b) for a, b in bonds.tolist()])
    if not rx.is_connected(pattern):
        return None
    found = []
    if len(bonds) == size - 1 and max(map(pattern.degree, range(size))) <= 2:  # A chain.
        sites = rx.bfs_layers(pattern, [min(range(size), key=pattern.degree)])
        found.append(along(line(device, size), np.concatenate(sites)))
    else:
        for by_number in (True, False):
            mappings = rx.vf2_mapping(
                graph, pattern, subgraph=True, induced=False, id_order=by_number, call_limit=_CALLS
            )
            compared = itertools.islice(mappings, _COMPARED)
            found += [tuple(sorted(each, key=each.__getitem__)) for each in compared]

    def error(placement: tuple[int, ...]) -> float:
        own = sum(errors.get((placement[a], placement[b]), math.inf) for a, b in bonds.tolist())
        return float(own + READOUT_WEIGHT * device.readout_errors[list(placement)].sum())

    best = min(found, key=error, default=None)
    return best if best and error(best) < math.inf else None


def near_embedding(device: Device, bonds: Indices, size: int) -> tuple[int, ...] | None:
    """An embedding of all bonds, or else of all but a few that the device cannot have.

    Those would close an odd cycle on a bipartite device, or one shorter than it has, or give a site
    more neighbours than a qubit has. Bonds between sites with few neighbours are kept first.
    """
    if found := embedding(device, bonds, size):
        return found
    graph, kept = rx.PyGraph(), rx.PyGraph()
    graph.extend_from_edge_list([(a, b) for a, b in device.links.tolist()])
    kept.add_nodes_from(range(size))
    most, is_even = np.bincount(device.links.ravel()).max(), rx.is_bipartite(graph)
    shortest = min(map(len, rx.cycle_basis(graph)), default=math.inf)
    crowding = np.bincount(bonds.ravel())[bonds].sum(axis=1)
    for a, b in bonds[np.argsort(crowding, kind="stable")].tolist():
        lengths = rx.graph_dijkstra_shortest_path_lengths(kept, a, lambda _: 1.0, b)
        cycle = 1 + dict(lengths).get(b, math.inf)
        is_possible = cycle == math.inf or (cycle >= shortest and not (is_even and cycle % 2))
        if is_possible and max(kept.degree(a), kept.degree(b)) < most:
            kept.add_edge(a, b, None)
    if not 0 < len(bonds) - kept.num_edges() <= _LEFT_OUT * len(bonds):
        return None
    if (found := embedding(device, np.array(kept.edge_list()), size)) is None:
        return None
    place = {qubit: site for site, qubit in enumerate(found)}
    kept.add_edges_from_no_data(
        [(place[a], place[b]) for a, b in device.links.tolist() if a in place and b in place]
    )
    return found if rx.distance_matrix(kept)[*bonds.T].max() <= _LONGEST_PATH else None


def is_embedded(device: Device, bonds: Indices, placement: tuple[int, ...]) -> bool:
    """Whether each bond is a working link."""
    links = {tuple(pair) for pair in device.links.tolist()}
    return all(tuple(sorted((placement[a], placement[b]))) in links for a, b in bonds.tolist())
