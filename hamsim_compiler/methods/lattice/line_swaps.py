"""Fermionic swap networks on a line (Kivlichan et al. 2018), for any bipartite graph of terms.

The modes of one class move right through those of the other, and a pair's terms run as the two
meet. Pairs that meet at the very start or end need not swap.
"""

import itertools

import numpy as np
import rustworkx as rx

from hamsim_compiler.ir.bits import Flags, Indices
from hamsim_compiler.ir.locality import LocalTerms
from hamsim_compiler.passes.mapping.mode_order import site_graph, sorted_levels, zigzags

# In each round: the left place of each pair that swaps, and the pairs of modes whose terms run.
Round = tuple[list[int], list[tuple[int, int]]]


def rounds_of(local: LocalTerms) -> list[Round] | None:
    """From the order in which the modes stand, or None if that is no start for such a network."""
    if (sides := _sides(local)) is None:
        return None
    found = (_rounds(local, list(range(local.num_sites)), sides == side) for side in (0, 1))
    return min(filter(None, found), key=_swap_count, default=None)


def line_order(local: LocalTerms) -> tuple[int, ...] | None:
    """The start with the fewest swaps, from the modes as numbered or by distance from a corner.

    The distance is taken over all terms, or over the hops alone.
    """
    if (sides := _sides(local)) is None:
        return None
    graph, starts = site_graph(local), dict[tuple[int, ...], int]()
    corner = min(graph.node_indices(), key=graph.degree)
    by_level = [site for row in sorted_levels(graph, corner) for site in row]
    layered = zigzags(local)
    by_hops = sorted(layered.first.tolist(), key=layered.levels.__getitem__)
    for order, side in itertools.product((range(local.num_sites), by_level, by_hops), (0, 1)):
        moving = [site for site in order if sides[site] == side]
        others = [site for site in order if sides[site] != side]
        rank = {site: j for j, site in enumerate(others)}
        firsts = np.array([min(rank[each] for each in graph.neighbors(site)) for site in moving])
        before = np.minimum.accumulate(firsts[::-1])[::-1]
        before += np.diff(before, append=len(others) + 1) > 0  # It starts just behind that one.
        keys = dict(zip(moving, before - 0.5, strict=True)) | rank
        start = sorted(moving + others, key=keys.__getitem__)
        if rounds := _rounds(local, start, sides == side):
            starts[tuple(start)] = _swap_count(rounds)
    return min(starts, key=starts.__getitem__, default=None)


def _sides(local: LocalTerms) -> Indices | None:
    graph = site_graph(local)
    is_pairs = local.is_fermionic and np.count_nonzero(local.letters, axis=1).max() == 2
    colours = rx.two_color(graph) if is_pairs and rx.is_connected(graph) else None
    return None if colours is None else np.array([colours[site] for site in range(local.num_sites)])


def _swap_count(rounds: list[Round]) -> int:
    return sum(len(swaps) for swaps, _ in rounds)


def _rounds(local: LocalTerms, start: list[int], moves: Flags) -> list[Round] | None:
    line, place = list(start), np.argsort(start)
    pairs = {(a, b) for a, b in np.column_stack(local.graph.nonzero()).tolist() if moves[a]}
    found: list[Round] = [([], [(a, b) for b, a in itertools.pairwise(line) if (a, b) in pairs])]
    pairs -= set(found[0][1])
    if not found[0][1] or not pairs or any(place[a] > place[b] for a, b in pairs):
        return None
    # Each mode passes all that the one behind it must, but stops short of a last one of its own.
    furthest, goals, behind = dict[int, int](), dict[int, int](), -1
    for a, b in pairs:
        furthest[a] = max(furthest.get(a, -1), int(place[b]))
    for a in (site for site in line if moves[site]):
        goals[a] = furthest[a] if furthest.get(a, -1) > behind else behind + 1
        behind = max(behind, furthest.get(a, -1))
    while swaps := [
        k
        for k, (a, b) in enumerate(itertools.pairwise(line))
        if moves[a] and not moves[b] and place[b] < goals[a]
    ]:
        found.append((swaps, [pair for k in swaps if (pair := (line[k], line[k + 1])) in pairs]))
        pairs -= set(found[-1][1])
        for k in swaps:
            line[k : k + 2] = line[k + 1], line[k]
    return [*found, ([], sorted(pairs))] if pairs <= set(itertools.pairwise(line)) else None
