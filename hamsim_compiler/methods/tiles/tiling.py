"""Layers of disjoint tiles that cover a graph's hops, as Campbell's (2022) plaquettes do."""

import itertools
from collections import defaultdict, deque
from collections.abc import Iterator

import numpy as np
import rustworkx

from hamsim_compiler.methods.tiles.hopping import ModeMatrix, Tile

Tiling = list[list[Tile]]


def tilings(hops: ModeMatrix) -> Iterator[Tiling]:
    """With and without plaquettes, and with and without paths. Bonds cover the rest."""
    near = defaultdict[int, dict[int, float]](dict)
    for (p, q), weight in sorted(hops.todok().items()):
        near[int(p)][int(q)] = weight
    paths = [
        Tile((p,), (q, r))
        for p, own in near.items()
        for q, r in itertools.combinations(own, 2)
        if abs(own[q]) == abs(own[r])
    ]
    plaquettes = [
        Tile((p, s), (q, r))
        for (p,), (q, r) in paths
        for s in sorted(near[q].keys() & near[r].keys())
        if p < min(q, s)
        and abs(near[s][q]) == abs(near[p][q])
        and near[p][q] * near[s][r] == near[p][r] * near[s][q]
    ]
    bonds = [Tile((p,), (q,)) for p, own in near.items() for q in own if p < q]
    seen = list[list[Tile]]()
    for kinds in ((plaquettes,), (plaquettes, paths), (paths,), ()):
        free = {tile.bonds[0] for tile in bonds}
        tiles = [tile for own in (*kinds, bonds) for tile in _packed(own, free)]
        if tiles not in seen:
            seen.append(tiles)
            yield _in_layers(tiles)


def _by_mode(tiles: list[Tile]) -> dict[int, list[int]]:
    places = defaultdict[int, list[int]](list)
    for k, tile in enumerate(tiles):
        for mode in tile.left + tile.right:
            places[mode].append(k)
    return places


def _packed(tiles: list[Tile], free: set[tuple[int, int]]) -> Iterator[Tile]:
    """Those whose bonds are still free. Growing from corner to corner gives a chessboard."""
    places = _by_mode(tiles)
    for seed in range(len(tiles)):
        queue = deque([seed])
        while queue:
            if free.issuperset((tile := tiles[queue.popleft()]).bonds):
                free.difference_update(tile.bonds)
                queue.extend(k for mode in tile.left + tile.right for k in places[mode])
                yield tile


def _in_layers(tiles: list[Tile]) -> Tiling:
    """By Brélaz's colouring, which finds two layers wherever two will do."""
    graph: rustworkx.PyGraph[Tile, None] = rustworkx.PyGraph(multigraph=False)
    graph.add_nodes_from(tiles)
    for own in _by_mode(tiles).values():
        graph.add_edges_from_no_data(list(itertools.combinations(own, 2)))
    found = rustworkx.graph_greedy_color(graph, strategy=rustworkx.ColoringStrategy.Saturation)
    colours = np.array([found[k] for k in range(len(tiles))])
    return [[tiles[k] for k in np.flatnonzero(colours == own)] for own in np.unique(colours)]
