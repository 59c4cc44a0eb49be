"""Small pieces of a lattice that stand for the whole in a fit."""

from dataclasses import replace

import numpy as np
import scipy

from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.commutation import commuting_prefix
from hamsim_compiler.ir.locality import LocalTerms
from hamsim_compiler.ir.pauli import PauliSum


def patches(local: LocalTerms, layers: Indices, size: int) -> list[tuple[list[PauliSum], float]]:
    """Each layer's terms on about ``size`` sites, and how many such patches the lattice is worth.

    A closed one stands for the bulk, and for a chain is a ring. An open one stands for the edges.
    """
    members = [np.flatnonzero(layers == k) for k in range(layers.max() + 1)]
    if local.num_sites <= size:
        return [([local.take(own).on(np.arange(local.num_sites)) for own in members], 1.0)]
    # A site scores by the couplings round it, and the middle one of the best is deep in the bulk.
    scores = np.ones(local.num_sites)
    for _ in range(2 * size):
        scores = (local.backbone > 0) @ scores + scores
        scores /= scores.max()
    best = np.flatnonzero(scores > 0.999)
    sites = np.sort(local.nearest([int(best[len(best) // 2])], size))
    if len(sites) < size:  # The graph has several pieces, so take some of the next too.
        sites = np.union1d(
            sites,
            local.nearest(
                [int(np.setdiff1d(np.arange(local.num_sites), sites)[0])], size - len(sites)
            ),
        )
    if local.has_tails:  # Its cut bonds are too many to join in pairs.
        inside = [local.take(np.intersect1d(local.within(sites), own)) for own in members]
        return [([each.on(sites) for each in inside], local.num_sites / size)]
    degrees = np.diff(local.graph.indptr)
    typical, inner = degrees[sites].mean(), np.diff(local.graph[sites][:, sites].indptr)
    missing = [float(np.maximum(typical - each, 0).sum()) for each in (degrees, inner)]
    edges = min(missing[0] / (missing[1] or 1.0), local.num_sites / size)
    found = [
        (
            [local.take(np.intersect1d(local.within(sites), own)).on(sites) for own in members],
            edges,
        ),
        ([_closed(local, own, sites) for own in members], local.num_sites / size - edges),
    ]
    return [(terms, count) for terms, count in found if count > 0.01]


def _closed(local: LocalTerms, terms: Indices, sites: Indices) -> PauliSum:
    """The bonds that leave the patch are joined in pairs, each to the end that is furthest away."""
    own, inside = local.take(terms), np.intersect1d(local.within(sites), terms)
    is_inside, found = np.isin(own.sites, sites), [local.take(inside)]
    is_cut = ((own.sites >= 0).sum(axis=1) == 2) & (is_inside.sum(axis=1) == 1)
    bonds = [tuple(bond) for bond in np.unique(own.sites[is_cut, :2], axis=0).tolist()]
    apart = scipy.sparse.csgraph.shortest_path(local.graph[sites][:, sites], unweighted=True).clip(
        max=99
    )

    def end(bond: tuple[int, ...]) -> int:
        return int(np.isin(sites, bond).argmax())

    while len(bonds) > 1:
        bond = bonds.pop(0)
        # An odd distance keeps a bipartite graph so.
        other = max(bonds, key=lambda b: (d := apart[end(bond), end(b)]) + 2 * (d > 1 and d % 2))
        bonds.remove(other)
        if (a := end(bond)) != (b := end(other)):
            apart = np.minimum(
                apart, 1 + np.minimum(apart[:, [a]] + apart[b], apart[:, [b]] + apart[a])
            )
            block = own.take(np.flatnonzero(is_cut & (own.sites[:, :2] == bond).all(axis=1)))
            moved = np.where(np.isin(block.sites, sites) | (block.sites < 0), block.sites, sites[b])
            found.append(replace(block, sites=moved))
    closed = PauliSum.joined([each.on(sites) for each in found])
    return closed if commuting_prefix(closed) == len(closed) else found[0].on(sites)
