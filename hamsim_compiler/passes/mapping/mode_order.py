"""Orders of a lattice's fermionic modes in which its hops are between neighbours.

The sites are sorted into levels by their distance from a corner, which on a square lattice are the
anti-diagonals. Two adjacent levels form a zigzag. One order runs along the zigzags of levels 0 and
1, 2 and 3, ..., and another along those of 1 and 2, 3 and 4, .... Every hop is between neighbours
in one of the two, and few swaps turn one into the other.
"""

import itertools
from typing import NamedTuple

import numpy as np
import rustworkx as rx

from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.locality import LocalTerms


class Zigzags(NamedTuple):
    """The two orders of the modes, and each mode's level."""

    first: Indices
    second: Indices
    levels: Indices

    @property
    def swaps(self) -> Indices:
        """The places in the first order of the pairs that the second has the other way round."""
        places = np.argsort(self.second)[self.first]
        return np.argwhere(np.triu(places[:, None] > places))


def zigzags(local: LocalTerms, is_mirrored: bool = False) -> Zigzags:
    """Modes that no hops join, such as the two spins, stand in blocks.

    On an oblong, the swaps are fewer if the levels run from the right one of their two ends.
    """
    graph = site_graph(local.take(np.flatnonzero((local.letters & 1).any(axis=1))))
    orders, levels = (list[int](), list[int]()), np.zeros(local.num_sites, np.int64)
    for part in sorted(map(sorted, rx.connected_components(graph))):
        rows = sorted_levels(graph, min(part, key=graph.degree))
        rows = [row[::-1] for row in rows] if is_mirrored else rows
        for number, row in enumerate(rows):
            levels[row] = number
        for order, own in zip(orders, (rows, [[], *rows]), strict=True):
            for lower, upper in itertools.zip_longest(own[0::2], own[1::2], fillvalue=list[int]()):
                order += _merged(graph, lower, upper)
    return Zigzags(np.array(orders[0]), np.array(orders[1]), levels)


def site_graph(local: LocalTerms) -> rx.PyGraph:
    """With an edge between each two sites that share a term."""
    graph = rx.PyGraph(multigraph=False)
    graph.add_nodes_from(range(local.num_sites))
    graph.add_edges_from_no_data(
        [(int(a), int(b)) for a, b in zip(*local.graph.nonzero(), strict=True)]
    )
    return graph


def sorted_levels(graph: rx.PyGraph, corner: int) -> list[list[int]]:
    """Each level is sorted by where its sites' neighbours stand in the one before."""
    rows: list[list[int]] = []
    for row in rx.bfs_layers(graph, [corner]):
        place = {site: k for k, site in enumerate(rows[-1] if rows else ())}
        keys = {
            s: np.mean([place[n] for n in graph.neighbors(s) if n in place] or [0]) for s in row
        }
        rows.append(sorted(sorted(row), key=keys.__getitem__))
    return rows


def _merged(graph: rx.PyGraph, lower: list[int], upper: list[int]) -> list[int]:
    """Two levels in turn, each in its order, with the most hops between neighbours."""
    ways = (
        [s for pair in itertools.zip_longest(*rows) for s in pair if s is not None]
        for rows in ((lower, upper), (upper, lower))
    )
    return max(ways, key=lambda way: sum(graph.has_edge(a, b) for a, b in itertools.pairwise(way)))


def string_length(local: LocalTerms, order: Indices) -> int:
    """The qubits that the terms act on in all, under Jordan-Wigner in this order."""
    places = np.where(local.letters & 1, np.argsort(order)[local.sites], local.num_sites)
    ends = np.sort(
        np.pad(places, ((0, 0), (0, places.shape[1] % 2)), constant_values=local.num_sites)
    )
    between = (ends[:, 1::2] - ends[:, 0::2] - 1).clip(min=0)
    return int(np.count_nonzero(local.letters) + between.sum())
