"""Layers of a local Hamiltonian, such as the even and the odd bonds of a chain."""

from collections.abc import Iterable

import numpy as np
import rustworkx as rx

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.locality import LocalTerms
from hamsim_compiler.ir.pauli import PauliSum


def layers_of(local: LocalTerms) -> Indices:
    """Each term's layer. The terms of a layer commute, and those on the same sites stay together.

    Each block goes to the first layer that takes it. Bonds come by their length in the numbering
    of the sites, so that those of a lattice's one direction are done before the next. They
    come by an edge colouring if that gives fewer layers.
    """
    lengths = local.sites.max(axis=1) - local.sites[:, 0]
    clashes = local.clashes(local).tolil().rows
    blocks: dict[tuple[int, ...], list[list[int]]] = {}
    for term in np.lexsort((*local.sites.T[::-1], lengths)).tolist():
        alike = blocks.setdefault(tuple(local.sites[term, local.letters[term] > 0].tolist()), [])
        block = next((own for own in alike if set(own).isdisjoint(clashes[term])), None)
        if block is None:
            alike.append(block := [])
        block.append(term)

    def filled(order: Iterable[tuple[int, ...]]) -> Indices:
        layers = np.full(len(clashes), -1)
        for sites in order:
            for block in blocks[sites]:
                taken = {layers[other] for term in block for other in clashes[term]}
                layers[block] = min(set(range(len(taken) + 1)) - taken)
        return layers

    found, bonds = filled(blocks), [sites for sites in blocks if len(sites) == 2]
    if not bonds or found.max() < 2:
        return found
    others = [sites for sites in blocks if len(sites) != 2]
    return min(found, filled([bonds[k] for k in by_colour(np.array(bonds))] + others), key=np.max)


def layers(terms: PauliSum) -> Indices:
    """The same for terms whose geometry is not known yet."""
    if (local := LocalTerms.of(terms)) is None or (len(terms) > 100 * terms.num_qubits):
        raise InputError(
            "grouping 'layers' needs a local Hamiltonian, with few terms on each qubit"
        )
    return layers_of(local)


def by_colour(pairs: Indices) -> Indices:
    """An order of bonds in few parallel rounds: the fewest there can be, on a bipartite graph."""
    graph = rx.PyGraph()
    graph.extend_from_edge_list([(a, b) for a, b in pairs.tolist()])
    colour = (
        rx.graph_bipartite_edge_color if rx.is_bipartite(graph) else rx.graph_misra_gries_edge_color
    )
    colours = colour(graph)
    return np.argsort([colours[edge] for edge in range(len(pairs))], kind="stable")
